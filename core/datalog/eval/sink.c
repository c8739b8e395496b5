#include "core/datalog/eval/sink.h"

#include <assert.h>

#include "core/datalog/eval/delta.h"
#include "core/datalog/eval/frame.h"
#include "core/datalog/store/list.h"

enum {
    PREFETCH_DISTANCE = 8,
    WORDS_PREFETCH_DISTANCE = 3,
};

// New tuples on their way from the primary index to the next one.
struct sink {
    uint32_t *columns; // BATCH_ROOM + BATCH_SIZE values each
    uint32_t width;    // that there is room for
    size_t count;
};

enum {
    FRESH_ROOM = BATCH_ROOM + BATCH_SIZE
};

void sink_prepare(struct machine *machine) {
    machine->sink = ARENA_NEW(&machine->arena, struct sink);
}

static inline bool may_write(const struct machine *machine, uint32_t shard) {
    return !machine->engine->is_parallel || shard == machine->worker->id;
}

// ---- Whole tuples.

static void select_columns(const struct table_shape *shape, const uint32_t *const *columns,
                           const uint32_t **selected) {
    for (uint32_t at = 0; at <= shape->key_width; at++) {
        selected[at] = columns[shape->columns[at]];
    }
    for (uint32_t at = shape->key_width + 1; at < shape->key_width + shape->value_width; at++) {
        selected[at] = columns[shape->columns[at]];
    }
}

static int64_t change_one(struct worker *worker, set_word *home, const uint32_t *const *values,
                          uint32_t width, size_t row, bool erases) {
    if (erases && *home == SET_NONE) {
        return 0;
    }
    if (erases) {
        return -(int64_t)(width > 1 ? list_remove(worker, home, values, width, row)
                                    : set_remove(worker, home, values[0][row]));
    }
    if (width > 1) {
        list_append(worker, home, values, width, row);
        return 1;
    }
    return set_add_one(worker, home, values[0][row]);
}

static void change_table(struct machine *machine, struct table *table,
                         const uint32_t *const *selected, const uint32_t *rows, size_t count,
                         bool erases) {
    set_word *homes[BATCH_ROOM];
    uint32_t shards[BATCH_ROOM];
    if (erases) {
        table_locate(table, selected, rows, count, homes, shards);
    } else {
        table_claim(table, machine->worker, selected, rows, count, homes, shards);
    }
    const uint32_t *const *values = selected + table->shape.key_width;
    for (size_t at = 0; at < count + PREFETCH_DISTANCE; at++) {
        if ((at < count) && (*homes[at] > SET_EMPTY)) {
            set_prefetch(*homes[at], &values[0][rows[at]], 1);
        }
        if (at >= PREFETCH_DISTANCE) {
            const size_t due = at - PREFETCH_DISTANCE;
            assert(may_write(machine, shards[due]));
            table_count_tuples(table, shards[due],
                               change_one(machine->worker, homes[due], values,
                                          table->shape.value_width, rows[due], erases));
        }
    }
    machine->added += count;
}

// Rows that follow one another with one key make one run.
static void log_rows(struct machine *machine, const struct stored *stored,
                     const uint32_t *const *selected, const uint32_t *rows, size_t count) {
    const uint32_t key_width = stored->primary->table->shape.key_width;
    struct delta_log *log = delta_log_of(machine, stored);
    for (size_t first = 0, end = 0; first < count; first = end) {
        bool is_same = true;
        while (is_same && ++end < count) {
            for (uint32_t part = 0; part < key_width; part++) {
                is_same &= selected[part][rows[end]] == selected[part][rows[first]];
            }
        }
        uint32_t *values = delta_add_run(machine, log, selected, rows[first], end - first);
        for (size_t at = first; at < end; at++) {
            *values++ = selected[key_width][rows[at]];
        }
    }
}

static void deliver(struct machine *machine, struct address address, const uint32_t *const *columns,
                    size_t count, bool are_own) {
    struct stored *stored = machine->engine->database.parts[address.stored];
    const bool makes_delta = address.kind == GOAL_INSERT && stored->feed;
    const size_t end =
        address.kind == GOAL_FILL ? address.position + 1 : stored->indexes.count + makes_delta;
    uint32_t rows[BATCH_ROOM];
    memcpy(rows, every_row(), count * sizeof *rows);
    for (; address.position < end && count; address.position++, are_own = false) {
        const bool is_last_stop = address.position == stored->indexes.count;
        struct table *table =
            (is_last_stop ? stored->primary : stored->indexes.items[address.position])->table;
        const uint32_t *selected[MAX_ARITY + 1];
        select_columns(&table->shape, columns, selected);
        if (machine->engine->is_parallel && !are_own) {
            struct departures away;
            count = owners_split(table, selected, machine->worker->id, rows, count, &away);
            exchange_send_rows(machine, address, columns, stored->width, &away);
        }
        if (is_last_stop) {
            log_rows(machine, stored, selected, rows, count);
        } else {
            change_table(machine, table, selected, rows, count, address.kind == GOAL_ERASE);
        }
        machine->worker->counts.tuples += count;
    }
}

void sink_deliver(struct machine *machine, struct address address, const uint32_t *const *columns,
                  size_t count) {
    deliver(machine, address, columns, count, false);
}

void sink_deliver_own(struct machine *machine, struct address address,
                      const uint32_t *const *columns, size_t count) {
    deliver(machine, address, columns, count, true);
}

