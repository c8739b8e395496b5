// Every queue is private to one worker, and sparks move only in messages.
//
// A worker runs its started sparks in turn, the latest woken first. With none of them ready it
// starts one from its newest loop, which keeps nested loops depth first. It gives idle workers
// those of its oldest loop, which are likely the largest. So that no spark waits for ever behind
// one that never ends, a loop whose queue has not moved for a while has one spark dealt out to
// the workers in rotation, busy or not.
#include "core/runtime/loop.h"

#include <string.h>
#include <time.h>

enum {
    SLOTS_PER_WORKER = 8,
    // In nanoseconds.
    TURN = 1000 * 1000,
    PATIENCE = 250 * TURN,
};

// A message's tag is one of these, or the seat of a spark to wake, perhaps with a parcel.
#define TAG_START UINT32_MAX
#define TAG_DONE (UINT32_MAX - 1)

struct seat {
    struct spark *spark;
    uint32_t next_free;
};

struct schedulers {
    struct spark *first;
    struct scheduler *of_worker[];
};

static int64_t read_clock(void) {
    struct timespec time;
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static void push_first(struct spark_queue *queue, struct spark *spark) {
    spark->next = queue->first;
    queue->last = queue->first ? queue->last : spark;
    queue->first = spark;
}

static void push_last(struct spark_queue *queue, struct spark *spark) {
    spark->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = spark;
    queue->last = spark;
}

static struct spark *pop_first(struct spark_queue *queue) {
    struct spark *spark = queue->first;
    queue->first = spark ? spark->next : NULL;
    return spark;
}

// ---- Started sparks.

static void add_seats(struct scheduler *scheduler) {
    const uint32_t old_count = scheduler->seat_count;
    const uint32_t count = old_count ? 2 * old_count : CACHE_LINE;
    struct seat *seats = worker_alloc_zeroed(scheduler->worker, count * sizeof *seats);
    if (old_count) {
        memcpy(seats, scheduler->seats, old_count * sizeof *seats);
        worker_free(scheduler->worker, scheduler->seats, old_count * sizeof *seats);
    }
    for (uint32_t seat = old_count ? old_count : 1; seat < count; seat++) {
        seats[seat].next_free = scheduler->free_seat;
        scheduler->free_seat = seat;
    }
    scheduler->seats = seats;
    scheduler->seat_count = count;
}

static void make_ready(struct scheduler *scheduler, struct spark *spark) {
    if (spark->alarm) {
        spark->alarm = 0;
        scheduler->sleepers--;
    }
    if (!spark->is_ready && spark != scheduler->running) {
        push_first(&scheduler->ready, spark);
    }
    spark->is_ready = true;
}

static void start_spark(struct scheduler *scheduler, struct spark *spark) {
    if (!scheduler->free_seat) {
        add_seats(scheduler);
    }
    const uint32_t seat = scheduler->free_seat;
    scheduler->free_seat = scheduler->seats[seat].next_free;
    scheduler->seats[seat].spark = spark;
    scheduler->started++;
    atomic_store(&spark->address, ((struct spark_address){scheduler->worker->id, seat}));
    spark->is_ready = false;
    make_ready(scheduler, spark);
}

static void send(const struct scheduler *scheduler, uint32_t worker, uint32_t tag,
                 struct spark *spark) {
    const uint32_t size = spark ? sizeof *spark : 0;
    const enum message_weight weight = tag == TAG_START ? MESSAGE_WORK : MESSAGE_REPLY;
    worker_send(scheduler->worker, worker, (struct message){spark, size, 0, tag, weight});
}

static void start_on(struct scheduler *scheduler, uint32_t worker, struct spark *spark) {
    if (worker == scheduler->worker->id) {
        start_spark(scheduler, spark);
    } else {
        send(scheduler, worker, TAG_START, spark);
    }
}

static void report_done(struct spark *spark) {
    struct loop *loop = spark->loop;
    loop->outstanding--;
    push_last(&loop->finished, spark);
    make_ready(loop->scheduler, loop->master);
}

static void end_spark(struct scheduler *scheduler, struct spark *spark) {
    const uint32_t seat = spark_address(spark).seat;
    scheduler->seats[seat] = (struct seat){NULL, scheduler->free_seat};
    scheduler->free_seat = seat;
    scheduler->started--;
    scheduler->sleepers -= spark->alarm != 0;
    if (!spark->loop) {
        atomic_store(&spark->address, ((struct spark_address){0, 0}));
    } else if (spark->master_worker == scheduler->worker->id) {
        report_done(spark);
    } else {
        send(scheduler, spark->master_worker, TAG_DONE, spark);
    }
}

void spark_wake(struct scheduler *scheduler, struct spark_address address) {
    if (address.seat && address.worker != scheduler->worker->id) {
        send(scheduler, address.worker, address.seat, NULL);
    } else if (address.seat && scheduler->seats[address.seat].spark) {
        make_ready(scheduler, scheduler->seats[address.seat].spark);
    }
}

static void deliver(struct scheduler *scheduler, uint32_t seat, struct parcel *parcel) {
    struct spark *spark = scheduler->seats[seat].spark;
    parcel->next = NULL;
    *(spark->first_parcel ? &spark->last_parcel->next : &spark->first_parcel) = parcel;
    spark->last_parcel = parcel;
    make_ready(scheduler, spark);
}

void spark_post(struct scheduler *scheduler, struct spark_address address, struct parcel *parcel,
                enum message_weight weight) {
    if (address.worker == scheduler->worker->id) {
        deliver(scheduler, address.seat, parcel);
    } else {
        worker_send(scheduler->worker, address.worker,
                    (struct message){parcel, parcel->size, parcel->size, address.seat, weight});
    }
}

struct parcel *spark_take_parcel(struct scheduler *scheduler) {
    struct parcel *parcel = scheduler->running->first_parcel;
    scheduler->running->first_parcel = parcel ? parcel->next : NULL;
    return parcel;
}

void spark_set_alarm(struct scheduler *scheduler, int64_t time) {
    scheduler->sleepers += scheduler->running->alarm == 0;
    scheduler->running->alarm = time;
}

// Returns the time of the next alarm, or zero.
static int64_t ring_alarms(struct scheduler *scheduler) {
    int64_t soonest = 0;
    for (uint32_t seat = 1; scheduler->sleepers && seat < scheduler->seat_count; seat++) {
        struct spark *spark = scheduler->seats[seat].spark;
        const int64_t alarm = spark ? spark->alarm : 0;
        if (alarm && alarm <= scheduler->now) {
            make_ready(scheduler, spark);
        } else if (alarm && (!soonest || alarm < soonest)) {
            soonest = alarm;
        }
    }
    return soonest;
}

// ---- Sparks that have not started.

static void enqueue(struct loop *loop, struct spark *spark) {
    struct scheduler *scheduler = loop->scheduler;
    if (loop->unstarted++ == 0) {
        loop->newer = NULL;
        loop->older = scheduler->newest;
        *(loop->older ? &loop->older->newer : &scheduler->oldest) = loop;
        scheduler->newest = loop;
        loop->last_start = scheduler->now;
    }
    scheduler->unstarted++;
    push_last(&loop->queue, spark);
}

static struct spark *dequeue(struct loop *loop) {
    struct scheduler *scheduler = loop->scheduler;
    if (--loop->unstarted == 0) {
        *(loop->newer ? &loop->newer->older : &scheduler->newest) = loop->older;
        *(loop->older ? &loop->older->newer : &scheduler->oldest) = loop->newer;
    }
    scheduler->unstarted--;
    loop->last_start = scheduler->now;
    return pop_first(&loop->queue);
}

static void offer_to_idle(struct scheduler *scheduler, size_t kept) {
    while (scheduler->unstarted > kept && scheduler->oldest->held_until <= scheduler->now) {
        const uint32_t lane = worker_claim_idle(scheduler->worker);
        if (lane == NO_LANE) {
            return;
        }
        start_on(scheduler, scheduler->worker->neighbour[lane], dequeue(scheduler->oldest));
    }
}

static void deal_overdue(struct scheduler *scheduler) {
    for (struct loop *loop = scheduler->oldest, *next = NULL; loop; loop = next) {
        next = loop->newer;
        if (loop->queue.first->is_urgent || scheduler->now - loop->last_start > PATIENCE) {
            scheduler->next_dealt = (scheduler->next_dealt + 1) % scheduler->worker->count;
            start_on(scheduler, scheduler->next_dealt, dequeue(loop));
        }
    }
}

// ---- Loops.

void loop_create(struct scheduler *scheduler, struct loop *loop, size_t slots) {
    *loop = (struct loop){
        .scheduler = scheduler,
        .master = scheduler->running,
        .slots = slots ? slots : (size_t)SLOTS_PER_WORKER * scheduler->worker->count,
    };
}

bool loop_has_room(const struct loop *loop) {
    return loop->outstanding < loop->slots;
}

static void enlist(struct loop *loop, struct spark *spark) {
    spark->loop = loop;
    spark->master_worker = loop->scheduler->worker->id;
    loop->outstanding++;
}

void loop_spawn(struct loop *loop, struct spark *spark) {
    enlist(loop, spark);
    enqueue(loop, spark);
    offer_to_idle(loop->scheduler, 0);
}

void loop_spawn_on(struct loop *loop, struct spark *spark, uint32_t worker) {
    enlist(loop, spark);
    start_on(loop->scheduler, worker, spark);
}

void loop_hold(struct loop *loop, int64_t time) {
    loop->held_until = loop->scheduler->now + time;
}

struct spark *loop_collect(struct loop *loop) {
    return pop_first(&loop->finished);
}

void loop_recall(struct loop *loop, bool (*is_unwanted)(const struct spark *spark)) {
    for (size_t count = loop->unstarted; count > 0; count--) {
        struct spark *spark = dequeue(loop);
        if (is_unwanted(spark)) {
            report_done(spark);
        } else {
            enqueue(loop, spark);
        }
    }
}

bool loop_finish(struct loop *loop) {
    if (loop->outstanding == 0) {
        loop->finished.first = NULL;
    }
    return loop->outstanding == 0;
}

// ---- The phase.

static struct scheduler *scheduler_of(const struct worker *worker, const void *context) {
    return ((const struct schedulers *)context)->of_worker[worker->id];
}

static void start(struct worker *worker, void *context) {
    struct schedulers *schedulers = context;
    struct scheduler **own = &schedulers->of_worker[worker->id];
    if (!*own) {
        *own = worker_alloc_zeroed(worker, align_up(sizeof **own, CACHE_LINE));
        (*own)->worker = worker;
        (*own)->next_dealt = worker->id;
    }
    if (worker->id == 0 && spark_address(schedulers->first).seat == 0) {
        start_spark(*own, schedulers->first);
    }
}

static void receive(struct worker *worker, void *context, struct message message) {
    struct scheduler *scheduler = scheduler_of(worker, context);
    if (message.tag == TAG_START) {
        worker->counts.steals++;
        start_spark(scheduler, message.body);
    } else if (message.tag == TAG_DONE) {
        report_done(message.body);
    } else if (message.body) {
        deliver(scheduler, message.tag, message.body);
    } else {
        spark_wake(scheduler, (struct spark_address){worker->id, message.tag});
    }
}

static void run_spark(struct scheduler *scheduler, struct spark *spark) {
    spark->is_ready = false;
    scheduler->running = spark;
    const enum spark_status status = spark->run(scheduler, spark);
    scheduler->running = NULL;
    if (status == SPARK_DONE) {
        scheduler->worker->counts.tuples++;
        end_spark(scheduler, spark);
    } else if (status == SPARK_YIELDED || spark->is_ready) {
        spark->is_ready = true;
        push_first(&scheduler->ready, spark);
    }
}

static void end_turn(struct scheduler *scheduler) {
    scheduler->turn_start = scheduler->now;
    if (scheduler->ready.first) {
        push_last(&scheduler->ready, pop_first(&scheduler->ready));
        deal_overdue(scheduler);
    }
    ring_alarms(scheduler);
}

static bool step(struct worker *worker, void *context) {
    struct scheduler *scheduler = scheduler_of(worker, context);
    worker->alarm = 0;
    if (!scheduler->started) {
        return false;
    }
    scheduler->now = read_clock();
    if (scheduler->now - scheduler->turn_start >= TURN) {
        end_turn(scheduler);
    }
    offer_to_idle(scheduler, scheduler->ready.first ? 0 : 1);
    if (!scheduler->ready.first && scheduler->newest) {
        start_spark(scheduler, dequeue(scheduler->newest));
    }
    if (scheduler->ready.first) {
        run_spark(scheduler, pop_first(&scheduler->ready));
        return true;
    }
    worker->alarm = (uint64_t)ring_alarms(scheduler);
    return scheduler->ready.first != NULL;
}

static size_t schedulers_bytes(const struct worker *leader) {
    return sizeof(struct schedulers) + leader->count * sizeof(struct scheduler *);
}

struct schedulers *schedulers_create(struct worker *leader) {
    return worker_alloc_zeroed(leader, schedulers_bytes(leader));
}

void schedulers_free(struct worker *leader, struct schedulers *schedulers) {
    for (uint32_t id = 0; id < leader->count && schedulers->of_worker[id]; id++) {
        struct scheduler *scheduler = schedulers->of_worker[id];
        if (scheduler->seats) {
            worker_free(leader, scheduler->seats, scheduler->seat_count * sizeof(struct seat));
        }
        worker_free(leader, scheduler, align_up(sizeof *scheduler, CACHE_LINE));
    }
    worker_free(leader, schedulers, schedulers_bytes(leader));
}

bool schedulers_run(struct worker *leader, struct schedulers *schedulers, struct spark *first) {
    static const struct phase phase = {start, step, receive};
    schedulers->first = first;
    worker_run_phase(leader, &phase, schedulers);
    return spark_address(first).seat == 0;
}
