// When an operation that can fail may run.
//
// Joins are reordered, but `x / y` must never see a value that the rule as written would have
// filtered out. So each literal gets a position at which it is due: its own, or for a computed
// value that of the first literal to need it. A literal that can fail waits for all that are due
// before it.
#ifndef HORNPIPE_DATALOG_PLAN_GUARDS_H
#define HORNPIPE_DATALOG_PLAN_GUARDS_H

#include "core/datalog/program.h"

// One position for each literal. It is `body->count` for a value that only the head needs.
const uint32_t *due_positions(struct arena *arena, const struct body *body, const uint32_t *inputs,
                              uint32_t input_count, uint32_t variable_count);

bool literal_needs_guards(const struct literal *literal);

// Whether the body, with its aggregates, applies this operation.
bool body_applies(const struct body *body, enum operation operation);

#endif
