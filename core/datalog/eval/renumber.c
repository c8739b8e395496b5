// A domain's first rows decide whether it is renumbered, since after them it is too late.
#include "core/datalog/eval/renumber.h"

#include "core/datalog/plan/domains.h"

enum {
    LEAST_ROWS = 256,
    // With more, the ids are likely too many for a set to hold a good share of them.
    MOST_ROWS = 1 << 22,
    LEAST_SPREAD = 16, // the ids' range, for each row
};

struct domain {
    bool is_decided;
    struct interner *ids; // NULL if they stay as they are
};

struct renumbering {
    struct domains domains;
    struct domain *states;
    // What the workers are to do:
    struct rows *rows;
    const uint32_t *columns;
    bool goes_back;
};

struct renumbering *renumbering_create(struct engine *engine) {
    struct renumbering *renumbering = ARENA_NEW(&engine->arena, struct renumbering);
    renumbering->domains = domains_find(&engine->arena, engine->program);
    renumbering->states = ARENA_ARRAY(&engine->arena, struct domain, renumbering->domains.count);
    return renumbering;
}

// Each converts `count` values, `stride` apart. There is at least one.
static void number_ids(struct worker *worker, struct interner *ids, uint32_t *values, size_t stride,
                       size_t count) {
    struct span spans[BATCH_SIZE];
    uint32_t numbers[BATCH_SIZE];
    size_t row = 0;
    do {
        spans[row] = (struct span){(const char *)&values[row * stride], sizeof *values};
    } while (++row < count);
    interner_add_many(ids, worker, spans, count, numbers);
    for (row = 0; row < count; row++) {
        values[row * stride] = numbers[row];
    }
}

static void restore_ids(const struct interner *ids, uint32_t *values, size_t stride, size_t count) {
    for (size_t row = 0; row < count; row++) {
        memcpy(&values[row * stride], interner_get(ids, values[row * stride]).bytes,
               sizeof *values);
    }
}

static struct interner *ids_of(const struct renumbering *renumbering, uint32_t column) {
    const uint32_t domain = renumbering->columns[column];
    return domain == NO_DOMAIN ? NULL : renumbering->states[domain].ids;
}

static void convert_list(struct worker *worker, const struct renumbering *renumbering,
                         uint32_t list) {
    const size_t arity = renumbering->rows->arity;
    for (struct row_chunk *chunk = renumbering->rows->lists[list].chunks; chunk;
         chunk = chunk->next) {
        for (size_t first = 0; first < chunk->count; first += BATCH_SIZE) {
            for (uint32_t column = 0; column < arity; column++) {
                struct interner *ids = ids_of(renumbering, column);
                uint32_t *values = chunk->values + first * arity + column;
                const size_t count = min_size(chunk->count - first, BATCH_SIZE);
                if (ids && renumbering->goes_back) {
                    restore_ids(ids, values, arity, count);
                } else if (ids) {
                    number_ids(worker, ids, values, arity, count);
                }
            }
        }
        worker_poll(worker);
    }
}

static void convert_own_list(struct worker *worker, void *renumbering) {
    convert_list(worker, renumbering, worker->id);
}

static void convert_rows(struct engine *engine, uint32_t relation, struct rows *rows,
                         bool goes_back) {
    static const struct phase phase = {.start = convert_own_list};
    struct renumbering *renumbering = engine->renumbering;
    renumbering->rows = rows;
    renumbering->columns = renumbering->domains.of[relation];
    renumbering->goes_back = goes_back;
    bool has_work = false;
    for (uint32_t column = 0; column < rows->arity; column++) {
        has_work |= ids_of(renumbering, column) != NULL;
    }
    if (has_work && rows_count(rows) - rows->lists[0].count > engine->threshold) {
        worker_run_phase(engine->leader, &phase, renumbering);
        return;
    }
    for (uint32_t list = 0; has_work && list < rows->list_count; list++) {
        convert_list(engine->leader, renumbering, list);
    }
}

// Judges by a few rows of each chunk.
static bool is_scattered(const struct rows *rows, uint32_t column) {
    int64_t least = INT32_MAX;
    int64_t greatest = INT32_MIN;
    for (uint32_t list = 0; list < rows->list_count; list++) {
        for (const struct row_chunk *chunk = rows->lists[list].chunks; chunk; chunk = chunk->next) {
            for (size_t row = 0; row < chunk->count; row += 1 + chunk->count / 32) {
                const int64_t id = (int32_t)chunk->values[row * rows->arity + column];
                least = id < least ? id : least;
                greatest = id > greatest ? id : greatest;
            }
        }
    }
    return greatest - least > (int64_t)rows_count(rows) * LEAST_SPREAD;
}

void renumber_loaded(struct engine *engine, uint32_t relation, struct rows *rows) {
    const struct renumbering *renumbering = engine->renumbering;
    const uint64_t count = rows_count(rows);
    if (!renumbering || !count) {
        return;
    }
    const uint32_t *domains = renumbering->domains.of[relation];
    struct domain *states = renumbering->states;
    const bool may_pay = count >= LEAST_ROWS && count <= MOST_ROWS;
    for (uint32_t column = 0; may_pay && column < rows->arity; column++) {
        const uint32_t domain = domains[column];
        if (domain != NO_DOMAIN && !states[domain].is_decided && is_scattered(rows, column)) {
            states[domain] = (struct domain){true, interner_create(engine->leader, 0, NULL, 0)};
        }
    }
    for (uint32_t column = 0; column < rows->arity; column++) {
        if (domains[column] != NO_DOMAIN) {
            states[domains[column]].is_decided = true;
        }
    }
    convert_rows(engine, relation, rows, false);
}

void renumber_back(struct engine *engine, uint32_t relation, struct rows *rows) {
    if (engine->renumbering) {
        convert_rows(engine, relation, rows, true);
    }
}
