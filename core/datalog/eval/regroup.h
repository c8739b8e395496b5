// Sorts a delta's runs by key and joins those with one key.
//
// The values for one key come from many derivations, and so in many short runs. Joined again, they
// go through the rules as one set.
#ifndef HORNPIPE_DATALOG_EVAL_REGROUP_H
#define HORNPIPE_DATALOG_EVAL_REGROUP_H

#include "core/datalog/eval/engine.h"

// Replaces the chunks, which hold `run_count` runs. Returns how many runs there are then.
uint64_t regroup(struct worker *worker, struct chunk_queue *chunks, uint32_t key_width,
                 uint64_t run_count);

#endif
