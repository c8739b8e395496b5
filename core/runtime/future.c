// The waiters form a stack. Signalling swaps it for a mark, which no waiter is pushed on.
#include "core/runtime/future.h"

struct future_waiter {
    struct parcel parcel;
    struct future_waiter *next;
    struct spark_address address;
};

static struct future_waiter *closed_mark(const struct future *future) {
    return (struct future_waiter *)future;
}

bool future_signal(struct scheduler *scheduler, struct future *future, void *value) {
    void *none = NULL;
    if (!atomic_compare_exchange_strong(&future->value, &none, value)) {
        return false;
    }
    // Releases the value to future_subscribe, and acquires the waiters from it.
    struct future_waiter *waiter =
        atomic_exchange_explicit(&future->waiters, closed_mark(future), memory_order_acq_rel);
    for (struct future_waiter *next = NULL; waiter; waiter = next) {
        next = waiter->next;
        if (waiter->parcel.label) {
            spark_post(scheduler, waiter->address, &waiter->parcel, MESSAGE_REPLY);
        } else {
            spark_wake(scheduler, waiter->address);
            worker_free(scheduler->worker, waiter, sizeof *waiter);
        }
    }
    return true;
}

bool future_subscribe(struct scheduler *scheduler, struct future *future, uint32_t label) {
    if (future_value(future)) {
        return true;
    }
    struct future_waiter *waiter = worker_alloc(scheduler->worker, sizeof *waiter);
    *waiter = (struct future_waiter){
        {NULL, sizeof *waiter, label}, NULL, spark_address(scheduler->running)};
    while (!atomic_compare_exchange_weak_explicit(&future->waiters, &waiter->next, waiter,
                                                  memory_order_acq_rel, memory_order_acquire)) {
        if (waiter->next == closed_mark(future)) {
            worker_free(scheduler->worker, waiter, sizeof *waiter);
            return true;
        }
    }
    return false;
}

bool future_wait(struct scheduler *scheduler, struct future *future) {
    return future_subscribe(scheduler, future, 0);
}

void future_abandon(struct scheduler *scheduler, struct future *future) {
    struct future_waiter *waiter = atomic_load_explicit(&future->waiters, memory_order_acquire);
    for (struct future_waiter *next = NULL; waiter && waiter != closed_mark(future);
         waiter = next) {
        next = waiter->next;
        worker_free(scheduler->worker, waiter, sizeof *waiter);
    }
}
