// Makes plans from rules and from what the relations hold now. For the leader, between phases.
//
// A plan may ask for indexes that did not exist. They are added empty, and their relations are
// listed in `unfilled`; the caller fills them before it runs the plan.
#ifndef HORNPIPE_DATALOG_PLAN_PLANNER_H
#define HORNPIPE_DATALOG_PLAN_PLANNER_H

#include "core/datalog/plan/plan.h"
#include "core/datalog/store/database.h"

struct planner {
    struct worker *leader;
    const struct database *database;
    uint32_t last_serial;
    VECTOR(struct stored *) unfilled; // with repeats
};

enum start_kind {
    START_ANYWHERE,
    START_SCAN,  // with every tuple of the atom at `literal`
    START_DELTA, // with its new tuples
};

struct start {
    enum start_kind kind;
    uint32_t literal;
};

// The rule must have been rewritten.
struct plan *plan_rule(struct planner *planner, const struct rule *rule, struct start start,
                       struct goal goal);

// Sends every tuple of `source` to the goal, from its primary index if that is filled and otherwise
// from its bag.
struct plan *plan_copy(struct planner *planner, struct stored *source, struct goal goal);

// Returns the relation's primary index, adding it if need be.
struct index *planner_require_primary(struct planner *planner, struct stored *stored);

#endif
