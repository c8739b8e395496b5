#include "core/datalog/store/cursor.h"

#include "core/datalog/program.h"
#include "core/datalog/store/list.h"

struct table_cursor table_cursor_all(const struct table *table) {
    return (struct table_cursor){.table = table, .set.at_end = true};
}

struct table_cursor table_cursor_none(const struct table *table) {
    return (struct table_cursor){.table = table, .shard = table->shard_count};
}

struct table_cursor table_cursor_under(const struct table *table, const uint32_t *tuple) {
    const uint32_t *keys[MAX_ARITY];
    for (uint32_t part = 0; part < table->shape.key_width; part++) {
        keys[part] = &tuple[table->shape.columns[part]];
    }
    struct table_cursor cursor = table_cursor_none(table);
    table_find(table, keys, 1, &cursor.set.set);
    return cursor;
}

static bool next_slot(struct table_cursor *cursor) {
    for (; cursor->shard < cursor->table->shard_count; cursor->shard++, cursor->slot = 0) {
        const struct slot_array array = table_slots(cursor->table, cursor->shard);
        while (cursor->slot < array.count) {
            const struct slot *slot = slot_at(cursor->table, array, cursor->slot++);
            if (slot->set != SET_NONE) {
                cursor->key = slot->key;
                cursor->set = (struct set_cursor){.set = slot->set};
                return true;
            }
        }
    }
    return false;
}

// The next row of the current set or list, or NULL.
static const uint32_t *next_values(struct table_cursor *cursor) {
    const uint32_t width = cursor->table->shape.value_width;
    if (width > 1) {
        const struct list_view list = list_view(cursor->set.set);
        return cursor->set.position < list.count
                   ? list.values + (size_t)cursor->set.position++ * width
                   : NULL;
    }
    while (cursor->next == cursor->count && !cursor->set.at_end) {
        cursor->next = 0;
        cursor->count = (uint32_t)set_read(&cursor->set, cursor->values, 1);
    }
    return cursor->next < cursor->count ? &cursor->values[cursor->next++] : NULL;
}

bool table_cursor_next(struct table_cursor *cursor, uint32_t *tuple) {
    const uint32_t *values = next_values(cursor);
    while (!values && next_slot(cursor)) {
        values = next_values(cursor);
    }
    if (!values) {
        return false;
    }
    const struct table_shape *shape = &cursor->table->shape;
    for (uint32_t part = 0; cursor->key && part < shape->key_width; part++) {
        tuple[shape->columns[part]] = cursor->key[part];
    }
    for (uint32_t part = 0; part < shape->value_width; part++) {
        tuple[shape->columns[shape->key_width + part]] = values[part];
    }
    return true;
}
