// Computes one stratum.
#ifndef HORNPIPE_DATALOG_EVAL_STRATUM_H
#define HORNPIPE_DATALOG_EVAL_STRATUM_H

#include "core/datalog/eval/engine.h"

void stratum_evaluate(struct engine *engine, uint32_t number);

// Plans every rule, and runs none.
void stratum_check(struct engine *engine, uint32_t number);

#endif
