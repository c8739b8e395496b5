// Waking workers in turn, when there are many for each CPU.
//
// The kernel favours a thread that has just slept. Left to it, a worker is woken for two or three
// messages, finds its caches cold, sends a few small messages of its own and sleeps again. So only
// a few workers run at once, and the others that have been rung wait in a queue while their
// messages pile up. A worker that goes to sleep wakes the next. With 512 workers on two CPUs this
// took an alias analysis from 439,000 sleeps to 62,000, and halved its CPU time.
//
// Running workers may compute or block for long. If the queue stands still the host wakes all of
// it, and the kernel shares the CPUs among them.
#ifndef HORNPIPE_RUNTIME_TURNS_H
#define HORNPIPE_RUNTIME_TURNS_H

#include "core/runtime/lock.h"
#include "io/doorbell.h"

struct turns {
    uint32_t limit; // of running workers; 0 if they do not take turns
    uint32_t capacity;
    struct doorbell **queue; // [capacity]

    _Alignas(CACHE_LINE) struct lock lock;
    uint32_t running;
    uint32_t waiting;
    uint64_t head; // only grows
    uint64_t watched_head;
};

// At the start of a job, when every worker is running.
void turns_reset(struct turns *turns);

// Wakes `sleeper`, now or in its turn.
void turns_wake(struct turns *turns, struct doorbell *own, struct doorbell *sleeper);

// The caller has announced that it sleeps.
void turns_pass_on(struct turns *turns, struct doorbell *own);

// For the host to call every few milliseconds.
void turns_watch(struct turns *turns, struct doorbell *own);

#endif
