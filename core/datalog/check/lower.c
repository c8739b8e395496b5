// Writes the checked program into the caller's arena. Nothing in it points back at the tree.
#include "core/datalog/check/lower.h"

#include <stdlib.h>
#include <string.h>

#include "core/datalog/check/graph.h"

// ---- Texts and places.

static const char *keep(struct lowering *lowering, const char *text) {
    return arena_text(lowering->result, text, strlen(text));
}

// Copies each text once, however many places show it.
static const char *keep_shared(struct lowering *lowering, const char *text, size_t length) {
    struct arena *arena = lowering->checker->arena;
    const uint32_t number = names_intern(&lowering->text_keys, arena, &text, sizeof text);
    if (number == lowering->texts.count) {
        VECTOR_PUSH(arena, &lowering->texts, arena_text(lowering->result, text, length));
    }
    return lowering->texts.items[number];
}

const struct place *lower_place(struct lowering *lowering, position at) {
    struct place place = source_place(&lowering->checker->report->sources, at);
    place.file = keep_shared(lowering, place.file, strlen(place.file));
    place.line_text = keep_shared(lowering, place.line_text, place.line_length);
    return arena_copy(lowering->result, &place, sizeof place);
}

static const struct parameter *lower_parameters(struct lowering *lowering,
                                                const parameter_list *written) {
    struct parameter *parameters = ARENA_ARRAY(lowering->result, struct parameter, written->count);
    for (size_t at = 0; at < written->count; at++) {
        parameters[at] = (struct parameter){keep(lowering, written->items[at].key),
                                            keep(lowering, written->items[at].value)};
    }
    return parameters;
}

// ---- Constants.

static uint32_t lower_symbol(struct lowering *lowering, uint32_t string) {
    uint32_t *number = &lowering->symbol_numbers[string];
    if (!*number) {
        VECTOR_PUSH(lowering->checker->arena, &lowering->symbols,
                    lowering->checker->tree->strings.list.items[string]);
        *number = (uint32_t)lowering->symbols.count;
    }
    return *number - 1;
}

static uint32_t lower_constructor(struct lowering *lowering, const struct node *node) {
    struct arena *arena = lowering->checker->arena;
    const size_t first = lowering->fields.count;
    if (node->kind == NODE_BRANCH) {
        const struct declared_branch *branch = lowering->checker->types.branches.items[node->value];
        if (branch->owner->is_enumeration) {
            return branch->number;
        }
        VECTOR_PUSH(arena, &lowering->fields, branch->number);
    }
    FOR_EACH (item, *node) {
        const uint32_t field = lower_constant(lowering, item);
        VECTOR_PUSH(arena, &lowering->fields, field);
    }
    const size_t count = lowering->fields.count - first;
    lowering->fields.count = first;
    return 1 + names_intern(&lowering->records, arena,
                            count ? lowering->fields.items + first : NULL,
                            count * sizeof(uint32_t));
}

uint32_t lower_constant(struct lowering *lowering, const struct node *node) {
    switch (node->kind) {
    case NODE_CONSTANT:
        return node->value;
    case NODE_STRING:
        return lower_symbol(lowering, node->value);
    case NODE_NIL:
        return NIL_RECORD;
    case NODE_CAST:
        return lower_constant(lowering, &node->items[0]);
    default:
        return lower_constructor(lowering, node);
    }
}

static const struct name *keep_names(struct lowering *lowering, const struct name *names,
                                     size_t count) {
    struct name *kept = arena_copy(lowering->result, names, count * sizeof *names);
    for (size_t at = 0; at < count; at++) {
        kept[at].bytes = arena_text(lowering->result, names[at].bytes, names[at].length);
    }
    return kept;
}

// ---- Types and functors.

// `types` has a place for each declared type.
static const struct field *lower_fields(struct lowering *lowering, const struct type *types,
                                        const field_list *declared) {
    struct field *fields = ARENA_ARRAY(lowering->result, struct field, declared->count);
    for (size_t at = 0; at < declared->count; at++) {
        fields[at] = (struct field){keep(lowering, declared->items[at].name),
                                    &types[declared->items[at].type->number]};
    }
    return fields;
}

