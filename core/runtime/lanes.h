// Messages on their way: rings between neighbours, backlogs before full rings, and the offers that
// idle workers make to their neighbours.
#ifndef HORNPIPE_RUNTIME_LANES_H
#define HORNPIPE_RUNTIME_LANES_H

#include "core/runtime/station.h"

static inline uint32_t lanes_waiting(const struct station *self, uint32_t lane) {
    const uint32_t count = ck_ring_size(&self->inbound[lane].indices);
    SANITIZER_ACQUIRE(&self->inbound[lane]);
    return count;
}

// Takes one of the messages that lanes_waiting counted. Returns false if it was for another worker,
// and has been sent on.
bool lanes_take(struct station *self, uint32_t lane, struct message *message);

// After taking messages: wakes the far end if it waits for room.
void lanes_offer_room(struct station *self, uint32_t lane);

// Takes the oldest message that the worker sent to itself. There must be one.
struct message lanes_take_own(struct station *self);

// Moves what it can from the backlogs to the rings. The doorbell rings when more can be moved.
void lanes_flush(struct station *self);

// Frees the messages that a job left on their way to or from this worker. No worker may be running.
void lanes_discard(struct station *self);

// Lets the neighbours claim this worker.
void lanes_announce_idle(struct station *self);

static inline void lanes_withdraw_idle(struct station *self) {
    if (atomic_load_explicit(&self->idle, memory_order_relaxed)) {
        atomic_store_explicit(&self->idle, false, memory_order_relaxed);
    }
}

#endif
