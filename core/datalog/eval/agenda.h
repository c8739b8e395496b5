// Best-first order for a monotone extremum. For the leader.
//
// Round by round, a key can improve once in every round: the labels of a path of n nodes take n^2
// steps. The agenda holds new tuples back and lets the best go first, as Dijkstra's algorithm does.
// It lets more go at once for as long as few of them turn out to be superseded.
#ifndef HORNPIPE_DATALOG_EVAL_AGENDA_H
#define HORNPIPE_DATALOG_EVAL_AGENDA_H

#include "core/datalog/eval/engine.h"
#include "core/datalog/plan/subsume.h"

struct agenda;

struct agenda *agenda_create(struct arena *arena, struct stored *stored, struct extremum extremum);

// Takes note of a round's changes, and then makes deltas of the best tuples that wait.
void agenda_advance(struct agenda *agenda, struct machine *leader, const struct table *added,
                    const struct table *erased);

#endif
