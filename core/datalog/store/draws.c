// Every draw is a cache miss, often of a line that another CPU wrote, and the other workers wait
// meanwhile. So each kind of access is queued and prefetched, and is made when its queue is full.
#include "core/datalog/store/draws.h"

#include <math.h>

enum {
    DRAWS_PER_ROOT = 2,
    MOST_DRAWS = 3072,
    LEAST_DRAWS = 64,
    KEYS_PER_DRAW = 4, // of a table, looked at so as to draw in proportion to their sets
    STRETCH = 16,      // slots
    STRETCHES_AHEAD = 4,
    QUEUE_LENGTH = 32,
};

struct drawing {
    struct draws draws;
    size_t wanted;
    size_t room;
    uint64_t random;
    float log_of_missing; // of the chance that a tuple is not drawn, or 0 if each is
    size_t next;          // tuples to pass over before the next draw
};

static uint32_t next_random(struct drawing *drawing) {
    drawing->random = drawing->random * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(drawing->random >> 32);
}

// The distance from one drawn tuple to the next.
static size_t next_gap(struct drawing *drawing) {
    if (drawing->log_of_missing >= 0) {
        return 1;
    }
    const float uniform = (float)(next_random(drawing) + 1.0) * 0x1p-32F;
    return 1 + (size_t)(logf(uniform) / drawing->log_of_missing);
}

// Prepares to draw from one part in `parts` of the tuples.
static void set_chance(struct drawing *drawing, size_t parts) {
    const double chance = (double)(drawing->wanted * parts) / (double)drawing->draws.population;
    drawing->log_of_missing = chance >= 1 ? 0 : log1pf((float)-chance);
    drawing->next = next_gap(drawing) - 1;
}

static uint32_t *add_draw(struct drawing *drawing) {
    return drawing->draws.values + drawing->draws.count++ * drawing->draws.width;
}

// ---- Bags.

static void copy_rows(struct drawing *drawing, const uint32_t *const *rows, size_t count) {
    for (size_t at = 0; at < count && drawing->draws.count < drawing->room; at++) {
        memcpy(add_draw(drawing), rows[at], drawing->draws.width * sizeof(uint32_t));
    }
}

static void draw_from_bag(struct drawing *drawing, const struct rows *bag) {
    const uint32_t *rows[QUEUE_LENGTH];
    size_t count = 0;
    set_chance(drawing, 1);
    for (uint32_t list = 0; list < bag->list_count; list++) {
        for (const struct row_chunk *chunk = bag->lists[list].chunks; chunk; chunk = chunk->next) {
            __builtin_prefetch(chunk->next);
            for (; drawing->next < chunk->count; drawing->next += next_gap(drawing)) {
                rows[count] = chunk->values + drawing->next * bag->arity;
                __builtin_prefetch(rows[count]);
                if (++count == QUEUE_LENGTH) {
                    copy_rows(drawing, rows, count);
                    count = 0;
                }
            }
            drawing->next -= chunk->count;
        }
    }
    copy_rows(drawing, rows, count);
}

// ---- Tables. Short stretches of slots are looked at, and each tuple in them has the same chance.

struct pick {
    set_word set;
    uint32_t random;
    uint32_t *value;
};

struct survey {
    struct drawing *drawing;
    const struct table *table;
    double tuples;
    double squares; // of the sets' sizes
    size_t slot_count;
    size_t pick_count;
    const struct slot *slots[QUEUE_LENGTH + STRETCH];
    struct pick picks[QUEUE_LENGTH];
};

static void make_picks(struct survey *survey) {
    for (size_t at = 0; at < survey->pick_count; at++) {
        *survey->picks[at].value = set_pick(survey->picks[at].set, survey->picks[at].random);
    }
    survey->pick_count = 0;
}

static void queue_pick(struct survey *survey, struct pick pick) {
    if (survey->pick_count == QUEUE_LENGTH) {
        make_picks(survey);
    }
    set_prefetch_pick(pick.set, pick.random);
    survey->picks[survey->pick_count++] = pick;
}

