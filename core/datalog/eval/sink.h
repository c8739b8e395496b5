// The way of a head tuple into its relation.
//
// It goes to the owner of its key in the primary index, who drops it if it is known. A new tuple
// then visits its owner in each of the other indexes, in order, and last returns to the first owner
// as a delta. So no rule sees it as new before every index shows it, and of the tuples that a
// derivation needs, the last to become a delta finds all the others. That is why recursion needs no
// barrier.
#ifndef HORNPIPE_DATALOG_EVAL_SINK_H
#define HORNPIPE_DATALOG_EVAL_SINK_H

#include "core/datalog/eval/exchange.h"

// Sets of tuples for a relation's primary index. Each listed row has a key and a set, which is not
// of the form ONE.
struct runs {
    struct stored *stored;
    const uint32_t *const *keys;
    size_t count;
    uint32_t rows[BATCH_ROOM];
    set_word sets[BATCH_ROOM]; // by row
};

void sink_prepare(struct machine *machine);

// Uses up `runs`.
void sink_insert(struct machine *machine, struct runs *runs);

// Takes whole tuples to the index at `address` and, unless that is being filled, to those after it.
void sink_deliver(struct machine *machine, struct address address, const uint32_t *const *columns,
                  size_t count);

// The same two, where this worker is known to own every row in the first index that they visit.
void sink_insert_own(struct machine *machine, const struct runs *runs);
void sink_deliver_own(struct machine *machine, struct address address,
                      const uint32_t *const *columns, size_t count);

#endif
