// What an engine sees of the runtime: memory, messages and phases.
//
// A job's leader runs sequential code, and calls worker_run_phase whenever it wants every worker.
// A phase ends at quiescence: no worker has work, and no message is in transit. Everything written
// before a phase is visible in it, and everything written in it is visible after it. Between phases
// the other workers touch nothing, so the leader may write to anything.
#ifndef HORNPIPE_RUNTIME_WORKER_H
#define HORNPIPE_RUNTIME_WORKER_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include "core/base/arena.h"
#include "core/base/failure.h"

#define NO_LANE UINT32_MAX

// Counts that the engine keeps for --stats.
struct work_counts {
    uint64_t tuples; // items of work handled
    uint64_t steals; // pieces of work taken over from another worker
};

// The part of a worker's state that engines read. A worker has rings only to its neighbours, one
// lane each: the other members of its group, and one worker in each sibling at every level of the
// group tree. Any worker is reached in as many hops as the tree has levels.
struct worker {
    uint32_t id;
    uint32_t count; // workers in the pool
    uint32_t lane_count;
    const uint16_t *lane_toward; // [count]: the first hop to each other worker
    const uint32_t *neighbour;   // [lane_count]: the worker at the far end
    bool relays;                 // some routes in the pool have several hops
    bool uses_uring;
    bool takes_turns; // there are more workers than CPUs, so an idle worker is not an idle CPU
    struct work_counts counts;

    // NULL unless workers that were asked to be processes share one. Held, it lets a user's code
    // have the process to itself.
    pthread_mutex_t *process_lock;

    // If the worker were killed now, it would leave shared data as unwinding does. The runtime sets
    // this while the worker waits, and an engine may while it calls a user's code.
    bool may_die;

    // An engine may set these within a phase. While either is set the worker sleeps when it has no
    // work, but keeps its weight, so the phase goes on.
    bool keeps_weight;
    uint64_t alarm; // when to clear this and call `step`: nanoseconds on the monotonic clock
};

// ---- Memory. It is in the segment, on this worker's node, and not zeroed. Blocks are aligned to
// 16 bytes, and those whose size is a power of two to that size or a cache line. Any worker may
// free any block. At the memory limit the job fails and the call does not return.

void *worker_alloc(struct worker *worker, size_t size);
void *worker_alloc_zeroed(struct worker *worker, size_t size);
void worker_free(struct worker *worker, void *block, size_t size);

// A hint that the worker is about to fill hundreds of kilobytes, for which one huge page is cheaper
// than the small ones that a job starts on.
void worker_expect_to_fill(struct worker *worker);

// Frees a block that others may still be reading, and leaves its bytes alone until each worker has
// returned from the phase callback that it is in now. What the leader retires between phases stays
// until it calls worker_reclaim or runs a phase.
void worker_retire(struct worker *worker, void *block, size_t size);

// Between phases: the leader holds no pointer into any retired block.
void worker_reclaim(struct worker *leader);

struct arena worker_arena(struct worker *worker);

// Scratch lasts at most until the job ends, so a job that unwinds leaves none behind. It is aligned
// to 16 bytes, and only the worker that allocated it may free it sooner.
void *worker_alloc_scratch(struct worker *worker, size_t size);
void worker_free_scratch(struct worker *worker, void *block);
struct arena worker_scratch_arena(struct worker *worker);

// ---- Failure. The first failure ends the job on every worker, each unwinding from its next
// worker_poll or its next return to the runtime.

_Noreturn void worker_fail(struct worker *worker, const struct failure *failure);

// Releases something outside the segment, such as a file, when the job ends in any way. It runs on
// the worker that registered it, latest first.
void worker_at_job_end(struct worker *worker, void (*cleanup)(void *argument), void *argument);

// ---- Messages.

enum message_weight {
    MESSAGE_WORK,  // may start much computing: carries a large weight between groups
    MESSAGE_REPLY, // carries a small one
};

// `body` comes from worker_alloc(capacity) and passes to the receiver, who frees it. The runtime
// does so if the job fails first. With a `capacity` of zero the body, if any, is only lent.
struct message {
    void *body;
    uint32_t size; // bytes in use
    uint32_t capacity;
    uint32_t tag; // the engine's own
    enum message_weight weight;
};

// Never blocks and never calls back. What a full ring cannot take waits in a backlog, and the
// runtime calls no `step` until that is empty. A worker that is not a neighbour is reached through
// the runtime on the workers between. Messages from one worker to another arrive in order,
// and a worker may send to itself. What the leader sends between phases arrives in the next.
void worker_send(struct worker *worker, uint32_t destination, struct message message);

// Returns a lane whose neighbour has run out of work and has not been offered more, or NO_LANE.
// The nearest comes first. The caller should send it something. Cheap when nobody is idle.
uint32_t worker_claim_idle(struct worker *worker);

// For long stretches of work. Unwinds if the job has failed or been cancelled. Within `start` or
// `step` it also calls `receive` for what has arrived, until this worker's backlog is empty.
void worker_poll(struct worker *worker);

// ---- Phases. Any callback may be NULL.

struct phase {
    // Runs once on every worker, before it receives anything.
    void (*start)(struct worker *worker, void *context);
    // Does a bounded piece of work. Returns false if there was none, and then the worker is idle
    // until a message arrives.
    bool (*step)(struct worker *worker, void *context);
    void (*receive)(struct worker *worker, void *context, struct message message);
};

// Called by the leader, which takes part. `phase` is static, and `context` is in the segment.
void worker_run_phase(struct worker *leader, const struct phase *phase, void *context);

#endif
