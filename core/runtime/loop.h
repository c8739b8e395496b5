// Loop control: a master spawns sparks into a bounded set of slots, and any worker runs them.
//
// A spark is a function that is called again and again until it says that it is done, so waiting
// needs no stack. Once started it stays on its worker. Nothing here blocks: a call that returns
// false has arranged for the running spark to be woken, and the spark returns SPARK_WAITING and
// makes the call again when it next runs. A spark may also be woken for no reason.
//
//     for (; master->next < count; master->next++) {
//         if (!loop_has_room(&master->loop)) {
//             return SPARK_WAITING;
//         }
//         loop_spawn(&master->loop, &iterations[master->next].spark);
//     }
//     return loop_finish(&master->loop) ? SPARK_DONE : SPARK_WAITING;
#ifndef HORNPIPE_RUNTIME_LOOP_H
#define HORNPIPE_RUNTIME_LOOP_H

#include <stdatomic.h>

#include "core/runtime/worker.h"

struct scheduler;
struct spark;

enum spark_status {
    SPARK_DONE,
    SPARK_YIELDED, // it should do so every few tens of microseconds, to let messages in
    SPARK_WAITING,
};

typedef enum spark_status spark_function(struct scheduler *scheduler, struct spark *spark);

// Names a started spark, in a way that stays harmless after it has ended.
struct spark_address {
    _Alignas(8) uint32_t worker;
    uint32_t seat; // from 1
};

// The start of a block from worker_alloc(size) that is sent to a spark, which frees it.
struct parcel {
    struct parcel *next;
    uint32_t size;
    uint32_t label; // the sender's own
};

struct spark_queue {
    struct spark *first;
    struct spark *last;
};

// In the segment, usually at the start of something larger. The owner sets `run` and zeroes the
// rest, and may free it once loop_collect has returned it or loop_finish has returned true.
struct spark {
    spark_function *run;
    bool is_urgent; // it must start within a millisecond or two, even if every worker is busy

    struct loop *loop;
    uint32_t master_worker;
    _Atomic(struct spark_address) address;
    struct spark *next;
    struct parcel *first_parcel;
    struct parcel *last_parcel;
    int64_t alarm; // when to wake it, or zero
    bool is_ready; // to run: it is in its worker's queue, or will go back there
};

// Only its master's worker touches a loop.
struct loop {
    struct scheduler *scheduler;
    struct spark *master;
    size_t slots;
    size_t outstanding; // spawned, and not finished
    size_t unstarted;   // those of them in `queue`
    struct spark_queue queue;
    struct spark_queue finished;
    struct loop *newer; // among the worker's loops that have a queue
    struct loop *older;
    int64_t last_start;
    int64_t held_until; // no spark is offered to another worker before this time
};

// One for each worker.
struct scheduler {
    struct worker *worker;
    void *local; // for the sparks that run on this worker
    struct spark *running;
    size_t started;   // sparks that have started here and are not done
    size_t unstarted; // in the queues of this worker's loops
    int64_t now;      // nanoseconds on the monotonic clock, when `running` was called

    struct spark_queue ready;
    struct loop *newest;
    struct loop *oldest;
    struct seat *seats;
    uint32_t seat_count;
    uint32_t free_seat;
    uint32_t next_dealt; // the worker that gets the next spark that has waited too long
    size_t sleepers;     // sparks with an alarm
    int64_t turn_start;
};

struct schedulers;

// For one job. Sparks that are waiting when they are freed are forgotten.
struct schedulers *schedulers_create(struct worker *leader);
void schedulers_free(struct worker *leader, struct schedulers *schedulers);

// Runs a phase that starts with `first` on the leader. Returns false if it ends with `first` still
// waiting. The leader may then wake sparks, and call this again to go on.
bool schedulers_run(struct worker *leader, struct schedulers *schedulers, struct spark *first);

// The running spark is the master. With no `slots` it gets a number that suits the pool.
void loop_create(struct scheduler *scheduler, struct loop *loop, size_t slots);

bool loop_has_room(const struct loop *loop);

// Sparks start in the order of their spawning. An idle worker gets one at once, and the master's
// own worker runs the others whenever the master waits. A master that ignores loop_has_room just
// makes the queue longer.
void loop_spawn(struct loop *loop, struct spark *spark);
void loop_spawn_on(struct loop *loop, struct spark *spark, uint32_t worker);

// For sparks that are likely to cost less than sending them: the master's own worker gets a head
// start of this many nanoseconds.
void loop_hold(struct loop *loop, int64_t time);

// Returns a spark that is done, or NULL. Each one that ends wakes the master.
struct spark *loop_collect(struct loop *loop);

// Takes back each spark that has not left the queue and that `is_unwanted` picks. It counts as
// done.
void loop_recall(struct loop *loop, bool (*is_unwanted)(const struct spark *spark));

// Whether every spark is done. If so, none is left to collect.
bool loop_finish(struct loop *loop);

// Its seat is zero if it has not started.
static inline struct spark_address spark_address(const struct spark *spark) {
    return atomic_load(&spark->address);
}

void spark_wake(struct scheduler *scheduler, struct spark_address address);

// Wakes a spark that has started and will not end before it has taken the parcel. Those from one
// worker arrive in order.
void spark_post(struct scheduler *scheduler, struct spark_address address, struct parcel *parcel,
                enum message_weight weight);

// The running spark's oldest parcel, or NULL.
struct parcel *spark_take_parcel(struct scheduler *scheduler);

// The running spark, which is about to wait, will be woken when `now` has reached `time`.
void spark_set_alarm(struct scheduler *scheduler, int64_t time);

#endif
