// Inline relations.
//
// A clause that grounds its own variables means the same whether or not it is inlined, so it stays
// an ordinary rule. Any other becomes a template, and an atom of its relation then stands for
//
//     atom ; (arguments match the template's head, the template's body) ; ...
//
// and a negation for the opposite of that. Templates are typed already, so nothing is inferred
// again.
//
// A join can be far larger than the part of it that is used. So if a small inline relation has
// one, all its clauses replace a positive atom, and its rules run only if something negates it.
#include "core/datalog/check/graph.h"
#include "core/datalog/check/ground.h"

enum {
    MAX_INLINE_DEPTH = 200,
    SMALL_ALTERNATIVES = 8, // of a relation that is inlined without need
    SMALL_LITERALS = 128,   // of each of them
};

// ---- What Soufflé allows of an inline relation.

static void add_variables(struct variable_set *set, const struct node *node, bool value) {
    if (node->kind == NODE_VARIABLE) {
        set->has[node->value] = value;
    }
    FOR_EACH (item, *node) {
        add_variables(set, item, value);
    }
}

static bool has_own_variables(struct checker *checker, const struct clause *clause) {
    struct variable_set own = variable_set_create(checker, clause, NULL);
    add_variables(&own, &clause->body, true);
    add_variables(&own, &clause->head, false);
    bool has_any = false;
    for (size_t variable = 0; variable < own.size; variable++) {
        has_any |= own.has[variable];
    }
    arena_release(checker->brief);
    return has_any;
}

struct context {
    bool is_inlined;
    bool is_aggregated;
    bool is_negated; // within the arguments of a negated inline relation
};

static void check_uses(struct checker *checker, const struct node *node, struct context context) {
    if (node_has_relation(node) && checker_relation(checker, node)->is_inline) {
        const struct declared_relation *relation = checker_relation(checker, node);
        context.is_inlined = true;
        context.is_negated = node->kind == NODE_NEGATION;
        if (context.is_aggregated) {
            report_error(checker->report, node->at,
                         "inline relation '%s' cannot be used in an aggregate", relation->name);
        } else if (context.is_negated && relation->has_body_variables) {
            report_error(checker->report, node->at,
                         "inline relation '%s' cannot be negated, because one of its rules has a "
                         "variable that is not in its head",
                         relation->name);
        }
    } else if (node->kind == NODE_AGGREGATE) {
        context = (struct context){context.is_inlined, .is_aggregated = true};
    } else if (node->kind == NODE_WILDCARD && context.is_negated) {
        report_error(checker->report, node->at, "a negated inline relation cannot take '_'");
    } else if (node->kind == NODE_FUNCTOR && node->operation == OPERATION_AUTOINC &&
               context.is_inlined) {
        report_error(checker->report, node->at, "autoinc() cannot be used with an inline relation");
    }
    FOR_EACH (item, *node) {
        check_uses(checker, item, context);
    }
}

// Returns whether any relation is inline.
static bool check_declarations(struct checker *checker) {
    bool has_inline = false;
    FOR_EACH (entry, checker->relations) {
        struct declared_relation *relation = *entry;
        if (!relation->is_inline) {
            continue;
        }
        has_inline = true;
        if (relation->directives.count) {
            report_error(checker->report, relation->syntax->name.at,
                         "inline relation '%s' cannot be read, written or printed", relation->name);
        }
        FOR_EACH (clause, relation->clauses) {
            relation->has_body_variables |=
                !clause->is_faulty && has_own_variables(checker, clause);
        }
    }
    return has_inline;
}

static void check_cycles(struct checker *checker, const struct graph *graph) {
    FOR_EACH (stratum, graph->strata) {
        const uint32_t source = stratum->relations[0];
        const struct vertex *vertex = &graph->vertices[source];
        FOR_EACH (edge, vertex->edges) {
            if (graph->vertices[edge->target].stratum == vertex->stratum) {
                report_error(checker->report, checker->relations.items[source]->syntax->name.at,
                             "inline relations cannot form the cycle %s",
                             graph_describe_cycle(checker, graph, source, edge));
                break;
            }
        }
    }
}

// ---- Expansion.

struct expansion {
    struct checker *checker;
    struct clause *clause; // gains the templates' variables
    size_t depth;
    bool has_failed;
};

