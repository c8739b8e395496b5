#include "core/runtime/segment.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "numa/placement.h"

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25 // Linux 6.1
#endif

#define LARGEST_LIMIT ((size_t)16 << 40)

enum {
    EXTRA_CHUNKS = 32,
    PAGE_RECORDS_SIZE = UNITS_PER_CHUNK * PAGE_RECORD_SIZE, // for one chunk
    CHUNK_COST = CHUNK_SIZE + PAGE_RECORDS_SIZE + sizeof(struct chunk),
};

// ---- The mapping

// Where the parts of a mapping begin.
struct offsets {
    size_t front;
    size_t chunks;
    size_t page_table;
    size_t memory;
    size_t end;
};

static struct offsets lay_out(size_t front_size, size_t chunk_count) {
    const size_t page_size = (size_t)getpagesize();
    struct offsets offsets = {.front = align_up(sizeof(struct segment), page_size)};
    offsets.chunks = align_up(offsets.front + front_size, page_size);
    offsets.page_table = align_up(offsets.chunks + chunk_count * sizeof(struct chunk), CHUNK_SIZE);
    offsets.memory = align_up(offsets.page_table + chunk_count * PAGE_RECORDS_SIZE, CHUNK_SIZE);
    offsets.end = offsets.memory + chunk_count * CHUNK_SIZE;
    return offsets;
}

// Returns -1 if there can be none. Growing a file past RLIMIT_FSIZE would raise a signal.
static int open_memfd(size_t size) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur < size) {
        return -1;
    }
    const int file = memfd_create("hornpipe", MFD_CLOEXEC);
    if (file >= 0 && ftruncate(file, (off_t)size) != 0) {
        close(file);
        return -1;
    }
    return file;
}

// With `file` -1 the memory is anonymous.
static char *map(char *place, size_t size, int access, int flags, int file) {
    // cppcheck-suppress invalidFunctionArg
    return mmap(place, size, access, flags | MAP_NORESERVE | (file < 0 ? MAP_ANONYMOUS : 0), file,
                0);
}

// Returns `size` bytes that are aligned to a huge page, or NULL.
static char *map_aligned(size_t size, bool shared) {
    char *room = map(NULL, size + CHUNK_SIZE, PROT_NONE, MAP_PRIVATE, -1);
    if (room == MAP_FAILED) {
        return NULL;
    }
    const size_t before = align_up((uintptr_t)room, CHUNK_SIZE) - (uintptr_t)room;
    const int file = shared ? open_memfd(size) : -1;
    char *start = map(room + before, size, PROT_READ | PROT_WRITE,
                      MAP_FIXED | (shared ? MAP_SHARED : MAP_PRIVATE), file);
    const int error = errno;
    if (file >= 0) {
        close(file);
    }
    if (start == MAP_FAILED) {
        munmap(room, size + CHUNK_SIZE);
        errno = error;
        return NULL;
    }
    if (before) {
        munmap(room, before);
    }
    munmap(start + size, CHUNK_SIZE - before);
    return start;
}

static struct segment *set_up(char *start, const struct segment_options *options,
                              size_t chunk_count, size_t chunk_limit) {
    const struct offsets offsets = lay_out(options->front_size, chunk_count);
    struct segment *segment = (struct segment *)start;
    *segment = (struct segment){
        .front = start + offsets.front,
        .chunks = (struct chunk *)(start + offsets.chunks),
        .page_table = start + offsets.page_table,
        .memory = start + offsets.memory,
        .mapped_size = offsets.end,
        .limit = chunk_count < chunk_limit ? chunk_count * CHUNK_SIZE : options->limit,
        .chunk_count = (uint32_t)chunk_count,
        .chunk_limit = (uint32_t)chunk_limit,
        .small_chunks = (uint32_t)min_size(options->small_chunks, chunk_count),
        .between_processes = options->between_processes,
    };
    lock_init(&segment->lock, options->concurrent);
    const size_t small_size = segment->small_chunks * CHUNK_SIZE;
    (void)madvise(segment->memory + small_size, chunk_count * CHUNK_SIZE - small_size,
                  MADV_HUGEPAGE);
    (void)madvise(start, offsets.end, MADV_DONTDUMP); // a dump would fill in every vacant chunk
    return segment;
}