// ---- Runs.

static void flush_fresh(struct machine *machine, const struct stored *stored) {
    struct sink *sink = machine->sink;
    const uint32_t *columns[MAX_ARITY];
    for (size_t first = 0; first < sink->count; first += BATCH_SIZE) {
        for (uint32_t column = 0; column < stored->width; column++) {
            columns[column] = sink->columns + (size_t)column * FRESH_ROOM + first;
        }
        sink_deliver(machine, (struct address){stored->number, GOAL_INSERT, 1}, columns,
                     min_size(sink->count - first, BATCH_SIZE));
    }
    sink->count = 0;
}

static NOINLINE void pass_to_indexes(struct machine *machine, const struct runs *runs, size_t row,
                                     const uint32_t *fresh, size_t count) {
    struct sink *sink = machine->sink;
    const struct stored *stored = runs->stored;
    if (sink->width < stored->width) {
        sink->width = 2 * stored->width;
        sink->columns = ARENA_ARRAY(&machine->arena, uint32_t, (size_t)sink->width * FRESH_ROOM);
    }
    const struct table_shape *shape = &stored->primary->table->shape;
    uint32_t *next = sink->columns + sink->count;
    for (uint32_t part = 0; part < shape->key_width; part++) {
        fill_values(next + (size_t)shape->columns[part] * FRESH_ROOM, runs->keys[part][row], count);
    }
    copy_values(next + (size_t)shape->columns[shape->key_width] * FRESH_ROOM, fresh, count);
    sink->count += count;
    if (sink->count >= BATCH_SIZE) {
        flush_fresh(machine, stored);
    }
}

struct insertion {
    struct machine *machine;
    const struct runs *runs;
    struct delta_log *log; // if new tuples go straight there
    bool has_more_indexes;
};

static inline size_t add_values(const struct insertion *insertion, set_word *home, size_t row,
                                const uint32_t *values, size_t count) {
    uint32_t fresh[BATCH_ROOM];
    struct machine *machine = insertion->machine;
    count = set_add(machine->worker, home, values, count, fresh);
    if (count && insertion->log) {
        copy_values(delta_add_run(machine, insertion->log, insertion->runs->keys, row, count),
                    fresh, count);
    } else if (count && insertion->has_more_indexes) {
        pass_to_indexes(machine, insertion->runs, row, fresh, count);
    }
    return count;
}

static NOINLINE size_t add_large(const struct insertion *insertion, set_word *home, size_t row,
                                 set_word set) {
    uint32_t values[BATCH_ROOM];
    size_t added = 0;
    for (struct set_cursor cursor = {.set = set}; !cursor.at_end;) {
        const size_t count = set_form(set) == SET_BITMAP && set_form(*home) == SET_BITMAP
                                 ? set_read_filtered(&cursor, *home, false, values, BATCH_SIZE)
                                 : set_read(&cursor, values, BATCH_SIZE);
        added += add_values(insertion, home, row, values, count);
        insertion->machine->work += count;
    }
    return added;
}

static inline size_t short_span_size(set_word set) {
    return set_form(set) == SET_SPAN && set_size_field(set) <= BATCH_SIZE ? set_size_field(set) : 0;
}

void sink_insert_own(struct machine *machine, const struct runs *runs) {
    const struct stored *stored = runs->stored;
    struct table *table = stored->primary->table;
    const bool has_more_indexes = stored->indexes.count > 1;
    const struct insertion insertion = {
        machine, runs, stored->feed && !has_more_indexes ? delta_log_of(machine, stored) : NULL,
        has_more_indexes};
    set_word *homes[BATCH_ROOM];
    uint32_t shards[BATCH_ROOM];
    table_claim(table, machine->worker, runs->keys, runs->rows, runs->count, homes, shards);
    size_t prefetched = 1;
    for (size_t at = 0; at < runs->count; at++) {
        for (; prefetched < min_size(at + PREFETCH_DISTANCE, runs->count); prefetched++) {
            const set_word coming = runs->sets[runs->rows[prefetched]];
            set_prefetch(*homes[prefetched], set_block(coming), short_span_size(coming));
        }
        const size_t soon = at + WORDS_PREFETCH_DISTANCE;
        if (soon < runs->count && set_form(*homes[soon]) == SET_BITMAP) {
            const set_word coming = runs->sets[runs->rows[soon]];
            set_prefetch_words(*homes[soon], set_block(coming), short_span_size(coming));
        }
        assert(may_write(machine, shards[at]));
        const size_t row = runs->rows[at];
        const set_word set = runs->sets[row];
        const size_t size = short_span_size(set);
        const size_t added = size ? add_values(&insertion, homes[at], row, set_block(set), size)
                                  : add_large(&insertion, homes[at], row, set);
        table_count_tuples(table, shards[at], (int64_t)added);
        machine->added += added;
        machine->worker->counts.tuples += size ? size : added;
    }
    if (machine->sink->count) {
        flush_fresh(machine, stored);
    }
}

void sink_insert(struct machine *machine, struct runs *runs) {
    if (machine->engine->is_parallel) {
        struct departures away;
        runs->count = owners_split(runs->stored->primary->table, runs->keys, machine->worker->id,
                                   runs->rows, runs->count, &away);
        exchange_send_runs(machine, runs, &away);
    }
    sink_insert_own(machine, runs);
}
