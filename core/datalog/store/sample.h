// What the planner knows of a relation's contents: estimates from a random sample, drawn again when
// the relation has changed much. For the leader, between phases.
#ifndef HORNPIPE_DATALOG_STORE_SAMPLE_H
#define HORNPIPE_DATALOG_STORE_SAMPLE_H

#include "core/datalog/store/stored.h"

// How many tuples agree with a typical tuple on `columns`, itself included. The typical tuple is
// drawn from the tuples and not from the keys, so a few heavy keys raise the figure as they would
// raise the cost of a join.
double sample_group_size(struct stored *stored, struct worker *leader, column_set columns);

// How many tuples have in `column` what a typical tuple of `other` has in `other_column`. Where the
// samples are too small to tell, the figure is too high.
double sample_matches(struct stored *stored, struct worker *leader, uint32_t column,
                      struct stored *other, uint32_t other_column);

// The share of the tuples that have `value` in `column`.
double sample_share(struct stored *stored, struct worker *leader, uint32_t column, uint32_t value);

void sample_discard(struct stored *stored);

#endif
