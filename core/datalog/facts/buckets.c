// The leader sorts a sample, and takes evenly spaced rows of it as splitters. Workers then claim
// chunks of rows, copy each row to a small block of the bucket that the splitters assign, and free
// the chunk. New blocks reuse that memory, so the rows are never held twice.
//
// A row is placed by one key, at the first level where the splitters differ, with a binary search
// that does not branch. Only a row whose key equals a splitter's is compared in full.
#include "core/datalog/facts/buckets.h"

#include <stdatomic.h>

#include "core/datalog/facts/tasks.h"

enum {
    MOST_BUCKETS = 1024,
    OVERSAMPLING = 16,
    MOST_SHARED_LEVELS = 16,
    BLOCK_WORDS = 510, // 32 blocks fill a chunk
    BATCH = 256,
    UNPLACED = MOST_BUCKETS,
};

struct bucket {
    _Atomic(struct row_chunk *) blocks;
    _Atomic uint64_t count;
    uint64_t rows_before;
};

// A block counts as full from the start, and its worker takes off the rest when it leaves.
struct open_block {
    struct row_chunk *block;
    uint32_t *next;
    uint32_t room;
};

struct hand {
    struct open_block *open; // per bucket, while dealing
    struct sorter sorter;
    char apart[CACHE_LINE]; // from the next worker's
};

struct buckets {
    const struct ordering *ordering;
    uint32_t arity;
    uint32_t workers;
    size_t count; // a power of two
    struct bucket *buckets;
    struct hand *hands;   // per worker
    struct rows *storage; // of the blocks

    // While dealing.
    struct rows *source;
    struct chunk_index index;
    struct buffer sample;
    struct keyed_row *splitters; // bucket n starts at splitter n, but the first at any row
    size_t level;
    uint64_t shared_keys[MOST_SHARED_LEVELS]; // of all splitters, below `level`
};

struct chunk_index chunk_index_create(struct worker *worker, const struct rows *rows) {
    size_t count = 0;
    for (uint32_t list = 0; list < rows->list_count; list++) {
        for (const struct row_chunk *chunk = rows->lists[list].chunks; chunk; chunk = chunk->next) {
            count++;
        }
    }
    const struct chunk_index index = {worker_alloc(worker, (count + 1) * sizeof(void *)), count};
    for (uint32_t list = 0; list < rows->list_count; list++) {
        for (struct row_chunk *chunk = rows->lists[list].chunks; chunk; chunk = chunk->next) {
            index.chunks[--count] = chunk;
        }
    }
    return index;
}

void chunk_index_destroy(struct chunk_index index, struct worker *worker) {
    worker_free(worker, index.chunks, (index.count + 1) * sizeof(void *));
}

// ---- Splitters.

// One row from each of `count` equal stretches, at a place that no period in the rows can follow.
static void take_sample(struct buckets *buckets, struct worker *leader, uint64_t total,
                        size_t count) {
    const uint64_t golden = 0x9E3779B97F4A7C15;
    const uint64_t stretch = total / count;
    struct row_chunk *const *chunk = buckets->index.chunks;
    uint64_t passed = 0;
    for (size_t n = 0; n < count; n++) {
        const uint64_t row = n * total / count + (n * golden >> 32) % stretch;
        while (passed + (*chunk)->count <= row) {
            passed += (*chunk++)->count;
        }
        buffer_add(&buckets->sample, leader, (*chunk)->values + (row - passed) * buckets->arity,
                   buckets->arity * sizeof(uint32_t));
    }
}

static void set_splitter_keys(struct buckets *buckets) {
    const struct ordering *ordering = buckets->ordering;
    struct keyed_row *splitters = buckets->splitters;
    for (size_t level = 0; level < MOST_SHARED_LEVELS; level++) {
        if (!ordering->set_keys(ordering, splitters, buckets->count, level)) {
            return;
        }
        buckets->level = level;
        buckets->shared_keys[level] = splitters[0].key;
        if (splitters[0].key != splitters[buckets->count - 1].key) {
            return;
        }
    }
}

static void choose_splitters(struct buckets *buckets, struct worker *leader, uint64_t total) {
    const size_t spacing = min_size(OVERSAMPLING, total / buckets->count);
    struct sorter *sorter = &buckets->hands[0].sorter;
    take_sample(buckets, leader, total, buckets->count * spacing);
    for (size_t n = 0; n < buckets->count * spacing; n++) {
        const struct keyed_row row = {0, (uint32_t *)buckets->sample.bytes + n * buckets->arity};
        buffer_add(&sorter->rows, leader, &row, sizeof(row));
    }
    const struct keyed_row *sorted = sorter_sort(sorter, leader, buckets->ordering);
    buckets->splitters = worker_alloc(leader, buckets->count * sizeof(struct keyed_row));
    for (size_t n = 0; n < buckets->count; n++) {
        buckets->splitters[n] = (struct keyed_row){0, sorted[n * spacing].row};
    }
    set_splitter_keys(buckets);
}