// One use of a template.
struct match {
    node_list definitions; // of the head's variables, which hold even under a negation
    node_list conditions;
    uint32_t first_variable;
    bool *is_defined; // for each of the template's variables
    bool is_impossible;
};

static void shift_variables(struct node *node, uint32_t offset) {
    node->value += node->kind == NODE_VARIABLE ? offset : 0;
    FOR_EACH (item, *node) {
        shift_variables(item, offset);
    }
}

static void match_argument(struct arena *arena, struct match *match, const struct node *pattern,
                           const struct node *argument) {
    if (pattern->kind == NODE_CAST) {
        match_argument(arena, match, &pattern->items[0], argument);
    } else if (argument->kind == NODE_WILDCARD) {
        return;
    } else if (pattern->kind == NODE_VARIABLE &&
               !match->is_defined[pattern->value - match->first_variable]) {
        match->is_defined[pattern->value - match->first_variable] = true;
        VECTOR_PUSH(arena, &match->definitions, node_equation(arena, *pattern, *argument));
    } else if (!node_is_constructor(pattern) || argument->kind != pattern->kind) {
        VECTOR_PUSH(arena, &match->conditions, node_equation(arena, *pattern, *argument));
    } else if (pattern->value != argument->value) {
        match->is_impossible = true;
    } else {
        for (uint32_t at = 0; at < pattern->count; at++) {
            match_argument(arena, match, &pattern->items[at], &argument->items[at]);
        }
    }
}

static struct node connect(enum node_kind kind, position at, node_list literals) {
    return (struct node){kind, .at = at, .count = (uint32_t)literals.count,
                         .items = literals.items};
}

static void expand(struct expansion *expansion, struct node *literal);

// Adds to `cases` what `atom` means by this template, unless their branches differ.
static void add_case(struct expansion *expansion, const struct node *atom,
                     const struct clause *model, node_list *cases) {
    struct arena *arena = expansion->checker->arena;
    const size_t size = node_size(&model->head) + node_size(&model->body) + node_size(atom);
    if (!afford_copies(expansion->checker, size, atom->at)) {
        expansion->has_failed = true;
        return;
    }
    struct match match = {.first_variable = (uint32_t)expansion->clause->variable_names.count,
                          .is_defined = ARENA_ARRAY(arena, bool, model->variable_names.count)};
    FOR_EACH (name, model->variable_names) {
        clause_add_variable(arena, expansion->clause, *name, NOWHERE);
    }
    struct node head = node_copy(arena, &model->head);
    struct node body = node_copy(arena, &model->body);
    shift_variables(&head, match.first_variable);
    shift_variables(&body, match.first_variable);
    // The body comes first, so that it guards what the head computes.
    VECTOR_PUSH(arena, &match.conditions,
                body.count ? body : (struct node){NODE_TRUE, .at = atom->at});
    for (uint32_t at = 0; at < atom->count; at++) {
        match_argument(arena, &match, &head.items[at], &atom->items[at]);
    }
    if (match.is_impossible) {
        return;
    }
    struct node condition = connect(NODE_AND, atom->at, match.conditions);
    if (atom->kind == NODE_NEGATION) {
        node_negate(&condition);
    }
    expand(expansion, &condition);
    VECTOR_PUSH(arena, &match.definitions, condition);
    VECTOR_PUSH(arena, cases, connect(NODE_AND, atom->at, match.definitions));
}

static void expand_atom(struct expansion *expansion, struct node *atom) {
    struct checker *checker = expansion->checker;
    const struct declared_relation *relation = checker_relation(checker, atom);
    if (++expansion->depth > MAX_INLINE_DEPTH) {
        report_error(checker->report, atom->at, "inline relations are nested past the limit of %d",
                     MAX_INLINE_DEPTH);
        expansion->has_failed = true;
    }
    const bool is_replaced = atom->kind == NODE_ATOM && relation->substitutes.count;
    const clause_list *models = is_replaced ? &relation->substitutes : &relation->templates;
    node_list cases = {0};
    for (size_t at = 0; at < models->count && !expansion->has_failed; at++) {
        add_case(expansion, atom, &models->items[at], &cases);
    }
    if (!cases.count || (!is_replaced && (relation->clauses.count || relation->facts.count))) {
        VECTOR_PUSH(checker->arena, &cases, *atom);
    }
    expansion->depth--;
    *atom = connect(atom->kind == NODE_ATOM ? NODE_OR : NODE_AND, atom->at, cases);
}

