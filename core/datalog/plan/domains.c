#include "core/datalog/plan/domains.h"

#include "core/base/partition.h"

// The nodes are FIXED, then the columns, and then each rule's variables. Whatever must keep its
// values is united with FIXED.
enum {
    FIXED = 0
};

struct finder {
    uint32_t *parents;
    const uint32_t *first_column; // of each relation
    uint32_t first_variable;      // of the rule at hand
};

static uint32_t node_of(const struct finder *finder, struct term term) {
    return term.kind == TERM_VARIABLE ? finder->first_variable + term.value : FIXED;
}

static void link_columns(const struct finder *finder, uint32_t relation, const struct term *terms,
                         uint32_t count) {
    for (uint32_t column = 0; column < count; column++) {
        if (terms[column].kind != TERM_WILDCARD) {
            partition_unite(finder->parents, node_of(finder, terms[column]),
                            finder->first_column[relation] + column);
        }
    }
}

static void link_body(const struct finder *finder, const struct body *body) {
    for (uint32_t at = 0; at < body->count; at++) {
        const struct literal *literal = &body->literals[at];
        if (literal->kind == LITERAL_ATOM || literal->kind == LITERAL_NEGATION) {
            link_columns(finder, literal->relation, literal->terms, literal->term_count);
            continue;
        }
        const bool only_equates =
            literal->kind == LITERAL_EQUAL ||
            (literal->kind == LITERAL_TEST && literal->operation == OPERATION_NOT_EQUAL);
        for (uint32_t term = 0; term < literal->term_count; term++) {
            partition_unite(finder->parents, node_of(finder, literal->terms[term]),
                            only_equates ? node_of(finder, literal->terms[0]) : FIXED);
        }
        if (literal->aggregate) {
            partition_unite(finder->parents, node_of(finder, literal->aggregate->target), FIXED);
            link_body(finder, &literal->aggregate->body);
        }
    }
}

static void link_rules(struct finder *finder, uint32_t arity, const struct rule *rules,
                       uint32_t count) {
    for (uint32_t at = 0; at < count; at++) {
        link_columns(finder, rules[at].relation, rules[at].head, arity);
        link_body(finder, &rules[at].body);
        finder->first_variable += rules[at].variable_count;
    }
}

static size_t count_variables(const struct rule *rules, uint32_t count) {
    size_t variables = 0;
    for (uint32_t at = 0; at < count; at++) {
        variables += rules[at].variable_count;
    }
    return variables;
}

static struct finder link_program(struct arena *arena, const struct program *program,
                                  size_t *node_count) {
    uint32_t *first_column = ARENA_ARRAY(arena, uint32_t, program->relation_count);
    uint32_t columns = FIXED + 1;
    *node_count = 0;
    for (uint32_t number = 0; number < program->relation_count; number++) {
        const struct relation *relation = &program->relations[number];
        first_column[number] = columns;
        columns += relation->arity;
        *node_count += count_variables(relation->rules, relation->rule_count) +
                       count_variables(relation->subsumptions, relation->subsumption_count);
    }
    *node_count += columns;
    struct finder finder = {partition_create(arena, *node_count), first_column, columns};
    for (uint32_t number = 0; number < program->relation_count; number++) {
        const struct relation *relation = &program->relations[number];
        for (uint32_t column = 0; column < relation->arity; column++) {
            // A choice goes to the least tuple, and so orders its values.
            if (relation->columns[column].type->kind > TYPE_UNSIGNED ||
                relation->choice_domain_count) {
                partition_unite(finder.parents, first_column[number] + column, FIXED);
            }
        }
        if (relation->is_equivalence) {
            partition_unite(finder.parents, first_column[number], first_column[number] + 1);
        }
        link_rules(&finder, relation->arity, relation->rules, relation->rule_count);
        link_rules(&finder, relation->arity, relation->subsumptions, relation->subsumption_count);
    }
    return finder;
}

// What is known of a domain, kept at its root. Both count from 1.
struct tally {
    uint32_t last_relation;
    uint32_t number;
};

struct domains domains_find(struct arena *arena, const struct program *program) {
    size_t node_count = 0;
    const struct finder finder = link_program(arena, program, &node_count);
    struct tally *tallies = ARENA_ARRAY(arena, struct tally, node_count);
    const uint32_t fixed = partition_root(finder.parents, FIXED);
    uint32_t count = 0;
    for (uint32_t number = 0; number < program->relation_count; number++) {
        const struct relation *relation = &program->relations[number];
        for (uint32_t column = 0;
             column < relation->arity && program->strata[relation->stratum].is_recursive;
             column++) {
            const uint32_t root =
                partition_root(finder.parents, finder.first_column[number] + column);
            if (root != fixed && !tallies[root].number &&
                tallies[root].last_relation == number + 1) {
                tallies[root].number = ++count;
            }
            tallies[root].last_relation = number + 1;
        }
    }
    const uint32_t **of = ARENA_ARRAY(arena, const uint32_t *, program->relation_count);
    for (uint32_t number = 0; number < program->relation_count; number++) {
        uint32_t *domains = ARENA_ARRAY(arena, uint32_t, program->relations[number].arity);
        for (uint32_t column = 0; column < program->relations[number].arity; column++) {
            domains[column] =
                tallies[partition_root(finder.parents, finder.first_column[number] + column)]
                    .number -
                1;
        }
        of[number] = domains;
    }
    return (struct domains){of, count};
}