static void draw_from_slot(struct survey *survey, const struct slot *slot, size_t wanted) {
    struct drawing *drawing = survey->drawing;
    uint32_t all[BATCH_ROOM];
    struct set_cursor cursor = {.set = slot->set};
    const bool takes_all = wanted == set_size(slot->set) && wanted <= BATCH_SIZE;
    const size_t count = takes_all ? set_read(&cursor, all, BATCH_SIZE) : wanted;
    const struct table_shape *shape = &survey->table->shape;
    for (size_t at = 0; at < count && drawing->draws.count < drawing->room; at++) {
        uint32_t *row = add_draw(drawing);
        for (uint32_t part = 0; part < shape->key_width; part++) {
            row[shape->columns[part]] = slot->key[part];
        }
        uint32_t *value = &row[drawing->draws.set_column];
        if (takes_all) {
            *value = all[at];
        } else {
            queue_pick(survey, (struct pick){slot->set, next_random(drawing), value});
        }
    }
}

static void visit_slots(struct survey *survey) {
    struct drawing *drawing = survey->drawing;
    for (size_t at = 0; at < survey->slot_count; at++) {
        const size_t size = set_size(survey->slots[at]->set);
        size_t hits = 0;
        for (; drawing->next < size; drawing->next += next_gap(drawing)) {
            hits++;
        }
        if (hits) {
            draw_from_slot(survey, survey->slots[at], min_size(hits, drawing->wanted));
        }
        drawing->next -= size;
        survey->tuples += (double)size;
        survey->squares += (double)size * (double)size;
    }
    survey->slot_count = 0;
}

static void prefetch_stretch(const struct table *table, struct slot_array array, size_t first) {
    for (size_t offset = 0; first < array.count && offset < (size_t)STRETCH * table->slot_size;
         offset += CACHE_LINE) {
        __builtin_prefetch((const char *)slot_at(table, array, first) + offset);
    }
}

static void queue_stretch(struct survey *survey, struct slot_array array, size_t first) {
    if (survey->slot_count >= QUEUE_LENGTH) {
        visit_slots(survey);
    }
    for (size_t at = first; at < min_size(first + STRETCH, array.count); at++) {
        const struct slot *slot = slot_at(survey->table, array, at);
        set_prefetch_block(slot->set);
        survey->slots[survey->slot_count] = slot;
        survey->slot_count += slot->set != SET_NONE;
    }
}

static void draw_from_table(struct drawing *drawing, const struct table *table) {
    const size_t parts = max_size(table_key_count(table) / (KEYS_PER_DRAW * drawing->wanted), 1);
    struct survey survey = {.drawing = drawing, .table = table};
    drawing->draws.set_column = table->shape.columns[table->shape.key_width];
    set_chance(drawing, parts);
    size_t first = 0;
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        const struct slot_array array = table_slots(table, shard);
        for (; first < max_size(array.count, STRETCH); first += STRETCH * parts) {
            prefetch_stretch(table, array, first + STRETCH * parts * STRETCHES_AHEAD);
            queue_stretch(&survey, array, first);
        }
        first -= max_size(array.count, STRETCH);
    }
    visit_slots(&survey);
    make_picks(&survey);
    drawing->draws.set_size = survey.tuples > 0 ? survey.squares / survey.tuples : 1;
}

struct draws draws_take(struct arena *arena, const struct stored *stored) {
    const uint64_t size = stored_size(stored);
    const size_t wanted =
        min_size(LEAST_DRAWS + DRAWS_PER_ROOT * (size_t)sqrt((double)size), MOST_DRAWS);
    struct drawing drawing = {
        .draws = {.population = size, .width = stored->width, .set_column = NO_SET_COLUMN},
        .wanted = wanted,
        .room = min_size(2 * wanted, size),
    };
    drawing.draws.values = ARENA_ARRAY(arena, uint32_t, drawing.room * stored->width);
    if (size && stored->primary && stored->primary->is_filled) {
        draw_from_table(&drawing, stored->primary->table);
    } else if (size) {
        draw_from_bag(&drawing, stored->bag);
    }
    return drawing.draws;
}
