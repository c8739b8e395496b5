// What depends on which rules are recursive: stratification, autoinc, plans and debug_delta.
#include "core/datalog/check/graph.h"

// Reports the first edge of the stratum that negates or aggregates over the stratum itself.
static void check_stratum(struct checker *checker, const struct graph *graph,
                          const struct stratum *stratum) {
    for (uint32_t at = 0; at < stratum->count && checker->report->error_count <= MAX_MESSAGES;
         at++) {
        const uint32_t source = stratum->relations[at];
        const struct vertex *vertex = &graph->vertices[source];
        FOR_EACH (edge, vertex->edges) {
            if ((edge->is_negated || edge->is_aggregated) &&
                graph->vertices[edge->target].stratum == vertex->stratum) {
                report_error(
                    checker->report, edge->at,
                    "the program cannot be stratified: '%s' depends on itself through this "
                    "%s, in the cycle %s",
                    checker->relations.items[source]->name,
                    edge->is_aggregated ? "aggregate" : "negation",
                    graph_describe_cycle(checker, graph, source, edge));
                return;
            }
        }
    }
}

struct atom_counts {
    size_t all;
    size_t recursive;
    bool has_inline;
};

static struct atom_counts count_atoms(const struct checker *checker, const struct graph *graph,
                                      const struct clause *clause) {
    struct atom_counts counts = {0};
    FOR_EACH (literal, clause->body) {
        if (literal->kind == NODE_ATOM) {
            counts.all++;
            counts.recursive += graph->vertices[literal->value].stratum ==
                                graph->vertices[clause->head.value].stratum;
        }
        counts.has_inline |=
            node_has_relation(literal) && checker_relation(checker, literal)->is_inline;
    }
    return counts;
}

static void refuse_counters(struct checker *checker, const struct node *node) {
    if (node->kind == NODE_FUNCTOR && node->operation == OPERATION_AUTOINC) {
        report_error(checker->report, node->at, "autoinc() cannot be used in a recursive rule");
    }
    FOR_EACH (item, *node) {
        refuse_counters(checker, item);
    }
}

static size_t count_repeated_atoms(const struct node *body) {
    size_t repeated = 0;
    FOR_EACH (literal, *body) {
        const struct node *earlier = body->items;
        while (!node_is_same(earlier, literal)) {
            earlier++;
        }
        repeated += literal->kind == NODE_ATOM && earlier != literal;
    }
    return repeated;
}

static bool is_permutation(struct checker *checker, const struct node *order) {
    bool *listed = ARENA_ARRAY(checker->brief, bool, order->count);
    FOR_EACH (index, *order) {
        if (!index->value || index->value > order->count || listed[index->value - 1]) {
            return false;
        }
        listed[index->value - 1] = true;
    }
    return true;
}

// The planner chooses its own order, but a plan that does not fit its rule shows a mistake.
static void check_order(struct checker *checker, const struct clause *clause,
                        const struct node *order, struct atom_counts atoms) {
    if (!atoms.recursive) {
        report_warning(checker->report, order->at, "a plan is for a recursive rule only");
        return;
    }
    if (order->value >= atoms.recursive) {
        report_error(checker->report, order->at,
                     "this plan is for version %u, but the rule has only versions 0 to %zu",
                     order->value, atoms.recursive - 1);
    }
    if ((order->count != atoms.all &&
         order->count != atoms.all - count_repeated_atoms(&clause->body)) ||
        !is_permutation(checker, order)) {
        report_error(checker->report, order->at,
                     "this plan must list each of the rule's atoms, 1 to %zu, once", atoms.all);
    }
}

static void check_clause(struct checker *checker, const struct graph *graph,
                         const struct clause *clause) {
    const struct atom_counts atoms = count_atoms(checker, graph, clause);
    if (atoms.recursive) {
        refuse_counters(checker, &clause->head);
        refuse_counters(checker, &clause->body);
    }
    // Soufflé judges a plan after it has inlined, and has dropped the unused relations.
    if (!atoms.has_inline && graph->vertices[clause->head.value].is_used) {
        FOR_EACH (order, clause->plan) {
            check_order(checker, clause, order, atoms);
        }
        arena_release(checker->brief);
    }
}

// `delta(x..., recursive_iteration_cnt() - 1) :- origin(x...).` meets each tuple just once, in the
// round after the one that found it.
static void derive_delta(struct checker *checker, uint32_t number) {
    struct arena *arena = checker->arena;
    struct declared_relation *relation = checker->relations.items[number];
    const position at = relation->syntax->name.at;
    struct clause clause = {0};
    node_list arguments = {0};
    while (arguments.count + 1 < relation->columns.count) {
        VECTOR_PUSH(arena, &arguments, clause_add_variable(arena, &clause, 0, at));
    }
    const struct node origin =
        node_with(arena, (struct node){NODE_ATOM, .at = at, relation->delta_of}, arguments.items,
                  arguments.count);
    const struct node operands[] = {
        {NODE_FUNCTOR, OPERATION_ITERATION, .type = TYPE_UNSIGNED, .at = at},
        {NODE_CONSTANT, .type = TYPE_UNSIGNED, .at = at, .value = 1},
    };
    const struct node difference = {NODE_FUNCTOR, OPERATION_SUBTRACT, .type = TYPE_UNSIGNED,
                                    .at = at};
    VECTOR_PUSH(arena, &arguments, node_with(arena, difference, operands, COUNT_OF(operands)));
    clause.head = node_with(arena, (struct node){NODE_ATOM, .at = at, number}, arguments.items,
                            arguments.count);
    clause.body = node_with(arena, (struct node){NODE_AND, .at = at}, &origin, 1);
    VECTOR_PUSH(arena, &relation->clauses, clause);
}

void check_recursion(struct checker *checker) {
    const struct graph graph = graph_build(checker, GRAPH_WHOLE);
    FOR_EACH (stratum, graph.strata) {
        check_stratum(checker, &graph, stratum);
    }
    for (uint32_t number = 0; number < checker->relations.count; number++) {
        const struct declared_relation *relation = checker->relations.items[number];
        FOR_EACH (clause, relation->clauses) {
            if (!clause->is_faulty) {
                check_clause(checker, &graph, clause);
            }
        }
        if (relation->delta_of != NO_NAME &&
            graph.strata.items[graph.vertices[relation->delta_of].stratum].is_recursive) {
            derive_delta(checker, number);
        }
    }
}
