// Magic sets, for the relations that ask for them: computes only the tuples that are looked up.
//
// An atom whose bound columns are known from constants or from the atoms to its left gets a
// *version* of its relation, whose rules are guarded by a *demand* relation:
//
//     q(y) :- a(x), p(x, y).          q(y) :- a(x), p'(x, y).       p?(x) :- a(x).
//     p(x, y) :- e(x, y).             p'(x, y) :- e(x, y), p?(x).
//
// A version holds at least the demanded tuples and no false one, so a demand may be too wide, and
// any atom may be left as it is. The rewrite uses that freedom to stay safe:
//
// - Demands are made only of stored values, never computed ones, so they are finite and cannot
// fail.
// - Negations and aggregates read the whole relation, and each stratum that is needed whole gets
//   versions of its own, of lower strata only. So the program stays stratified.
// - A stratum whose result depends on the order of evaluation is left alone.
#include <string.h>

#include "core/datalog/check/graph.h"
#include "core/datalog/check/ground.h"

enum {
    MOST_ADDED_NODES = 1 << 20, // then no more atoms get a version
};

struct version {
    uint32_t original;
    uint32_t relation;
    uint32_t demand;
    const bool *is_bound; // for each column
};

struct magic {
    struct checker *checker;
    size_t original_count;
    bool *is_eligible; // for each original relation
    bool *is_whole;    // likewise: something needs all its tuples
    size_t added_nodes;

    struct names keys; // of the versions that the current stratum has
    VECTOR(struct version) versions;
};

// ---- Which relations take part.

static bool counts(const struct node *node) {
    bool does = node_is_counter(node);
    FOR_EACH (item, *node) {
        does = does || counts(item);
    }
    return does;
}

static bool is_plain(const struct checker *checker, const struct stratum *stratum) {
    bool plain = true;
    for (uint32_t at = 0; at < stratum->count; at++) {
        const struct declared_relation *relation = checker->relations.items[stratum->relations[at]];
        plain &= !relation->choice_domains.count && !relation->size_limit &&
                 !(relation->syntax->qualifiers & QUALIFIER_EQREL);
        FOR_EACH (clause, relation->clauses) {
            plain &= !clause->is_subsumption && !counts(&clause->head) && !counts(&clause->body);
        }
    }
    return plain;
}

static bool asks_for_magic(const struct checker *checker,
                           const struct declared_relation *relation) {
    const unsigned qualifiers = relation->syntax->qualifiers;
    return (qualifiers & QUALIFIER_MAGIC ||
            pragma_lists(checker, "magic-transform", relation->name)) &&
           !(qualifiers & QUALIFIER_NO_MAGIC) &&
           !pragma_lists(checker, "magic-transform-exclude", relation->name) &&
           relation->clauses.count && !relation->directives.count;
}

static void mark_whole(struct magic *magic, const struct node *node) {
    if (node_has_relation(node) && node->value < magic->original_count) {
        magic->is_whole[node->value] = true;
    }
    FOR_EACH (item, *node) {
        mark_whole(magic, item);
    }
}

// ---- Versions.

static struct version find_version(struct magic *magic, uint32_t original, const bool *is_bound) {
    struct checker *checker = magic->checker;
    const struct declared_relation *relation = checker->relations.items[original];
    char *pattern = arena_alloc(checker->brief, 1, relation->columns.count + 1);
    size_t bound_count = 0;
    for (size_t column = 0; column < relation->columns.count; column++) {
        pattern[column] = is_bound[column] ? 'b' : 'f';
        bound_count += is_bound[column];
    }
    const char *name = arena_printf(checker->brief, "%s@%s", relation->name, pattern);
    const uint32_t number = names_intern(&magic->keys, checker->arena, name, strlen(name));
    if (number == magic->versions.count) {
        const position at = relation->syntax->name.at;
        struct version version = {
            original, .is_bound = arena_copy(checker->arena, is_bound, relation->columns.count)};
        version.relation = declare_helper(checker, name, relation->columns.count, at);
        version.demand =
            declare_helper(checker, arena_printf(checker->brief, "%s?", name), bound_count, at);
        VECTOR_PUSH(checker->arena, &magic->versions, version);
    }
    return magic->versions.items[number];
}

// Whether the argument is matched by its bits alone.
static bool is_simple(const struct node *argument) {
    return argument->kind == NODE_VARIABLE || argument->kind == NODE_STRING ||
           (argument->kind == NODE_CONSTANT && argument->type != TYPE_FLOAT);
}

