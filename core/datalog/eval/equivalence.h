// The classes of an equivalence relation. For the leader.
//
// The stored relation holds one tuple (member, representative) for each member. When two classes
// unite, the smaller takes the larger's representative, so a member changes at most log n times.
#ifndef HORNPIPE_DATALOG_EVAL_EQUIVALENCE_H
#define HORNPIPE_DATALOG_EVAL_EQUIVALENCE_H

#include "core/datalog/store/rows.h"

struct equivalence;

struct equivalence *equivalence_create(struct arena *arena);

void equivalence_unite(struct equivalence *equivalence, uint32_t left, uint32_t right);

// Appends the stored tuples that no longer hold, and those that are new, since the last call.
void equivalence_take_changes(struct equivalence *equivalence, struct worker *leader,
                              struct rows *old, struct rows *new);

uint64_t equivalence_pair_count(const struct equivalence *equivalence);

#endif
