// A program as it was written.
//
// Expressions, literals and clauses are all nodes of one type, so that one function can copy or
// search any of them. No tree is deeper than about MAX_NESTING, so recursion over one is safe.
#ifndef HORNPIPE_DATALOG_SYNTAX_TREE_H
#define HORNPIPE_DATALOG_SYNTAX_TREE_H

#include "core/datalog/program.h"
#include "core/datalog/syntax/source.h"

enum {
    MAX_NESTING = 1000, // of expressions, parentheses, components and types
};

// `vector` must not grow in the loop.
#define FOR_EACH(item, vector)                                                                     \
    for (__typeof__(*(vector).items) *(item) = (vector).items;                                     \
         (item) && (item) < (vector).items + (vector).count; (item)++)

// ---- Clauses.

// The comments give `value`, then the children. Checking replaces a name by the number of what it
// names.
enum node_kind {
    NODE_VARIABLE, // name
    NODE_WILDCARD,
    NODE_NUMERAL,  // see number_form
    NODE_CONSTANT, // bits: a numeral, once its type is known
    NODE_STRING,   // its number among the tree's strings
    NODE_NIL,
    NODE_RECORD,    // fields
    NODE_BRANCH,    // name; fields
    NODE_CAST,      // the type's name; the operand
    NODE_FUNCTOR,   // operands of `operation`
    NODE_RANGE,     // bounds and step
    NODE_CALL,      // name; arguments
    NODE_AGGREGATE, // see aggregate_part

    NODE_ATOM,       // name; arguments
    NODE_NEGATION,   // name; arguments
    NODE_COMPARISON, // two operands of `operation`
    NODE_TRUE,
    NODE_FALSE,
    NODE_AND, // literals
    NODE_OR,  // literals

    NODE_LIST,
    NODE_RULE,        // see rule_part
    NODE_SUBSUMPTION, // see rule_part: the heads are the dominated atom and the dominating one
};

enum number_form {
    NUMBER_INTEGER,  // the value is its magnitude
    NUMBER_NEGATIVE, // likewise
    NUMBER_UNSIGNED, // likewise; written with a `u`
    NUMBER_FLOAT,    // the value is its bits
    NUMBER_HUGE,     // likewise: an integer that only a float can hold
};

enum aggregate_part {
    PART_TARGET, // a wildcard for count
    PART_GOAL,
    PART_INPUTS, // a list of variables, which checking fills in
    AGGREGATE_PARTS,
};

enum rule_part {
    PART_HEADS, // a list of atoms
    PART_BODY,
    PART_PLAN, // a list of lists, each with a version as its value and numerals as its items
    RULE_PARTS,
};

struct node {
    enum node_kind kind : 6;
    enum operation operation : 7;
    unsigned variant : 4;    // a number_form or an aggregate_kind
    enum type_kind type : 4; // of the operands, once it is known
    unsigned height : 11;    // only the parser keeps this up
    position at;
    uint32_t value;
    uint32_t count;
    struct node *items;
};

typedef VECTOR(struct node) node_list;

// `node` with copies of the given children.
struct node node_with(struct arena *arena, struct node node, const struct node *items,
                      size_t count);

// Gives `node` more children, in a new array.
void node_append(struct arena *arena, struct node *node, const struct node *items, size_t count);

struct node node_equation(struct arena *arena, struct node left, struct node right);
struct node node_copy(struct arena *arena, const struct node *node);
size_t node_size(const struct node *node);
bool node_is_same(const struct node *left, const struct node *right);

// The first node of that kind, at any depth, or NULL.
const struct node *node_find(const struct node *node, enum node_kind kind);

// Turns a literal into its opposite, moving the negation down to atoms and comparisons.
void node_negate(struct node *literal);

static inline bool node_is_equation(const struct node *node) {
    return node->kind == NODE_COMPARISON && node->operation == OPERATION_EQUAL;
}

static inline bool node_has_relation(const struct node *node) {
    return node->kind == NODE_ATOM || node->kind == NODE_NEGATION;
}

static inline bool node_is_counter(const struct node *node) {
    return node->kind == NODE_FUNCTOR &&
           (node->operation == OPERATION_AUTOINC || node->operation == OPERATION_ITERATION);
}

static inline bool node_is_constructor(const struct node *node) {
    return node->kind == NODE_RECORD || node->kind == NODE_BRANCH;
}

// ---- Declarations.

// A use of a name. All zeros is the lack of one.
struct mention {
    uint32_t name;
    position at;
};

typedef VECTOR(struct mention) mention_list;

struct attribute {
    struct mention name;
    struct mention type;
};

typedef VECTOR(struct attribute) attribute_list;

struct branch_syntax {
    struct mention name;
    attribute_list fields;
};

enum type_form {
    FORM_PRIMITIVE,
    FORM_SUBTYPE,
    FORM_ALIAS,
    FORM_UNION,
    FORM_RECORD, // has one branch
    FORM_ALGEBRAIC,
};

struct type_syntax {
    enum type_form form;
    struct mention name;
    mention_list members; // of a union; the one base of a subtype or an alias
    VECTOR(struct branch_syntax) branches;
};

enum qualifier {
    QUALIFIER_INPUT = 1 << 0,
    QUALIFIER_OUTPUT = 1 << 1,
    QUALIFIER_PRINTSIZE = 1 << 2,
    QUALIFIER_OVERRIDABLE = 1 << 3,
    QUALIFIER_INLINE = 1 << 4,
    QUALIFIER_NO_INLINE = 1 << 5,
    QUALIFIER_MAGIC = 1 << 6,
    QUALIFIER_NO_MAGIC = 1 << 7,
    QUALIFIER_BRIE = 1 << 8,
    QUALIFIER_BTREE = 1 << 9,
    QUALIFIER_BTREE_DELETE = 1 << 10,
    QUALIFIER_EQREL = 1 << 11,
    QUALIFIERS_OF_STORAGE = QUALIFIER_BRIE | QUALIFIER_BTREE | QUALIFIER_EQREL,
};

struct relation_syntax {
    struct mention name;
    attribute_list attributes;
    unsigned qualifiers;
    VECTOR(mention_list) choice_domains;
    struct mention delta_of; // the relation that debug_delta names
};

typedef VECTOR(struct parameter) parameter_list;

struct directive_syntax {
    enum directive_kind kind;
    bool is_size_limit; // then `kind` is unused
    struct mention relation;
    parameter_list parameters;
};

struct functor_syntax {
    struct mention name;
    mention_list parameters;
    struct mention result;
    bool is_stateful;
};

struct component_reference {
    struct mention name;
    mention_list arguments;
};

struct instance_syntax {
    struct mention name;
    struct component_reference component;
};

// The program itself is a component with no parent.
struct component {
    struct component_reference signature;
    const struct component *parent;
    VECTOR(struct component_reference) bases;
    VECTOR(struct component *) components;
    VECTOR(struct instance_syntax) instances;
    mention_list overrides;
    VECTOR(struct type_syntax) types;
    VECTOR(struct relation_syntax) relations;
    VECTOR(struct directive_syntax) directives;
    node_list clauses; // rules, subsumptions, and atoms, which are facts
};

// A form that draws a warning unless the program is marked as legacy.
struct deprecation {
    position at;
    const char *advice;
};

struct tree {
    struct component root;
    VECTOR(struct functor_syntax) functors;
    parameter_list pragmas;
    VECTOR(struct deprecation) deprecations;
    struct names names;
    struct names strings;
    bool lacks_clauses;      // a syntax error lost some
    bool lacks_declarations; // likewise
};

#endif
