// A job that checks messages and quiescence. In each phase, messages breed along random paths, and
// afterwards the leader counts them: an early end, a loss or a change of order fails the job.
#ifndef HORNPIPE_TESTS_RUNTIME_STORM_H
#define HORNPIPE_TESTS_RUNTIME_STORM_H

#include "core/runtime/pool.h"

struct storm_plan {
    uint64_t seed;
    uint32_t phases;
    uint32_t generations;  // each worker begins a binary tree of messages this deep
    uint32_t fatal_letter; // if not zero, the job fails when a worker has received so many
};

// The argument is a storm_plan.
job_function storm_job;

#endif
