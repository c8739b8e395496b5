#include "core/datalog/syntax/tree.h"

struct node node_with(struct arena *arena, struct node node, const struct node *items,
                      size_t count) {
    node.items = count ? arena_copy(arena, items, count * sizeof *items) : NULL;
    node.count = (uint32_t)count;
    return node;
}

void node_append(struct arena *arena, struct node *node, const struct node *items, size_t count) {
    node_list all = {node->items, node->count, node->count};
    for (size_t at = 0; at < count; at++) {
        VECTOR_PUSH(arena, &all, items[at]);
    }
    node->items = all.items;
    node->count = (uint32_t)all.count;
}

struct node node_equation(struct arena *arena, struct node left, struct node right) {
    const struct node equation = {NODE_COMPARISON, OPERATION_EQUAL, .at = left.at};
    return node_with(arena, equation, (struct node[]){left, right}, 2);
}

struct node node_copy(struct arena *arena, const struct node *node) {
    const struct node copy = node_with(arena, *node, node->items, node->count);
    FOR_EACH (item, copy) {
        *item = node_copy(arena, item);
    }
    return copy;
}

size_t node_size(const struct node *node) {
    size_t size = 1;
    FOR_EACH (item, *node) {
        size += node_size(item);
    }
    return size;
}

bool node_is_same(const struct node *left, const struct node *right) {
    bool same = left->kind == right->kind && left->operation == right->operation &&
                left->variant == right->variant && left->value == right->value &&
                left->count == right->count;
    for (uint32_t at = 0; same && at < left->count; at++) {
        same = node_is_same(&left->items[at], &right->items[at]);
    }
    return same;
}

const struct node *node_find(const struct node *node, enum node_kind kind) {
    const struct node *found = node->kind == kind ? node : NULL;
    for (uint32_t at = 0; !found && at < node->count; at++) {
        found = node_find(&node->items[at], kind);
    }
    return found;
}

void node_negate(struct node *literal) {
    static const enum node_kind OPPOSITE_KINDS[] = {
        [NODE_ATOM] = NODE_NEGATION,
        [NODE_NEGATION] = NODE_ATOM,
        [NODE_TRUE] = NODE_FALSE,
        [NODE_FALSE] = NODE_TRUE,
        [NODE_AND] = NODE_OR,
        [NODE_OR] = NODE_AND,
        [NODE_COMPARISON] = NODE_COMPARISON,
    };
    static const enum operation OPPOSITE_TESTS[] = {
        [OPERATION_EQUAL] = OPERATION_NOT_EQUAL,
        [OPERATION_NOT_EQUAL] = OPERATION_EQUAL,
        [OPERATION_LESS] = OPERATION_GREATER_OR_EQUAL,
        [OPERATION_LESS_OR_EQUAL] = OPERATION_GREATER,
        [OPERATION_GREATER] = OPERATION_LESS_OR_EQUAL,
        [OPERATION_GREATER_OR_EQUAL] = OPERATION_LESS,
        [OPERATION_MATCH] = OPERATION_NOT_MATCH,
        [OPERATION_NOT_MATCH] = OPERATION_MATCH,
        [OPERATION_CONTAINS] = OPERATION_NOT_CONTAINS,
        [OPERATION_NOT_CONTAINS] = OPERATION_CONTAINS,
    };
    literal->kind = OPPOSITE_KINDS[literal->kind];
    if (literal->kind == NODE_COMPARISON) {
        literal->operation = OPPOSITE_TESTS[literal->operation];
    } else if (literal->kind == NODE_AND || literal->kind == NODE_OR) {
        FOR_EACH (item, *literal) {
            node_negate(item);
        }
    }
}
