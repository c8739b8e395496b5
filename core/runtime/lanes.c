#include "core/runtime/lanes.h"

#include <assert.h>

#include "core/runtime/quiescence.h"

#ifdef CK_RING_PROTOTYPE // cppcheck reads no system header, and would give up on this file
CK_RING_PROTOTYPE(descriptor, descriptor)
#endif

// ---- Sending

// The two exchanges of `producer_waits`, here and in lanes_offer_room, come in some order. If the
// consumer's is first, the second try here sees the room that it made. If not, it sees the flag.
static struct descriptor *reserve(struct station *self, struct ring *ring) {
    struct descriptor *slot = ck_ring_enqueue_reserve_spsc_descriptor(&ring->indices, ring->slots);
    if (slot) {
        return slot;
    }
    station_maybe_delay(self);
    atomic_exchange(&ring->producer_waits, true);
    return ck_ring_enqueue_reserve_spsc_descriptor(&ring->indices, ring->slots);
}

static bool try_push(struct station *self, const struct lane *lane, struct descriptor message) {
    struct descriptor *slot = reserve(self, lane->out);
    if (!slot || !quiescence_throw(self, lane, &message)) {
        return false;
    }
    *slot = message;
    station_maybe_delay(self);
    SANITIZER_RELEASE(lane->out); // Concurrency Kit's fences are assembly, which it cannot see
    ck_ring_enqueue_commit_spsc(&lane->out->indices);
    station_maybe_delay(self);
    station_ring(self, lane->far, UINT32_C(1) << lane->far_lane % LANE_EVENTS);
    struct traffic *traffic =
        lane->crosses_groups ? &self->statistics.across_groups : &self->statistics.within_group;
    traffic->messages++;
    traffic->bytes += message.size;
    return true;
}

static void enqueue(struct station *self, struct queue *queue, struct descriptor message) {
    struct queued *queued = worker_alloc(&self->worker, sizeof *queued);
    queued->descriptor = message;
    STAILQ_INSERT_TAIL(queue, queued, link);
}

static void drop_first(struct station *self, struct queue *queue) {
    struct queued *queued = STAILQ_FIRST(queue);
    STAILQ_REMOVE_HEAD(queue, link);
    heap_free(&self->heap, queued, sizeof *queued);
}

static void route(struct station *self, struct descriptor message) {
    struct lane *lane = &self->lanes[self->worker.lane_toward[message.destination]];
    const bool in_phase = self->tokens > 0;
    if (!in_phase || !STAILQ_EMPTY(&lane->backlog) || !try_push(self, lane, message)) {
        enqueue(self, &lane->backlog, message);
        self->backlog_length++;
    }
}

void worker_send(struct worker *worker, uint32_t destination, struct message message) {
    assert(destination < worker->count);
    struct station *self = station_of(worker);
    const struct descriptor descriptor = {
        .offset = message.body ? (uint64_t)((char *)message.body - (char *)self->heap.segment) : 0,
        .size = message.size,
        .capacity = message.capacity,
        .tag = message.tag,
        .destination = destination,
        .kind = message.weight,
    };
    if (destination == worker->id) {
        enqueue(self, &self->loopback, descriptor);
    } else {
        route(self, descriptor);
    }
}

void lanes_flush(struct station *self) {
    for (uint32_t index = 0; self->backlog_length && index < self->worker.lane_count; index++) {
        struct lane *lane = &self->lanes[index];
        while (!STAILQ_EMPTY(&lane->backlog) &&
               try_push(self, lane, STAILQ_FIRST(&lane->backlog)->descriptor)) {
            drop_first(self, &lane->backlog);
            self->backlog_length--;
        }
    }
}

// ---- Receiving

static struct message message_of(const struct station *self, const struct descriptor *descriptor) {
    return (struct message){
        .body = descriptor->offset ? (char *)self->heap.segment + descriptor->offset : NULL,
        .size = descriptor->size,
        .capacity = descriptor->capacity,
        .tag = descriptor->tag,
        .weight = descriptor->kind,
    };
}

