// What the phases of checking share. In order:
//
//   components.c    lists each instance's share of the tree, with a scope for its names
//   types.c         declares the types
//   declarations.c  declares the relations, their directives, and the functors
//   clauses.c       resolves each clause's names, and then for each of its
//   alternatives.c    conjunctions:
//   aggregates.c      finds the scope of each variable, and exports witnesses
//   infer.c           infers types, which settles overloads and numerals
//   ground.c          makes sure that the body binds every variable
//   recursion.c     checks what depends on recursion, over the components that graph.c finds
//   inline.c        substitutes the clauses that cannot be evaluated alone
//   projection.c    drops the columns that an aggregate does not range over
//   magic.c         restricts the relations that ask for it to the tuples that are looked up
//   lower.c         writes the checked program, with lower_rule.c
//
// A phase reports its errors and leaves the faulty part out, so that later ones find the rest.
#ifndef HORNPIPE_DATALOG_CHECK_CHECKER_H
#define HORNPIPE_DATALOG_CHECK_CHECKER_H

#include "core/datalog/check/catalog.h"
#include "core/datalog/check/types.h"

enum {
    MAX_LITERALS = 4096,        // of one conjunction
    MAX_AGGREGATES = 256,       // of one rule
    MAX_ALTERNATIVES = 1 << 14, // conjunctions that one rule stands for
    MAX_COPIED_NODES = 1 << 23, // that disjunction, heads and inlining may add to a program
};

// What one component, or one of its bases, gives to an instance.
struct part {
    const struct component *component;
    struct scope scope;
    mention_list overridden;
};

typedef VECTOR(uint32_t) name_list;

// One head and a conjunction. A subsumption's two atoms start the body, and its head is bare.
// A variable's node holds its number. A variable of an aggregate belongs to an enclosing body if it
// also stands directly in that body, and otherwise to the aggregate.
struct clause {
    struct node head;
    struct node body;
    struct node plan;
    name_list variable_names;
    bool is_subsumption;
    bool is_faulty;
};

typedef VECTOR(struct clause) clause_list;

struct declared_relation {
    const char *name;
    const struct relation_syntax *syntax;
    const struct scope *scope;
    field_list columns;
    VECTOR(struct choice_domain) choice_domains;
    VECTOR(const struct directive_syntax *) directives;
    const struct directive_syntax *size_limit;
    uint64_t most_tuples;
    uint32_t delta_of; // the relation that debug_delta names, or NO_NAME
    bool is_inline;
    bool is_magic;

    VECTOR(const struct node *) facts; // atoms of typed constants
    clause_list clauses;
    clause_list templates;   // of an inline relation: the clauses that their users must ground
    clause_list substitutes; // of an inline relation: if any, all that a positive atom stands for
    bool has_body_variables; // of an inline relation: some are not in their clause's head
    bool is_derived;         // some clause, faulty or not, has it as its head
};

struct declared_functor {
    const struct functor_syntax *syntax;
    field_list parameters;
    const struct declared_type *result;
};

struct checker {
    struct arena *arena;
    struct arena *brief; // emptied after each clause
    struct report *report;
    struct tree *tree;
    bool legacy;

    VECTOR(struct part) parts;
    struct type_system types;
    struct catalog relation_names;
    VECTOR(struct declared_relation *) relations;
    struct catalog functor_names;
    VECTOR(struct declared_functor) functors;

    uint32_t *name_notes; // a word for each name, which a step may use if it leaves all zeros
    size_t copied_nodes;
};

static inline const char *checker_name(const struct checker *checker, uint32_t name) {
    return checker->tree->names.list.items[name].bytes;
}

static inline struct declared_relation *checker_relation(const struct checker *checker,
                                                         const struct node *atom) {
    return checker->relations.items[atom->value];
}

static inline struct node clause_add_variable(struct arena *arena, struct clause *clause,
                                              uint32_t name, position at) {
    VECTOR_PUSH(arena, &clause->variable_names, name);
    return (struct node){NODE_VARIABLE, .at = at,
                         .value = (uint32_t)clause->variable_names.count - 1};
}

// Whether some `.pragma key` lists the relation, or `*`.
bool pragma_lists(const struct checker *checker, const char *key, const char *relation);

// Returns false if the program's declarations cannot all be known.
bool instantiate_components(struct checker *checker);

void declare_types(struct checker *checker);
void declare_relations(struct checker *checker);
void declare_functors(struct checker *checker);
void check_distinct_names(struct checker *checker, const attribute_list *attributes);
bool relation_has_directive(const struct declared_relation *relation, enum directive_kind kind);

// Adds a relation that a rewrite needs, and returns its number. Its name starts with `name`.
uint32_t declare_helper(struct checker *checker, const char *name, size_t arity, position at);

void check_clauses(struct checker *checker);

// The conjunctions that `body` stands for, as copies. None, after an error, if they are too many.
node_list list_alternatives(struct checker *checker, struct node *body, position at);

// Counts copies against MAX_COPIED_NODES. Returns false, after an error, if they are too many.
bool afford_copies(struct checker *checker, size_t nodes, position at);

void scope_aggregates(struct checker *checker, struct clause *clause);
void infer_types(struct checker *checker, struct clause *clause);

// Turns a numeral into a constant of that type. Returns false, changing nothing, if it cannot be.
bool numeral_settle(struct node *numeral, enum type_kind type);

// Also gives each debug_delta relation its rule.
void check_recursion(struct checker *checker);

void inline_relations(struct checker *checker);
void project_wildcards(struct checker *checker);
void apply_magic(struct checker *checker);

const struct program *lower_program(struct checker *checker, struct arena *arena);

#endif
