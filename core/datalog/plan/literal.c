// The steps for every literal but atoms, and for the end of a body.

#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/path.h"

// Guesses, for lack of anything to measure.
#define TEST_SELECTIVITY 0.7
#define RANGE_FANOUT 100.0

#define LEAST_SET_FANOUT 2.0 // for a variable's values to count as runs

enum {
    KEYS_PER_WORKER = 128
};

static bool knows_all(const struct path *path, const struct term *terms, uint32_t count,
                      bool strictly) {
    for (uint32_t at = 0; at < count; at++) {
        if (!path_knows(path, terms[at], strictly)) {
            return false;
        }
    }
    return true;
}

static struct term variable_term(uint32_t variable) {
    return (struct term){TERM_VARIABLE, variable};
}

bool literal_can_run(const struct path *path, const struct literal *literal, bool strictly) {
    const struct term *terms = literal->terms;
    const uint32_t count = literal->term_count;
    switch (literal->kind) {
    case LITERAL_NEGATION:
        for (uint32_t at = 0; at < count; at++) {
            if (terms[at].kind != TERM_WILDCARD && !path_knows(path, terms[at], strictly)) {
                return false;
            }
        }
        return true;
    case LITERAL_TEST:
        return knows_all(path, terms, count, strictly);
    case LITERAL_EQUAL:
        return path_knows(path, terms[0], strictly) || path_knows(path, terms[1], strictly);
    case LITERAL_RECORD:
        return path_knows(path, terms[0], strictly) ||
               knows_all(path, terms + 1, count - 1, strictly);
    case LITERAL_AGGREGATE:
        for (uint32_t at = 0; at < literal->aggregate->input_count; at++) {
            if (!path_knows(path, variable_term(literal->aggregate->inputs[at]), strictly)) {
                return false;
            }
        }
        return true;
    default:
        return knows_all(path, terms + 1, count - 1, strictly);
    }
}

static void bind_result(struct path *path, struct step *step, const struct literal *literal) {
    step->literal = literal;
    builder_add_outputs(&path->draft->builder, step, 1, false);
    path_bind(path, literal->terms[0], step->outputs[0], path->rows);
}

static void plan_function(struct path *path, const struct literal *literal, enum step_kind kind) {
    const uint32_t count = literal->term_count - 1;
    const struct operand *inputs = path_use_all(path, literal->terms + 1, count);
    struct step *step = path_add_step(path, kind, inputs, count);
    path->rows *= kind == STEP_RANGE ? RANGE_FANOUT : 1;
    bind_result(path, step, literal);
}

static void plan_unpack(struct path *path, const struct literal *literal) {
    const struct operand record = path_use(path, literal->terms[0]);
    struct step *step = path_add_step(path, STEP_UNPACK, &record, 1);
    builder_add_outputs(&path->draft->builder, step, literal->term_count - 1, false);
    for (uint32_t at = 1; at < literal->term_count; at++) {
        const bool is_test = path_knows(path, literal->terms[at], false);
        path_bind(path, literal->terms[at], step->outputs[at - 1], is_test ? 2 : path->rows);
    }
}

static void plan_aggregate(struct path *path, const struct literal *literal) {
    const struct aggregate *aggregate = literal->aggregate;
    struct draft *draft = path->draft;
    const uint32_t variable_count = draft->rule->variable_count;
    struct variable *variables = ARENA_ARRAY(draft->scratch, struct variable, variable_count);
    struct operand *inputs = ARENA_ARRAY(draft->scratch, struct operand, aggregate->input_count);
    for (uint32_t at = 0; at < aggregate->input_count; at++) {
        inputs[at] = path_use(path, variable_term(aggregate->inputs[at]));
        variables[aggregate->inputs[at]] = path->variables[aggregate->inputs[at]];
    }
    struct step *step = path_add_step(path, STEP_AGGREGATE, inputs, aggregate->input_count);
    const struct scope scope = {
        .body = &aggregate->body,
        .due = due_positions(draft->scratch, &aggregate->body, aggregate->inputs,
                             aggregate->input_count, variable_count),
        .aggregate = aggregate,
        .origin = builder_register(&draft->builder, false),
        .type = literal->type,
        .is_exact = aggregate->kind != AGGREGATE_MIN && aggregate->kind != AGGREGATE_MAX,
    };
    step->origin = scope.origin.reg;
    struct path inner = {
        .draft = draft,
        .scope = &scope,
        .variables = variables,
        .is_done = ARENA_ARRAY(draft->scratch, bool, aggregate->body.count),
        .tail = &step->inner,
        .rows = aggregate->input_count ? path->rows : 1,
        .forks_left = path->forks_left,
    };
    order_finish(&inner);
    bind_result(path, step, literal);
}

void literal_plan(struct path *path, const struct literal *literal) {
    const struct term *terms = literal->terms;
    struct access access;
    switch (literal->kind) {
    case LITERAL_NEGATION:
        access_survey(&access, path, literal);
        access_check(path, &access);
        break;
    case LITERAL_TEST:
        path_add_step(path, STEP_TEST, path_use_all(path, terms, 2), 2)->literal = literal;
        path->rows *= TEST_SELECTIVITY;
        break;
    case LITERAL_EQUAL: {
        const bool forward = path_knows(path, terms[0], false);
        path_bind(path, terms[forward], path_use(path, terms[!forward]), 2);
        break;
    }
    case LITERAL_RECORD:
        if (path_knows(path, terms[0], false)) {
            plan_unpack(path, literal);
        } else {
            plan_function(path, literal, STEP_PACK);
        }
        break;
    case LITERAL_AGGREGATE:
        plan_aggregate(path, literal);
        break;
    default:
        plan_function(path, literal, literal->kind == LITERAL_RANGE ? STEP_RANGE : STEP_COMPUTE);
    }
}

