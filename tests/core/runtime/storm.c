#include "tests/core/runtime/storm.h"

#include "tests/core/runtime/support.h"

struct letter {
    uint32_t sender;
    uint32_t serial; // among the sender's letters to this receiver
    uint32_t phase;
};

struct post_office {
    uint64_t random;
    uint32_t phases_started;
    uint32_t received;
    uint32_t *sent_to;
    uint32_t *received_from;
    VECTOR(uint32_t) unanswered; // the generations of letters that `step` is to answer
    struct arena arena;
};

struct storm {
    struct storm_plan plan;
    uint32_t phase;
    struct post_office **offices;
};

static void send_letter(struct worker *worker, const struct storm *storm, uint32_t generation) {
    struct post_office *office = storm->offices[worker->id];
    const uint32_t lane = worker_claim_idle(worker);
    const uint32_t random = next_random(&office->random);
    const uint32_t to =
        lane != NO_LANE && random % 4 == 0 ? worker->neighbour[lane] : random / 4 % worker->count;
    struct letter *letter = worker_alloc(worker, sizeof *letter);
    *letter = (struct letter){worker->id, office->sent_to[to]++, storm->phase};
    worker_send(worker, to,
                (struct message){letter, sizeof *letter, sizeof *letter, generation,
                                 random % 3 ? MESSAGE_WORK : MESSAGE_REPLY});
}

static void answer(struct worker *worker, const struct storm *storm, uint32_t generation) {
    if (generation < storm->plan.generations) {
        send_letter(worker, storm, generation + 1);
        send_letter(worker, storm, generation + 1);
    }
}

static struct post_office *open_office(struct worker *worker, uint64_t seed) {
    struct arena arena = worker_arena(worker);
    struct post_office *office = ARENA_NEW(&arena, struct post_office);
    office->random = seed * 4099 + worker->id;
    office->sent_to = ARENA_ARRAY(&arena, uint32_t, worker->count);
    office->received_from = ARENA_ARRAY(&arena, uint32_t, worker->count);
    office->arena = arena;
    return office;
}

static void start(struct worker *worker, void *context) {
    const struct storm *storm = context;
    if (storm->phase == 1) {
        storm->offices[worker->id] = open_office(worker, storm->plan.seed);
    }
    struct post_office *office = storm->offices[worker->id];
    REQUIRE(worker, ++office->phases_started == storm->phase);
    send_letter(worker, storm, 1);
    if (next_random(&office->random) % 2) {
        worker_poll(worker);
    }
}

static bool step(struct worker *worker, void *context) {
    const struct storm *storm = context;
    struct post_office *office = storm->offices[worker->id];
    const bool has_work = office->unanswered.count > 0;
    if (has_work) {
        answer(worker, storm, office->unanswered.items[--office->unanswered.count]);
    }
    if (next_random(&office->random) % 4 == 0) {
        worker_poll(worker);
    }
    return has_work;
}

static void receive(struct worker *worker, void *context, struct message message) {
    const struct storm *storm = context;
    struct post_office *office = storm->offices[worker->id];
    const struct letter *letter = message.body;
    REQUIRE(worker, office->phases_started == letter->phase);
    REQUIRE(worker, letter->serial == office->received_from[letter->sender]++);
    worker_free(worker, message.body, message.capacity);
    REQUIRE(worker, ++office->received != storm->plan.fatal_letter);
    worker->counts.tuples++;
    if (next_random(&office->random) % 2) {
        answer(worker, storm, message.tag);
    } else {
        VECTOR_PUSH(&office->arena, &office->unanswered, message.tag);
    }
}

void storm_job(struct worker *leader, void *argument) {
    static const struct phase phase = {start, step, receive};
    struct arena arena = worker_arena(leader);
    struct storm *storm = ARENA_NEW(&arena, struct storm);
    storm->plan = *(const struct storm_plan *)argument;
    storm->offices = ARENA_ARRAY(&arena, struct post_office *, leader->count);
    const uint32_t letters_per_phase = leader->count * ((1U << storm->plan.generations) - 1);
    for (storm->phase = 1; storm->phase <= storm->plan.phases; storm->phase++) {
        worker_run_phase(leader, &phase, storm);
        uint32_t received = 0;
        for (uint32_t id = 0; id < leader->count; id++) {
            REQUIRE(leader, storm->offices[id] && storm->offices[id]->unanswered.count == 0);
            received += storm->offices[id]->received;
        }
        REQUIRE(leader, received == storm->phase * letters_per_phase);
    }
    for (uint32_t id = 0; id < leader->count; id++) {
        struct arena own = storm->offices[id]->arena;
        own.source = arena.source;
        arena_release(&own);
    }
    arena_release(&arena);
}
