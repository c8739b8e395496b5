// A group's size is estimated from collisions: if a share p of the sample's pairs agree on the
// columns, a tuple agrees with p of the others. About sqrt(n) draws see enough pairs for that.
#include "core/datalog/store/sample.h"

#include <math.h>

#include "core/datalog/program.h"
#include "core/datalog/store/draws.h"

enum {
    UNSEEN_PAIRS = 2, // that two samples may have missed by chance
    GROUPS_PER_DRAW = 4,
};

struct estimate {
    const bool *columns;
    double group_size;
};

// What sample_matches found, while the other relation's sample was of `other_size`.
struct pairing {
    const struct stored *other;
    uint64_t other_size;
    uint32_t other_column;
    uint32_t column;
    double matches;
};

struct sample {
    struct arena arena;
    struct draws draws;
    // Pairs of a table's draws that have one key, and those among them that are one tuple.
    double pairs_of_one_key;
    double pairs_of_one_tuple;
    VECTOR(struct estimate) estimates;
    VECTOR(struct pairing) pairings;
};

// ---- Counting draws by their hashes.

struct tally {
    struct group {
        uint32_t tag;
        uint32_t size;
    } * groups;
    size_t slots;
};

static struct tally tally_create(struct worker *leader, size_t draws) {
    const size_t slots = GROUPS_PER_DRAW * draws + 1;
    return (struct tally){worker_alloc_zeroed(leader, slots * sizeof(struct group)), slots};
}

static void tally_free(struct worker *leader, struct tally tally) {
    worker_free(leader, tally.groups, tally.slots * sizeof *tally.groups);
}

// Whether a search ends at its own group or at an unused one cannot be predicted, so the two share
// one branch.
static inline uint32_t *tally_find(struct tally tally, uint64_t hash) {
    const uint32_t tag = (uint32_t)hash;
    size_t at = (hash >> 32) * tally.slots >> 32;
    while (UNLIKELY((tally.groups[at].size != 0) & (tally.groups[at].tag != tag))) {
        at = at + 1 == tally.slots ? 0 : at + 1;
    }
    tally.groups[at].tag = tag;
    return &tally.groups[at].size;
}

static inline uint64_t hash_more(uint64_t hash, uint32_t value) {
    return (hash ^ hash >> 29 ^ value) * 0xD6E8FEB86659FD93U;
}

static inline uint32_t drawn_value(const struct draws *draws, size_t draw, uint32_t column) {
    return draws->values[draw * draws->width + column];
}

// How many pairs of draws agree on `columns`.
static double agreeing_pairs(const struct draws *draws, struct worker *leader, column_set columns) {
    uint32_t listed[MAX_ARITY];
    size_t count = 0;
    for (uint32_t column = 0; column < draws->width; column++) {
        if (columns[column]) {
            listed[count++] = column;
        }
    }
    const struct tally tally = tally_create(leader, draws->count);
    uint64_t pairs = 0;
    for (size_t draw = 0; draw < draws->count; draw++) {
        uint64_t hash = 1;
        for (size_t at = 0; at < count; at++) {
            hash = hash_more(hash, drawn_value(draws, draw, listed[at]));
        }
        pairs += (*tally_find(tally, hash))++;
    }
    tally_free(leader, tally);
    return (double)pairs;
}

// ---- Keeping a sample.

void sample_discard(struct stored *stored) {
    if (stored->sample) {
        struct arena arena = stored->sample->arena;
        arena_release(&arena);
        stored->sample = NULL;
    }
}

static void count_pairs_within_keys(struct sample *sample, struct worker *leader) {
    bool columns[MAX_ARITY];
    memset(columns, true, sample->draws.width);
    sample->pairs_of_one_tuple = agreeing_pairs(&sample->draws, leader, columns);
    columns[sample->draws.set_column] = sample->draws.width == 1;
    sample->pairs_of_one_key = agreeing_pairs(&sample->draws, leader, columns);
}

