// Rows in no order, perhaps with repeats: the form in which tuples are read in and written out.
#ifndef HORNPIPE_DATALOG_STORE_ROWS_H
#define HORNPIPE_DATALOG_STORE_ROWS_H

#include "core/runtime/worker.h"

struct row_chunk {
    struct row_chunk *next;
    uint32_t count;
    uint32_t capacity; // in rows
    uint32_t values[]; // row after row
};

// One worker's rows.
struct row_list {
    _Alignas(CACHE_LINE) struct row_chunk *chunks; // newest first
    uint64_t count;
};

struct rows {
    uint32_t arity;
    uint32_t list_count;
    struct row_list lists[]; // one per worker
};

struct rows *rows_create(struct worker *worker, uint32_t arity);

// Frees the chunks too.
void rows_destroy(struct rows *rows, struct worker *worker);

// Adds `count` rows to this worker's list, and returns their place for the caller to fill.
uint32_t *rows_extend(struct rows *rows, struct worker *worker, uint32_t count);

// Frees the chunks of one list.
void rows_clear(struct rows *rows, struct worker *worker, uint32_t list);

// Frees one chunk. The caller takes it off its list.
void rows_free_chunk(const struct rows *rows, struct worker *worker, struct row_chunk *chunk);

uint64_t rows_count(const struct rows *rows);

#endif
