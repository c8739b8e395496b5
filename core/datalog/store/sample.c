// A group's size is estimated from collisions: if a share p of the sample's pairs agree on the
// columns, a tuple agrees with p of the others. About sqrt(n) draws see enough pairs for that.
#include "core/datalog/store/sample.h"

#include <math.h>

#include "core/datalog/program.h"

enum {
    DRAWS_PER_ROOT = 2,
    MOST_DRAWS = 3072,
    LEAST_DRAWS = 64,
    NO_COLUMN = -1,
    KEYS_PER_DRAW = 4, // of a table, looked at so as to draw in proportion to their sets
    STRETCH = 16,      // slots
    UNSEEN_PAIRS = 2,  // that two samples may have missed by chance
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
    uint64_t size; // of the relation when it was drawn
    uint32_t width;
    // A table's draws come from some of its keys only, so two from one key say nothing of chance.
    // What a key holds is measured instead.
    int64_t set_column;
    double set_size; // of a typical tuple's set
    uint64_t random;
    size_t count;
    size_t room;
    uint32_t *values;

    VECTOR(struct estimate) estimates;
    VECTOR(struct pairing) pairings;
};

static uint32_t next_random(struct sample *sample) {
    sample->random = sample->random * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(sample->random >> 32);
}

// The distance to the next item, when each is drawn with this chance.
static size_t next_gap(struct sample *sample, double chance) {
    if (chance >= 1) {
        return 1;
    }
    return 1 +
           (size_t)(logf((float)(next_random(sample) + 1.0) * 0x1p-32F) / log1pf((float)-chance));
}

static uint32_t *add_draw(struct sample *sample) {
    return sample->values + sample->count++ * sample->width;
}

static void draw_from_bag(struct sample *sample, const struct rows *bag, size_t wanted) {
    const double chance = (double)wanted / (double)sample->size;
    size_t row = next_gap(sample, chance) - 1;
    for (uint32_t list = 0; list < bag->list_count; list++) {
        for (const struct row_chunk *chunk = bag->lists[list].chunks; chunk; chunk = chunk->next) {
            for (; row < chunk->count && sample->count < sample->room;
                 row += next_gap(sample, chance)) {
                memcpy(add_draw(sample), chunk->values + row * bag->arity,
                       bag->arity * sizeof(uint32_t));
            }
            row -= min_size(row, chunk->count);
        }
    }
}

static void draw_from_slot(struct sample *sample, const struct table *table,
                           const struct slot *slot, size_t wanted) {
    uint32_t all[BATCH_ROOM];
    struct set_cursor cursor = {.set = slot->set};
    const bool takes_all = wanted == set_size(slot->set) && wanted <= BATCH_SIZE;
    const size_t count = takes_all ? set_read(&cursor, all, BATCH_SIZE) : wanted;
    const struct table_shape *shape = &table->shape;
    for (size_t at = 0; at < count && sample->count < sample->room; at++) {
        uint32_t *row = add_draw(sample);
        for (uint32_t part = 0; part < shape->key_width; part++) {
            row[shape->columns[part]] = slot->key[part];
        }
        row[shape->columns[shape->key_width]] =
            takes_all ? all[at] : set_pick(slot->set, next_random(sample));
    }
}

// Looks at short stretches of slots, and draws each tuple in them with the same chance.
static void draw_from_table(struct sample *sample, const struct table *table, size_t wanted) {
    const size_t stretches = max_size(table_key_count(table) / (KEYS_PER_DRAW * wanted), 1);
    const double chance = (double)(wanted * stretches) / (double)sample->size;
    double tuples = 0;
    double squares = 0;
    size_t next = next_gap(sample, chance) - 1;
    size_t first = 0;
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        const struct slot_array array = table_slots(table, shard);
        for (; first < max_size(array.count, STRETCH); first += STRETCH * stretches) {
            for (size_t at = first; at < min_size(first + STRETCH, array.count); at++) {
                const struct slot *slot = slot_at(table, array, at);
                const size_t size = set_size(slot->set);
                size_t draws = 0;
                for (; next < size; next += next_gap(sample, chance)) {
                    draws++;
                }
                if (draws) {
                    draw_from_slot(sample, table, slot, min_size(draws, wanted));
                }
                next -= size;
                tuples += (double)size;
                squares += (double)size * (double)size;
            }
        }
        first -= max_size(array.count, STRETCH);
    }
    sample->set_column = table->shape.columns[table->shape.key_width];
    sample->set_size = tuples > 0 ? squares / tuples : 1;
}

void sample_discard(struct stored *stored) {
    if (stored->sample) {
        struct arena arena = stored->sample->arena;
        arena_release(&arena);
        stored->sample = NULL;
    }
}

static struct sample *current_sample(struct stored *stored, struct worker *leader) {
    const uint64_t size = stored_size(stored);
    if (stored->sample && size <= 2 * stored->sample->size && stored->sample->size <= 2 * size) {
        return stored->sample;
    }
    sample_discard(stored);
    const size_t wanted =
        min_size(LEAST_DRAWS + DRAWS_PER_ROOT * (size_t)sqrt((double)size), MOST_DRAWS);
    struct arena arena = worker_arena(leader);
    struct sample *sample = ARENA_NEW(&arena, struct sample);
    *sample = (struct sample){.arena = arena,
                              .size = size,
                              .width = stored->width,
                              .set_column = NO_COLUMN,
                              .room = min_size(2 * wanted, size)};
    sample->values = ARENA_ARRAY(&sample->arena, uint32_t, sample->room * stored->width);

