// Times the runtime's rings and doorbells between two workers.
//
//     signalling stream|ring-trip|doorbell-trip uring|futex COUNT
//
// Prints the seconds taken, after checking that everything arrived, and in order.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/runtime/pool.h"
#include "core/runtime/worker.h"
#include "io/doorbell.h"

enum {
    MESSAGES_PER_STEP = 32,
    EXIT_UNAVAILABLE = 3, // io_uring is denied
};

struct side {
    _Alignas(CACHE_LINE) uint32_t sent;
    uint32_t received; // in order
    struct doorbell bell;
};

struct trial {
    const struct phase *phase;
    uint32_t count;
    double seconds;
    struct side sides[2];
};

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

static void send_next(struct worker *worker, struct trial *trial) {
    struct message message = {.tag = trial->sides[worker->id].sent++, .weight = MESSAGE_REPLY};
    worker_send(worker, 1 - worker->id, message);
}

static void count_message(struct worker *worker, void *context, struct message message) {
    struct side *side = &((struct trial *)context)->sides[worker->id];
    side->received += message.tag == side->received;
}

// ---- stream: both send as fast as they can.

static bool send_some(struct worker *worker, void *context) {
    struct trial *trial = context;
    size_t count = min_size(trial->count - trial->sides[worker->id].sent, MESSAGES_PER_STEP);
    for (size_t n = 0; n < count; n++) {
        send_next(worker, trial);
    }
    return count > 0;
}

// ---- ring-trip: one message goes back and forth.

static void serve(struct worker *worker, void *context) {
    if (worker->id == 0) {
        send_next(worker, context);
    }
}

static void answer(struct worker *worker, void *context, struct message message) {
    struct trial *trial = context;
    count_message(worker, context, message);
    if (trial->sides[worker->id].sent < trial->count) {
        send_next(worker, trial);
    }
}

// ---- doorbell-trip: each wakes the other and goes to sleep, with no spinning.

static void ring_and_sleep(struct worker *worker, void *context) {
    struct trial *trial = context;
    struct side *own = &trial->sides[worker->id];
    struct doorbell *other = &trial->sides[1 - worker->id].bell;
    int error = doorbell_attach(&own->bell);
    if (error != 0) {
        struct failure failure;
        fail_system(&failure, error, "cannot attach a doorbell");
        worker_fail(worker, &failure);
    }
    for (uint32_t trip = 0; trip < trial->count; trip++) {
        uint32_t event = 1U << trip % 16;
        if (worker->id == 0) {
            doorbell_ring(&own->bell, other, event);
        }
        doorbell_sleep(&own->bell);
        own->received += doorbell_take(&own->bell) == event;
        if (worker->id == 1) {
            doorbell_ring(&own->bell, other, event);
        }
    }
    doorbell_detach(&own->bell);
}

static const struct kind {
    const char *name;
    struct phase phase;
    bool has_own_doorbells;
} kinds[] = {
    {"stream", {.step = send_some, .receive = count_message}, false},
    {"ring-trip", {.start = serve, .receive = answer}, false},
    {"doorbell-trip", {.start = ring_and_sleep}, true},
};

static void time_phase(struct worker *leader, void *argument) {
    struct trial *trial = argument;
    double start = now();
    worker_run_phase(leader, trial->phase, trial);
    trial->seconds = now() - start;
}

static int run_trial(struct pool *pool, const struct kind *kind, bool uses_uring, uint32_t count) {
    jmp_buf exhausted;
    struct arena arena = pool_arena(pool, &exhausted);
    if (setjmp(exhausted) != 0) {
        return EXIT_FAILURE;
    }
    char *room = arena_alloc(&arena, 1, sizeof(struct trial) + CACHE_LINE);
    struct trial *trial = (struct trial *)align_up((size_t)room, CACHE_LINE);
    trial->phase = &kind->phase;
    trial->count = count;
    for (size_t n = 0; n < COUNT_OF(trial->sides); n++) {
        doorbell_open_futex(&trial->sides[n].bell);
        if (kind->has_own_doorbells && uses_uring &&
            doorbell_open_uring(&trial->sides[n].bell) != 0) {
            return EXIT_UNAVAILABLE;
        }
    }
    struct failure failure;
    if (!pool_run(pool, time_phase, trial, &failure)) {
        fprintf(stderr, "%s\n", failure.text);
        return EXIT_FAILURE;
    }
    if (trial->sides[0].received != count || trial->sides[1].received != count) {
        fprintf(stderr, "of %u signals, %u and %u arrived in order\n", count,
                trial->sides[0].received, trial->sides[1].received);
        return EXIT_FAILURE;
    }
    printf("%.9f\n", trial->seconds);
    return EXIT_SUCCESS;
}

static int run_kind(const struct kind *kind, bool uses_uring, uint32_t count) {
    // Threads share the descriptors of doorbells that are opened after the pool.
    struct pool_options options = {
        .workers = 2,
        .threads = kind->has_own_doorbells,
        .io = uses_uring ? POOL_IO_URING : POOL_IO_FUTEX,
    };
    struct failure failure;
    struct pool *pool = pool_open(&options, &failure);
    if (pool == NULL) {
        fprintf(stderr, "%s\n", failure.text);
        return uses_uring ? EXIT_UNAVAILABLE : EXIT_FAILURE;
    }
    int status = run_trial(pool, kind, uses_uring, count);
    pool_close(pool);
    return status;
}

int main(int argument_count, char **arguments) {
    for (size_t n = 0; argument_count == 4 && n < COUNT_OF(kinds); n++) {
        if (strcmp(arguments[1], kinds[n].name) == 0) {
            return run_kind(&kinds[n], strcmp(arguments[2], "uring") == 0,
                            (uint32_t)strtoul(arguments[3], NULL, 10));
        }
    }
    fprintf(stderr, "usage: signalling stream|ring-trip|doorbell-trip uring|futex COUNT\n");
    return EXIT_FAILURE;
}
