// Runs a checked program on a pool: reads its inputs, computes its strata, writes its outputs.
#ifndef HORNPIPE_DATALOG_EVAL_EVALUATE_H
#define HORNPIPE_DATALOG_EVAL_EVALUATE_H

#include "core/datalog/eval/scalar.h"
#include "core/runtime/pool.h"

// How far a run has come. Another thread may read it at any time, with relaxed atomic loads.
struct evaluate_progress {
    uint32_t stratum; // from 1
    uint32_t stratum_count;
    uint64_t tuples; // added to tables so far
};

// The options, their strings and the program must be in the pool's segment.
struct evaluate_options {
    const char *fact_directory;
    const char *output_directory;
    struct functor_libraries libraries;
    bool check_only;                    // plan every rule, and read no facts
    bool sync;                          // evaluate every stratum round by round
    bool explain;                       // report each rule's join order and indexes
    bool profile;                       // report the costliest rules and the largest relations
    bool timeline;                      // record what each worker did, and when
    struct evaluate_progress *progress; // or NULL

    // Work on fewer tuples than this stays on the leader. 0 selects the default; tests pass 1, so
    // that small programs use every worker.
    uint32_t parallel_threshold;
};

struct evaluation {
    // Each is NULL or in the segment.
    const char *report;   // what `explain` and `profile` ask for
    const char *timeline; // in Chrome's trace format
    const char *warnings;
};

bool evaluate(struct pool *pool, const struct program *program,
              const struct evaluate_options *options, struct evaluation *evaluation,
              struct failure *failure);

#endif
