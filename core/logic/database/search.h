// Calls that go through a predicate's clauses one by one. Each returns the code to run next.
#ifndef HORNPIPE_LOGIC_DATABASE_SEARCH_H
#define HORNPIPE_LOGIC_DATABASE_SEARCH_H

#include "core/logic/database/database.h"

const struct instruction *search_call(struct machine *machine, struct predicate *predicate);

// '$clause'(+Head, ?Body, -Reference).
const struct instruction *search_clause(struct machine *machine);

// After backtracking to the choice that either left.
const struct instruction *search_again(struct machine *machine);

#endif
