#include "core/datalog/store/rows.h"

// Chunks double from the smaller size to the larger, so that a small relation stays small.
enum {
    SMALLEST_CHUNK = 256,
    LARGEST_CHUNK = 64 * 1024,
};

static size_t rows_size(uint32_t list_count) {
    size_t size = CACHE_LINE; // a power of two, to get a block aligned to the cache line
    while (size < sizeof(struct rows) + list_count * sizeof(struct row_list)) {
        size *= 2;
    }
    return size;
}

static size_t row_size(const struct rows *rows) {
    return max_size(rows->arity, 1) * sizeof(uint32_t);
}

static size_t chunk_size(const struct rows *rows, size_t capacity) {
    return sizeof(struct row_chunk) + capacity * row_size(rows);
}

struct rows *rows_create(struct worker *worker, uint32_t arity) {
    struct rows *rows = worker_alloc_zeroed(worker, rows_size(worker->count));
    rows->arity = arity;
    rows->list_count = worker->count;
    return rows;
}

void rows_free_chunk(const struct rows *rows, struct worker *worker, struct row_chunk *chunk) {
    worker_free(worker, chunk, chunk_size(rows, chunk->capacity));
}

void rows_clear(struct rows *rows, struct worker *worker, uint32_t list) {
    struct row_chunk *chunk = rows->lists[list].chunks;
    while (chunk) {
        struct row_chunk *next = chunk->next;
        rows_free_chunk(rows, worker, chunk);
        chunk = next;
    }
    rows->lists[list] = (struct row_list){0};
}

void rows_destroy(struct rows *rows, struct worker *worker) {
    for (uint32_t list = 0; list < rows->list_count; list++) {
        rows_clear(rows, worker, list);
    }
    worker_free(worker, rows, rows_size(rows->list_count));
}

static struct row_chunk *add_chunk(const struct rows *rows, struct worker *worker,
                                   struct row_list *list, uint32_t needed) {
    const size_t held = list->count * row_size(rows);
    const size_t size = min_size(max_size(held, SMALLEST_CHUNK), LARGEST_CHUNK);
    const size_t capacity = max_size((size - sizeof(struct row_chunk)) / row_size(rows), needed);
    struct row_chunk *chunk = worker_alloc(worker, chunk_size(rows, capacity));
    chunk->next = list->chunks;
    chunk->count = 0;
    chunk->capacity = (uint32_t)capacity;
    list->chunks = chunk;
    return chunk;
}

uint32_t *rows_extend(struct rows *rows, struct worker *worker, uint32_t count) {
    struct row_list *list = &rows->lists[worker->id];
    struct row_chunk *chunk = list->chunks;
    if (!chunk || chunk->capacity - chunk->count < count) {
        chunk = add_chunk(rows, worker, list, count);
    }
    uint32_t *place = chunk->values + (size_t)chunk->count * rows->arity;
    chunk->count += count;
    list->count += count;
    return place;
}

uint64_t rows_count(const struct rows *rows) {
    uint64_t count = 0;
    for (uint32_t list = 0; list < rows->list_count; list++) {
        count += rows->lists[list].count;
    }
    return count;
}
