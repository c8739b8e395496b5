// In `ambiguous(k) :- value(k, a), value(k, b), a != b`, the head is known before `a` and `b` are,
// and one pair of them is enough. Listing every pair would take time in the square of a group's
// size.
#include <math.h>

#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/path.h"

// A search looks at a frame of candidates at a time, so it can only cut a long list short.
#define LEAST_WAYS 64.0

// Multiplies `*ways` by the sizes of the offered sets that the terms need. Returns false if one of
// those is the head's.
static bool count_ways(const struct path *path, const bool *in_head, const struct term *terms,
                       uint32_t count, double *ways) {
    for (uint32_t at = 0; at < count; at++) {
        if (path_knows(path, terms[at], false) && !path_knows(path, terms[at], true)) {
            if (in_head[terms[at].value]) {
                return false;
            }
            *ways *= path->variables[terms[at].value].fanout;
        }
    }
    return true;
}

// An operation that can fail sees every row, so that whether a run fails is not left to chance.
static bool has_many_ways(const struct path *path, const bool *in_head) {
    double most = 0;
    for (uint32_t at = 0; at < path->scope->body->count; at++) {
        const struct literal *literal = &path->scope->body->literals[at];
        double ways = 1;
        if (path->is_done[at]) {
            continue;
        }
        if (literal->aggregate || literal_needs_guards(literal) ||
            !count_ways(path, in_head, literal->terms, literal->term_count, &ways)) {
            return false;
        }
        if (literal->kind == LITERAL_ATOM) {
            struct access access;
            access_survey(&access, path, literal);
            ways *= access.value_count ? access_fanout(&access, path) : 1;
        }
        most = fmax(most, ways);
    }
    return most >= LEAST_WAYS;
}

static bool is_only_a_search(const struct path *path) {
    const struct rule *rule = path->draft->rule;
    const struct program *program = path->draft->planner->database->program;
    const uint32_t arity = program->relations[rule->relation % program->relation_count].arity;
    for (uint32_t column = 0; column < arity; column++) {
        if (!path_knows(path, rule->head[column], false)) {
            return false;
        }
    }
    bool *in_head = ARENA_ARRAY(path->draft->scratch, bool, rule->variable_count);
    for (uint32_t column = 0; column < arity; column++) {
        if (rule->head[column].kind == TERM_VARIABLE) {
            in_head[rule->head[column].value] = true;
        }
    }
    return has_many_ways(path, in_head);
}

bool search_plan(struct path *path) {
    if (path->search || path->scope->aggregate || path->scope->is_exact ||
        !is_only_a_search(path)) {
        return false;
    }
    struct step *step = path_add_step(path, STEP_EXISTS, NULL, 0);
    step->origin = builder_register(&path->draft->builder, false).reg;
    struct path inner = path_fork(path, &step->inner);
    inner.search = step;
    order_finish(&inner);
    memset(path->is_done, true, path->scope->body->count);
    return true;
}
