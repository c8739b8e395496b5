// In `h(x) :- a(x), b(y), c(y)`, the last two atoms only say whether the rule applies at all.
// Joined with the rest they would be a cross product, so they are made a condition that is checked
// once.
#ifndef HORNPIPE_DATALOG_PLAN_CONDITIONS_H
#define HORNPIPE_DATALOG_PLAN_CONDITIONS_H

#include "core/datalog/program.h"

// Replaces each group of literals that shares no variable with the head or the other literals by
// `0 = min 0 : { group }`.
struct rule rule_with_conditions(struct arena *arena, const struct program *program,
                                 struct rule rule);

#endif
