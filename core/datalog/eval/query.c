#include "core/datalog/eval/query.h"

#include "core/datalog/eval/driver.h"
#include "core/datalog/eval/execute.h"

static const bool second_column[MAX_ARITY] = {false, true};

static bool holds_all(const struct stored *stored, const struct table *table) {
    return table->key_shift ? stored->width == 1
                            : table->shape.key_width + table->shape.value_width == stored->width;
}

// The table with the longest key among the bound columns, or NULL.
static const struct table *best_table(const struct stored *stored, const bool *is_bound) {
    const struct table *best = NULL;
    for (size_t at = 0; at < stored->indexes.count; at++) {
        const struct table *table = stored->indexes.items[at]->table;
        bool fits = holds_all(stored, table);
        for (uint32_t part = 0; part < table->shape.key_width; part++) {
            fits &= is_bound[table->shape.columns[part]];
        }
        best = fits && (!best || table->shape.key_width > best->shape.key_width) ? table : best;
    }
    return best;
}

void query_add_index(struct engine *engine, uint32_t relation, const bool *is_bound) {
    const struct relation *declared = &engine->program->relations[relation];
    struct stored *stored = database_get(&engine->database, relation);
    is_bound = declared->is_equivalence ? second_column : is_bound;
    bool rest[MAX_ARITY];
    uint32_t bound_count = 0;
    for (uint32_t column = 0; column < declared->arity; column++) {
        rest[column] = !is_bound[column];
        bound_count += is_bound[column];
    }
    if (bound_count && bound_count < declared->arity &&
        !stored_find_index(stored, is_bound, rest)) {
        driver_resume(engine, engine->leader);
        stored_add_index(stored, engine->leader, is_bound, rest, WHOLE_KEY);
        VECTOR_PUSH(&engine->arena, &engine->planner.unfilled, stored);
        execute_fill_indexes(engine);
    }
}

void query_prepare(struct engine *engine) {
    for (uint32_t relation = 0; relation < engine->program->relation_count; relation++) {
        planner_require_primary(&engine->planner, database_get(&engine->database, relation));
        execute_fill_indexes(engine);
        if (engine->program->relations[relation].is_equivalence) {
            query_add_index(engine, relation, second_column);
        }
    }
}

struct engine *query_evaluate(struct worker *leader, const struct program *program,
                              const struct evaluate_options *options) {
    struct engine *engine = driver_create(leader, program, options, true);
    driver_run(engine);
    query_prepare(engine);
    driver_publish(engine);
    return engine;
}

struct dictionary query_dictionary(const struct engine *engine) {
    return engine->dictionary;
}

struct query query_open(const struct engine *engine, uint32_t relation, const bool *is_bound,
                        const uint32_t *tuple) {
    const struct relation *declared = &engine->program->relations[relation];
    const struct stored *stored = engine->database.parts[relation];
    struct query query = {.arity = declared->arity};
    const struct table *table = declared->arity ? best_table(stored, is_bound) : NULL;
    if (declared->is_equivalence) {
        query.classes = best_table(stored, second_column);
        query.is_mirrored = !is_bound[0] && is_bound[1];
        table = is_bound[query.is_mirrored] ? stored->primary->table : NULL;
        tuple += query.is_mirrored;
    }
    query.cursor =
        table ? table_cursor_under(table, tuple) : table_cursor_all(stored->primary->table);
    return query;
}

// Pairs each member that the cursor finds with every member of its class.
static bool next_pair(struct query *query, uint32_t *pair) {
    uint32_t stored[] = {pair[query->is_mirrored], 0};
    while (!query->members.table || !table_cursor_next(&query->members, stored)) {
        if (!table_cursor_next(&query->cursor, stored)) {
            return false;
        }
        query->member = stored[0];
        query->members = table_cursor_under(query->classes, stored);
    }
    pair[query->is_mirrored] = query->member;
    pair[!query->is_mirrored] = stored[0];
    return true;
}

bool query_next(struct query *query, const bool *is_bound, uint32_t *tuple) {
    uint32_t found[MAX_ARITY];
    found[0] = found[1] = 0;
    for (;;) {
        for (uint32_t column = 0; column < query->arity; column++) {
            found[column] = is_bound[column] ? tuple[column] : 0;
        }
        if (!(query->classes ? next_pair(query, found)
                             : table_cursor_next(&query->cursor, found))) {
            return false;
        }
        uint32_t column = 0;
        while (column < query->arity && (!is_bound[column] || found[column] == tuple[column])) {
            column++;
        }
        if (column == query->arity) {
            memcpy(tuple, found, query->arity * sizeof *tuple);
            return true;
        }
    }
}
