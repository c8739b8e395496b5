#include "core/datalog/plan/path.h"

#include <math.h>

struct step *path_add_step(struct path *path, enum step_kind kind, const struct operand *inputs,
                           uint32_t input_count) {
    struct builder *builder = &path->draft->builder;
    builder->plan->cost += kind == STEP_EXPAND || kind == STEP_INTERSECT ? 0 : path->rows;
    struct step *step = builder_add_step(builder, &path->tail, kind, inputs, input_count);
    step->search = path->search;
    return step;
}

struct path path_fork(const struct path *path, struct step **tail) {
    struct arena *scratch = path->draft->scratch;
    struct path fork = *path;
    fork.variables = arena_copy(scratch, path->variables,
                                path->draft->rule->variable_count * sizeof *path->variables);
    fork.is_done = arena_copy(scratch, path->is_done, path->scope->body->count);
    fork.tail = tail;
    return fork;
}

bool path_knows(const struct path *path, struct term term, bool strictly) {
    if (term.kind != TERM_VARIABLE) {
        return term.kind == TERM_CONSTANT;
    }
    return path->variables[term.value].state >= (strictly ? VARIABLE_BOUND : VARIABLE_OFFERED);
}

struct operand path_use(struct path *path, struct term term) {
    if (term.kind == TERM_CONSTANT) {
        return builder_constant(&path->draft->builder, term.value);
    }
    if (path->variables[term.value].state == VARIABLE_OFFERED) {
        order_expand(path, term.value);
    }
    return path->variables[term.value].operand;
}

struct operand *path_use_all(struct path *path, const struct term *terms, uint32_t count) {
    struct operand *operands = ARENA_ARRAY(path->draft->scratch, struct operand, count);
    for (uint32_t at = 0; at < count; at++) {
        operands[at] = path_use(path, terms[at]);
    }
    return operands;
}

void path_bind(struct path *path, struct term term, struct operand values, double distinct) {
    if (path_knows(path, term, false)) {
        const struct operand pair[] = {path_use(path, term), values};
        path_add_step(path, STEP_SAME, pair, 2);
        path->rows /= fmax(distinct, 1);
    } else if (term.kind == TERM_VARIABLE) {
        path->variables[term.value] =
            (struct variable){.state = VARIABLE_BOUND, .operand = values, .distinct = distinct};
    }
}
