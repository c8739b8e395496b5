// The totals that a worker remembers, so that the many rows of a group pay for its aggregate once.
//
// Recent totals are in a small cache. Those that were costly are also in a table, where cheap ones
// cannot displace them.
#ifndef HORNPIPE_DATALOG_EVAL_MEMO_H
#define HORNPIPE_DATALOG_EVAL_MEMO_H

#include "core/datalog/eval/frame.h"

enum recollection_kind {
    RECALL_PENDING, // `value` is the row of this frame that will get the total
    RECALL_TOTAL,
    RECALL_NO_TOTAL, // as for the least of nothing
};

struct recollection {
    enum recollection_kind kind;
    uint32_t value;
};

// What is known for the row's inputs. If nothing is, the row itself is now pending, and the caller
// must store its total before it recalls for another frame.
struct recollection memo_recall(struct machine *machine, const struct step *step,
                                struct frame frame, size_t row);

void memo_store(struct machine *machine, const struct step *step, struct frame frame, size_t row,
                struct recollection total, bool was_costly);

// Between phases, for a machine that is to start afresh.
void memo_discard(const struct machine *machine);

#endif
