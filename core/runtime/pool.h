// A pool of workers over one shared segment, as its host sees it.
//
// The host is the thread that opened the pool. It prepares a job's arguments in the segment, runs
// the job, and reads the results there. With one worker the job runs on the host's own thread;
// with more, the host only watches over them.
#ifndef HORNPIPE_RUNTIME_POOL_H
#define HORNPIPE_RUNTIME_POOL_H

#include <stdint.h>

#include "core/base/arena.h"
#include "core/base/failure.h"

struct pool;
struct worker;

enum pool_io {
    POOL_IO_AUTO, // io_uring where the kernel allows it
    POOL_IO_URING,
    POOL_IO_FUTEX,
};

// Zero selects the default in every field.
struct pool_options {
    uint32_t workers; // default: the CPUs that affinity and the cgroup quota allow
    uint32_t groups;  // default: one per NUMA node, of at most 16 workers
    bool threads;     // workers are threads, not processes
    enum pool_io io;
    size_t memory_limit; // bytes, for the whole pool; default: the cgroup's or the machine's
    uint32_t ring_slots; // messages that one ring holds
};

// A job starts on worker 0, the leader, and brings in the others with worker_run_phase.
typedef void job_function(struct worker *leader, void *argument);

// Returns NULL on failure.
struct pool *pool_open(const struct pool_options *options, struct failure *failure);
void pool_close(struct pool *pool);

uint32_t pool_worker_count(const struct pool *pool);

// An arena in the segment, for the host to allocate from between jobs.
struct arena pool_arena(struct pool *pool, jmp_buf *exhausted);

// Runs `job` to its end. `argument` must be in the segment. What the job allocated stays there,
// for the host and for later jobs, even if it failed.
bool pool_run(struct pool *pool, job_function *job, void *argument, struct failure *failure);

// Ends the running job with FAILURE_CANCELLED. Safe from any thread and from a signal handler.
void pool_cancel(struct pool *pool);

// Frees everything that jobs and the host have allocated in the segment.
void pool_reset(struct pool *pool);

#endif
