// Sets an engine up, and takes it through the strata. For the leader.
#ifndef HORNPIPE_DATALOG_EVAL_DRIVER_H
#define HORNPIPE_DATALOG_EVAL_DRIVER_H

#include "core/datalog/eval/engine.h"

// With `keeps_all`, every relation is computed and none is freed.
struct engine *driver_create(struct worker *leader, const struct program *program,
                             const struct evaluate_options *options, bool keeps_all);

// Comes first in each later job that uses the engine.
void driver_resume(struct engine *engine, struct worker *leader);

void driver_run(struct engine *engine);

// Gives the run's output files their names. It comes last, so that nothing can fail after it.
void driver_publish(struct engine *engine);

// They last until the next call.
struct evaluation driver_results(struct engine *engine);

#endif
