#include "core/runtime/zone.h"

#include <string.h>

// A huge page costs as much as 55 faults on small ones (220 against 4 microseconds), and the units
// of a tiny job, about fifty, are mostly untouched.
enum {
    UNITS_ON_SMALL_PAGES = 64
};

#define ALL_UNITS (~(unit_set)0)

static unit_set units_between(size_t first, size_t count) {
    return count < UNITS_PER_CHUNK ? (((unit_set)1 << count) - 1) << first : ALL_UNITS;
}

static unsigned lowest_member(unit_set set) {
    const uint64_t low = (uint64_t)set;
    return (unsigned)(low ? __builtin_ctzll(low) : 64 + __builtin_ctzll((uint64_t)(set >> 64)));
}

// `set` is not ALL_UNITS.
static uint8_t longest_run(unit_set set) {
    size_t longest = 0;
    while (set) {
        set >>= lowest_member(set);
        const unsigned length = lowest_member(~set);
        longest = max_size(longest, length);
        set >>= length;
    }
    return (uint8_t)longest;
}

// `set` has such a run.
static unsigned first_run(unit_set set, size_t length) {
    for (size_t covered = 1; covered < length;) {
        const size_t shift = min_size(covered, length - covered);
        set &= set >> shift;
        covered += shift;
    }
    return lowest_member(set);
}

static void unlist(struct zone *zone, struct chunk *chunk) {
    if (chunk->longest_run) {
        LIST_REMOVE(chunk, link);
        if (LIST_EMPTY(&zone->partial[chunk->longest_run])) {
            zone->lengths &= ~units_between(chunk->longest_run, 1);
        }
    }
}

static void enlist(struct zone *zone, struct chunk *chunk) {
    chunk->longest_run = longest_run(chunk->free_units);
    if (chunk->longest_run) {
        LIST_INSERT_HEAD(&zone->partial[chunk->longest_run], chunk, link);
        zone->lengths |= units_between(chunk->longest_run, 1);
    }
}

void zone_init(struct zone *zone, struct zone *next, struct segment *segment, int node) {
    *zone = (struct zone){.segment = segment, .next = next, .node = node};
    lock_init(&zone->lock, segment->lock.needed);
}

// Counts the units as used, and returns how many bytes at their start may not be zero.
static size_t soil(struct chunk *chunk, size_t first, size_t count) {
    const size_t dirty = chunk->dirty_units - min_size(chunk->dirty_units, first);
    chunk->dirty_units = (uint8_t)max_size(chunk->dirty_units, first + count);
    return min_size(dirty, count) * UNIT_SIZE;
}

// An unlisted chunk with a run of `count` free units, or NULL.
static struct chunk *chunk_with_room(struct zone *zone, size_t count) {
    const unit_set fitting = zone->lengths >> count;
    if (fitting) {
        struct chunk *chunk = LIST_FIRST(&zone->partial[count + lowest_member(fitting)]);
        unlist(zone, chunk);
        return chunk;
    }
    struct chunk *chunk = segment_take(zone->segment, 1, zone->node);
    if (chunk) {
        chunk->zone = zone;
        chunk->free_units = ALL_UNITS;
    }
    return chunk;
}

static void *take_part_of_chunk(struct zone *zone, size_t count, bool zeroed) {
    struct segment *segment = zone->segment;
    lock_acquire(&zone->lock);
    struct chunk *chunk = chunk_with_room(zone, count);
    if (!chunk) {
        lock_release(&zone->lock);
        return NULL;
    }
    const unsigned first = first_run(chunk->free_units, count);
    const size_t dirty = soil(chunk, first, count);
    chunk->free_units &= ~units_between(first, count);
    enlist(zone, chunk);
    if (chunk >= segment->chunks + segment->small_chunks ||
        chunk->dirty_units > UNITS_ON_SMALL_PAGES) {
        segment_make_huge(segment, chunk, 1);
    }
    lock_release(&zone->lock);
    char *run = segment_memory_of(segment, chunk) + first * UNIT_SIZE;
    segment_unpoison(segment, run, count * UNIT_SIZE);
    return zeroed ? memset(run, 0, dirty) : run;
}

// What the run leaves of its last chunk serves smaller requests.
static void *take_chunks(struct zone *zone, size_t count, bool zeroed) {
    struct segment *segment = zone->segment;
    const size_t chunk_count = (count + UNITS_PER_CHUNK - 1) / UNITS_PER_CHUNK;
    struct chunk *first = segment_take(segment, chunk_count, zone->node);
    if (!first) {
        return NULL;
    }
    segment_make_huge(segment, first, chunk_count);
    segment_unpoison(segment, segment_memory_of(segment, first), count * UNIT_SIZE);
    for (size_t i = 0; i < chunk_count; i++) {
        const size_t used = min_size(UNITS_PER_CHUNK, count - i * UNITS_PER_CHUNK);
        const size_t dirty = soil(&first[i], 0, used);
        if (zeroed) {
            memset(segment_memory_of(segment, &first[i]), 0, dirty);
        }
        first[i].zone = zone;
        first[i].free_units = ~units_between(0, used);
    }
    lock_acquire(&zone->lock);
    enlist(zone, &first[chunk_count - 1]);
    lock_release(&zone->lock);
    return segment_memory_of(segment, first);
}

static size_t units_for(size_t size) {
    return size / UNIT_SIZE + (size % UNIT_SIZE != 0);
}

void *zone_take(struct zone *zone, size_t size, bool zeroed) {
    const size_t count = units_for(size);
    if (count >= UNITS_PER_CHUNK) {
        return take_chunks(zone, count, zeroed);
    }
    void *run = take_part_of_chunk(zone, count, zeroed);
    for (struct zone *other = zone->next; !run && other != zone; other = other->next) {
        run = take_part_of_chunk(other, count, zeroed);
    }
    return run;
}

void zone_make_huge(struct zone *zone) {
    lock_acquire(&zone->lock);
    for (size_t length = 1; length < UNITS_PER_CHUNK; length++) {
        struct chunk *chunk = NULL;
        LIST_FOREACH(chunk, &zone->partial[length], link) {
            segment_make_huge(zone->segment, chunk, 1);
        }
    }
    lock_release(&zone->lock);
}

static void give_part_of_chunk(struct chunk *chunk, unit_set units) {
    struct zone *zone = chunk->zone;
    lock_acquire(&zone->lock);
    unlist(zone, chunk);
    chunk->free_units |= units;
    if (chunk->free_units == ALL_UNITS) {
        segment_give(zone->segment, chunk, 1);
    } else {
        enlist(zone, chunk);
    }
    lock_release(&zone->lock);
}

void zone_give(struct segment *segment, void *run, size_t size) {
    const size_t first = segment_unit_of(segment, run);
    const size_t count = units_for(size);
    const size_t whole_chunks = count / UNITS_PER_CHUNK;
    struct chunk *chunk = &segment->chunks[first / UNITS_PER_CHUNK];
    if (!chunk->zone) {
        return;
    }
    segment_poison(segment, run, count * UNIT_SIZE);
    if (whole_chunks) {
        segment_give(segment, chunk, whole_chunks);
    }
    if (count % UNITS_PER_CHUNK) {
        give_part_of_chunk(chunk + whole_chunks,
                           units_between(first % UNITS_PER_CHUNK, count % UNITS_PER_CHUNK));
    }
}
