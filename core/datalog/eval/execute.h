// The leader's tools for a stratum: making plans, the indexes that they need, and running them.
#ifndef HORNPIPE_DATALOG_EVAL_EXECUTE_H
#define HORNPIPE_DATALOG_EVAL_EXECUTE_H

#include "core/datalog/eval/engine.h"

static inline struct goal goal_insert(struct stored *stored) {
    return (struct goal){.kind = GOAL_INSERT, .stored = stored};
}

static inline struct goal goal_append(struct rows *rows) {
    return (struct goal){.kind = GOAL_APPEND, .rows = rows};
}

// Returns NULL if an atom's relation is empty and will stay so.
struct plan *execute_plan_rule(struct engine *engine, const struct rule *rule, struct start start,
                               struct goal goal);

// Plans a version, or plans it again if a relation that it reads has outgrown its plan.
void execute_refresh(struct engine *engine, struct arena *arena, struct version *version);

// Fills the indexes that plans have asked for.
void execute_fill_indexes(struct engine *engine);

// Fills indexes, and then runs plans that start with a scan.
void execute_plans(struct engine *engine, struct plan *const *plans, size_t count);

// The same, and destroys the plans.
void execute_once(struct engine *engine, struct plan *const *plans, size_t count);

void execute_copy(struct engine *engine, struct stored *source, struct goal goal);

// Empties a relation and keeps its indexes.
void execute_clear(struct engine *engine, struct stored *stored);

// Frees those indexes, other than the primary, that no plan uses.
void execute_drop_unused_indexes(struct engine *engine, struct stored *stored);

// Frees all that a relation holds.
void execute_release(struct engine *engine, struct stored *stored);

#endif