static struct type lower_type(struct lowering *lowering, const struct type *types,
                              const struct declared_type *declared) {
    const uint32_t count = (uint32_t)declared->branches.count;
    struct branch *branches = ARENA_ARRAY(lowering->result, struct branch, count);
    for (uint32_t at = 0; at < count; at++) {
        const struct declared_branch *branch = declared->branches.items[at];
        branches[at] = (struct branch){keep(lowering, branch->name),
                                       lower_fields(lowering, types, &branch->fields),
                                       (uint32_t)branch->fields.count};
    }
    return (struct type){declared->is_enumeration ? TYPE_ENUMERATION : declared->kind,
                         keep(lowering, declared->name), branches, count};
}

// A subtype or a union is read and written as its root is.
static const struct type *lower_types(struct lowering *lowering) {
    const struct type_system *system = &lowering->checker->types;
    struct type *types = ARENA_ARRAY(lowering->result, struct type, system->list.count);
    FOR_EACH (declared, system->list) {
        if ((*declared)->root == *declared && !types[(*declared)->number].name) {
            types[(*declared)->number] = lower_type(lowering, types, *declared);
        }
    }
    FOR_EACH (declared, system->list) {
        if ((*declared)->root != *declared) {
            types[(*declared)->number] = types[(*declared)->root->number];
            types[(*declared)->number].name = keep(lowering, (*declared)->name);
        }
    }
    return types;
}

static void lower_functors(struct lowering *lowering, struct program *program) {
    const struct checker *checker = lowering->checker;
    struct functor *functors =
        ARENA_ARRAY(lowering->result, struct functor, checker->functors.count);
    for (uint32_t number = 0; number < checker->functors.count; number++) {
        const struct declared_functor *declared = &checker->functors.items[number];
        const uint32_t count = (uint32_t)declared->parameters.count;
        enum type_kind *parameters = ARENA_ARRAY(lowering->result, enum type_kind, count);
        for (uint32_t at = 0; at < count; at++) {
            parameters[at] = declared->parameters.items[at].type->kind;
        }
        functors[number] =
            (struct functor){keep(lowering, catalog_name(&checker->functor_names, number)),
                             parameters,
                             count,
                             declared->result->kind,
                             number,
                             lower_place(lowering, declared->syntax->name.at)};
    }
    program->functors = lowering->functors = functors;
    program->functor_count = (uint32_t)checker->functors.count;
}

// ---- Relations.

static void lower_directives(struct lowering *lowering, const struct declared_relation *declared,
                             struct relation *relation) {
    relation->directive_count = (uint32_t)declared->directives.count;
    struct directive *directives =
        ARENA_ARRAY(lowering->result, struct directive, relation->directive_count);
    for (uint32_t at = 0; at < relation->directive_count; at++) {
        const struct directive_syntax *written = declared->directives.items[at];
        directives[at] = (struct directive){
            written->kind, lower_parameters(lowering, &written->parameters),
            (uint32_t)written->parameters.count, lower_place(lowering, written->relation.at)};
    }
    relation->directives = directives;
}

static void lower_choice_domains(struct lowering *lowering,
                                 const struct declared_relation *declared,
                                 struct relation *relation) {
    relation->choice_domain_count = (uint32_t)declared->choice_domains.count;
    struct choice_domain *domains = arena_copy(lowering->result, declared->choice_domains.items,
                                               relation->choice_domain_count * sizeof *domains);
    for (uint32_t at = 0; at < relation->choice_domain_count; at++) {
        domains[at].columns =
            arena_copy(lowering->result, domains[at].columns, domains[at].count * sizeof(uint32_t));
    }
    relation->choice_domains = domains;
}

// A clause whose body comes to nothing is one more fact.
static void lower_clauses(struct lowering *lowering, const struct declared_relation *declared,
                          struct relation *relation) {
    size_t bare = 0;
    size_t subsuming = 0;
    FOR_EACH (clause, declared->clauses) {
        bare += !clause->body.count;
        subsuming += clause->is_subsumption;
    }
    uint32_t *values =
        ARENA_ARRAY(lowering->result, uint32_t, (declared->facts.count + bare) * relation->arity);
    struct rule *rules = ARENA_ARRAY(lowering->result, struct rule, declared->clauses.count);
    relation->facts = values;
    relation->fact_count = declared->facts.count;
    relation->subsumptions = rules;
    relation->rules = rules + subsuming;
    FOR_EACH (fact, declared->facts) {
        FOR_EACH (argument, **fact) {
            *values++ = lower_constant(lowering, argument);
        }
    }
    FOR_EACH (clause, declared->clauses) {
        const struct rule rule = lower_rule(lowering, clause);
        if (clause->is_subsumption) {
            rules[relation->subsumption_count++] = rule;
        } else if (rule.body.count) {
            rules[subsuming + relation->rule_count++] = rule;
        } else {
            for (uint32_t column = 0; column < relation->arity; column++) {
                *values++ = rule.head[column].value;
            }
            relation->fact_count++;
        }
    }
}