struct segment *segment_open(const struct segment_options *options, struct failure *failure) {
    const size_t limit = min_size(options->limit, LARGEST_LIMIT);
    const size_t chunk_limit = (limit - min_size(limit, options->front_size)) / CHUNK_COST;
    const size_t overhead = options->front_size + 4 * CHUNK_SIZE;
    const size_t room = options->address_space - min_size(options->address_space, overhead);
    errno = ENOMEM;
    for (size_t count = min_size(2 * chunk_limit + EXTRA_CHUNKS, room / CHUNK_COST); count > 0;
         count /= 2) {
        char *start =
            map_aligned(lay_out(options->front_size, count).end, options->between_processes);
        if (start) {
            return set_up(start, options, count, chunk_limit);
        }
    }
    fail_system(failure, errno, "cannot map memory for the workers");
    return NULL;
}

void segment_close(struct segment *segment) {
    segment_unpoison(segment, segment->memory, segment->extent * CHUNK_SIZE);
    if (segment->between_processes) { // the workers of a younger pool have inherited the mapping
        (void)madvise(segment->memory, segment->extent * CHUNK_SIZE, MADV_REMOVE);
    }
    munmap(segment, segment->mapped_size);
}

// Gives pages back to the system. They read as zero afterwards.
static void discard(const struct segment *segment, void *start, size_t size) {
    if (madvise(start, size, segment->between_processes ? MADV_REMOVE : MADV_DONTNEED) != 0) {
        segment_unpoison(segment, start, size);
        memset(start, 0, size); // the host has locked its memory
    }
}

static size_t used_page_table(const struct segment *segment) {
    return align_up((size_t)segment->extent * PAGE_RECORDS_SIZE, CHUNK_SIZE);
}

void segment_reset(struct segment *segment) {
    segment_unpoison(segment, segment->memory, segment->extent * CHUNK_SIZE);
    discard(segment, segment->memory, segment->extent * CHUNK_SIZE);
    discard(segment, segment->page_table, used_page_table(segment));
    memset(segment->chunks, 0, segment->extent * sizeof(struct chunk));
    segment->resident = segment->spare = segment->lowest_free = segment->extent = 0;
}

void segment_abandon(struct segment *segment) {
    lock_init(&segment->lock, segment->lock.needed);
    discard(segment, segment->page_table, used_page_table(segment));
    segment->resident = segment->spare = segment->lowest_free = 0;
    for (struct chunk *chunk = segment->chunks; chunk < segment->chunks + segment->extent;
         chunk++) {
        chunk->zone = NULL;
        if (chunk->state == CHUNK_TAKEN) {
            segment->resident++;
        } else {
            discard(segment, segment_memory_of(segment, chunk), CHUNK_SIZE);
            *chunk = (struct chunk){.state = CHUNK_VACANT};
        }
    }
}

// ---- Huge pages

// MADV_HUGEPAGE usually does nothing for shared memory, but MADV_COLLAPSE works wherever one page
// in each 2 MiB is resident. The other processes then map the range huge too.
static void collapse(char *start, size_t size) {
    for (size_t offset = 0; offset < size; offset += CHUNK_SIZE) {
        (void)madvise(start + offset, 1, MADV_POPULATE_WRITE);
    }
    (void)madvise(start, size, MADV_COLLAPSE);
}

void segment_make_huge(struct segment *segment, struct chunk *first, size_t count) {
    // Private memory beyond the small chunks is huge from its first touch.
    const struct chunk *lazy =
        segment->chunks +
        (segment->between_processes ? segment->chunk_count : segment->small_chunks);
    struct chunk *const end = first + count;
    while (first < end) {
        struct chunk *next = first;
        while (next < end && next < lazy && !next->huge) {
            next++->huge = true;
        }
        if (next > first) {
            collapse(segment_memory_of(segment, first), (size_t)(next - first) * CHUNK_SIZE);
        } else {
            next++->huge = true;
        }
        first = next;
    }
}