static struct sample *current_sample(struct stored *stored, struct worker *leader) {
    const uint64_t size = stored_size(stored);
    struct sample *sample = stored->sample;
    if (sample && size <= 2 * sample->draws.population && sample->draws.population <= 2 * size) {
        return sample;
    }
    sample_discard(stored);
    struct arena arena = worker_arena(leader);
    sample = ARENA_NEW(&arena, struct sample);
    sample->arena = arena;
    sample->draws = draws_take(&sample->arena, stored);
    if (sample->draws.set_column != NO_SET_COLUMN) {
        count_pairs_within_keys(sample, leader);
    }
    stored->sample = sample;
    return sample;
}

// ---- Estimates.

static double estimate_group_size(const struct sample *sample, struct worker *leader,
                                  column_set columns) {
    const struct draws *draws = &sample->draws;
    double pairs = (double)draws->count * ((double)draws->count - 1) / 2;
    double agreeing = agreeing_pairs(draws, leader, columns);
    double own = 1;
    double others = (double)draws->population - 1;
    if (draws->set_column != NO_SET_COLUMN) {
        const bool has_set_column = columns[draws->set_column];
        pairs -= sample->pairs_of_one_key;
        agreeing -= has_set_column ? sample->pairs_of_one_tuple : sample->pairs_of_one_key;
        own = has_set_column ? 1 : draws->set_size;
        others = fmax((double)draws->population - draws->set_size, 0);
    }
    return own + (pairs > 0 ? fmax(agreeing, 0) / pairs * others : 0);
}

double sample_group_size(struct stored *stored, struct worker *leader, column_set columns) {
    struct sample *sample = current_sample(stored, leader);
    for (size_t at = 0; at < sample->estimates.count; at++) {
        if (memcmp(sample->estimates.items[at].columns, columns, stored->width) == 0) {
            return sample->estimates.items[at].group_size;
        }
    }
    const struct estimate estimate = {arena_copy(&sample->arena, columns, stored->width),
                                      estimate_group_size(sample, leader, columns)};
    VECTOR_PUSH(&sample->arena, &sample->estimates, estimate);
    return estimate.group_size;
}

static double estimate_matches(const struct draws *draws, const struct draws *other,
                               struct worker *leader, const struct pairing *pairing) {
    const struct tally tally = tally_create(leader, other->count);
    for (size_t draw = 0; draw < other->count; draw++) {
        ++*tally_find(tally, hash_more(0, drawn_value(other, draw, pairing->other_column)));
    }
    uint64_t agreeing = 0;
    for (size_t draw = 0; draw < draws->count; draw++) {
        agreeing += *tally_find(tally, hash_more(0, drawn_value(draws, draw, pairing->column)));
    }
    tally_free(leader, tally);
    const double pairs = (double)draws->count * (double)other->count;
    return (double)draws->population * (double)(agreeing + UNSEEN_PAIRS) / (pairs + UNSEEN_PAIRS);
}

double sample_matches(struct stored *stored, struct worker *leader, uint32_t column,
                      struct stored *other, uint32_t other_column) {
    struct sample *sample = current_sample(stored, leader);
    const struct draws *others = &current_sample(other, leader)->draws;
    for (size_t at = 0; at < sample->pairings.count; at++) {
        const struct pairing *known = &sample->pairings.items[at];
        if (known->other == other && known->other_size == others->population &&
            known->other_column == other_column && known->column == column) {
            return known->matches;
        }
    }
    struct pairing pairing = {other, others->population, other_column, column, 0};
    pairing.matches = estimate_matches(&sample->draws, others, leader, &pairing);
    VECTOR_PUSH(&sample->arena, &sample->pairings, pairing);
    return pairing.matches;
}

double sample_share(struct stored *stored, struct worker *leader, uint32_t column, uint32_t value) {
    const struct draws *draws = &current_sample(stored, leader)->draws;
    double matching = 0.5; // a value that was not drawn is rare, not absent
    for (size_t draw = 0; draw < draws->count; draw++) {
        matching += drawn_value(draws, draw, column) == value;
    }
    return matching / ((double)draws->count + 1);
}
