// Runs plans: solo while the work is small, and on every worker once it is not.
#ifndef HORNPIPE_DATALOG_EVAL_SCHEDULE_H
#define HORNPIPE_DATALOG_EVAL_SCHEDULE_H

#include "core/datalog/eval/engine.h"

// Runs plans that start with a scan, to their ends. New tuples wait in the delta logs.
void schedule_scans(struct engine *engine, struct plan *const *plans, size_t count);

// Runs the recursive rules on the deltas, and on those that they make, until none is left or a
// relation has outgrown its plans. Returns whether none is left.
bool schedule_deltas(struct engine *engine);

// How many new tuples wait, on all the machines.
uint64_t schedule_pending(const struct engine *engine);

void schedule_discard_deltas(struct engine *engine);

#endif
