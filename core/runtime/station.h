// The runtime's state, in the front of the segment: a station for each worker, and the control
// block that they share. Between jobs all workers are parked, and all of it is the host's.
#ifndef HORNPIPE_RUNTIME_STATION_H
#define HORNPIPE_RUNTIME_STATION_H

#include <ck_ring.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <time.h>

#include "core/runtime/heap.h"
#include "core/runtime/layout.h"
#include "core/runtime/pool.h"
#include "core/runtime/turns.h"
#include "core/runtime/worker.h"
#include "io/doorbell.h"

// The bits of a station's doorbell. Lane n rings bit n % LANE_EVENTS when it has a message.
enum {
    LANE_EVENTS = 28,
    ALL_LANE_EVENTS = (1 << LANE_EVENTS) - 1,
    EVENT_LOOK = 1 << 28,    // a phase or the job began or ended, or a full ring has room
    EVENT_REQUEST = 1 << 29, // to the leader: somebody wants weight
    EVENT_SUPPLY = 1 << 30,
};

// A message as it travels.
struct descriptor {
    uint64_t offset; // of the body in the segment, or 0
    uint32_t size;
    uint32_t capacity;
    uint32_t tag;
    uint32_t weight; // 0 within a group
    uint32_t destination;
    enum message_weight kind;
};

// One direction of a lane. It lies with its consumer.
struct ring {
    _Alignas(CACHE_LINE) struct ck_ring indices;
    struct descriptor *slots;
    atomic_bool producer_waits;
};

struct queued {
    STAILQ_ENTRY(queued) link;
    struct descriptor descriptor;
};

STAILQ_HEAD(queue, queued);
LIST_HEAD(scratch_list, scratch);

struct lane {
    struct station *far;
    struct ring *out;
    struct queue backlog;
    uint32_t far_lane; // the number of this lane at the far end
    bool crosses_groups;
    bool spreads_phases;
};

struct group {
    _Alignas(CACHE_LINE) _Atomic uint64_t holdings; // see quiescence.h
    uint32_t size;
};

struct station {
    struct worker worker; // first, so that an engine's pointer leads here

    // The worker's alone.
    struct control *control;
    struct group *group;
    struct lane *lanes;   // [lane_count]
    struct ring *inbound; // [lane_count]
    struct queue loopback;
    uint32_t backlog_length; // of all lanes together
    const struct phase *phase;
    void *context;
    uint64_t phase_number;
    uint32_t tokens;  // nonzero while it takes part in a phase
    bool has_work;    // `step` may find some
    bool may_receive; // it is within `start` or `step`
    bool awaits_supply;
    bool is_reading; // it counts in `control->readers`
    uint32_t reading_epoch;
    uint32_t sealed_epoch;
    struct bundle *retired; // since the last sealing
    struct bundle *sealed;
    struct cleanup *cleanups;
    struct scratch_list scratch;
    uint64_t delay_state;
    struct worker_statistics statistics;
    jmp_buf unwind;

    // Others write to these too.
    struct heap heap;
    struct doorbell bell;
    _Alignas(CACHE_LINE) _Atomic uint64_t idle_hints; // bit n % 64: lane n's far end may be idle
    _Alignas(CACHE_LINE) atomic_bool idle;
    _Atomic uint32_t supplied_weight;
    _Alignas(CACHE_LINE) _Atomic int cpu; // where it last began to wait
    _Atomic pid_t thread_id;              // 0 until it has started
    _Atomic int start_error;              // why its process gave up before the first job
};

enum {
    ORPHAN_LISTS = 4
};

enum outcome {
    OUTCOME_RUNNING,
    OUTCOME_SUCCEEDED,
    OUTCOME_FAILED, // `control->failure` tells why
    OUTCOME_CANCELLED,
    OUTCOME_DISMISSED, // not a job: the workers are to exit
};

struct control {
    // Fixed while workers exist.
    struct segment *segment;
    struct station **stations;
    struct group *groups;
    struct zone *zones;
    _Atomic uint64_t *weight_requests; // a bit for each worker
    uint32_t worker_count;
    uint32_t group_count;
    uint32_t ring_size;
    struct pool_weights weights;
    bool spins;
    const struct pool_hooks *hooks; // or NULL

    // The job. Written as it begins and ends.
    _Atomic(enum outcome) outcome;
    _Atomic uint32_t job_number; // parked workers wait on it
    _Atomic uint32_t unparked;
    _Atomic uint32_t host_bell; // the host waits on it
    job_function *job;
    void *argument;

    // The phase. The leader writes it; storing the number releases the rest.
    _Alignas(CACHE_LINE) _Atomic uint64_t phase_number;
    const struct phase *phase;
    void *context;

    _Alignas(CACHE_LINE) _Atomic int64_t detector_weight;
    struct turns turns;

    _Alignas(CACHE_LINE) _Atomic uint64_t readers; // see retire.c
    struct bundle *_Atomic orphans[ORPHAN_LISTS];

    _Alignas(CACHE_LINE) uint64_t phase_nanoseconds; // the leader's
    struct heap host_heap;
    struct doorbell host_doorbell; // only to ring others with
    struct failure failure;
};

// The size of the front that control_create needs.
size_t control_size(const struct layout *layout, const struct pool_options *options);

struct control *control_create(struct segment *segment, const struct layout *layout,
                               const struct pool_options *options);

// Gives every zone and heap a fresh start.
void control_forget_memory(struct control *control, const struct layout *layout);

// Clears what a failed job left in the rings and the counters.
void control_forget_job(struct control *control);

static inline struct station *station_of(struct worker *worker) {
    return (struct station *)worker;
}

static inline bool station_is_alone(const struct station *self) {
    return self->worker.count == 1;
}

static inline void station_ring(struct station *self, struct station *other, uint32_t events) {
    if (doorbell_post(&other->bell, events)) {
        turns_wake(&self->control->turns, &self->bell, &other->bell);
    }
}

// Unwinds if the job is over.
static inline void station_check_outcome(struct station *self) {
    if (UNLIKELY(atomic_load_explicit(&self->control->outcome, memory_order_relaxed) !=
                 OUTCOME_RUNNING)) {
        longjmp(self->unwind, 1);
    }
}

void station_delay(struct station *self);

// Marks a place where the order of events matters, for tests to shake.
static inline void station_maybe_delay(struct station *self) {
    if (UNLIKELY(self->delay_state)) {
        station_delay(self);
    }
}

static inline uint64_t nanoseconds_on(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

#endif
