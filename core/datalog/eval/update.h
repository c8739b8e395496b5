// Brings a stratum up to date with the changes of those before it. For the leader.
//
// Every change is written to a part before it is made: WITHDRAWN before a tuple leaves its
// relation, FRESH before one enters. So wherever a commit stops, it can be undone.
#ifndef HORNPIPE_DATALOG_EVAL_UPDATE_H
#define HORNPIPE_DATALOG_EVAL_UPDATE_H

#include "core/datalog/eval/engine.h"

enum touch {
    TOUCH_NONE,
    TOUCH_PATCHED,  // it was what it is, less FRESH, with WITHDRAWN
    TOUCH_REPLACED, // it was WITHDRAWN
};

struct journal_entry {
    enum touch touch;
    uint64_t stood_for; // of an equivalence relation
};

// Leaves each relation's net changes in its parts ADDED and REMOVED. `journal` has an entry for
// each relation.
void update_stratum(struct engine *engine, struct journal_entry *journal, uint32_t number);

// The part, which has a primary index.
struct stored *update_part(struct engine *engine, uint32_t relation, enum part part);

#endif
