// A checked Datalog program: what syntax/ and check/ hand to plan/, eval/ and facts/.
//
// Components, disjunction, multiple heads, nested expressions and overloading are gone. A rule is
// one head and a flat list of literals over numbered variables. Every value is 32 bits: a number's
// or a float's own bits, a symbol's number, or a record's number, where 0 is nil. A value of an
// algebraic type is its branch's number if no branch has fields, and otherwise the record
// [branch number, fields...].
#ifndef HORNPIPE_DATALOG_PROGRAM_H
#define HORNPIPE_DATALOG_PROGRAM_H

#include <stdbool.h>
#include <stdint.h>

#include "core/base/names.h"
#include "core/base/place.h"
#include "core/datalog/operation.h"

enum {
    MAX_ARITY = 1024, // columns of a relation, fields of a record, arguments of a functor
};

#define NIL_RECORD 0U

// ---- Types, as far as reading and writing values needs them.

enum type_kind {
    TYPE_NUMBER,
    TYPE_UNSIGNED,
    TYPE_FLOAT,
    TYPE_SYMBOL,
    TYPE_RECORD,
    TYPE_ALGEBRAIC,
    TYPE_ENUMERATION, // an algebraic type none of whose branches has fields
};

struct field {
    const char *name;
    const struct type *type;
};

struct branch {
    const char *name;
    const struct field *fields;
    uint32_t field_count;
};

struct type {
    enum type_kind kind;
    const char *name;
    const struct branch *branches; // in order of name; a record has one
    uint32_t branch_count;
};

// ---- Rules.

enum term_kind {
    TERM_VARIABLE,
    TERM_CONSTANT,
    TERM_WILDCARD,
};

struct term {
    enum term_kind kind;
    uint32_t value; // the variable's number in its rule, or the constant
};

// A literal that yields a value has it in terms[0]. That term may be a constant or a variable that
// something else binds, and then the literal is a test of equality, bit for bit.
enum literal_kind {
    LITERAL_ATOM,      // relation(terms...)
    LITERAL_NEGATION,  // !relation(terms...)
    LITERAL_TEST,      // operation(terms...) holds
    LITERAL_EQUAL,     // terms[0] = terms[1], bit for bit; either binds the other
    LITERAL_COMPUTE,   // terms[0] = operation(terms[1]...)
    LITERAL_RECORD,    // terms[0] = [terms[1]...]; the record binds its fields, or they bind it
    LITERAL_RANGE,     // terms[0] = each of range(terms[1], terms[2]) or, with terms[3], by steps
    LITERAL_AGGREGATE, // terms[0] = the aggregate
};

enum aggregate_kind {
    AGGREGATE_COUNT,
    AGGREGATE_SUM,
    AGGREGATE_MIN,
    AGGREGATE_MAX,
    AGGREGATE_MEAN,
};

// The literals as the user wrote them, left to right. The literals that compute a nested expression
// come just before the one that uses its value; those of the head come last.
struct body {
    const struct literal *literals;
    uint32_t count;
};

// Ranges over the distinct ways to satisfy `body`, given the `inputs`. Each wildcard of a positive
// atom counts as a variable of its own. Any other variable of `body` appears nowhere outside it:
// witnesses have been rewritten into literals of the enclosing body. Over nothing, count and sum
// are 0, and the others fail.
struct aggregate {
    enum aggregate_kind kind;
    struct term target; // unused by count
    struct body body;
    const uint32_t *inputs; // variables that the enclosing body binds first
    uint32_t input_count;
};

struct literal {
    enum literal_kind kind;
    const struct term *terms;
    uint32_t term_count;
    uint32_t relation;                 // ATOM, NEGATION
    enum operation operation;          // TEST, COMPUTE
    enum type_kind type;               // of the operands of TEST, COMPUTE, RANGE; of the target
    const struct functor *functor;     // OPERATION_CALL
    const struct aggregate *aggregate; // AGGREGATE
    const struct place *place;
};

// Some order of the body binds every variable. The head has no wildcard.
struct rule {
    uint32_t relation;
    const struct term *head;
    struct body body;
    uint32_t variable_count;
    const struct place *place;
};

// ---- Relations.

// A user's functor, with a C signature.
struct functor {
    const char *name;
    const enum type_kind *parameters;
    uint32_t parameter_count;
    enum type_kind result;
    uint32_t number; // its position in program.functors
    const struct place *place;
};

enum directive_kind {
    DIRECTIVE_INPUT,
    DIRECTIVE_OUTPUT,
    DIRECTIVE_PRINTSIZE,
};

struct parameter {
    const char *key;
    const char *value; // with escapes resolved
};

struct directive {
    enum directive_kind kind;
    const struct parameter *parameters;
    uint32_t parameter_count;
    const struct place *place;
};

struct choice_domain {
    const uint32_t *columns;
    uint32_t count;
};

struct relation {
    const char *name;
    const struct field *columns;
    uint32_t arity;
    const struct place *place;

    const uint32_t *facts; // the program's own constant rows, one after another
    size_t fact_count;
    const struct rule *rules;
    uint32_t rule_count;

    // `a <= b :- body` is a rule whose first two literals are the atoms a and b, and whose head
    // repeats the terms of a. Neither has a wildcard.
    const struct rule *subsumptions;
    uint32_t subsumption_count;

    const struct choice_domain *choice_domains;
    uint32_t choice_domain_count;
    const struct directive *directives;
    uint32_t directive_count;
    bool is_equivalence;
    bool is_expanded; // inline or magic: rules that use it may use copies of its rules instead
    bool has_size_limit;
    uint64_t size_limit;
    uint32_t stratum;
};

// Relations that depend on each other. No rule negates or aggregates over its own stratum.
struct stratum {
    const uint32_t *relations;
    uint32_t count;
    bool is_recursive;
};

struct program {
    const struct relation *relations;
    uint32_t relation_count;
    const struct stratum *strata; // each after those that it reads
    uint32_t stratum_count;
    const struct functor *functors;
    uint32_t functor_count;
    const struct parameter *pragmas;
    uint32_t pragma_count;
    const struct name *symbols; // constant n is symbol n
    uint32_t symbol_count;
    const struct name *records; // constant n is record n + 1; its bytes are its 32-bit fields
    uint32_t record_count;
};

#endif
