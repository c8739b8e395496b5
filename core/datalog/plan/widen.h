// Gives an atom the columns that its joins need. In
//
//     value($Sum(a, b), x + y) :- term($Sum(a, b)), value(a, x), value(b, y).
//
// a new `value(a, x)` cannot look `term` up, since `a` is inside a record. The same goes for `n` in
// `p(n), q(n + 1)`, given a new `q`. Such an atom is replaced by a hidden relation that also holds
// what is computed from it, and so can have an index on that:
//
//     term'(r, a, b) :- term(r), r = $Sum(a, b).
#ifndef HORNPIPE_DATALOG_PLAN_WIDEN_H
#define HORNPIPE_DATALOG_PLAN_WIDEN_H

#include "core/datalog/program.h"

// The program's equalities and wildcards have been rewritten. Its relations keep their numbers, and
// its strata do not.
void widen_atoms(struct arena *arena, struct program *program);

#endif
