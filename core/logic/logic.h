// Runs Prolog and KL1 programs on a pool.
#ifndef HORNPIPE_LOGIC_LOGIC_H
#define HORNPIPE_LOGIC_LOGIC_H

#include "core/runtime/pool.h"

// The job and its strings must be in the pool's segment.
struct logic_job {
    const char *const *files;
    size_t file_count;
    const char *const *goals; // with none, a toplevel reads them from standard input
    size_t goal_count;
    bool is_kl1;     // then `goals` are the arguments of main:main
    int exit_status; // set by the run: 0 true, 1 false, 2 an error, or what halt/1 was given
};

// The program's own errors go to its standard error. Returns false only if the job itself failed.
bool logic_run(struct pool *pool, struct logic_job *job, struct failure *failure);

#endif