void segment_make_front_huge(struct segment *segment) {
    collapse((char *)segment,
             align_up((size_t)((char *)segment->chunks - (char *)segment), CHUNK_SIZE));
}

// ---- Taking and giving

static bool is_reusable(const struct chunk *chunk, int node) {
    return chunk->state == CHUNK_SPARE && chunk->node == node;
}

// Finds `count` adjacent free chunks, among them as many reusable ones as can be.
static struct chunk *find_window(const struct segment *segment, size_t count, int node) {
    const size_t end = min_size(segment->chunk_count, segment->extent + count);
    const size_t enough = min_size(count, segment->spare);
    struct chunk *best = NULL;
    size_t best_reused = 0;
    size_t length = 0;
    size_t reused = 0;
    for (size_t index = segment->lowest_free; index < end; index++) {
        struct chunk *chunk = &segment->chunks[index];
        if (chunk->state == CHUNK_TAKEN) {
            length = reused = 0;
            continue;
        }
        reused += is_reusable(chunk, node);
        if (++length > count) {
            reused -= is_reusable(chunk - count, node);
        }
        if (length >= count && (!best || reused > best_reused)) {
            best = chunk + 1 - count;
            best_reused = reused;
            if (reused == enough) {
                break;
            }
        }
    }
    return best;
}

static void vacate(struct segment *segment, struct chunk *chunk) {
    discard(segment, segment_memory_of(segment, chunk), CHUNK_SIZE);
    *chunk = (struct chunk){.state = CHUNK_VACANT};
    segment->spare--;
    segment->resident--;
}

static void vacate_spares(struct segment *segment, size_t count) {
    for (size_t index = segment->extent; count > 0 && segment->spare > 0; index--) {
        if (segment->chunks[index - 1].state == CHUNK_SPARE) {
            vacate(segment, &segment->chunks[index - 1]);
            count--;
        }
    }
}

static void extend(struct segment *segment, size_t end) {
    const size_t table_size = used_page_table(segment);
    segment->extent = (uint32_t)max_size(segment->extent, end);
    if (!segment->small_chunks && used_page_table(segment) > table_size) {
        collapse((char *)segment->page_table + table_size, used_page_table(segment) - table_size);
    }
}

static void occupy(struct segment *segment, struct chunk *first, size_t count, int node) {
    const size_t end = (size_t)(first - segment->chunks) + count;
    const uint32_t resident_before = segment->resident;
    extend(segment, end);
    for (struct chunk *chunk = first; chunk < first + count; chunk++) {
        if (chunk->state == CHUNK_SPARE && chunk->node != node) {
            vacate(segment, chunk);
        }
        if (chunk->state == CHUNK_SPARE) {
            segment->spare--;
        } else {
            segment->resident++;
        }
        chunk->state = CHUNK_TAKEN;
        chunk->node = node;
    }
    vacate_spares(segment, segment->resident - resident_before);
    segment->peak = (uint32_t)max_size(segment->peak, segment->resident);
    while (segment->lowest_free < segment->extent &&
           segment->chunks[segment->lowest_free].state == CHUNK_TAKEN) {
        segment->lowest_free++;
    }
}

struct chunk *segment_take(struct segment *segment, size_t count, int node) {
    lock_acquire(&segment->lock);
    const bool allowed =
        segment->resident - segment->spare + count + segment->held_back <= segment->chunk_limit;
    struct chunk *first = allowed ? find_window(segment, count, node) : NULL;
    if (first) {
        occupy(segment, first, count, node);
    }
    lock_release(&segment->lock);
    if (first) {
        placement_prefer(segment_memory_of(segment, first), count * CHUNK_SIZE, node);
    }
    return first;
}

void segment_give(struct segment *segment, struct chunk *first, size_t count) {
    lock_acquire(&segment->lock);
    for (size_t i = 0; i < count; i++) {
        first[i].state = CHUNK_SPARE;
    }
    segment->spare += (uint32_t)count;
    segment->lowest_free =
        (uint32_t)min_size(segment->lowest_free, (size_t)(first - segment->chunks));
    lock_release(&segment->lock);
}