static bool is_known(const struct variable_set *known, const struct node *argument) {
    return is_simple(argument) && (argument->kind != NODE_VARIABLE || known->has[argument->value]);
}

// The demand for `atom`, with a wildcard for each argument that is not known.
static struct node demand_of(struct arena *arena, const struct version *version,
                             const struct node *atom, const struct variable_set *known) {
    node_list arguments = {0};
    for (uint32_t column = 0; column < atom->count; column++) {
        const struct node *argument = &atom->items[column];
        if (version->is_bound[column]) {
            VECTOR_PUSH(arena, &arguments,
                        is_known(known, argument) ? *argument
                                                  : (struct node){NODE_WILDCARD, .at = atom->at});
        }
    }
    return (struct node){NODE_ATOM, .at = atom->at, version->demand, (uint32_t)arguments.count,
                         arguments.items};
}

// ---- Clauses.

// The literals so far, as far as a demand can use them.
struct prefix {
    node_list literals;
    struct variable_set known;
    size_t size;
};

static void extend(struct magic *magic, struct prefix *prefix, const struct node *literal) {
    struct arena *arena = magic->checker->arena;
    const struct node copy = node_with(arena, *literal, literal->items, literal->count);
    FOR_EACH (argument, copy) {
        if (!is_simple(argument)) {
            *argument = (struct node){NODE_WILDCARD, .at = argument->at};
        }
        ground_pattern(&prefix->known, argument);
    }
    VECTOR_PUSH(magic->checker->brief, &prefix->literals, copy);
    prefix->size += node_size(&copy);
}

// Takes in each `x = constant`, wherever it stands.
static void extend_by_constants(struct magic *magic, struct prefix *prefix,
                                const struct node *body) {
    FOR_EACH (literal, *body) {
        if (node_is_equation(literal) && is_simple(&literal->items[0]) &&
            is_simple(&literal->items[1]) &&
            (literal->items[0].kind != NODE_VARIABLE || literal->items[1].kind != NODE_VARIABLE)) {
            extend(magic, prefix, literal);
        }
    }
}

static bool touches(const struct variable_set *variables, const struct node *literal) {
    FOR_EACH (argument, *literal) {
        if (argument->kind == NODE_VARIABLE && variables->has[argument->value]) {
            return true;
        }
    }
    return false;
}

// The literals that bear on `demand`. The others would only multiply the work.
static struct node connected_part(struct checker *checker, const struct clause *clause,
                                  const struct prefix *prefix, const struct node *demand) {
    struct variable_set reached = variable_set_create(checker, clause, NULL);
    ground_pattern(&reached, demand);
    for (size_t at = prefix->literals.count; at-- > 0;) {
        if (touches(&reached, &prefix->literals.items[at])) {
            ground_pattern(&reached, &prefix->literals.items[at]);
        }
    }
    node_list kept = {0};
    FOR_EACH (literal, prefix->literals) {
        if (touches(&reached, literal)) {
            VECTOR_PUSH(checker->arena, &kept, *literal);
        }
    }
    return (struct node){NODE_AND, .at = demand->at, .count = (uint32_t)kept.count, kept.items};
}

static void specialise(struct magic *magic, const struct clause *clause,
                       const struct prefix *prefix, struct node *atom) {
    struct checker *checker = magic->checker;
    bool *is_bound = ARENA_ARRAY(checker->brief, bool, atom->count);
    bool has_bound = false;
    for (uint32_t column = 0; column < atom->count; column++) {
        is_bound[column] = is_known(&prefix->known, &atom->items[column]);
        has_bound |= is_bound[column];
    }
    if (!has_bound || !magic->is_eligible[atom->value] || magic->is_whole[atom->value] ||
        magic->added_nodes > MOST_ADDED_NODES) {
        return;
    }
    const struct version version = find_version(magic, atom->value, is_bound);
    struct clause demand = {demand_of(checker->arena, &version, atom, &prefix->known),
                            .variable_names = clause->variable_names};
    demand.body = connected_part(checker, clause, prefix, &demand.head);
    VECTOR_PUSH(checker->arena, &checker->relations.items[version.demand]->clauses, demand);
    magic->added_nodes += prefix->size + node_size(atom);
    atom->value = version.relation;
}

