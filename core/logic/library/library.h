// The predicates that every program starts with.
#ifndef HORNPIPE_LOGIC_LIBRARY_LIBRARY_H
#define HORNPIPE_LOGIC_LIBRARY_LIBRARY_H

#include "core/logic/builtins/builtin.h"

void library_add_builtins(struct machine *machine, bool is_kl1);

// Returns the predicate.
struct predicate *library_add_clause(struct machine *machine, cell clause);

#endif