// ---- Dealing.

// The last of the splitters up to `last` that is not after the row.
static NOINLINE size_t place_by_comparison(const struct buckets *buckets, struct keyed_row row,
                                           size_t last) {
    const struct ordering *ordering = buckets->ordering;
    const struct keyed_row *splitters = buckets->splitters;
    size_t first = 0;
    while (first < last) {
        const size_t middle = (first + last + 1) / 2;
        if (splitters[middle].key < row.key ||
            ordering->compare(ordering, splitters[middle].row, row.row) <= 0) {
            first = middle;
        } else {
            last = middle - 1;
        }
    }
    return first;
}

// Searches for all the rows in step, so that their loads overlap.
static void place_by_key(const struct buckets *buckets, const struct keyed_row *rows, size_t count,
                         uint32_t *places) {
    const struct keyed_row *splitters = buckets->splitters;
    memset(places, 0, count * sizeof(*places));
    for (uint32_t step = (uint32_t)buckets->count / 2; step > 0; step /= 2) {
        for (size_t n = 0; n < count; n++) {
            places[n] += step & -(uint32_t)(splitters[places[n] + step].key <= rows[n].key);
        }
    }
    for (size_t n = 0; n < count; n++) {
        if (UNLIKELY(splitters[places[n]].key == rows[n].key)) {
            places[n] = (uint32_t)place_by_comparison(buckets, rows[n], places[n]);
        }
    }
}

// A row that parts from the keys which all splitters share is before them all, or after.
static void place_rows(const struct buckets *buckets, struct keyed_row *rows, size_t count,
                       uint32_t *places) {
    const struct ordering *ordering = buckets->ordering;
    uint32_t outer[BATCH];
    for (size_t n = 0; n < count; n++) {
        outer[n] = UNPLACED;
    }
    for (size_t level = 0; level < buckets->level; level++) {
        ordering->set_keys(ordering, rows, count, level);
        for (size_t n = 0; n < count; n++) {
            if (rows[n].key != buckets->shared_keys[level] && outer[n] == UNPLACED) {
                outer[n] =
                    rows[n].key < buckets->shared_keys[level] ? 0 : (uint32_t)buckets->count - 1;
            }
        }
    }
    ordering->set_keys(ordering, rows, count, buckets->level);
    place_by_key(buckets, rows, count, places);
    for (size_t n = 0; buckets->level > 0 && n < count; n++) {
        places[n] = outer[n] == UNPLACED ? places[n] : outer[n];
    }
}

static NOINLINE void open_block(struct buckets *buckets, struct worker *worker, size_t place) {
    const size_t header = sizeof(struct row_chunk) / sizeof(uint32_t);
    const size_t words = max_size(BLOCK_WORDS, align_up(header + buckets->arity, 2));
    struct bucket *bucket = &buckets->buckets[place];
    struct row_chunk *block = (void *)rows_extend(buckets->storage, worker, (uint32_t)words);
    block->count = (uint32_t)((words - header) / buckets->arity);
    block->next = atomic_exchange_explicit(&bucket->blocks, block, memory_order_relaxed);
    atomic_fetch_add_explicit(&bucket->count, block->count, memory_order_relaxed);
    buckets->hands[worker->id].open[place] =
        (struct open_block){block, block->values, block->count};
}

static void deal_batch(struct buckets *buckets, struct worker *worker, const uint32_t *values,
                       size_t count) {
    const size_t arity = buckets->arity;
    struct open_block *const open_blocks = buckets->hands[worker->id].open;
    struct keyed_row rows[BATCH];
    uint32_t places[BATCH];
    for (size_t n = 0; n < count; n++) {
        rows[n] = (struct keyed_row){0, values + n * arity};
    }
    place_rows(buckets, rows, count, places);
    for (size_t n = 0; n < count; n++) {
        struct open_block *open = &open_blocks[places[n]];
        if (UNLIKELY(open->room == 0)) {
            open_block(buckets, worker, places[n]);
        }
        uint32_t *copy = open->next;
        open->next += arity;
        open->room--;
        for (size_t column = 0; column < arity; column++) {
            copy[column] = *values++;
        }
    }
}

static bool deal_chunk(struct worker *worker, void *context, size_t task) {
    struct buckets *buckets = context;
    struct hand *hand = &buckets->hands[worker->id];
    struct row_chunk *chunk = buckets->index.chunks[task];
    if (!hand->open) {
        hand->open = worker_alloc_zeroed(worker, buckets->count * sizeof(*hand->open));
    }
    for (size_t done = 0; done < chunk->count; done += BATCH) {
        deal_batch(buckets, worker, chunk->values + done * buckets->arity,
                   min_size(chunk->count - done, BATCH));
    }
    rows_free_chunk(buckets->source, worker, chunk);
    return true;
}