    if (size && stored->primary && stored->primary->is_filled) {
        draw_from_table(sample, stored->primary->table, wanted);
    } else if (size) {
        draw_from_bag(sample, stored->bag, wanted);
    }
    stored->sample = sample;
    return sample;
}

static uint64_t hash_draw(const struct sample *sample, size_t draw, column_set columns) {
    uint64_t hash = 1;
    for (uint32_t column = 0; column < sample->width; column++) {
        if (columns[column]) {
            hash = (hash ^ hash >> 29 ^ sample->values[draw * sample->width + column]) *
                   0xD6E8FEB86659FD93U;
        }
    }
    return hash;
}

// Counts draws by their hashes.
struct tally {
    struct group {
        uint64_t hash;
        uint64_t size;
    } * groups;
    size_t slots;
};

static struct tally tally_create(struct worker *leader, size_t draws) {
    const size_t slots = 2 * draws + 1;
    return (struct tally){worker_alloc_zeroed(leader, slots * sizeof(struct group)), slots};
}

static void tally_free(struct worker *leader, struct tally tally) {
    worker_free(leader, tally.groups, tally.slots * sizeof *tally.groups);
}

static inline uint64_t *tally_find(struct tally tally, uint64_t hash) {
    size_t at = (hash >> 32) * tally.slots >> 32;
    while (tally.groups[at].size && tally.groups[at].hash != hash) {
        at = at + 1 == tally.slots ? 0 : at + 1;
    }
    tally.groups[at].hash = hash;
    return &tally.groups[at].size;
}

// How many pairs of draws agree on `columns`.
static double agreeing_pairs(const struct sample *sample, struct worker *leader,
                             column_set columns) {
    const struct tally tally = tally_create(leader, sample->count);
    uint64_t pairs = 0;
    for (size_t draw = 0; draw < sample->count; draw++) {
        pairs += (*tally_find(tally, hash_draw(sample, draw, columns)))++;
    }
    tally_free(leader, tally);
    return (double)pairs;
}

static double estimate_group_size(const struct sample *sample, struct worker *leader,
                                  column_set columns) {
    double pairs = (double)sample->count * ((double)sample->count - 1) / 2;
    double agreeing = agreeing_pairs(sample, leader, columns);
    double own = 1;
    double others = (double)sample->size - 1;
    if (sample->set_column != NO_COLUMN) {
        bool key[MAX_ARITY];
        memset(key, true, sample->width);
        key[sample->set_column] = sample->width == 1;
        const double of_one_key = agreeing_pairs(sample, leader, key);
        key[sample->set_column] = columns[sample->set_column];
        pairs -= of_one_key;
        agreeing -= key[sample->set_column] ? agreeing_pairs(sample, leader, key) : of_one_key;
        own = key[sample->set_column] ? 1 : sample->set_size;
        others = fmax((double)sample->size - sample->set_size, 0);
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

static uint64_t hash_value(const struct sample *sample, size_t draw, uint32_t column) {
    return sample->values[draw * sample->width + column] * 0xD6E8FEB86659FD93U;
}

static double estimate_matches(const struct sample *sample, const struct sample *other,
                               struct worker *leader, const struct pairing *pairing) {
    const struct tally tally = tally_create(leader, other->count);
    for (size_t draw = 0; draw < other->count; draw++) {
        ++*tally_find(tally, hash_value(other, draw, pairing->other_column));
    }
    uint64_t agreeing = 0;
    for (size_t draw = 0; draw < sample->count; draw++) {
        agreeing += *tally_find(tally, hash_value(sample, draw, pairing->column));
    }
    tally_free(leader, tally);
    const double pairs = (double)sample->count * (double)other->count;
    return (double)sample->size * (double)(agreeing + UNSEEN_PAIRS) / (pairs + UNSEEN_PAIRS);
}

double sample_matches(struct stored *stored, struct worker *leader, uint32_t column,
                      struct stored *other, uint32_t other_column) {
    struct sample *sample = current_sample(stored, leader);
    const struct sample *others = current_sample(other, leader);
    for (size_t at = 0; at < sample->pairings.count; at++) {
        const struct pairing *known = &sample->pairings.items[at];
        if (known->other == other && known->other_size == others->size &&
            known->other_column == other_column && known->column == column) {
            return known->matches;
        }
    }
    struct pairing pairing = {other, others->size, other_column, column, 0};
    pairing.matches = estimate_matches(sample, others, leader, &pairing);
    VECTOR_PUSH(&sample->arena, &sample->pairings, pairing);
    return pairing.matches;
}

double sample_share(struct stored *stored, struct worker *leader, uint32_t column, uint32_t value) {
    const struct sample *sample = current_sample(stored, leader);
    double matching = 0.5; // a value that was not drawn is rare, not absent
    for (size_t draw = 0; draw < sample->count; draw++) {
        matching += sample->values[draw * sample->width + column] == value;
    }
    return matching / ((double)sample->count + 1);
}
