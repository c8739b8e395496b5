#include "core/datalog/check/ground.h"

#include <string.h>

struct variable_set variable_set_create(struct checker *checker, const struct clause *clause,
                                        const struct variable_set *start) {
    const size_t size = clause->variable_names.count;
    const struct variable_set set = {ARENA_ARRAY(checker->brief, bool, size), size};
    if (start) {
        memcpy(set.has, start->has, start->size);
    }
    return set;
}

static bool is_pattern(const struct node *node) {
    return node_is_constructor(node) || node->kind == NODE_CAST || node->kind == NODE_ATOM;
}

bool ground_pattern(struct variable_set *bound, const struct node *pattern) {
    bool grew = false;
    if (pattern->kind == NODE_VARIABLE) {
        grew = !bound->has[pattern->value];
        bound->has[pattern->value] = true;
    } else if (is_pattern(pattern)) {
        FOR_EACH (item, *pattern) {
            grew |= ground_pattern(bound, item);
        }
    }
    return grew;
}

static bool has_value(const struct variable_set *bound, const struct node *node,
                      const struct node *withheld) {
    if (node->kind == NODE_VARIABLE) {
        return bound->has[node->value];
    }
    if (node->kind == NODE_WILDCARD || node == withheld) {
        return false;
    }
    const struct node *operands = node->kind == NODE_AGGREGATE ? &node->items[PART_INPUTS] : node;
    FOR_EACH (operand, *operands) {
        if (!has_value(bound, operand, withheld)) {
            return false;
        }
    }
    return true;
}

static bool ground_literal(struct variable_set *bound, const struct node *literal,
                           const struct node *withheld) {
    if (literal->kind == NODE_ATOM) {
        return ground_pattern(bound, literal);
    }
    for (size_t side = 0; side < 2 && node_is_equation(literal); side++) {
        if (has_value(bound, &literal->items[side], withheld)) {
            return ground_pattern(bound, &literal->items[1 - side]);
        }
    }
    return false;
}

// The sweeps alternate in direction, so a chain of equations takes few whichever way it runs.
void ground_literals(struct variable_set *bound, const struct node *literals, size_t count,
                     const struct node *withheld) {
    for (bool grew = true, forwards = true; grew; forwards = !forwards) {
        grew = false;
        for (size_t at = 0; at < count; at++) {
            grew |= ground_literal(bound, &literals[forwards ? at : count - 1 - at], withheld);
        }
    }
}

struct verification {
    struct checker *checker;
    const struct clause *clause;
    enum grounding mode;
    struct variable_set reported;
    bool is_grounded;
};

static void verify_body(struct verification *verification, const struct node *body,
                        struct variable_set *bound);

static void refuse(struct verification *verification, const struct node *node) {
    struct checker *checker = verification->checker;
    verification->is_grounded = false;
    if (verification->mode == GROUNDING_ASK) {
        return;
    }
    if (node->kind == NODE_WILDCARD) {
        report_error(checker->report, node->at, "'_' stands where a value is needed");
    } else if (ground_pattern(&verification->reported, node)) {
        report_error(
            checker->report, node->at,
            "variable '%s' is not grounded: no positive atom or equation gives it a value",
            checker_name(checker, verification->clause->variable_names.items[node->value]));
    }
}

static void verify(struct verification *verification, const struct node *node,
                   const struct variable_set *bound, bool is_matched);

static void verify_aggregate(struct verification *verification, const struct node *aggregate,
                             const struct variable_set *outer) {
    struct variable_set bound =
        variable_set_create(verification->checker, verification->clause, NULL);
    FOR_EACH (input, aggregate->items[PART_INPUTS]) {
        verify(verification, input, outer, false);
        bound.has[input->value] = true;
    }
    const struct node *goal = &aggregate->items[PART_GOAL];
    ground_literals(&bound, goal->items, goal->count, NULL);
    verify(verification, &aggregate->items[PART_TARGET], &bound,
           aggregate->variant == AGGREGATE_COUNT);
    verify_body(verification, goal, &bound);
}

// `is_matched` says that the node is compared with a value, so that it may have wildcards.
static void verify(struct verification *verification, const struct node *node,
                   const struct variable_set *bound, bool is_matched) {
    if (node->kind == NODE_VARIABLE ? !bound->has[node->value]
                                    : node->kind == NODE_WILDCARD && !is_matched) {
        refuse(verification, node);
    } else if (node->kind == NODE_AGGREGATE) {
        verify_aggregate(verification, node, bound);
    } else {
        FOR_EACH (item, *node) {
            verify(verification, item, bound, is_matched && is_pattern(node));
        }
    }
}

static void verify_body(struct verification *verification, const struct node *body,
                        struct variable_set *bound) {
    FOR_EACH (literal, *body) {
        for (uint32_t at = 0; at < literal->count; at++) {
            const struct node *item = &literal->items[at];
            const bool is_matched =
                literal->kind == NODE_ATOM ||
                (literal->kind == NODE_NEGATION && item->kind == NODE_WILDCARD) ||
                (node_is_equation(literal) && has_value(bound, &literal->items[1 - at], NULL));
            verify(verification, item, bound, is_matched);
        }
    }
}

bool clause_is_grounded(struct checker *checker, const struct clause *clause, enum grounding mode) {
    struct verification verification = {checker, clause, mode,
                                        variable_set_create(checker, clause, NULL), true};
    struct variable_set bound = variable_set_create(checker, clause, NULL);
    if (mode == GROUNDING_FROM_HEAD) {
        ground_pattern(&bound, &clause->head);
    }
    ground_literals(&bound, clause->body.items, clause->body.count, NULL);
    verify(&verification, &clause->head, &bound, false);
    verify_body(&verification, &clause->body, &bound);
    return verification.is_grounded;
}