static struct relation lower_relation(struct lowering *lowering, const struct type *types,
                                      const struct declared_relation *declared) {
    struct relation relation = {
        .name = keep(lowering, declared->name),
        .columns = lower_fields(lowering, types, &declared->columns),
        .arity = (uint32_t)declared->columns.count,
        .place = lower_place(lowering, declared->syntax->name.at),
        .is_equivalence = (declared->syntax->qualifiers & QUALIFIER_EQREL) != 0,
        .is_expanded = declared->is_inline || declared->is_magic,
        .has_size_limit = declared->size_limit != NULL,
        .size_limit = declared->most_tuples,
    };
    lower_clauses(lowering, declared, &relation);
    lower_choice_domains(lowering, declared, &relation);
    lower_directives(lowering, declared, &relation);
    return relation;
}

// ---- The order of relations decides the numbers of symbols, which ord() shows. Soufflé meets
// them stratum by stratum, by the first name in each, and never meets an unused relation's.

struct turn {
    bool is_unused;
    const char *stratum_name;
    const char *name;
    uint32_t relation;
};

static int by_turn(const void *left, const void *right) {
    const struct turn *first = left;
    const struct turn *second = right;
    int order = first->is_unused - second->is_unused;
    order = order ? order : strcmp(first->stratum_name, second->stratum_name);
    return order ? order : strcmp(first->name, second->name);
}

static const struct turn *order_relations(const struct checker *checker,
                                          const struct graph *graph) {
    struct turn *turns = ARENA_ARRAY(checker->arena, struct turn, checker->relations.count);
    struct turn *turn = turns;
    FOR_EACH (stratum, graph->strata) {
        const char *first = checker->relations.items[stratum->relations[0]]->name;
        for (uint32_t at = 1; at < stratum->count; at++) {
            const char *name = checker->relations.items[stratum->relations[at]]->name;
            first = strcmp(name, first) < 0 ? name : first;
        }
        for (uint32_t at = 0; at < stratum->count; at++) {
            const uint32_t number = stratum->relations[at];
            *turn++ = (struct turn){!graph->vertices[number].is_used, first,
                                    checker->relations.items[number]->name, number};
        }
    }
    qsort(turns, checker->relations.count, sizeof *turns, by_turn);
    return turns;
}

static void lower_relations(struct lowering *lowering, struct program *program) {
    struct checker *checker = lowering->checker;
    const struct graph graph = graph_build(checker, GRAPH_WHOLE);
    const struct type *types = lower_types(lowering);
    const struct turn *turns = order_relations(checker, &graph);
    program->relation_count = (uint32_t)checker->relations.count;
    struct relation *relations =
        ARENA_ARRAY(lowering->result, struct relation, program->relation_count);
    for (uint32_t at = 0; at < program->relation_count; at++) {
        const uint32_t number = turns[at].relation;
        relations[number] = lower_relation(lowering, types, checker->relations.items[number]);
        relations[number].stratum = graph.vertices[number].stratum;
    }
    program->relations = relations;
    program->stratum_count = (uint32_t)graph.strata.count;
    struct stratum *strata =
        arena_copy(lowering->result, graph.strata.items, graph.strata.count * sizeof *strata);
    for (uint32_t at = 0; at < program->stratum_count; at++) {
        strata[at].relations =
            arena_copy(lowering->result, strata[at].relations, strata[at].count * sizeof(uint32_t));
    }
    program->strata = strata;
}

const struct program *lower_program(struct checker *checker, struct arena *arena) {
    const struct tree *tree = checker->tree;
    struct lowering lowering = {
        checker, arena,
        .symbol_numbers = ARENA_ARRAY(checker->arena, uint32_t, tree->strings.list.count)};
    struct program *program = ARENA_NEW(arena, struct program);
    lower_functors(&lowering, program);
    lower_relations(&lowering, program);
    program->pragmas = lower_parameters(&lowering, &tree->pragmas);
    program->pragma_count = (uint32_t)tree->pragmas.count;
    program->symbols = keep_names(&lowering, lowering.symbols.items, lowering.symbols.count);
    program->symbol_count = (uint32_t)lowering.symbols.count;
    program->records =
        keep_names(&lowering, lowering.records.list.items, lowering.records.list.count);
    program->record_count = (uint32_t)lowering.records.list.count;
    return program;
}
