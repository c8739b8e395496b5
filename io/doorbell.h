// How one worker gets the attention of another.
//
// A doorbell is a word of event bits in shared memory. Ringing sets a bit, and costs a system call
// only if the owner is asleep. The owner announces its sleep and takes its last look in one step,
// by changing the word from zero to DOORBELL_ASLEEP. So a ringer either comes first, and prevents
// the sleep, or sees the announcement, and wakes the owner: no wake-up is lost.
// tests/models/doorbell.pml is the model.
//
// The owner sleeps in its io_uring, and a ringer posts a completion there with IORING_OP_MSG_RING.
// A doorbell without an io_uring uses the word as a futex. Doorbells that ring each other are all
// of one kind, and are opened before any fork, so that their descriptors mean the same everywhere.
#ifndef HORNPIPE_IO_DOORBELL_H
#define HORNPIPE_IO_DOORBELL_H

#include <liburing.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/base/compiler.h"

#define DOORBELL_ASLEEP (UINT32_C(1) << 31) // the other bits are the user's

struct doorbell {
    _Alignas(CACHE_LINE) _Atomic uint32_t events;
    int descriptor; // of the io_uring, or -1

    // The owner's alone.
    _Alignas(CACHE_LINE) bool attached;
    struct io_uring uring;
    struct io_uring_params parameters;
};

// Those that return an int return 0 or an errno value.

void doorbell_open_futex(struct doorbell *bell);
int doorbell_open_uring(struct doorbell *bell);

// Maps the queues into the owner's process, which must precede its ringing and sleeping.
int doorbell_attach(struct doorbell *bell);
void doorbell_detach(struct doorbell *bell);

// Tries whether the kernel lets an attached io_uring post to another.
int doorbell_probe(struct doorbell *bell);

// Closes the descriptor in this process. The doorbell is then of the futex kind.
void doorbell_close(struct doorbell *bell);

// Sets event bits. Returns true if the caller is the first to find the owner asleep, and so must
// see that doorbell_wake follows. Releases what the caller wrote before; pairs with doorbell_take.
static inline bool doorbell_post(struct doorbell *bell, uint32_t events) {
    return atomic_fetch_or(&bell->events, events) == DOORBELL_ASLEEP;
}

// Ends the sleep of the other's owner, if it is asleep.
void doorbell_wake(struct doorbell *own, struct doorbell *other);

static inline void doorbell_ring(struct doorbell *own, struct doorbell *other, uint32_t events) {
    if (doorbell_post(other, events)) {
        doorbell_wake(own, other);
    }
}

static inline bool doorbell_has_rung(const struct doorbell *bell) {
    return atomic_load_explicit(&bell->events, memory_order_relaxed) != 0;
}

// Returns the events since the last call.
static inline uint32_t doorbell_take(struct doorbell *bell) {
    return doorbell_has_rung(bell) ? atomic_exchange(&bell->events, 0) : 0;
}

// Returns false if there is an event to take. Otherwise the owner must call doorbell_wait.
static inline bool doorbell_announce_sleep(struct doorbell *bell) {
    uint32_t silent = 0;
    return atomic_compare_exchange_strong(&bell->events, &silent, DOORBELL_ASLEEP);
}

void doorbell_wait(struct doorbell *bell);

// One stretch of that wait, which may end early. Returns false if the owner still counts as asleep.
bool doorbell_nap(struct doorbell *bell, uint64_t nanoseconds);

static inline void doorbell_sleep(struct doorbell *bell) {
    if (doorbell_announce_sleep(bell)) {
        doorbell_wait(bell);
    }
}

#endif
