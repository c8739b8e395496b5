#include "core/datalog/store/sorted.h"

#include "core/datalog/rank.h"
#include "core/datalog/store/cursor.h"
#include "core/datalog/store/sort.h"

// ---- Making the copy.

static size_t width_of(const struct sorted *sorted) {
    return (size_t)sorted->shape.table.key_width + 2 + sorted->shape.table.value_width;
}

// Returns where the next row goes.
static uint32_t *copy_row(const struct sorted *sorted, const uint32_t *tuple, uint32_t *row) {
    const struct table_shape *shape = &sorted->shape.table;
    for (uint32_t at = 0; at < shape->key_width + shape->value_width; at++) {
        if (at == shape->key_width) {
            *row++ = value_rank(tuple[sorted->shape.ordered], sorted->shape.type);
            *row++ = value_rank(tuple[sorted->shape.peaked], sorted->shape.type);
        }
        *row++ = tuple[shape->columns[at]];
    }
    return row;
}

static void copy_bag(const struct sorted *sorted, const struct rows *bag, uint32_t *next) {
    for (uint32_t list = 0; list < bag->list_count; list++) {
        for (const struct row_chunk *chunk = bag->lists[list].chunks; chunk; chunk = chunk->next) {
            for (size_t row = 0; row < chunk->count; row++) {
                next = copy_row(sorted, chunk->values + row * bag->arity, next);
            }
        }
    }
}

static void copy_table(const struct sorted *sorted, const struct table *table, uint32_t *next) {
    uint32_t tuple[MAX_ARITY];
    for (struct table_cursor cursor = table_cursor_all(table); table_cursor_next(&cursor, tuple);) {
        next = copy_row(sorted, tuple, next);
    }
}

static void keep_distinct(struct sorted *sorted, const struct keyed_row *rows, size_t count) {
    const size_t width = width_of(sorted);
    const size_t key_width = sorted->shape.table.key_width;
    uint32_t *peaks = sorted->columns[key_width + 1];
    for (size_t at = 0; at < count; at++) {
        if (at && memcmp(rows[at].row, rows[at - 1].row, width * sizeof(uint32_t)) == 0) {
            continue;
        }
        for (size_t column = 0; column < width; column++) {
            sorted->columns[column][sorted->count] = rows[at].row[column];
        }
        if (at && memcmp(rows[at].row, rows[at - 1].row, key_width * sizeof(uint32_t)) == 0) {
            peaks[sorted->count] =
                (uint32_t)max_size(peaks[sorted->count], peaks[sorted->count - 1]);
        }
        sorted->count++;
    }
}

const struct sorted *sorted_create(struct arena *arena, struct worker *leader,
                                   const struct stored *stored, struct sorted_shape shape) {
    struct sorted *sorted = ARENA_NEW(arena, struct sorted);
    sorted->shape = shape;
    const size_t width = width_of(sorted);
    const size_t count =
        stored->bag ? rows_count(stored->bag) : table_tuple_count(stored->primary->table);
    sorted->columns = ARENA_ARRAY(arena, uint32_t *, width);
    for (size_t column = 0; column < width; column++) {
        sorted->columns[column] = ARENA_ARRAY(arena, uint32_t, count + 1);
    }
    const size_t size = (count + 1) * width * sizeof(uint32_t);
    uint32_t *rows = worker_alloc_scratch(leader, size);
    if (stored->bag) {
        copy_bag(sorted, stored->bag, rows);
    } else {
        copy_table(sorted, stored->primary->table, rows);
    }
    struct sorter sorter = {0};
    keep_distinct(sorted, sorter_sort_words(&sorter, leader, rows, count, width), count);
    sorter_free(&sorter, leader);
    worker_free_scratch(leader, rows);
    return sorted;
}

// ---- Searching.

// Finds in each stretch the first place whose value is at least the row's target. The searches go
// in step and have no branch, so that their cache misses overlap. `places` may be either array of
// `within`.
static void search(const uint32_t *column, const int64_t *targets, const struct stretches *within,
                   size_t *places) {
    size_t lengths[BATCH_ROOM];
    size_t longest = 0;
    for (size_t row = 0; row < within->count; row++) {
        lengths[row] = within->ends[row] - within->firsts[row];
        places[row] = within->firsts[row];
        longest = max_size(longest, lengths[row]);
    }
    for (; longest; longest /= 2) {
        for (size_t row = 0; row < within->count; row++) {
            const size_t half = lengths[row] / 2;
            const size_t is_before = column[places[row] + half] < targets[row];
            places[row] += (lengths[row] - half) & -is_before;
            lengths[row] = half;
        }
    }
}

void sorted_find(const struct sorted *sorted, const uint32_t *const *keys,
                 struct stretches *found) {
    for (size_t row = 0; row < found->count; row++) {
        found->firsts[row] = 0;
        found->ends[row] = sorted->count;
    }
    int64_t targets[BATCH_ROOM];
    for (uint32_t part = 0; part < sorted->shape.table.key_width; part++) {
        size_t *const sides[] = {found->firsts, found->ends};
        for (uint32_t side = 0; side < COUNT_OF(sides); side++) {
            for (size_t row = 0; row < found->count; row++) {
                targets[row] = (int64_t)keys[part][row] + side;
            }
            search(sorted->columns[part], targets, found, sides[side]);
        }
    }
}

void sorted_narrow(const struct sorted *sorted, enum operation inequality, const uint32_t *bounds,
                   struct stretches *found) {
    const bool is_upper = inequality == OPERATION_LESS || inequality == OPERATION_LESS_OR_EQUAL;
    int64_t offset = inequality == OPERATION_LESS_OR_EQUAL || inequality == OPERATION_GREATER;
    if (sorted->shape.type == TYPE_FLOAT) {
        offset = is_upper ? 2 : -1; // the two zeros are equal, and their ranks are not
    }
    int64_t targets[BATCH_ROOM];
    for (size_t row = 0; row < found->count; row++) {
        targets[row] = value_rank(bounds[row], sorted->shape.type) + offset;
    }
    search(sorted->columns[sorted->shape.table.key_width + !is_upper], targets, found,
           is_upper ? found->ends : found->firsts);
}
