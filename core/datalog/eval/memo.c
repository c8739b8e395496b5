#include "core/datalog/eval/memo.h"

enum {
    CACHED_INPUTS = 4,
    CACHE_LOG = 12,
    MOST_COSTLY = 1 << 20,
};

struct cached {
    uint32_t serial;
    uint32_t generation;
    uint32_t inputs[CACHED_INPUTS];
    struct recollection total;
};

struct memo {
    struct cached cache[1 << CACHE_LOG];
    struct arena arena;
    uint32_t generation; // of the costly totals
    struct names keys;   // each a step's serial and its inputs
    VECTOR(struct recollection) totals;
    uint32_t key[MAX_ARITY + 1];
};

static void forget_costly(struct memo *memo, uint32_t generation) {
    arena_release(&memo->arena);
    memo->generation = generation;
    memo->keys = (struct names){0};
    memo->totals.items = NULL;
    memo->totals.count = memo->totals.capacity = 0;
}

// Leaves the row's key in `memo->key`.
static struct memo *load_key(struct machine *machine, const struct step *step, struct frame frame,
                             size_t row) {
    if (UNLIKELY(!machine->memo)) {
        machine->memo = ARENA_NEW(&machine->arena, struct memo);
        machine->memo->arena = worker_arena(machine->worker);
    }
    struct memo *memo = machine->memo;
    if (UNLIKELY(memo->generation != machine->engine->generation)) {
        forget_costly(memo, machine->engine->generation);
    }
    memo->key[0] = step->serial;
    for (uint32_t input = 0; input < step->input_count; input++) {
        memo->key[input + 1] = frame_values(frame, step->inputs[input])[row];
    }
    return memo;
}

static size_t key_size(const struct step *step) {
    return (step->input_count + 1) * sizeof(uint32_t);
}

// Makes the key's place in the cache its own. Returns NULL if the key is too wide.
static struct cached *claim_cached(struct memo *memo, const struct step *step, bool *was_there) {
    if (step->input_count > CACHED_INPUTS) {
        return NULL;
    }
    uint64_t hash = 0;
    for (uint32_t at = 0; at <= step->input_count; at++) {
        hash = ((hash << 32 | hash >> 32) ^ memo->key[at]) * 0x9E3779B97F4A7C15U;
    }
    struct cached *cached = &memo->cache[hash >> (64 - CACHE_LOG)];
    uint32_t difference = (cached->serial ^ step->serial) | (cached->generation ^ memo->generation);
    cached->serial = step->serial;
    cached->generation = memo->generation;
    for (uint32_t input = 0; input < step->input_count; input++) {
        difference |= cached->inputs[input] ^ memo->key[input + 1];
        cached->inputs[input] = memo->key[input + 1];
    }
    *was_there = !difference;
    return cached;
}

struct recollection memo_recall(struct machine *machine, const struct step *step,
                                struct frame frame, size_t row) {
    struct recollection known = {RECALL_PENDING, (uint32_t)row};
    if (step->input_count > MAX_ARITY) {
        return known;
    }
    struct memo *memo = load_key(machine, step, frame, row);
    bool was_there = false;
    struct cached *cached = claim_cached(memo, step, &was_there);
    if (was_there) {
        return cached->total;
    }
    const uint32_t number =
        memo->totals.count ? names_find(&memo->keys, memo->key, key_size(step)) : NO_NAME;
    known = number == NO_NAME ? known : memo->totals.items[number];
    if (cached) {
        cached->total = known;
    }
    return known;
}

void memo_store(struct machine *machine, const struct step *step, struct frame frame, size_t row,
                struct recollection total, bool was_costly) {
    if (step->input_count > MAX_ARITY) {
        return;
    }
    struct memo *memo = load_key(machine, step, frame, row);
    struct cached *cached = claim_cached(memo, step, &(bool){false});
    if (cached) {
        cached->total = total;
    }
    if (was_costly && memo->totals.count == MOST_COSTLY) {
        forget_costly(memo, memo->generation);
    }
    if (was_costly &&
        names_intern(&memo->keys, &memo->arena, memo->key, key_size(step)) == memo->totals.count) {
        VECTOR_PUSH(&memo->arena, &memo->totals, total);
    }
}

void memo_discard(const struct machine *machine) {
    if (machine->memo) {
        arena_release(&machine->memo->arena);
    }
}
