// The declared types, and how they contain each other.
//
// Subtypes form a tree under each primitive or algebraic type. A union is a set of types from one
// such tree. An alias is just another name for its target.
#ifndef HORNPIPE_DATALOG_CHECK_TYPES_H
#define HORNPIPE_DATALOG_CHECK_TYPES_H

#include "core/datalog/check/catalog.h"

// Wherever a type is NULL, an error about it has been reported.
struct declared_field {
    const char *name;
    const struct declared_type *type;
};

typedef VECTOR(struct declared_field) field_list;
typedef VECTOR(const struct declared_type *) type_list;

struct declared_branch {
    const char *name;
    const struct declared_type *owner;
    uint32_t number; // in the order of the names of its owner's branches
    field_list fields;
};

struct declared_type {
    const char *name;
    uint32_t number;
    enum type_kind kind;              // never TYPE_ENUMERATION
    const struct declared_type *base; // of a subtype
    const struct declared_type *root; // the end of the chain of bases, of any member of a union
    type_list members;                // of a union: none is a union, and their numbers ascend
    VECTOR(struct declared_branch *) branches; // in order; a record has one
    bool is_enumeration;
};

struct type_system {
    struct catalog names;
    VECTOR(const struct declared_type *) list; // the primitive types come first, in kind's order
    struct catalog branch_names;
    VECTOR(struct declared_branch *) branches;
};

// Returns NULL after reporting an unknown name.
const struct declared_type *type_resolve(struct type_system *types, const struct scope *scope,
                                         struct mention name);

field_list type_resolve_fields(struct type_system *types, const struct scope *scope,
                               const attribute_list *attributes);

bool type_is_within(const struct declared_type *type, const struct declared_type *container);

// Adds to `common` the greatest types that are within both, unless it has them.
void type_intersect(struct arena *arena, const struct declared_type *left,
                    const struct declared_type *right, type_list *common);

#endif
