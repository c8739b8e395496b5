#include "core/datalog/store/stored.h"

#include "core/datalog/program.h"

uint64_t stored_size(const struct stored *stored) {
    if (stored->primary && stored->primary->is_filled) {
        return table_tuple_count(stored->primary->table);
    }
    return stored->bag ? rows_count(stored->bag) : 0;
}

static uint32_t size_of(const struct stored *stored, column_set set) {
    uint32_t size = 0;
    for (uint32_t column = 0; column < stored->width; column++) {
        size += set[column];
    }
    return size;
}

static uint32_t count_in(column_set set, const uint32_t *columns, uint32_t count) {
    uint32_t found = 0;
    for (uint32_t at = 0; at < count; at++) {
        found += set[columns[at]];
    }
    return found;
}

static bool is_exactly(const struct stored *stored, column_set set, const uint32_t *columns,
                       uint32_t count) {
    return size_of(stored, set) == count && count_in(set, columns, count) == count;
}

static bool holds_values(const struct stored *stored, const struct table_shape *shape,
                         column_set values) {
    const uint32_t wanted = size_of(stored, values);
    return count_in(values, shape->columns + shape->key_width, shape->value_width) == wanted &&
           (wanted > 1 || shape->value_width == 1);
}

struct index *stored_find_index(const struct stored *stored, column_set key, column_set values) {
    for (size_t at = 0; at < stored->indexes.count; at++) {
        const struct table *table = stored->indexes.items[at]->table;
        if (!table->key_shift &&
            is_exactly(stored, key, table->shape.columns, table->shape.key_width) &&
            (!values || holds_values(stored, &table->shape, values))) {
            return stored->indexes.items[at];
        }
    }
    return NULL;
}

static uint32_t distinct_columns(const struct table *table) {
    return table->key_shift ? 1 : table->shape.key_width + table->shape.value_width;
}

struct index *stored_find_projection(const struct stored *stored, column_set columns) {
    for (size_t at = 0; at < stored->indexes.count; at++) {
        const struct table *table = stored->indexes.items[at]->table;
        if (table->shape.value_width == 1 &&
            is_exactly(stored, columns, table->shape.columns, distinct_columns(table))) {
            return stored->indexes.items[at];
        }
    }
    return NULL;
}

static uint32_t list_columns(const struct stored *stored, column_set set, uint32_t *columns) {
    uint32_t count = 0;
    for (uint32_t column = 0; column < stored->width; column++) {
        if (set[column]) {
            columns[count++] = column;
        }
    }
    return count;
}

struct index *stored_add_index(struct stored *stored, struct worker *leader, column_set key,
                               column_set values, uint32_t partition) {
    uint32_t columns[MAX_ARITY + 1];
    struct table_shape shape = {.columns = columns, .partition = WHOLE_KEY};
    shape.key_width = list_columns(stored, size_of(stored, key) ? key : values, columns);
    shape.value_width = list_columns(stored, values, columns + shape.key_width);
    for (uint32_t at = 0; at < shape.key_width; at++) {
        shape.partition = columns[at] == partition ? at : shape.partition;
    }
    struct index *index = ARENA_NEW(stored->arena, struct index);
    index->table =
        table_create(leader, &shape, stored->number * 61 + (uint32_t)stored->indexes.count);
    index->is_filled = stored_size(stored) == 0;
    VECTOR_PUSH(stored->arena, &stored->indexes, index);
    if (!stored->primary && shape.value_width == 1 &&
        distinct_columns(index->table) == stored->width) {
        stored->indexes.items[stored->indexes.count - 1] = stored->indexes.items[0];
        stored->indexes.items[0] = stored->primary = index;
    }
    return index;
}

struct index *stored_add_projection(struct stored *stored, struct worker *leader,
                                    column_set columns, uint32_t set_column, uint32_t partition) {
    bool key[MAX_ARITY];
    bool values[MAX_ARITY];
    for (uint32_t column = 0; column < stored->width; column++) {
        values[column] = column == set_column;
        key[column] = columns[column] && column != set_column;
    }
    return stored_add_index(stored, leader, key, values, partition);
}

struct index *stored_require_primary(struct stored *stored, struct worker *leader,
                                     uint32_t set_column, uint32_t partition) {
    if (stored->primary) {
        return stored->primary;
    }
    bool all[MAX_ARITY];
    memset(all, true, stored->width);
    return stored_add_projection(stored, leader, all, set_column, partition);
}
