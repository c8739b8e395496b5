// Rewrites a checked program into the form that the planner takes:
//
// - Variables that are stated to be equal are one variable, or the constant that they equal.
// - A positive atom has no wildcard: each is a variable of its own.
// - Literals that have no bearing on the head's values are a condition: see conditions.h.
// - An equivalence relation holds (member, representative), and its atoms are joins over that.
// - An atom that is joined on a computed value may have a hidden relation: see widen.h.
#ifndef HORNPIPE_DATALOG_PLAN_REWRITE_H
#define HORNPIPE_DATALOG_PLAN_REWRITE_H

#include "core/datalog/program.h"

// The result shares what it does not change with `program`.
struct program *rewrite_program(struct arena *arena, const struct program *program);

// Gives the program these relations and strata, and tells each relation its stratum.
void program_set_strata(struct program *program, struct relation *relations,
                        const struct stratum *strata, uint32_t count);

// The rule R(x, y) :- R(x, y), rewritten: it lists every pair of the equivalence relation R.
const struct rule *rewrite_all_pairs(struct arena *arena, const struct program *program,
                                     uint32_t relation);

// How often the rule, with its head and its aggregates, mentions each variable.
uint32_t *rule_mentions(struct arena *arena, const struct program *program,
                        const struct rule *rule);

#endif