static void close_blocks(struct worker *worker, void *context) {
    struct buckets *buckets = context;
    struct open_block *open = buckets->hands[worker->id].open;
    if (!open) {
        return;
    }
    for (size_t n = 0; n < buckets->count; n++) {
        if (open[n].room) {
            open[n].block->count -= open[n].room;
            atomic_fetch_sub_explicit(&buckets->buckets[n].count, open[n].room,
                                      memory_order_relaxed);
        }
    }
    worker_free(worker, open, buckets->count * sizeof(*open));
}

static void deal(struct buckets *buckets, struct worker *leader, uint64_t total) {
    buckets->storage = rows_create(leader, 1);
    buckets->index = chunk_index_create(leader, buckets->source);
    choose_splitters(buckets, leader, total);
    tasks_run(leader, (struct tasks){
                          .count = buckets->index.count,
                          .workers = buckets->workers,
                          .context = buckets,
                          .run = deal_chunk,
                          .leave = close_blocks,
                      });
    for (size_t n = 1; n < buckets->count; n++) {
        const struct bucket *before = &buckets->buckets[n - 1];
        buckets->buckets[n].rows_before = before->rows_before + before->count;
    }
    memset(buckets->source->lists, 0, buckets->source->list_count * sizeof(struct row_list));
    chunk_index_destroy(buckets->index, leader);
    buffer_free(&buckets->sample, leader);
    worker_free(leader, buckets->splitters, buckets->count * sizeof(struct keyed_row));
}

// ---- The interface. A single bucket is the source itself.

static size_t hands_size(const struct buckets *buckets) {
    return buckets->workers * sizeof(struct hand);
}

struct buckets *buckets_create(struct facts *facts, struct worker *leader, struct rows *rows,
                               const struct ordering *ordering, size_t text_size) {
    const uint64_t total = rows_count(rows);
    const size_t row_size = max_size(rows->arity * sizeof(uint32_t), sizeof(struct keyed_row));
    const uint64_t bytes = total * max_size(row_size, text_size / 2);
    struct buckets *buckets = worker_alloc(leader, sizeof(*buckets));
    *buckets = (struct buckets){.ordering = ordering, .arity = rows->arity, .source = rows};
    buckets->count = 1;
    while (buckets->count < MOST_BUCKETS && buckets->count * 2 <= total && rows->arity > 0 &&
           buckets->count * facts->options.piece_size < bytes) {
        buckets->count *= 2;
    }
    buckets->workers = (uint32_t)min_size(facts_workers_for(facts, leader, bytes), buckets->count);
    buckets->buckets = worker_alloc_zeroed(leader, buckets->count * sizeof(struct bucket));
    buckets->hands = worker_alloc_zeroed(leader, hands_size(buckets));
    if (buckets->count > 1) {
        deal(buckets, leader, total);
    }
    return buckets;
}

void buckets_destroy(struct buckets *buckets, struct worker *leader) {
    for (uint32_t id = 0; id < buckets->workers; id++) {
        sorter_free(&buckets->hands[id].sorter, leader);
    }
    if (buckets->storage) {
        rows_destroy(buckets->storage, leader);
    }
    rows_destroy(buckets->source, leader);
    worker_free(leader, buckets->hands, hands_size(buckets));
    worker_free(leader, buckets->buckets, buckets->count * sizeof(struct bucket));
    worker_free(leader, buckets, sizeof(*buckets));
}

size_t buckets_count(const struct buckets *buckets) {
    return buckets->count;
}

uint32_t buckets_workers(const struct buckets *buckets) {
    return buckets->workers;
}

static void gather(struct sorter *sorter, struct worker *worker, const struct row_chunk *chunk,
                   size_t arity) {
    for (; chunk; chunk = chunk->next) {
        const size_t size = chunk->count * sizeof(struct keyed_row);
        struct keyed_row *rows = (void *)buffer_room(&sorter->rows, worker, size);
        for (size_t n = 0; n < chunk->count; n++) {
            rows[n].row = chunk->values + n * arity;
        }
        sorter->rows.length += size;
    }
}

struct sorted_bucket buckets_sort(struct buckets *buckets, struct worker *worker, size_t bucket) {
    struct sorter *sorter = &buckets->hands[worker->id].sorter;
    sorter->rows.length = 0;
    gather(sorter, worker, buckets->buckets[bucket].blocks, buckets->arity);
    for (uint32_t list = 0; buckets->count == 1 && list < buckets->source->list_count; list++) {
        gather(sorter, worker, buckets->source->lists[list].chunks, buckets->arity);
    }
    return (struct sorted_bucket){
        .rows = sorter_sort(sorter, worker, buckets->ordering),
        .count = sorter->rows.length / sizeof(struct keyed_row),
        .rows_before = buckets->buckets[bucket].rows_before,
    };
}