static void rewrite(struct magic *magic, struct clause *clause, const struct node *guard) {
    struct prefix prefix = {.known = variable_set_create(magic->checker, clause, NULL)};
    if (guard) {
        extend(magic, &prefix, guard);
    }
    extend_by_constants(magic, &prefix, &clause->body);
    FOR_EACH (literal, clause->body) {
        if (literal->kind == NODE_ATOM) {
            specialise(magic, clause, &prefix, literal);
            extend(magic, &prefix, literal);
        }
    }
    mark_whole(magic, &clause->head);
    mark_whole(magic, &clause->body);
    arena_release(magic->checker->brief);
}

// A guard must not feed a functor with values that the rule's own atoms would have kept from it.
// So it binds only the variables that an atom binds before anything is computed.
static struct node guard_of(struct checker *checker, const struct version *version,
                            const struct clause *clause) {
    struct variable_set stored = variable_set_create(checker, clause, NULL);
    FOR_EACH (literal, clause->body) {
        if (node_find(literal, NODE_FUNCTOR) || node_find(literal, NODE_CALL) ||
            node_find(literal, NODE_RANGE)) {
            break;
        }
        if (literal->kind == NODE_ATOM) {
            ground_pattern(&stored, literal);
        }
    }
    return demand_of(checker->arena, version, &clause->head, &stored);
}

static void derive_version(struct magic *magic, struct version version) {
    struct checker *checker = magic->checker;
    const struct declared_relation *original = checker->relations.items[version.original];
    struct declared_relation *relation = checker->relations.items[version.relation];
    relation->facts = original->facts;
    magic->added_nodes += original->facts.count;
    FOR_EACH (model, original->clauses) {
        struct clause clause = *model;
        clause.head.value = version.relation;
        clause.body = node_copy(checker->arena, &model->body);
        magic->added_nodes += node_size(&clause.body);
        const struct node guard = guard_of(checker, &version, &clause);
        rewrite(magic, &clause, &guard);
        node_append(checker->arena, &clause.body, &guard, 1);
        VECTOR_PUSH(checker->arena, &relation->clauses, clause);
    }
}

static void rewrite_stratum(struct magic *magic, const struct stratum *stratum) {
    struct checker *checker = magic->checker;
    const bool may_rewrite = is_plain(checker, stratum);
    magic->keys = (struct names){0};
    magic->versions.count = 0;
    for (uint32_t at = 0; at < stratum->count; at++) {
        magic->is_whole[stratum->relations[at]] = true;
    }
    for (uint32_t at = 0; at < stratum->count; at++) {
        FOR_EACH (clause, checker->relations.items[stratum->relations[at]]->clauses) {
            if (may_rewrite) {
                rewrite(magic, clause, NULL);
            } else {
                mark_whole(magic, &clause->head);
                mark_whole(magic, &clause->body);
            }
        }
    }
    for (size_t at = 0; at < magic->versions.count; at++) {
        derive_version(magic, magic->versions.items[at]);
    }
}

void apply_magic(struct checker *checker) {
    const size_t count = checker->relations.count;
    struct magic magic = {checker, count, ARENA_ARRAY(checker->arena, bool, count),
                          .is_whole = ARENA_ARRAY(checker->arena, bool, count)};
    bool is_wanted = false;
    for (size_t number = 0; number < count; number++) {
        magic.is_eligible[number] = asks_for_magic(checker, checker->relations.items[number]);
        magic.is_whole[number] = checker->relations.items[number]->directives.count > 0;
        checker->relations.items[number]->is_magic = magic.is_eligible[number];
        is_wanted |= magic.is_eligible[number];
    }
    if (!is_wanted) {
        return;
    }
    const struct graph graph = graph_build(checker, GRAPH_WHOLE);
    FOR_EACH (stratum, graph.strata) {
        const bool plain = is_plain(checker, stratum);
        for (uint32_t at = 0; at < stratum->count; at++) {
            magic.is_eligible[stratum->relations[at]] &= plain;
        }
    }
    for (size_t number = graph.strata.count; number-- > 0;) {
        const struct stratum *stratum = &graph.strata.items[number];
        bool is_needed = false;
        for (uint32_t at = 0; at < stratum->count; at++) {
            is_needed |= magic.is_whole[stratum->relations[at]];
        }
        if (is_needed) {
            rewrite_stratum(&magic, stratum);
        }
    }
}
