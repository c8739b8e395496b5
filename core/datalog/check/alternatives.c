// Puts a body in disjunctive normal form.
//
// The alternatives are counted before any is built, so that too many are refused at once. Each
// conjunction and disjunction keeps its count as its value, and an alternative is then picked by
// its index, as the digits of a number are.
#include "core/datalog/check/checker.h"

bool afford_copies(struct checker *checker, size_t nodes, position at) {
    const bool was_within = checker->copied_nodes <= MAX_COPIED_NODES;
    checker->copied_nodes += nodes;
    if (was_within && checker->copied_nodes > MAX_COPIED_NODES) {
        report_error(checker->report, at,
                     "disjunctions, heads and inline relations expand the program past the limit "
                     "of %d terms; give a repeated part a relation of its own",
                     MAX_COPIED_NODES);
    }
    return checker->copied_nodes <= MAX_COPIED_NODES;
}

static bool is_connective(const struct node *node) {
    return node->kind == NODE_AND || node->kind == NODE_OR;
}

static uint32_t count_of(const struct node *node) {
    return is_connective(node) ? node->value : 1;
}

// `[a, b] = [c, d]` becomes `a = c, b = d`, so that either side can bind the other's variables.
static void split_equation(struct arena *arena, struct node *equation) {
    const struct node left = equation->items[0];
    const struct node right = equation->items[1];
    if (left.kind != NODE_RECORD || right.kind != NODE_RECORD || left.count != right.count) {
        return;
    }
    *equation =
        node_with(arena, (struct node){NODE_AND, .at = equation->at}, left.items, left.count);
    for (uint32_t at = 0; at < left.count; at++) {
        const bool is_free =
            left.items[at].kind == NODE_WILDCARD || right.items[at].kind == NODE_WILDCARD;
        equation->items[at] = is_free ? (struct node){NODE_TRUE, .at = equation->at}
                                      : node_equation(arena, left.items[at], right.items[at]);
    }
}

// The count stops just past the limit.
static void count_alternatives(struct arena *arena, struct node *node) {
    if (node_is_equation(node)) {
        split_equation(arena, node);
    }
    if (!is_connective(node)) {
        return;
    }
    size_t count = node->kind == NODE_AND;
    FOR_EACH (item, *node) {
        count_alternatives(arena, item);
        count = node->kind == NODE_AND ? count * count_of(item) : count + count_of(item);
        count = min_size(count, MAX_ALTERNATIVES + 1);
    }
    node->value = (uint32_t)count;
}

static void pick(struct arena *arena, const struct node *node, uint32_t index, node_list *picked) {
    if (node->kind == NODE_OR) {
        const struct node *item = node->items;
        for (; index >= count_of(item); item++) {
            index -= count_of(item);
        }
        pick(arena, item, index, picked);
    } else if (node->kind == NODE_AND) {
        uint32_t weight = node->value;
        FOR_EACH (item, *node) {
            weight /= count_of(item);
            pick(arena, item, index / weight, picked);
            index %= weight;
        }
    } else if (node->kind != NODE_TRUE) {
        VECTOR_PUSH(arena, picked, *node);
    }
}

node_list list_alternatives(struct checker *checker, struct node *body, position at) {
    count_alternatives(checker->arena, body);
    if (count_of(body) > MAX_ALTERNATIVES) {
        report_error(checker->report, at,
                     "this rule has more alternatives than the limit of %d; give a disjunction a "
                     "relation of its own",
                     MAX_ALTERNATIVES);
        return (node_list){0};
    }
    node_list alternatives = {0};
    node_list picked = {0};
    for (uint32_t index = 0; index < count_of(body); index++) {
        picked.count = 0;
        pick(checker->brief, body, index, &picked);
        const struct node conjunction = {NODE_AND, .at = body->at, .count = (uint32_t)picked.count,
                                         .items = picked.items};
        if (picked.count > MAX_LITERALS) {
            report_error(checker->report, at, "this rule has more literals than the limit of %d",
                         MAX_LITERALS);
            return (node_list){0};
        }
        if (index && !afford_copies(checker, node_size(&conjunction), at)) {
            return (node_list){0};
        }
        VECTOR_PUSH(checker->arena, &alternatives, node_copy(checker->arena, &conjunction));
    }
    return alternatives;
}
