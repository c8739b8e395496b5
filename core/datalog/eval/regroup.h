// Sorts a delta's runs by key and joins those with one key.
//
// The values for one key come from many derivations, and so in many short runs. Joined again, they
// go through the rules as one set.
#ifndef HORNPIPE_DATALOG_EVAL_REGROUP_H
#define HORNPIPE_DATALOG_EVAL_REGROUP_H

#include "core/datalog/eval/engine.h"

// Empties `chunks`, which hold `run_count` runs, into `sorted`. Returns how many runs there are
// then. If the job fails meanwhile, every chunk is in one of the two queues.
uint64_t regroup(struct worker *worker, struct chunk_queue *chunks, struct chunk_queue *sorted,
                 uint32_t key_width, uint64_t run_count);

#endif
