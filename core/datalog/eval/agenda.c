#include "core/datalog/eval/agenda.h"

#include "core/datalog/eval/delta.h"
#include "core/datalog/rank.h"
#include "core/datalog/store/cursor.h"

enum {
    MOST_WASTE = 4 // one in this many released tuples may be superseded, before the quota shrinks
};

struct agenda {
    struct arena *arena;
    struct stored *stored;
    struct extremum extremum;
    VECTOR(uint64_t) heap;   // a rank, and below it a place in `tuples`; the least is first
    VECTOR(uint32_t) tuples; // one after another
    VECTOR(uint32_t) free_places;
    uint32_t place_count;
    uint32_t worst_released;
    size_t quota;
    size_t released; // in the last round
};

struct agenda *agenda_create(struct arena *arena, struct stored *stored, struct extremum extremum) {
    struct agenda *agenda = ARENA_NEW(arena, struct agenda);
    *agenda = (struct agenda){.arena = arena, .stored = stored, .extremum = extremum, .quota = 1};
    return agenda;
}

// Less is better.
static uint32_t rank_of(const struct agenda *agenda, const uint32_t *tuple) {
    const struct extremum *extremum = &agenda->extremum;
    const uint32_t rank = value_rank(tuple[extremum->column], extremum->type);
    return extremum->keeps_least ? rank : ~rank;
}

static uint32_t keep_tuple(struct agenda *agenda, const uint32_t *tuple) {
    const size_t width = agenda->stored->width;
    if (agenda->free_places.count) {
        const uint32_t place = agenda->free_places.items[--agenda->free_places.count];
        memcpy(agenda->tuples.items + place * width, tuple, width * sizeof *tuple);
        return place;
    }
    for (size_t column = 0; column < width; column++) {
        VECTOR_PUSH(agenda->arena, &agenda->tuples, tuple[column]);
    }
    return agenda->place_count++;
}

static void push(struct agenda *agenda, const uint32_t *tuple) {
    const uint64_t entry = (uint64_t)rank_of(agenda, tuple) << 32 | keep_tuple(agenda, tuple);
    VECTOR_PUSH(agenda->arena, &agenda->heap, entry);
    uint64_t *heap = agenda->heap.items;
    size_t at = agenda->heap.count - 1;
    for (; at && heap[(at - 1) / 2] > entry; at = (at - 1) / 2) {
        heap[at] = heap[(at - 1) / 2];
    }
    heap[at] = entry;
}

// The tuple lasts until the next push.
static const uint32_t *pop(struct agenda *agenda) {
    uint64_t *heap = agenda->heap.items;
    const uint32_t place = (uint32_t)heap[0];
    const size_t count = --agenda->heap.count;
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += heap[child + 1] < heap[child];
        if (heap[child] >= heap[count]) {
            break;
        }
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    VECTOR_PUSH(agenda->arena, &agenda->free_places, place);
    return agenda->tuples.items + (size_t)place * agenda->stored->width;
}

// Makes a delta of the tuple, unless it has been superseded while it waited.
static bool release(const struct agenda *agenda, struct machine *leader, const uint32_t *tuple) {
    const struct table *table = agenda->stored->primary->table;
    const uint32_t *keys[MAX_ARITY];
    for (uint32_t part = 0; part < table->shape.key_width; part++) {
        keys[part] = &tuple[table->shape.columns[part]];
    }
    const uint32_t value = tuple[table->shape.columns[table->shape.key_width]];
    set_word set = SET_NONE;
    table_find(table, keys, 1, &set);
    if (!set_contains(set, value)) {
        return false;
    }
    *delta_add_run(leader, delta_log_of(leader, agenda->stored), keys, 0, 1) = value;
    return true;
}

void agenda_advance(struct agenda *agenda, struct machine *leader, const struct table *added,
                    const struct table *erased) {
    uint32_t tuple[MAX_ARITY];
    size_t waste = 0;
    for (struct table_cursor cursor = table_cursor_all(erased);
         table_cursor_next(&cursor, tuple);) {
        waste += rank_of(agenda, tuple) <= agenda->worst_released;
    }
    for (struct table_cursor cursor = table_cursor_all(added); table_cursor_next(&cursor, tuple);) {
        push(agenda, tuple);
    }
    agenda->quota = waste * MOST_WASTE > agenda->released
                        ? (agenda->quota + 1) / 2
                        : min_size(2 * agenda->quota, agenda->heap.count + 1);
    agenda->released = 0;
    uint32_t rank = 0;
    // Tuples of one rank cannot supersede each other, so they go together.
    while (agenda->heap.count &&
           (agenda->released < agenda->quota || agenda->heap.items[0] >> 32 == rank)) {
        const uint32_t *best = pop(agenda);
        if (release(agenda, leader, best)) {
            rank = rank_of(agenda, best);
            agenda->released++;
        }
    }
    agenda->worst_released = rank > agenda->worst_released ? rank : agenda->worst_released;
}