static bool needs_expansion(const struct checker *checker, const struct node *literal) {
    const struct declared_relation *relation =
        node_has_relation(literal) ? checker_relation(checker, literal) : NULL;
    return relation && (relation->templates.count ||
                        (literal->kind == NODE_ATOM && relation->substitutes.count));
}

static void expand(struct expansion *expansion, struct node *literal) {
    if (needs_expansion(expansion->checker, literal)) {
        expand_atom(expansion, literal);
    } else if (literal->kind == NODE_AND || literal->kind == NODE_OR) {
        for (uint32_t at = 0; at < literal->count && !expansion->has_failed; at++) {
            expand(expansion, &literal->items[at]);
        }
    }
}

// Adds what `clause` expands to. Returns whether all of it is grounded.
static bool add_expansions(struct checker *checker, struct clause clause, enum grounding mode,
                           clause_list *expanded) {
    bool has_template = false;
    FOR_EACH (literal, clause.body) {
        has_template |= needs_expansion(checker, literal);
    }
    node_list bodies = {&clause.body, 1, 1};
    if (has_template) {
        struct expansion expansion = {checker, .clause = &clause};
        struct node body = node_copy(checker->arena, &clause.body);
        expand(&expansion, &body);
        if (expansion.has_failed) {
            return true;
        }
        bodies = list_alternatives(checker, &body, clause.head.at);
    }
    bool is_grounded = true;
    FOR_EACH (body, bodies) {
        clause.body = *body;
        is_grounded &= clause_is_grounded(checker, &clause, mode);
        arena_release(checker->brief);
        VECTOR_PUSH(checker->arena, expanded, clause);
    }
    return is_grounded;
}

static bool is_small_join(const clause_list *clauses) {
    bool has_join = false;
    bool is_small = clauses->count <= SMALL_ALTERNATIVES;
    FOR_EACH (clause, *clauses) {
        size_t atoms = 0;
        FOR_EACH (literal, clause->body) {
            atoms += literal->kind == NODE_ATOM;
        }
        has_join |= atoms > 1 && node_find(&clause->head, NODE_VARIABLE);
        is_small &= clause->body.count <= SMALL_LITERALS;
    }
    return has_join && is_small;
}

static void expand_relation(struct checker *checker, struct declared_relation *relation) {
    const enum grounding mode = relation->is_inline ? GROUNDING_ASK : GROUNDING_DEMAND;
    clause_list expanded = {0};
    FOR_EACH (clause, relation->clauses) {
        const size_t before = expanded.count;
        if (!clause->is_faulty && !add_expansions(checker, *clause, mode, &expanded) &&
            relation->is_inline) {
            expanded.count = before;
            VECTOR_PUSH(checker->arena, &relation->templates, *clause);
        }
    }
    relation->clauses = expanded;
    if (relation->is_inline && !relation->facts.count && is_small_join(&expanded)) {
        FOR_EACH (clause, expanded) {
            VECTOR_PUSH(checker->arena, &relation->substitutes, *clause);
        }
        FOR_EACH (clause, relation->templates) {
            VECTOR_PUSH(checker->arena, &relation->substitutes, *clause);
        }
    }
}

void inline_relations(struct checker *checker) {
    const size_t faults = checker->report->fault_count;
    if (!check_declarations(checker)) {
        return;
    }
    FOR_EACH (relation, checker->relations) {
        const struct context context = {.is_inlined = (*relation)->is_inline};
        FOR_EACH (clause, (*relation)->clauses) {
            if (!clause->is_faulty) {
                check_uses(checker, &clause->head, context);
                check_uses(checker, &clause->body, context);
            }
        }
    }
    const struct graph graph = graph_build(checker, GRAPH_INLINE);
    check_cycles(checker, &graph);
    if (checker->report->fault_count == faults) {
        FOR_EACH (stratum, graph.strata) {
            expand_relation(checker, checker->relations.items[stratum->relations[0]]);
        }
    }
}
