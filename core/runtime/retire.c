// Quiescent-state reclamation, at a cost that does not depend on the number of workers.
//
// One word, `readers`, holds an epoch and two counts of reading workers: the current ones, who have
// been between callbacks since the epoch began, and the lagging ones, who have not. Once nobody
// lags, the epoch may advance, which makes all the current ones lag. A worker seals its retired
// blocks with the epoch, and frees them when a later epoch has had no laggards. A worker that stops
// reading leaves its blocks among the orphans of its epoch, for whoever advances the epoch for the
// second time after that. No reader is more than one epoch behind, so four lists are enough.
//
// Every change to the word is a read-modify-write, so a reader's accesses before it caught up
// happen before the freeing, and the unlinking before a sealing happens before later readers.
#include "core/runtime/retire.h"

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

static NOINLINE void add_bundle(struct station *self) {
    struct bundle *bundle = worker_alloc(&self->worker, sizeof *bundle);
    bundle->next = self->retired;
    bundle->count = 0;
    self->retired = bundle;
}

void worker_retire(struct worker *worker, void *block, size_t size) {
    struct station *self = station_of(worker);
    if (UNLIKELY(!self->retired || self->retired->count == BLOCKS_PER_BUNDLE)) {
        add_bundle(self);
    }
    struct bundle *bundle = self->retired;
    bundle->blocks[bundle->count].start = block;
    bundle->blocks[bundle->count++].size = size;
}

static void free_all(struct station *self, struct bundle **list) {
    heap_free_bundles(&self->heap, *list);
    *list = NULL;
}

void worker_reclaim(struct worker *leader) {
    struct station *self = station_of(leader);
    if (self->retired) {
        free_all(self, &self->retired);
    }
}

static struct bundle *_Atomic *orphans_of(const struct station *self, uint32_t epoch) {
    return &self->control->orphans[epoch % ORPHAN_LISTS];
}

static bool has_orphans(const struct station *self, uint32_t epoch) {
    return atomic_load_explicit(orphans_of(self, epoch), memory_order_relaxed) != NULL;
}

static void free_orphans(struct station *self, uint32_t epoch) {
    if (has_orphans(self, epoch)) {
        struct bundle *orphans = atomic_exchange(orphans_of(self, epoch), NULL);
        free_all(self, &orphans);
    }
}

static void leave_orphans(struct station *self, struct bundle **list) {
    if (!*list) {
        return;
    }
    struct bundle *last = *list;
    while (last->next) {
        last = last->next;
    }
    struct bundle *_Atomic *orphans = orphans_of(self, self->reading_epoch);
    struct bundle *top = atomic_load(orphans);
    do {
        last->next = top;
    } while (!atomic_compare_exchange_weak(orphans, &top, *list));
    *list = NULL;
}

// What this worker contributes to `readers`.
static uint64_t own_count(const struct station *self, uint64_t readers) {
    return epoch_in(readers) == self->reading_epoch ? ONE_CURRENT : ONE_LAGGING;
}

static bool awaits_next_epoch(const struct station *self, uint32_t epoch) {
    return (self->sealed && self->sealed_epoch == epoch) || has_orphans(self, epoch) ||
           has_orphans(self, epoch - 1);
}

// Makes the worker current, advances the epoch if that is wanted, and frees what has become safe.
static void catch_up(struct station *self, bool sealing) {
    uint64_t readers = atomic_load(&self->control->readers);
    uint64_t next = 0;
    do {
        next = readers - own_count(self, readers);
        self->sealed_epoch = sealing ? epoch_in(readers) : self->sealed_epoch;
        if (!lagging_in(next) && awaits_next_epoch(self, epoch_in(next))) {
            next = (uint64_t)(epoch_in(next) + 1) << 32 | current_in(next) * ONE_LAGGING;
        }
        next += ONE_CURRENT;
    } while ((sealing || next != readers) &&
             !atomic_compare_exchange_weak(&self->control->readers, &readers, next));
    self->reading_epoch = epoch_in(next);
    if (epoch_in(next) != epoch_in(readers)) {
        free_orphans(self, epoch_in(next) - 2);
    }
    const uint32_t age = epoch_in(next) - self->sealed_epoch;
    if (age > 1 || (age == 1 && !lagging_in(next))) {
        free_all(self, &self->sealed);
    }
}

static void seal(struct station *self) {
    self->sealed = self->retired;
    self->retired = NULL;
    catch_up(self, true);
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
    catch_up(self, false);
    if (self->retired && !self->sealed) {
        seal(self);
    }
}

static void abandon_retired(struct station *self) {
    leave_orphans(self, &self->sealed);
    if (self->retired) {
        seal(self);
        leave_orphans(self, &self->sealed);
    }
}

void retire_stop_reading(struct station *self) {
    if (self->is_reading && !station_is_alone(self)) {
        abandon_retired(self);
        uint64_t readers = atomic_load(&self->control->readers);
        while (!atomic_compare_exchange_weak(&self->control->readers, &readers,
                                             readers - own_count(self, readers))) {
        }
    }
    self->is_reading = false;
}

void retire_finish_phase(struct station *leader) {
    for (uint32_t epoch = 0; epoch < ORPHAN_LISTS; epoch++) {
        free_orphans(leader, epoch);
    }
    free_all(leader, &leader->retired);
}

void retire_discard(struct station *self) {
    retire_finish_phase(self);
    free_all(self, &self->sealed);
}
