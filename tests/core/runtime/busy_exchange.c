// Two workers that are never idle send each other COUNT messages: busy_exchange COUNT uring|futex
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "tests/core/runtime/support.h"

enum {
    BODY_SIZE = 64
};

struct exchange {
    uint32_t count;
    uint32_t sent[2];
    _Atomic uint32_t received[2];
};

// It sends no more than a ring holds, so it has no backlog to wait for either.
static bool step(struct worker *worker, void *context) {
    struct exchange *exchange = context;
    uint32_t *sent = &exchange->sent[worker->id];
    const uint32_t delivered = atomic_load(&exchange->received[1 - worker->id]);
    if (*sent < exchange->count && *sent - delivered < POOL_MAX_RING_SLOTS) {
        ++*sent;
        worker_send(
            worker, 1 - worker->id,
            (struct message){.body = worker_alloc(worker, BODY_SIZE), .capacity = BODY_SIZE});
    }
    return *sent < exchange->count || exchange->received[worker->id] < exchange->count;
}

static void receive(struct worker *worker, void *context, struct message message) {
    struct exchange *exchange = context;
    worker_free(worker, message.body, message.capacity);
    atomic_fetch_add(&exchange->received[worker->id], 1);
}

static void job(struct worker *leader, void *exchange) {
    static const struct phase phase = {.step = step, .receive = receive};
    worker_run_phase(leader, &phase, exchange);
}

int main(int argc, char **argv) {
    if (argc != 3) {
        return EXIT_FAILURE;
    }
    struct pool *pool = open_pool((struct pool_options){
        .workers = 2,
        .groups = 2,
        .weights = {.large = 1},
        .ring_slots = POOL_MAX_RING_SLOTS,
        .io = strcmp(argv[2], "futex") == 0 ? POOL_IO_FUTEX : POOL_IO_AUTO,
    });
    struct exchange *exchange = shared_bytes(pool, sizeof *exchange);
    exchange->count = (uint32_t)strtoul(argv[1], NULL, 10);
    run_job(pool, job, exchange);
    const bool complete = exchange->received[0] + exchange->received[1] == 2 * exchange->count;
    pool_close(pool);
    return complete ? EXIT_SUCCESS : EXIT_FAILURE;
}
