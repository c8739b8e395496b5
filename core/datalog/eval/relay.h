// Drops the repeats among tuples that pass through a worker on their way to another group.
//
// It remembers only recent keys and values, in a fixed space. A repeat that it has forgotten goes
// on, and the owner drops it.
#ifndef HORNPIPE_DATALOG_EVAL_RELAY_H
#define HORNPIPE_DATALOG_EVAL_RELAY_H

#include "core/datalog/eval/sink.h"

// Sends on the runs that are for other workers, and leaves this one's. Their sets must be spans in
// a message, and are shortened in place.
void relay_runs(struct machine *machine, struct runs *runs);

#endif
