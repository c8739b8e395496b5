#include "core/datalog/plan/conditions.h"

#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/layout.h"

// The literals are nodes 0 to count - 1, the head is the next, and then come the variables.
struct node {
    uint32_t parent;
    // Of a group, kept at its root:
    uint32_t literal_count;
    bool has_atom;
    bool must_stay;
    struct aggregate *condition;
    struct literal *literals;
};

static uint32_t root_of(struct node *nodes, uint32_t node) {
    while (nodes[node].parent != node) {
        node = nodes[node].parent = nodes[nodes[node].parent].parent;
    }
    return node;
}

static void link_terms(struct node *nodes, uint32_t first_variable, uint32_t node,
                       const struct term *terms, uint32_t count) {
    for (uint32_t at = 0; at < count; at++) {
        if (terms[at].kind == TERM_VARIABLE) {
            nodes[root_of(nodes, first_variable + terms[at].value)].parent = root_of(nodes, node);
        }
    }
}

static struct node *find_groups(struct arena *arena, const struct program *program,
                                const struct rule *rule) {
    const uint32_t head = rule->body.count;
    struct node *nodes = ARENA_ARRAY(arena, struct node, head + 1 + rule->variable_count);
    for (uint32_t node = 0; node < head + 1 + rule->variable_count; node++) {
        nodes[node].parent = node;
    }
    const struct relation *relation = &program->relations[rule->relation];
    link_terms(nodes, head + 1, head, rule->head, relation->arity);
    for (uint32_t at = 0; at < head; at++) {
        const struct literal *literal = &rule->body.literals[at];
        link_terms(nodes, head + 1, at, literal->terms, literal->term_count);
        for (uint32_t input = 0; literal->aggregate && input < literal->aggregate->input_count;
             input++) {
            link_terms(nodes, head + 1, at,
                       &(struct term){TERM_VARIABLE, literal->aggregate->inputs[input]}, 1);
        }
    }
    nodes[root_of(nodes, head)].must_stay = true;
    for (uint32_t at = 0; at < head; at++) {
        const struct literal *literal = &rule->body.literals[at];
        struct node *group = &nodes[root_of(nodes, at)];
        group->literal_count++;
        group->has_atom |= literal->kind == LITERAL_ATOM;
        group->must_stay |= literal_needs_guards(literal) ||
                            literal_is_recursive(program, literal, relation->stratum);
    }
    return nodes;
}

struct rule rule_with_conditions(struct arena *arena, const struct program *program,
                                 struct rule rule) {
    static const struct term zero = {TERM_CONSTANT, 0};
    if (rule.body.count < 3 || body_applies(&rule.body, OPERATION_AUTOINC)) {
        return rule;
    }
    struct node *nodes = find_groups(arena, program, &rule);
    struct literal *literals = ARENA_ARRAY(arena, struct literal, rule.body.count);
    uint32_t count = 0;
    for (uint32_t at = 0; at < rule.body.count; at++) {
        const struct literal *literal = &rule.body.literals[at];
        struct node *group = &nodes[root_of(nodes, at)];
        if (group->must_stay || !group->has_atom || group->literal_count < 2 ||
            group->literal_count == rule.body.count) {
            literals[count++] = *literal;
            continue;
        }
        if (!group->condition) {
            group->literals = ARENA_ARRAY(arena, struct literal, group->literal_count);
            group->condition = ARENA_NEW(arena, struct aggregate);
            *group->condition = (struct aggregate){
                .kind = AGGREGATE_MIN, .target = zero, .body.literals = group->literals};
            literals[count++] = (struct literal){.kind = LITERAL_AGGREGATE,
                                                 .terms = &zero,
                                                 .term_count = 1,
                                                 .aggregate = group->condition,
                                                 .place = literal->place};
        }
        group->literals[group->condition->body.count++] = *literal;
    }
    rule.body = (struct body){literals, count};
    return rule;
}
