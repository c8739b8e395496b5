// How a recursive relation's primary index is laid out.
#ifndef HORNPIPE_DATALOG_PLAN_LAYOUT_H
#define HORNPIPE_DATALOG_PLAN_LAYOUT_H

#include "core/datalog/plan/planner.h"

struct layout {
    uint32_t set_column;
    uint32_t partition; // a column, or WHOLE_KEY
};

// Takes note of a recursive atom. Each of a stratum's must come before its layouts are asked for.
void layout_count_joins(const struct planner *planner, const struct rule *rule, uint32_t literal);

// From the rules alone.
struct layout layout_from_rules(const struct planner *planner, uint32_t relation);

// From the rules and from `seeds`, the tuples that the recursion starts with.
struct layout layout_from_seeds(const struct planner *planner, uint32_t relation,
                                struct stored *seeds);

// Whether the literal is a positive atom of this stratum.
bool literal_is_recursive(const struct program *program, const struct literal *literal,
                          uint32_t stratum);

#endif
