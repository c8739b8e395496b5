// Freeing blocks that other workers may still be reading: the runtime's side of worker_retire.
#ifndef HORNPIPE_RUNTIME_RETIRE_H
#define HORNPIPE_RUNTIME_RETIRE_H

#include "core/runtime/station.h"

// Precedes a callback, unless the worker `is_reading` already.
void retire_start_reading(struct station *self);

// Between callbacks: the worker holds no pointer into a retired block.
void retire_pass(struct station *self);

// The same before a wait, during which the worker holds nobody up.
void retire_stop_reading(struct station *self);

// After a phase: frees all that was retired in it.
void retire_finish_phase(struct station *leader);

// After a job that failed: frees what this worker had retired, and any orphans. No worker may be
// running.
void retire_discard(struct station *self);

#endif
