// Runs a checked program on a pool: reads its inputs, computes its strata, writes its outputs.
#ifndef HORNPIPE_DATALOG_EVAL_EVALUATE_H
#define HORNPIPE_DATALOG_EVAL_EVALUATE_H

#include "core/datalog/eval/scalar.h"
#include "core/runtime/pool.h"

// The options, their strings and the program must be in the pool's segment.
struct evaluate_options {
    const char *fact_directory;
    const char *output_directory;
    struct functor_libraries libraries;
    bool check_only; // plan every rule, and read no facts
    bool sync;       // evaluate every stratum round by round
    bool explain;    // report each rule's join order and indexes
    bool profile;    // report the costliest rules and the largest relations

    // Work on fewer tuples than this stays on the leader. 0 selects the default; tests pass 1, so
    // that small programs use every worker.
    uint32_t parallel_threshold;
};

struct evaluation {
    const char *report;   // what `explain` and `profile` ask for, or NULL; in the segment
    const char *warnings; // from scalar_warnings
};

bool evaluate(struct pool *pool, const struct program *program,
              const struct evaluate_options *options, struct evaluation *evaluation,
              struct failure *failure);

#endif
