// The process that hosts a team's workers, and runs one job at a time on them.
//
// It talks to the server as the server does to a client: it gets a WIRE_RUN, and replies when the
// job is over. Its first reply comes unasked, and says whether the workers have started.
#ifndef HORNPIPE_API_SERVICE_HOST_H
#define HORNPIPE_API_SERVICE_HOST_H

#include <stdatomic.h>
#include <sys/types.h>

#include "core/api/pool.h"

// What a team's processes tell the server, in memory that they share with it.
struct host_board {
    _Atomic uint64_t jobs_begun;
    atomic_bool is_spent; // the next job might see something of the last
    _Atomic uint32_t worker_count;
    _Atomic uint32_t process_count; // zero if the workers are in the host's process
    _Atomic pid_t processes[POOL_MAX_WORKERS];
};

struct host_duty {
    hp_pool *pool; // not started
    hp_job_function *function;
    void *context;
};

// For a new child of `server`, with all signals blocked.
_Noreturn void host_main(const struct host_duty *duty, struct host_board *board, int socket,
                         pid_t server);

#endif
