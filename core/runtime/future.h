// A future is a cell in the segment that is given its value once, and that sparks can wait for.
#ifndef HORNPIPE_RUNTIME_FUTURE_H
#define HORNPIPE_RUNTIME_FUTURE_H

#include "core/runtime/loop.h"

// All zeros is a future with no value.
struct future {
    _Atomic(void *) value;
    _Atomic(struct future_waiter *) waiters;
};

// Gives it a value, which is not NULL, and wakes those that wait. Returns false if it has one
// already. The caller's earlier writes are visible to whoever reads the value.
bool future_signal(struct scheduler *scheduler, struct future *future, void *value);

// Returns NULL if it has none yet.
static inline void *future_value(const struct future *future) {
    return atomic_load_explicit(&future->value, memory_order_acquire); // from future_signal
}

// Returns true if it has its value. If not, the running spark will be woken when it has.
bool future_wait(struct scheduler *scheduler, struct future *future);

// Likewise, for a spark that waits for many: it is woken with a parcel that has this label, which
// is not zero.
bool future_subscribe(struct scheduler *scheduler, struct future *future, uint32_t label);

// Frees what waiting has allocated, in a future that nobody is using or will use again.
void future_abandon(struct scheduler *scheduler, struct future *future);

#endif
