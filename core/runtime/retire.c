// Quiescent-state reclamation, at a cost that does not depend on the number of workers.
//
// One word, `readers`, holds an epoch and two counts of reading workers: the current ones, who have
// been between callbacks since the epoch began, and the lagging ones, who have not. Once nobody
// lags, the epoch may advance, which makes all the current ones lag. A worker seals its retired
// blocks with the epoch, and frees them when a later epoch has had no laggards. A worker that stops
// reading leaves its blocks as orphans, for another to seal anew.
//
// Every change to the word is a read-modify-write, so a reader's accesses before it caught up
// happen before the freeing, and the unlinking before a sealing happens before later readers.
#include "core/runtime/retire.h"

enum {
    BLOCKS_PER_BATCH = 63
};

struct retired {
    struct retired *next;
    size_t count;
    struct {
        void *start;
        size_t size;
    } blocks[BLOCKS_PER_BATCH];
};

#define ONE_CURRENT UINT64_C(1)
#define ONE_LAGGING (UINT64_C(1) << 16)

static uint32_t epoch_in(uint64_t readers) {
    return (uint32_t)(readers >> 32);
}

static uint16_t lagging_in(uint64_t readers) {
    return (uint16_t)(readers >> 16);
}

static uint16_t current_in(uint64_t readers) {
    return (uint16_t)readers;
}

static NOINLINE void add_batch(struct station *self) {
    struct retired *batch = worker_alloc(&self->worker, sizeof *batch);
    batch->next = self->retired;
    batch->count = 0;
    self->retired = batch;
}

void worker_retire(struct worker *worker, void *block, size_t size) {
    struct station *self = station_of(worker);
    if (UNLIKELY(!self->retired || self->retired->count == BLOCKS_PER_BATCH)) {
        add_batch(self);
    }
    struct retired *batch = self->retired;
    batch->blocks[batch->count].start = block;
    batch->blocks[batch->count++].size = size;
}

static void free_all(struct station *self, struct retired **list) {
    while (*list) {
        struct retired *batch = *list;
        *list = batch->next;
        for (size_t i = 0; i < batch->count; i++) {
            heap_free(&self->heap, batch->blocks[i].start, batch->blocks[i].size);
        }
        heap_free(&self->heap, batch, sizeof *batch);
    }
}

void worker_reclaim(struct worker *leader) {
    struct station *self = station_of(leader);
    if (self->retired) {
        free_all(self, &self->retired);
    }
}

static struct retired **end_of(struct retired **list) {
    while (*list) {
        list = &(*list)->next;
    }
    return list;
}

static void adopt_orphans(struct station *self) {
    if (atomic_load_explicit(&self->control->orphans, memory_order_relaxed)) {
        *end_of(&self->retired) = atomic_exchange(&self->control->orphans, NULL);
    }
}

static void leave_orphans(struct station *self, struct retired **list) {
    if (*list) {
        struct retired **end = end_of(list);
        struct retired *top = atomic_load(&self->control->orphans);
        do {
            *end = top;
        } while (!atomic_compare_exchange_weak(&self->control->orphans, &top, *list));
        *list = NULL;
    }
}

// What this worker contributes to `readers`.
static uint64_t own_count(const struct station *self, uint64_t readers) {
    return epoch_in(readers) == self->reading_epoch ? ONE_CURRENT : ONE_LAGGING;
}

// Makes the worker current, and advances the epoch if its sealed blocks wait for that.
static uint64_t catch_up(struct station *self, bool sealing) {
    uint64_t readers = atomic_load(&self->control->readers);
    uint64_t next = 0;
    do {
        next = readers - own_count(self, readers);
        self->sealed_epoch = sealing ? epoch_in(readers) : self->sealed_epoch;
        if (self->sealed && self->sealed_epoch == epoch_in(next) && !lagging_in(next)) {
            next = (uint64_t)(epoch_in(next) + 1) << 32 | current_in(next) * ONE_LAGGING;
        }
        next += ONE_CURRENT;
    } while ((sealing || next != readers) &&
             !atomic_compare_exchange_weak(&self->control->readers, &readers, next));
    self->reading_epoch = epoch_in(next);
    return next;
}

static void free_sealed_if_safe(struct station *self, uint64_t readers) {
    const uint32_t age = epoch_in(readers) - self->sealed_epoch;
    if (age > 1 || (age == 1 && !lagging_in(readers))) {
        free_all(self, &self->sealed);
    }
}

void retire_start_reading(struct station *self) {
    self->is_reading = true;
    if (!station_is_alone(self)) {
        self->reading_epoch = epoch_in(atomic_fetch_add(&self->control->readers, ONE_CURRENT));
    }
}

void retire_pass(struct station *self) {
    if (station_is_alone(self)) {
        free_all(self, &self->retired);
        return;
    }
    station_maybe_delay(self);
    free_sealed_if_safe(self, catch_up(self, false));
    if (self->sealed) {
        return;
    }
    adopt_orphans(self);
    if (self->retired) {
        self->sealed = self->retired;
        self->retired = NULL;
        free_sealed_if_safe(self, catch_up(self, true));
    }
}

void retire_stop_reading(struct station *self) {
    if (!self->is_reading) {
        return;
    }
    self->is_reading = false;
    if (station_is_alone(self)) {
        return;
    }
    uint64_t readers = atomic_load(&self->control->readers);
    while (!atomic_compare_exchange_weak(&self->control->readers, &readers,
                                         readers - own_count(self, readers))) {
    }
    free_sealed_if_safe(self, readers - own_count(self, readers));
    leave_orphans(self, &self->sealed);
    leave_orphans(self, &self->retired);
}

void retire_finish_phase(struct station *leader) {
    adopt_orphans(leader);
    free_all(leader, &leader->retired);
}
