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
    FOR_EACH (literal, aggregate->items[PART_GOAL]) {
        is_complex |= equates_seen(&seen, literal);
    }
    arena_release(checker->brief);
    return is_complex;
}

static bool has_wildcard(const struct node *pattern) {
    bool has_any = pattern->kind == NODE_WILDCARD;
    for (uint32_t at = 0; at < pattern->count && pattern->kind != NODE_AGGREGATE; at++) {
        has_any |= has_wildcard(&pattern->items[at]);
    }
    return has_any;
}

// Moves each greatest part of `pattern` that has no wildcard to `kept`, and leaves a variable of
// the projection's clause in its place.
static void extract(struct arena *arena, struct node *pattern, struct clause *projection,
                    node_list *kept) {
    FOR_EACH (item, *pattern) {
        if (has_wildcard(item)) {
            extract(arena, item, projection, kept);
        } else {
            VECTOR_PUSH(arena, kept, *item);
            *item = clause_add_variable(arena, projection, 0, item->at);
        }
    }
}

static void project(struct checker *checker, struct node *atom) {
    struct arena *arena = checker->arena;
    const uint32_t number = (uint32_t)checker->relations.count;
    struct relation_syntax *syntax = ARENA_NEW(arena, struct relation_syntax);
    syntax->name.at = atom->at;
    struct declared_relation *relation = ARENA_NEW(arena, struct declared_relation);
    *relation = (struct declared_relation){
        arena_printf(arena, "%s@%u", checker_relation(checker, atom)->name, number), syntax,
        .delta_of = NO_NAME};
    struct clause projection = {0};
    node_list kept = {0};
    extract(arena, atom, &projection, &kept);
    projection.body = node_with(arena, (struct node){NODE_AND, .at = atom->at}, atom, 1);
    *atom = (struct node){NODE_ATOM, .at = atom->at, number, (uint32_t)kept.count, kept.items};
    projection.head = node_with(arena, *atom, kept.items, kept.count);
    for (uint32_t column = 0; column < kept.count; column++) {
        projection.head.items[column] =
            (struct node){NODE_VARIABLE, .at = atom->at, .value = column};
        // Nothing reads or writes it as text, so any type will do.
        VECTOR_PUSH(arena, &relation->columns,
                    (struct declared_field){"", checker->types.list.items[TYPE_NUMBER]});
    }
    if (kept.count > MAX_ARITY) {
        report_error(checker->report, atom->at, "this atom has more values than the limit of %d",
                     MAX_ARITY);
    }
    VECTOR_PUSH(arena, &relation->clauses, projection);
    VECTOR_PUSH(arena, &checker->relations, relation);
}

static void project_within(struct checker *checker, const struct clause *clause,
                           struct node *node) {
    if (node->kind == NODE_AGGREGATE && node->variant != AGGREGATE_MIN &&
        node->variant != AGGREGATE_MAX && is_stored_first(checker, clause, node)) {
        FOR_EACH (literal, node->items[PART_GOAL]) {
            if (literal->kind == NODE_ATOM && has_wildcard(literal)) {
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
