// A future is a cell in the segment that is given its value once, and that sparks can wait for.
#ifndef HORNPIPE_RUNTIME_FUTURE_H
#define HORNPIPE_RUNTIME_FUTURE_H

#include "core/runtime/loop.h"

// All zeros is a future with no value.
struct future {
    _Atomic(struct future_waiter *) waiters;
    void *value;
};

// Wakes those that wait. The caller's earlier writes are visible to whoever finds it ready.
void future_signal(struct scheduler *scheduler, struct future *future, void *value);

bool future_is_ready(const struct future *future);

// Returns true if `value` can be read. If not, the running spark will be woken when it can.
bool future_wait(struct scheduler *scheduler, struct future *future);

// Frees what waiting has allocated in a future that nobody will signal or wait for again.
void future_abandon(struct scheduler *scheduler, struct future *future);

#endif
