// The waiters form a stack. Signalling swaps it for a mark, which no waiter is pushed on.
#include "core/runtime/future.h"

struct future_waiter {
    struct future_waiter *next;
    struct spark_address address;
};

static struct future_waiter *ready_mark(const struct future *future) {
    return (struct future_waiter *)future;
}

static void release_waiters(struct scheduler *scheduler, struct future *future, bool wake) {
    // Releases the value to future_is_ready, and acquires the waiters from future_wait.
    struct future_waiter *waiter =
        atomic_exchange_explicit(&future->waiters, ready_mark(future), memory_order_acq_rel);
    while (waiter && waiter != ready_mark(future)) {
        struct future_waiter *next = waiter->next;
        if (wake) {
            spark_wake(scheduler, waiter->address);
        }
        worker_free(scheduler->worker, waiter, sizeof *waiter);
        waiter = next;
    }
}

void future_signal(struct scheduler *scheduler, struct future *future, void *value) {
    future->value = value;
    release_waiters(scheduler, future, true);
}

void future_abandon(struct scheduler *scheduler, struct future *future) {
    if (atomic_load_explicit(&future->waiters, memory_order_relaxed)) {
        release_waiters(scheduler, future, false);
    }
}

bool future_is_ready(const struct future *future) {
    return atomic_load_explicit(&future->waiters, memory_order_acquire) == ready_mark(future);
}

bool future_wait(struct scheduler *scheduler, struct future *future) {
    if (future_is_ready(future)) {
        return true;
    }
    struct future_waiter *waiter = worker_alloc(scheduler->worker, sizeof *waiter);
    *waiter = (struct future_waiter){NULL, spark_address(scheduler->running)};
    while (!atomic_compare_exchange_weak_explicit(&future->waiters, &waiter->next, waiter,
                                                  memory_order_acq_rel, memory_order_acquire)) {
        if (waiter->next == ready_mark(future)) {
            worker_free(scheduler->worker, waiter, sizeof *waiter);
            return true;
        }
    }
    return false;
}
