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

static void *acquire_block(void *worker, size_t size) {
    return worker_alloc(worker, size);
}

static void release_block(void *worker, void *block, size_t size) {
    worker_free(worker, block, size);
}

struct arena worker_arena(struct worker *worker) {
    return arena_over((struct block_source){acquire_block, release_block, worker, NULL});
}
