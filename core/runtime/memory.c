#include "core/runtime/memory.h"

NOINLINE void memory_fail_at_limit(struct station *self) {
    struct failure failure;
    fail(&failure, FAILURE_MEMORY, "out of memory: the limit is %zu MiB",
         self->heap.segment->limit >> 20);
    worker_fail(&self->worker, &failure);
}

static NOINLINE void *alloc_slowly(struct station *self, size_t size) {
    void *block = heap_alloc(&self->heap, size);
    if (!block) {
        memory_fail_at_limit(self);
    }
    return block;
}

void *worker_alloc(struct worker *worker, size_t size) {
    void *block = heap_alloc_quickly(&station_of(worker)->heap, size);
    return LIKELY(block) ? block : alloc_slowly(station_of(worker), size);
}

void *worker_alloc_zeroed(struct worker *worker, size_t size) {
    void *block = heap_alloc_zeroed(&station_of(worker)->heap, size);
    if (!block) {
        memory_fail_at_limit(station_of(worker));
    }
    return block;
}

void worker_free(struct worker *worker, void *block, size_t size) {
    heap_free(&station_of(worker)->heap, block, size);
}

void worker_expect_to_fill(struct worker *worker) {
    zone_make_huge(station_of(worker)->heap.zone);
}

static void *acquire_block(void *worker, size_t size) {
    return worker_alloc(worker, size);
}

static void release_block(void *worker, void *block, size_t size) {
    worker_free(worker, block, size);
}

struct arena worker_arena(struct worker *worker) {
    return arena_over((struct block_source){acquire_block, release_block, worker, NULL});
}

// ---- Scratch

struct scratch {
    LIST_ENTRY(scratch) link;
    size_t size; // with this header
    _Alignas(16) char bytes[];
};

void *worker_alloc_scratch(struct worker *worker, size_t size) {
    struct scratch *scratch = worker_alloc(worker, sizeof *scratch + size);
    scratch->size = sizeof *scratch + size;
    LIST_INSERT_HEAD(&station_of(worker)->scratch, scratch, link);
    return scratch->bytes;
}

void worker_free_scratch(struct worker *worker, void *block) {
    struct scratch *scratch = (struct scratch *)block - 1;
    LIST_REMOVE(scratch, link);
    worker_free(worker, scratch, scratch->size);
}

void memory_free_scratch(struct station *self) {
    while (!LIST_EMPTY(&self->scratch)) {
        worker_free_scratch(&self->worker, LIST_FIRST(&self->scratch)->bytes);
    }
}

static void *acquire_scratch(void *worker, size_t size) {
    return worker_alloc_scratch(worker, size);
}

static void release_scratch(void *worker, void *block, size_t size) {
    (void)size;
    worker_free_scratch(worker, block);
}

struct arena worker_scratch_arena(struct worker *worker) {
    return arena_over((struct block_source){acquire_scratch, release_scratch, worker, NULL});
}
