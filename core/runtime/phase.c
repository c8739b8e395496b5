// The leader publishes a phase under a new number, and the news spreads down the group tree. Each
// worker joins with the token that was set aside for it, so the phase cannot end without it. A
// message may overtake the news, so a worker also looks at the number before it takes a message.
#include "core/runtime/phase.h"

#include <sched.h>

#include "core/runtime/lanes.h"
#include "core/runtime/quiescence.h"
#include "core/runtime/retire.h"

// Sleeping and waking costs some 20 microseconds, on both sides.
enum {
    SPIN_NANOSECONDS = 100000,
    SPINS_PER_CLOCK_READING = 64,
    LONGEST_NAP_NANOSECONDS = 10000000,
};

static bool spin_for_event(const struct station *self) {
    uint64_t deadline = 0;
    for (;;) {
        for (int spin = 0; spin < SPINS_PER_CLOCK_READING; spin++) {
            if (doorbell_has_rung(&self->bell)) {
                return true;
            }
            ck_pr_stall();
        }
        const uint64_t now = nanoseconds_on(CLOCK_MONOTONIC);
        deadline = deadline ? deadline : now + SPIN_NANOSECONDS;
        if (now >= deadline) {
            return false;
        }
    }
}

// On a busy machine two workers may share a CPU, and the one that spins then holds the other up.
static bool shares_cpu(struct station *self) {
    const int cpu = sched_getcpu();
    if (atomic_load_explicit(&self->cpu, memory_order_relaxed) != cpu) {
        atomic_store_explicit(&self->cpu, cpu, memory_order_relaxed);
    }
    for (uint32_t lane = 0; lane < self->worker.lane_count; lane++) {
        if (atomic_load_explicit(&self->lanes[lane].far->cpu, memory_order_relaxed) == cpu) {
            return true;
        }
    }
    return false;
}

static uint64_t time_to_alarm(const struct station *self) {
    const uint64_t now = nanoseconds_on(CLOCK_MONOTONIC);
    return self->worker.alarm > now ? self->worker.alarm - now : 0;
}

// At the alarm the worker rings for itself, and so is woken in its turn like any other.
static void sleep_until_alarm(struct station *self) {
    for (uint64_t left = time_to_alarm(self); left; left = time_to_alarm(self)) {
        if (doorbell_nap(&self->bell, left)) {
            return;
        }
    }
    station_ring(self, self, EVENT_LOOK);
}

static void spin_or_sleep(struct station *self) {
    if (self->control->spins && !shares_cpu(self) && spin_for_event(self)) {
        return;
    }
    station_maybe_delay(self);
    if (doorbell_announce_sleep(&self->bell)) {
        self->statistics.sleeps++;
        station_maybe_delay(self);
        turns_pass_on(&self->control->turns, &self->bell);
        if (self->worker.alarm) {
            sleep_until_alarm(self);
        }
        doorbell_wait(&self->bell);
    }
}

static void await_event(struct station *self) {
    self->worker.may_die = true;
    spin_or_sleep(self);
    self->worker.may_die = false;
}

static void before_callback(struct station *self) {
    if (!self->is_reading) {
        retire_start_reading(self);
    }
}

// A `receive` within worker_poll returns into another callback, which may still be reading.
static void after_callback(struct station *self) {
    if (!self->may_receive) {
        retire_pass(self);
    }
}

static void call_start(struct station *self) {
    if (self->phase->start) {
        before_callback(self);
        self->may_receive = true;
        self->phase->start(&self->worker, self->context);
        self->may_receive = false;
        after_callback(self);
    }
}

static void call_step(struct station *self) {
    self->has_work = false; // a message that arrives during the step sets it again
    if (self->phase->step) {
        before_callback(self);
        self->may_receive = true;
        if (self->phase->step(&self->worker, self->context)) {
            self->has_work = true;
            lanes_withdraw_idle(self);
        }
        self->may_receive = false;
        after_callback(self);
    }
}

static void call_receive(struct station *self, struct message message) {
    self->has_work = true;
    if (!self->phase->receive) {
        heap_free(&self->heap, message.capacity ? message.body : NULL, message.capacity);
        return;
    }
    const bool nested = self->may_receive;
    lanes_withdraw_idle(self);
    before_callback(self);
    self->may_receive = false;
    self->phase->receive(&self->worker, self->context, message);
    self->may_receive = nested;
    after_callback(self);
}

static void join_new_phase(struct station *self, uint32_t lane_events) {
    const struct control *control = self->control;
    const uint64_t number = atomic_load_explicit(&control->phase_number, memory_order_acquire);
    if (number == self->phase_number) {
        return;
    }
    self->phase_number = number;
    self->phase = control->phase;
    self->context = control->context;
    self->tokens = 1;
    self->worker.keeps_weight = false;
    self->worker.alarm = 0;
    self->has_work = true;
    for (uint32_t lane = self->worker.lane_count; lane-- > 0;) { // the farthest first
        if (self->lanes[lane].spreads_phases) {
            station_ring(self, self->lanes[lane].far, EVENT_LOOK);
        }
    }
    station_maybe_delay(self);
    // `start` may poll, and must then hear of the lanes whose events the caller has taken.
    if (lane_events) {
        station_ring(self, self, lane_events);
    }
    call_start(self);
}

