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
    POOL_IO_AUTO, // io_uring where the kernel allows it, unless workers far outnumber CPUs
    POOL_IO_URING,
    POOL_IO_FUTEX,
};

enum {
    POOL_MAX_WORKERS = 4096,
    POOL_MAX_RING_SLOTS = 4095,
    POOL_MAX_WEIGHT = 1 << 24,
};

// What a message between groups carries for weighted throw counting. Tests make them tiny.
struct pool_weights {
    uint32_t large;  // for MESSAGE_WORK
    uint32_t small;  // for MESSAGE_REPLY
    uint32_t supply; // for a group that starts a phase or has run out
};

// For a host whose descriptors or directory change between jobs, to bring worker processes up to
// date. None is called if the workers share the host's process.
struct pool_hooks {
    void *context;
    bool (*prepare)(void *context, struct failure *failure); // in the host, before each job
    void (*enter)(void *context, uint32_t worker);           // in each worker, before its part
    void (*leave)(void *context);                            // and after it
};

// Zero selects the default in every field.
struct pool_options {
    uint32_t workers; // default: the CPUs that affinity and the cgroup quota allow
    uint32_t groups;  // default: one per NUMA node, of at most 16 workers
    bool threads;     // workers are threads, not processes
    bool keeps_apart; // no two share a process, even if they are many more than the CPUs
    enum pool_io io;
    size_t memory_limit; // bytes, for the whole pool; default: the cgroup's or the machine's
    uint32_t ring_slots; // messages that one ring holds, at least
    struct pool_weights weights;
    uint32_t delay_seed;            // for tests: if not zero, the workers pause at random
    const struct pool_hooks *hooks; // must outlast the pool; implies `keeps_apart`
};

// A job starts on worker 0, the leader, and brings in the others with worker_run_phase.
typedef void job_function(struct worker *leader, void *argument);

// Returns NULL on failure.
struct pool *pool_open(const struct pool_options *options, struct failure *failure);
void pool_close(struct pool *pool);

uint32_t pool_worker_count(const struct pool *pool);

// An arena in the segment, for the host to allocate from between jobs.
struct arena pool_arena(struct pool *pool, jmp_buf *exhausted);

// Runs `job` to its end. `argument` must be in the segment. What the job allocated, apart from
// scratch, stays there for the host and for later jobs, even if it failed.
bool pool_run(struct pool *pool, job_function *job, void *argument, struct failure *failure);

// Whether the last job lost a worker in the middle of its work, so that what the job was changing
// may be half changed.
bool pool_is_torn(const struct pool *pool);

// Ends the running job with FAILURE_CANCELLED. Safe from any thread and from a signal handler.
void pool_cancel(struct pool *pool);

// Between jobs. While it is on pool_cancel does nothing, though a call that began earlier may still
// take effect.
void pool_ignore_cancellation(struct pool *pool, bool is_on);

// Frees everything that jobs and the host have allocated in the segment.
void pool_reset(struct pool *pool);

// Between jobs. While it is on, jobs reach the memory limit a little early, so that one which
// repairs their work afterward finds room.
void pool_hold_back_memory(struct pool *pool, bool is_on);

// The bytes that count against the limit now. Safe from any thread.
size_t pool_memory_in_use(const struct pool *pool);

// ---- The layout, for --topology.

struct worker_place {
    uint32_t group;
    uint32_t node;        // whose CPUs it runs on
    uint32_t memory_node; // differs if that node has no memory that the cpuset allows
    uint32_t cpu;         // where it runs if the pool is pinned
    uint32_t lanes;
};

struct pool_topology {
    uint32_t cpus;        // that affinity allows
    uint32_t usable_cpus; // that the cgroup quota allows too
    uint32_t nodes;       // of the machine
    uint32_t groups;
    uint32_t depth; // the most hops that a message takes
    bool pinned;    // one worker on each CPU, for as long as no other program competes
    size_t memory_limit;
    uint32_t worker_count;
    const struct worker_place *workers;
};

// What pool_open would make of `options` now. It starts no worker. The array is in `arena`.
bool pool_topology(const struct pool_options *options, struct arena *arena,
                   struct pool_topology *topology, struct failure *failure);

// ---- Statistics, for --stats. They cover every job since the pool was opened.

// What a worker put into rings. A message counts once for each hop.
struct traffic {
    uint64_t messages;
    uint64_t bytes;
};

struct worker_statistics {
    uint32_t group;
    uint32_t memory_node;
    uint64_t cpu_nanoseconds;
    uint64_t tuples;
    uint64_t steals;
    uint64_t sleeps;
    struct traffic within_group;
    struct traffic across_groups; // without weights, each of these would need an acknowledgement
    uint64_t request_messages;    // the three kinds of weight message
    uint64_t supply_messages;
    uint64_t terminated_messages;
    uint64_t pages;       // resident now. Workers that share a CPU share their pages evenly.
    uint64_t local_pages; // those of them on `memory_node`
};

struct pool_statistics {
    bool uses_uring;
    uint32_t groups;
    uint64_t phases;
    uint64_t wall_nanoseconds;   // within pool_run
    uint64_t serial_nanoseconds; // the part of that outside phases
    size_t peak_memory;          // bytes, as counted against the limit
    size_t memory_limit;
    struct worker_statistics total; // the sums of the workers' counts
    uint32_t worker_count;
    const struct worker_statistics *workers;
    uint32_t node_count;
    const uint64_t *pages_per_node; // resident now, in pages of the base size
};

// Between jobs. The arrays are in `arena`.
struct pool_statistics pool_statistics(const struct pool *pool, struct arena *arena);

// Between jobs: counts from now on, as if the pool had just been opened.
void pool_restart_statistics(struct pool *pool);

#endif
