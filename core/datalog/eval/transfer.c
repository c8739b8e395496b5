#include "core/datalog/eval/transfer.h"

#include "core/datalog/eval/execute.h"
#include "core/datalog/eval/renumber.h"
#include "core/datalog/eval/report.h"
#include "core/datalog/facts/facts.h"
#include "core/datalog/plan/rewrite.h"

struct rows *transfer_widen(struct worker *leader, struct rows *rows) {
    if (rows->arity) {
        return rows;
    }
    struct rows *wide = rows_create(leader, 1);
    if (rows_count(rows)) {
        *rows_extend(wide, leader, 1) = 0;
    }
    rows_destroy(rows, leader);
    return wide;
}

static void add_facts(struct worker *leader, const struct relation *relation, struct rows *rows) {
    for (size_t first = 0; first < relation->fact_count; first += BATCH_SIZE) {
        const size_t count = min_size(relation->fact_count - first, BATCH_SIZE);
        uint32_t *values = rows_extend(rows, leader, (uint32_t)count);
        if (relation->arity) {
            memcpy(values, relation->facts + first * relation->arity,
                   count * relation->arity * sizeof *values);
        }
    }
}

struct rows *transfer_read(struct engine *engine, uint32_t relation, bool with_facts) {
    const struct relation *declared = &engine->program->relations[relation];
    struct rows *rows = rows_create(engine->leader, declared->arity);
    if (usage_has_directive(declared, DIRECTIVE_INPUT)) {
        const uint64_t began = report_clock(engine);
        struct stored *loaded = database_part(&engine->database, relation, PART_LOADED);
        loaded->bag = rows; // so that a report of the memory's running out counts them
        facts_read(engine->facts, engine->leader, declared, engine->usages[relation].is_read, rows);
        loaded->bag = NULL;
        report_span(engine, "reading", relation, began);
    }
    if (with_facts) {
        add_facts(engine->leader, declared, rows);
    }
    renumber_loaded(engine, relation, rows);
    return transfer_widen(engine->leader, rows);
}

void transfer_staged(struct engine *engine, uint32_t relation) {
    for (enum part part = PART_TO_INSERT; part <= PART_TO_RETRACT; part++) {
        struct stored *staged =
            engine->database.parts[part_number(engine->program, relation, part)];
        if (staged) {
            struct stored *main = database_get(&engine->database, relation);
            planner_require_primary(&engine->planner, main);
            execute_copy(engine, staged,
                         (struct goal){.kind = part == PART_TO_INSERT ? GOAL_INSERT : GOAL_ERASE,
                                       .stored = main});
            execute_release(engine, staged);
        }
    }
}

static struct rows *list_tuples(struct engine *engine, uint32_t relation) {
    const struct relation *declared = &engine->program->relations[relation];
    struct rows *rows = rows_create(engine->leader, declared->arity);
    if (!declared->is_equivalence) {
        execute_copy(engine, database_get(&engine->database, relation), goal_append(rows));
        return rows;
    }
    const struct rule *all_pairs = rewrite_all_pairs(&engine->arena, engine->program, relation);
    struct plan *plan =
        execute_plan_rule(engine, all_pairs, (struct start){START_SCAN, 0}, goal_append(rows));
    execute_once(engine, &plan, plan != NULL);
    return rows;
}

void transfer_write(struct engine *engine, uint32_t relation) {
    const struct relation *declared = &engine->program->relations[relation];
    const bool has_output = usage_has_directive(declared, DIRECTIVE_OUTPUT);
    const bool has_size = usage_has_directive(declared, DIRECTIVE_PRINTSIZE);
    if (!has_output && !has_size) {
        return;
    }
    struct stored *stored = database_get(&engine->database, relation);
    planner_require_primary(&engine->planner, stored);
    execute_fill_indexes(engine);
    if (has_output) {
        struct rows *rows = list_tuples(engine, relation);
        renumber_back(engine, relation, rows);
        const uint64_t began = report_clock(engine);
        facts_write(engine->facts, engine->leader, declared, rows);
        report_span(engine, "writing", relation, began);
    }
    if (has_size) {
        facts_print_size(engine->facts, engine->leader, declared,
                         declared->is_equivalence ? stored->stands_for : stored_size(stored));
    }
}