bool lanes_take(struct station *self, uint32_t lane, struct message *message) {
    struct ring *ring = &self->inbound[lane];
    struct descriptor descriptor = {0};
    SANITIZER_IGNORE_READS(); // nor can it see that the slot is read before it is reused
    ck_ring_dequeue_spsc_descriptor(&ring->indices, ring->slots, &descriptor);
    SANITIZER_WATCH_READS();
    station_maybe_delay(self);
    quiescence_catch(self, &descriptor);
    if (descriptor.destination != self->worker.id) {
        route(self, descriptor);
        return false;
    }
    *message = message_of(self, &descriptor);
    return true;
}

void lanes_offer_room(struct station *self, uint32_t lane) {
    if (atomic_exchange(&self->inbound[lane].producer_waits, false)) {
        station_ring(self, self->lanes[lane].far, EVENT_LOOK);
    }
}

struct message lanes_take_own(struct station *self) {
    const struct message message = message_of(self, &STAILQ_FIRST(&self->loopback)->descriptor);
    drop_first(self, &self->loopback);
    return message;
}

// ---- Discarding

static void discard(struct station *self, const struct descriptor *descriptor) {
    if (descriptor->capacity) {
        heap_free(&self->heap, message_of(self, descriptor).body, descriptor->capacity);
    }
}

static void discard_queue(struct station *self, struct queue *queue) {
    while (!STAILQ_EMPTY(queue)) {
        discard(self, &STAILQ_FIRST(queue)->descriptor);
        drop_first(self, queue);
    }
}

void lanes_discard(struct station *self) {
    for (uint32_t lane = 0; lane < self->worker.lane_count; lane++) {
        struct ring *ring = &self->inbound[lane];
        struct descriptor descriptor;
        while (ck_ring_dequeue_spsc_descriptor(&ring->indices, ring->slots, &descriptor)) {
            discard(self, &descriptor);
        }
        discard_queue(self, &self->lanes[lane].backlog);
    }
    discard_queue(self, &self->loopback);
}

// ---- Idle workers
//
// A worker's `idle` flag is what its neighbours compete for. Their hints spare them from reading
// every flag: while the flag is set, so is its hint at each neighbour.

void lanes_announce_idle(struct station *self) {
    if (atomic_load_explicit(&self->idle, memory_order_relaxed)) {
        return;
    }
    atomic_store(&self->idle, true);
    for (uint32_t index = 0; index < self->worker.lane_count; index++) {
        const struct lane *lane = &self->lanes[index];
        const uint64_t hint = UINT64_C(1) << lane->far_lane % 64;
        if (!(atomic_load(&lane->far->idle_hints) & hint)) {
            atomic_fetch_or(&lane->far->idle_hints, hint);
        }
    }
}

static uint32_t claim_hinted(struct station *self, uint32_t bit) {
    const uint64_t hint = UINT64_C(1) << bit;
    atomic_fetch_and(&self->idle_hints, ~hint);
    for (uint32_t lane = bit; lane < self->worker.lane_count; lane += 64) {
        atomic_bool *idle = &self->lanes[lane].far->idle;
        if (atomic_load(idle) && atomic_exchange(idle, false)) {
            if (lane + 64 < self->worker.lane_count) {
                atomic_fetch_or(&self->idle_hints, hint);
            }
            return lane;
        }
    }
    return NO_LANE;
}

uint32_t worker_claim_idle(struct worker *worker) {
    struct station *self = station_of(worker);
    lanes_withdraw_idle(self);
    uint32_t lane = NO_LANE;
    for (uint64_t hints = atomic_load_explicit(&self->idle_hints, memory_order_relaxed);
         hints && lane == NO_LANE; hints &= hints - 1) {
        lane = claim_hinted(self, (uint32_t)__builtin_ctzll(hints));
    }
    return lane;
}