// Takes only what is there now, so that one busy lane starves nothing.
static void drain_lane(struct station *self, uint32_t lane) {
    if (!lanes_waiting(self, lane)) {
        return;
    }
    if (!self->tokens) {
        // The message keeps its phase from ending, so this finds that phase.
        join_new_phase(self, ALL_LANE_EVENTS);
    }
    const uint32_t count = lanes_waiting(self, lane);
    for (uint32_t taken = 0; taken < count; taken++) {
        struct message message;
        if (lanes_take(self, lane, &message)) {
            call_receive(self, message);
        }
    }
    lanes_offer_room(self, lane);
}

static void drain_loopback(struct station *self) {
    struct queued *const *last_link = self->loopback.stqh_last;
    for (bool more = !STAILQ_EMPTY(&self->loopback); more;) {
        more = &STAILQ_NEXT(STAILQ_FIRST(&self->loopback), link) != last_link;
        call_receive(self, lanes_take_own(self));
    }
}

// Handles all that has happened since the last call.
static void attend(struct station *self) {
    const uint32_t events = doorbell_take(&self->bell);
    station_check_outcome(self);
    quiescence_attend(self, events);
    for (uint32_t bits = events & ALL_LANE_EVENTS; bits; bits &= bits - 1) {
        for (uint32_t lane = (uint32_t)__builtin_ctz(bits); lane < self->worker.lane_count;
             lane += LANE_EVENTS) {
            drain_lane(self, lane);
        }
    }
    if (!self->tokens) {
        join_new_phase(self, 0);
    }
    drain_loopback(self);
    lanes_flush(self);
}

// A worker that is alone has no doorbell, so it wakes now and then to see if the job was cancelled.
static void nap_alone(const struct station *self) {
    const uint64_t left = min_size(time_to_alarm(self), LONGEST_NAP_NANOSECONDS);
    nanosleep(&(struct timespec){.tv_nsec = (long)left}, NULL);
}

// Returns false when there is nothing to do until the doorbell rings.
static bool work(struct station *self) {
    if (!self->tokens) {
        return false;
    }
    heap_collect(&self->heap);
    if (self->worker.alarm && !self->has_work && !time_to_alarm(self)) {
        self->worker.alarm = 0;
        self->has_work = true;
    }
    if (self->has_work && !self->backlog_length) {
        call_step(self);
    }
    if ((self->has_work && !self->backlog_length) || !STAILQ_EMPTY(&self->loopback) ||
        doorbell_has_rung(&self->bell)) {
        return true;
    }
    retire_stop_reading(self);
    heap_return_borrowed(&self->heap);
    if (station_is_alone(self) && self->worker.alarm) {
        nap_alone(self);
        return true;
    }
    if (station_is_alone(self)) {
        self->tokens = 0;
    } else if (!self->backlog_length && !self->awaits_supply) {
        lanes_announce_idle(self);
        if (!self->worker.keeps_weight && !self->worker.alarm) {
            quiescence_go_idle(self);
        }
    }
    return false;
}

static void work_until_blocked(struct station *self) {
    do {
        attend(self);
    } while (work(self));
}

void phase_follow(struct station *self) {
    for (;;) {
        work_until_blocked(self);
        await_event(self);
    }
}

void worker_run_phase(struct worker *leader, const struct phase *phase, void *context) {
    struct station *self = station_of(leader);
    struct control *control = self->control;
    const uint64_t began = nanoseconds_on(CLOCK_MONOTONIC);
    station_check_outcome(self);
    quiescence_begin(control);
    control->phase = phase;
    control->context = context;
    atomic_store_explicit(&control->phase_number, self->phase_number + 1, memory_order_release);
    work_until_blocked(self);
    while (!station_is_alone(self) && !quiescence_is_reached(control)) {
        await_event(self);
        work_until_blocked(self);
    }
    retire_finish_phase(self);
    control->phase_nanoseconds += nanoseconds_on(CLOCK_MONOTONIC) - began;
}

static NOINLINE void attend_until_sent(struct station *self) {
    attend(self);
    while (self->backlog_length) {
        await_event(self);
        attend(self);
    }
}

void worker_poll(struct worker *worker) {
    struct station *self = station_of(worker);
    station_check_outcome(self);
    if (self->may_receive && (doorbell_has_rung(&self->bell) || self->backlog_length ||
                              !STAILQ_EMPTY(&self->loopback))) {
        attend_until_sent(self);
    }
}
