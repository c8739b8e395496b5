// Soufflé counts or sums over each tuple of a lone atom. But it first stores a more complex body in
// a relation whose columns are the named variables, so that tuples which differ only under a `_`
// count once. Each such atom is given a relation of its own here, without those columns:
//
//     sum x : { a(x, _), b(x) }    becomes    sum x : { a'(x), b(x) }    with    a'(x) :- a(x, _).
#include "core/datalog/check/ground.h"

static bool repeats_variable(struct variable_set *seen, const struct node *node) {
    bool repeats = node->kind == NODE_VARIABLE && !ground_pattern(seen, node);
    FOR_EACH (item, *node) {
        repeats |= repeats_variable(seen, item);
    }
    return repeats;
}

static bool equates_seen(const struct variable_set *seen, const struct node *literal) {
    bool equates = node_is_equation(literal);
    FOR_EACH (side, *literal) {
        equates = equates && side->kind == NODE_VARIABLE && seen->has[side->value];
    }
    return equates;
}

static bool is_stored_first(struct checker *checker, const struct clause *clause,
                            const struct node *aggregate) {
    struct variable_set seen = variable_set_create(checker, clause, NULL);
    size_t atoms = 0;
    bool is_complex = node_find(aggregate, NODE_RANGE) ||
                      node_find(&aggregate->items[PART_TARGET], NODE_AGGREGATE) ||
                      node_find(&aggregate->items[PART_GOAL], NODE_AGGREGATE);
    FOR_EACH (literal, aggregate->items[PART_GOAL]) {
        if (literal->kind == NODE_ATOM) {
            is_complex |= ++atoms > 1 || repeats_variable(&seen, literal);
        }
    }
    // An equation of two of the atom's variables makes them one, unless either is injected.
    FOR_EACH (input, aggregate->items[PART_INPUTS]) {
        seen.has[input->value] = false;
    }
    FOR_EACH (literal, aggregate->items[PART_GOAL]) {
        is_complex |= equates_seen(&seen, literal);
    }
    arena_release(checker->brief);
    return is_complex;
}

// A `_` within a record counts as a named variable.
static void project(struct checker *checker, struct node *atom) {
    struct arena *arena = checker->arena;
    struct clause projection = {0};
    struct node source = node_with(arena, *atom, atom->items, atom->count);
    node_list kept = {0};
    node_list variables = {0};
    FOR_EACH (argument, source) {
        if (argument->kind != NODE_WILDCARD) {
            VECTOR_PUSH(arena, &kept, *argument);
            *argument = clause_add_variable(arena, &projection, 0, argument->at);
            VECTOR_PUSH(arena, &variables, *argument);
        }
    }
    if (kept.count == atom->count) {
        return;
    }
    const uint32_t helper =
        declare_helper(checker, checker_relation(checker, atom)->name, kept.count, atom->at);
    *atom = (struct node){NODE_ATOM, .at = atom->at, helper, (uint32_t)kept.count, kept.items};
    projection.head = node_with(arena, *atom, variables.items, variables.count);
    projection.body = node_with(arena, (struct node){NODE_AND, .at = atom->at}, &source, 1);
    VECTOR_PUSH(arena, &checker->relations.items[helper]->clauses, projection);
}

static void project_within(struct checker *checker, const struct clause *clause,
                           struct node *node) {
    if (node->kind == NODE_AGGREGATE && node->variant != AGGREGATE_MIN &&
        node->variant != AGGREGATE_MAX && is_stored_first(checker, clause, node)) {
        FOR_EACH (literal, node->items[PART_GOAL]) {
            if (literal->kind == NODE_ATOM) {
                project(checker, literal);
            }
        }
    }
    FOR_EACH (item, *node) {
        project_within(checker, clause, item);
    }
}

void project_wildcards(struct checker *checker) {
    const size_t declared = checker->relations.count;
    for (size_t number = 0; number < declared; number++) {
        struct declared_relation *relation = checker->relations.items[number];
        FOR_EACH (clause, relation->clauses) {
            project_within(checker, clause, &clause->head);
            project_within(checker, clause, &clause->body);
        }
    }
}
