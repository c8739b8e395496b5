// Recursions that keep the best value for each key, and reach the same result in any order.
#ifndef HORNPIPE_DATALOG_PLAN_MONOTONE_H
#define HORNPIPE_DATALOG_PLAN_MONOTONE_H

#include "core/datalog/plan/subsume.h"

// Whether the relation is alone in its stratum, keeps an extremum, and has rules in which a better
// value never derives less or worse than a worse one does. Shortest paths are such, and so are
// components labelled by their least member.
bool extremum_is_monotone(struct arena *arena, const struct program *program, uint32_t relation,
                          struct extremum *extremum);

#endif
