// A plan in words, for --explain.
#ifndef HORNPIPE_DATALOG_PLAN_EXPLAIN_H
#define HORNPIPE_DATALOG_PLAN_EXPLAIN_H

#include "core/base/text.h"
#include "core/datalog/plan/plan.h"

// Appends one indented line for each step.
void plan_explain(struct text *text, const struct program *program, const struct plan *plan);

#endif
