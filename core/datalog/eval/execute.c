#include "core/datalog/eval/execute.h"

#include "core/datalog/eval/report.h"
#include "core/datalog/eval/schedule.h"
#include "core/datalog/store/directory.h"
#include "core/datalog/store/sample.h"

enum {
    LEAST_SIZE_TO_REPLAN = 32,
    KEYS_FREED_PER_ROW = 8, // freeing a key is so much cheaper than handling a row
};

static struct stored *atom_relation(const struct engine *engine, const struct literal *literal) {
    return literal->kind == LITERAL_ATOM ? database_get(&engine->database, literal->relation)
                                         : NULL;
}

struct plan *execute_plan_rule(struct engine *engine, const struct rule *rule, struct start start,
                               struct goal goal) {
    for (uint32_t at = 0; at < rule->body.count && !engine->options->check_only; at++) {
        const struct stored *stored = atom_relation(engine, &rule->body.literals[at]);
        if (stored && !stored->is_growing && !stored_size(stored)) {
            return NULL;
        }
    }
    struct plan *plan = plan_rule(&engine->planner, rule, start, goal);
    report_plan(engine, plan, start);
    return plan;
}

void execute_refresh(struct engine *engine, struct arena *arena, struct version *version) {
    const struct body *body = &version->rule->body;
    bool is_stale = !version->planned_sizes;
    if (is_stale) {
        version->planned_sizes = ARENA_ARRAY(arena, uint64_t, body->count);
    }
    for (uint32_t at = 0; at < body->count && version->plan && !is_stale; at++) {
        const struct stored *stored = atom_relation(engine, &body->literals[at]);
        is_stale = stored && stored->is_growing &&
                   stored_size(stored) > 2 * version->planned_sizes[at] + LEAST_SIZE_TO_REPLAN;
    }
    if (!is_stale) {
        return;
    }
    for (uint32_t at = 0; at < body->count; at++) {
        const struct stored *stored = atom_relation(engine, &body->literals[at]);
        version->planned_sizes[at] = stored ? stored_size(stored) : 0;
    }
    plan_destroy(version->plan);
    version->plan = execute_plan_rule(engine, version->rule, version->start, version->goal);
}

static void run_and_destroy(struct engine *engine, struct plan *const *plans, size_t count) {
    if (count) {
        schedule_scans(engine, plans, count);
    }
    for (size_t at = 0; at < count; at++) {
        plan_destroy(plans[at]);
    }
}

// A list takes each tuple that it is given, so it must wait for the primary index to drop repeats.
static void fill_wave(struct engine *engine, struct arena *arena, bool takes_lists) {
    plan_vector plans = {0};
    VECTOR(struct index *) indexes = {0};
    for (size_t at = 0; at < engine->planner.unfilled.count; at++) {
        struct stored *stored = engine->planner.unfilled.items[at];
        for (uint32_t position = 0; position < stored->indexes.count; position++) {
            struct index *index = stored->indexes.items[position];
            const bool must_wait = index->table->shape.value_width > 1 && !takes_lists;
            if (!index->is_filled && !index->is_filling && !must_wait) {
                index->is_filling = true;
                struct plan *plan = plan_copy(&engine->planner, stored,
                                              (struct goal){GOAL_FILL, stored, position, NULL});
                report_copy(engine, plan, "indexing");
                VECTOR_PUSH(arena, &plans, plan);
                VECTOR_PUSH(arena, &indexes, index);
            }
        }
    }
    run_and_destroy(engine, plans.items, plans.count);
    for (size_t at = 0; at < indexes.count; at++) {
        indexes.items[at]->is_filled = true;
    }
}

static void fill_all(struct engine *engine) {
    if (engine->planner.unfilled.count) {
        struct arena arena = worker_scratch_arena(engine->leader);
        fill_wave(engine, &arena, false);
        fill_wave(engine, &arena, true);
        arena_release(&arena);
    }
    for (size_t at = 0; at < engine->planner.unfilled.count; at++) {
        const struct stored *stored = engine->planner.unfilled.items[at];
        for (size_t position = 0; position < stored->indexes.count; position++) {
            if (stored->indexes.items[position]->is_hot) {
                directory_add(stored->indexes.items[position]->table, engine->leader);
            }
        }
    }
}

static void drop_bag(struct engine *engine, struct stored *stored) {
    if (stored->bag) {
        rows_destroy(stored->bag, engine->leader);
        stored->bag = NULL;
    }
}

// A relation that now has a primary index no longer needs its bag.
static void finish_filling(struct engine *engine) {
    while (engine->planner.unfilled.count) {
        struct stored *stored = engine->planner.unfilled.items[--engine->planner.unfilled.count];
        if (stored->primary) {
            drop_bag(engine, stored);
        }
    }
}

void execute_fill_indexes(struct engine *engine) {
    fill_all(engine);
    finish_filling(engine);
}

void execute_plans(struct engine *engine, struct plan *const *plans, size_t count) {
    fill_all(engine);
    if (count) {
        schedule_scans(engine, plans, count);
    }
    finish_filling(engine); // not before: one of the plans may scan a bag
}

void execute_once(struct engine *engine, struct plan *const *plans, size_t count) {
    execute_plans(engine, plans, count);
    for (size_t at = 0; at < count; at++) {
        plan_destroy(plans[at]);
    }
}

void execute_copy(struct engine *engine, struct stored *source, struct goal goal) {
    if (stored_size(source)) {
        struct plan *plan = plan_copy(&engine->planner, source, goal);
        report_copy(engine, plan, "copying");
        execute_once(engine, &plan, 1);
    }
}

// ---- Freeing.

static void clear_own_shard(struct worker *worker, void *table) {
    table_clear_shard(table, worker, worker->id);
}

static void clear_table(struct engine *engine, struct table *table) {
    static const struct phase phase = {.start = clear_own_shard};
    if (table->shard_count > 1 && table_key_count(table) > KEYS_FREED_PER_ROW * engine->threshold) {
        worker_run_phase(engine->leader, &phase, table);
        return;
    }
    for (uint32_t shard = 0; shard < table->shard_count; shard++) {
        table_clear_shard(table, engine->leader, shard);
    }
}

void execute_clear(struct engine *engine, struct stored *stored) {
    for (size_t at = 0; at < stored->indexes.count; at++) {
        clear_table(engine, stored->indexes.items[at]->table);
    }
    for (uint32_t list = 0; stored->bag && list < stored->bag->list_count; list++) {
        rows_clear(stored->bag, engine->leader, list);
    }
}

void execute_drop_unused_indexes(struct engine *engine, struct stored *stored) {
    size_t kept = 0;
    for (size_t at = 0; at < stored->indexes.count; at++) {
        struct index *index = stored->indexes.items[at];
        if (index->users || index == stored->primary) {
            stored->indexes.items[kept++] = index;
        } else {
            clear_table(engine, index->table);
            table_destroy(index->table, engine->leader);
        }
    }
    stored->indexes.count = kept;
}

void execute_release(struct engine *engine, struct stored *stored) {
    report_size(engine, stored);
    stored->primary = NULL;
    execute_drop_unused_indexes(engine, stored);
    drop_bag(engine, stored);
    sample_discard(stored);
}
