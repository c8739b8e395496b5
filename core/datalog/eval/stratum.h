// Computes one stratum.
#ifndef HORNPIPE_DATALOG_EVAL_STRATUM_H
#define HORNPIPE_DATALOG_EVAL_STRATUM_H

#include "core/datalog/eval/engine.h"

void stratum_evaluate(struct engine *engine, uint32_t number);

// Whether the result depends on the round in which each tuple is derived.
bool stratum_depends_on_order(const struct program *program, uint32_t number);

// Plans every rule, and runs none.
void stratum_check(struct engine *engine, uint32_t number);

#endif
