// Tuples on their way to another worker.
//
// A machine stages them in one buffer for each of its lanes, not for each worker. A tuple for
// another group goes to the neighbour in that direction, which merges it with the others that pass
// through, drops the repeats, and splits them again by lane.
#ifndef HORNPIPE_DATALOG_EVAL_EXCHANGE_H
#define HORNPIPE_DATALOG_EVAL_EXCHANGE_H

#include "core/datalog/eval/engine.h"
#include "core/datalog/store/owners.h"

enum message_tag {
    MESSAGE_TUPLES,
    MESSAGE_DELTA, // a chunk, for the receiver to run the rules on
    MESSAGE_FRAME, // likewise a frame, for the rest of its plan
};

// An index of a relation, and what is to be done there. One past the last index is the delta.
struct address {
    uint32_t stored;
    enum goal_kind kind;
    uint32_t position;
};

struct runs;

void exchange_prepare(struct machine *machine);

void exchange_send_runs(struct machine *machine, const struct runs *runs,
                        const struct departures *away);
void exchange_send_rows(struct machine *machine, struct address address,
                        const uint32_t *const *columns, uint32_t width,
                        const struct departures *away);

// Sends what is staged, however little.
void exchange_flush(struct machine *machine);

// Takes a MESSAGE_TUPLES, and frees it.
void exchange_receive(struct machine *machine, struct message message);

// Between phases, for a machine that is to start afresh: frees what it was sending and receiving.
void exchange_discard(const struct machine *machine, struct worker *leader);

#endif
