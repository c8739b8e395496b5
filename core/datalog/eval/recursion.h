// Rules that are fed by deltas, and their plans, which follow the relations as they grow.
#ifndef HORNPIPE_DATALOG_EVAL_RECURSION_H
#define HORNPIPE_DATALOG_EVAL_RECURSION_H

#include "core/datalog/eval/engine.h"

// Set the first two fields and leave the rest zero.
struct recursion {
    struct engine *engine;
    struct arena *arena;
    VECTOR(struct stored *) sources;
};

// From now on, the new tuples of the atom at `literal` go through the rule.
void recursion_add(struct recursion *recursion, const struct rule *rule, uint32_t literal,
                   struct goal goal);

// Runs the rules for a while, at most until a relation has grown fourfold. Returns whether any
// delta is left.
bool recursion_advance(struct recursion *recursion);

// Runs the rules until no delta is left.
void recursion_follow(struct recursion *recursion);

void recursion_end(struct recursion *recursion);

#endif
