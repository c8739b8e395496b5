// The end of a round: lets a relation's proposed tuples in, as far as its subsumption clauses,
// choice domains or equivalence allow.
#ifndef HORNPIPE_DATALOG_EVAL_SETTLE_H
#define HORNPIPE_DATALOG_EVAL_SETTLE_H

#include "core/datalog/eval/engine.h"

struct settler;

// The relation and its proposals must have their primary indexes.
struct settler *settler_create(struct engine *engine, struct arena *arena, uint32_t relation);
void settler_destroy(struct settler *settler);

// Proposes the program's own facts, and those that were read from files.
void settler_seed(struct settler *settler);

// Leaves no proposals. The tuples that were added wait in the delta logs.
void settler_settle(struct settler *settler);

// How many tuples the relation has, or for an equivalence how many it stands for.
uint64_t settler_size(const struct settler *settler);

#endif
