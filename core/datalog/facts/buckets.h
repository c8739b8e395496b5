// A sample sort. Rows are dealt into buckets, each wholly before the next, and small enough for one
// worker to sort within its cache.
#ifndef HORNPIPE_DATALOG_FACTS_BUCKETS_H
#define HORNPIPE_DATALOG_FACTS_BUCKETS_H

#include "core/datalog/facts/state.h"
#include "core/datalog/store/sort.h"

// The chunks of all the lists of some rows, so that workers can claim them by number.
struct chunk_index {
    struct row_chunk **chunks;
    size_t count;
};

struct chunk_index chunk_index_create(struct worker *worker, const struct rows *rows);
void chunk_index_destroy(struct chunk_index index, struct worker *worker);

struct buckets;

struct sorted_bucket {
    const struct keyed_row *rows; // valid until the same worker sorts another bucket
    size_t count;
    uint64_t rows_before;
};

// Takes over `rows`. `ordering` is in the segment, and outlives the buckets. `text_size` is about
// how many bytes the caller will make of each sorted row, which must fit the cache too.
struct buckets *buckets_create(struct facts *facts, struct worker *leader, struct rows *rows,
                               const struct ordering *ordering, size_t text_size);
void buckets_destroy(struct buckets *buckets, struct worker *leader);

size_t buckets_count(const struct buckets *buckets);

// Only workers whose id is below this may sort.
uint32_t buckets_workers(const struct buckets *buckets);

struct sorted_bucket buckets_sort(struct buckets *buckets, struct worker *worker, size_t bucket);

#endif
