#include "core/datalog/plan/conditions.h"

#include "core/base/partition.h"
#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/layout.h"

// What is known of a group of literals, kept at its root.
struct group {
    uint32_t literal_count;
    bool has_atom;
    bool must_stay;
    struct aggregate *condition;
    struct literal *literals;
};

// The literals are the first nodes, then comes the head, and then the variables.
static size_t count_nodes(const struct rule *rule) {
    return (size_t)rule->body.count + 1 + rule->variable_count;
}

static void link_terms(uint32_t *parents, const struct rule *rule, uint32_t node,
                       const struct term *terms, uint32_t count) {
    for (uint32_t at = 0; at < count; at++) {
        if (terms[at].kind == TERM_VARIABLE) {
            partition_unite(parents, rule->body.count + 1 + terms[at].value, node);
        }
    }
}

static struct group *find_groups(struct arena *arena, const struct program *program,
                                 const struct rule *rule, uint32_t *parents) {
    const uint32_t head = rule->body.count;
    const struct relation *relation = &program->relations[rule->relation];
    link_terms(parents, rule, head, rule->head, relation->arity);
    for (uint32_t at = 0; at < head; at++) {
        const struct literal *literal = &rule->body.literals[at];
        link_terms(parents, rule, at, literal->terms, literal->term_count);
        for (uint32_t input = 0; literal->aggregate && input < literal->aggregate->input_count;
             input++) {
            link_terms(parents, rule, at,
                       &(struct term){TERM_VARIABLE, literal->aggregate->inputs[input]}, 1);
        }
    }
    struct group *groups = ARENA_ARRAY(arena, struct group, count_nodes(rule));
    groups[partition_root(parents, head)].must_stay = true;
    for (uint32_t at = 0; at < head; at++) {
        const struct literal *literal = &rule->body.literals[at];
        struct group *group = &groups[partition_root(parents, at)];
        group->literal_count++;
        group->has_atom |= literal->kind == LITERAL_ATOM;
        group->must_stay |= literal_needs_guards(literal) ||
                            literal_is_recursive(program, literal, relation->stratum);
    }
    return groups;
}

struct rule rule_with_conditions(struct arena *arena, const struct program *program,
                                 struct rule rule) {
    static const struct term zero = {TERM_CONSTANT, 0};
    if (rule.body.count < 3 || body_applies(&rule.body, OPERATION_AUTOINC)) {
        return rule;
    }
    uint32_t *parents = partition_create(arena, count_nodes(&rule));
    struct group *groups = find_groups(arena, program, &rule, parents);
    struct literal *literals = ARENA_ARRAY(arena, struct literal, rule.body.count);
    uint32_t count = 0;
    for (uint32_t at = 0; at < rule.body.count; at++) {
        const struct literal *literal = &rule.body.literals[at];
        struct group *group = &groups[partition_root(parents, at)];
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