// ---- The end of a body.

static bool is_offered(const struct path *path, uint32_t variable) {
    return path->variables[variable].state == VARIABLE_OFFERED;
}

static void plan_accumulate(struct path *path) {
    const struct aggregate *aggregate = path->scope->aggregate;
    const bool counts = aggregate->kind == AGGREGATE_COUNT;
    VECTOR(struct operand) inputs = {0};
    VECTOR_PUSH(path->draft->scratch, &inputs, path->scope->origin);
    if (!counts) {
        const struct operand target = path_use(path, aggregate->target);
        VECTOR_PUSH(path->draft->scratch, &inputs, target);
    }
    for (uint32_t variable = 0; variable < path->draft->rule->variable_count; variable++) {
        if (is_offered(path, variable) && counts) {
            VECTOR_PUSH(path->draft->scratch, &inputs, path->variables[variable].operand);
        } else if (is_offered(path, variable) && path->scope->is_exact) {
            order_expand(path, variable);
        }
    }
    path_add_step(path, STEP_ACCUMULATE, inputs.items, (uint32_t)inputs.count);
}

static const struct variable *head_variable(const struct path *path, uint32_t column) {
    const struct term term = path->draft->rule->head[column];
    return term.kind == TERM_VARIABLE ? &path->variables[term.value] : NULL;
}

// Greater for a variable that varies faster from row to row: most for one that is still a set, and
// then for the one that was bound last. 0 if its values make no runs.
static double innerness(const struct variable *variable) {
    if (!variable || variable->fanout < LEAST_SET_FANOUT) {
        return 0;
    }
    return variable->state == VARIABLE_OFFERED ? variable->fanout + UINT32_MAX
                                               : variable->operand.reg;
}

static uint32_t innermost_column(const struct path *path, uint32_t arity) {
    uint32_t best = 0;
    for (uint32_t column = 1; column < arity; column++) {
        best = innerness(head_variable(path, column)) >= innerness(head_variable(path, best))
                   ? column
                   : best;
    }
    return best;
}

// Each worker scans its own shard first, so a head that is partitioned on the scanned key mostly
// stays where it is derived. That takes many keys of even weight.
static uint32_t scanned_column(const struct path *path, uint32_t arity) {
    const struct step *scan = path->draft->builder.plan->first;
    const double least_keys = (double)KEYS_PER_WORKER * path->draft->planner->leader->count;
    for (uint32_t column = 0; scan->kind == STEP_SCAN && scan->output_count == 2 && column < arity;
         column++) {
        const struct variable *variable = head_variable(path, column);
        if (variable && variable->operand.reg == scan->outputs[0].reg &&
            variable->distinct >= least_keys) {
            return column;
        }
    }
    return WHOLE_KEY;
}

// The column whose set goes to the head whole, or `arity` if there is none. A relation that has no
// primary index yet gets the one that suits this plan.
static uint32_t carried_column(const struct path *path, uint32_t arity) {
    const struct draft *draft = path->draft;
    struct stored *head = draft->goal.stored;
    if (draft->goal.kind != GOAL_INSERT) {
        return arity;
    }
    const struct table_shape *shape = head->primary ? &head->primary->table->shape : NULL;
    const uint32_t column =
        shape ? shape->columns[shape->key_width] : innermost_column(path, arity);
    if (!draft->is_trial) {
        stored_require_primary(head, draft->planner->leader, column, scanned_column(path, arity));
    }
    return arity < 2 ? arity : column;
}

static void plan_head(struct path *path) {
    struct draft *draft = path->draft;
    const struct program *program = draft->planner->database->program;
    const uint32_t arity =
        program->relations[draft->rule->relation % program->relation_count].arity;
    const uint32_t carried = carried_column(path, arity);
    struct operand *tuple = ARENA_ARRAY(draft->scratch, struct operand, arity + 1);
    for (uint32_t column = 0; column < arity; column++) {
        if (column != carried) {
            tuple[column] = path_use(path, draft->rule->head[column]);
        }
    }
    if (carried < arity) {
        const struct term term = draft->rule->head[carried];
        const bool is_set = term.kind == TERM_VARIABLE && is_offered(path, term.value);
        tuple[carried] = is_set ? path->variables[term.value].operand : path_use(path, term);
        // Values that reach one key together cost less than rows do.
        const bool in_runs =
            term.kind == TERM_VARIABLE && path->variables[term.value].operand.reg + BATCH_ROOM ==
                                              draft->builder.column_count * BATCH_ROOM;
        path->rows *= is_set    ? 1 + path->variables[term.value].fanout * SET_VALUE_COST
                      : in_runs ? SET_VALUE_COST
                                : 1;
    } else if (!arity) {
        tuple[0] = builder_constant(&draft->builder, 0);
    }
    draft->builder.plan->cost += path->rows * INDEX_COST / 2;
    if (!draft->is_trial) {
        builder_add_goal(&draft->builder, &path->tail, draft->goal, tuple, arity ? arity : 1);
    }
}

void literal_plan_end(struct path *path) {
    if (path->search) {
        path_add_step(path, STEP_WITNESS, &(struct operand){.reg = path->search->origin}, 1);
    } else if (path->scope->aggregate) {
        plan_accumulate(path);
    } else {
        plan_head(path);
    }
}
