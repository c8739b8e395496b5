#include "core/datalog/check/types.h"

#include <stdlib.h>
#include <string.h>

#include "core/datalog/check/checker.h"

// ---- Containment.

static int by_number(const void *left, const void *right) {
    const uint32_t first = (*(const struct declared_type *const *)left)->number;
    const uint32_t second = (*(const struct declared_type *const *)right)->number;
    return (first > second) - (first < second);
}

static bool has_member(const struct declared_type *container, const struct declared_type *type) {
    const type_list *members = &container->members;
    return members->count &&
           bsearch(&type, members->items, members->count, sizeof(void *), by_number);
}

bool type_is_within(const struct declared_type *type, const struct declared_type *container) {
    if (type == container || type->root == container) {
        return true;
    }
    FOR_EACH (member, type->members) {
        if (!type_is_within(*member, container)) {
            return false;
        }
    }
    const struct declared_type *ancestor = type;
    while (ancestor && ancestor != container && !has_member(container, ancestor)) {
        ancestor = ancestor->base;
    }
    return ancestor || type->members.count;
}

static void add_distinct(struct arena *arena, type_list *list, const struct declared_type *type) {
    FOR_EACH (listed, *list) {
        if (*listed == type) {
            return;
        }
    }
    VECTOR_PUSH(arena, list, type);
}

void type_intersect(struct arena *arena, const struct declared_type *left,
                    const struct declared_type *right, type_list *common) {
    if (type_is_within(left, right)) {
        add_distinct(arena, common, left);
    } else if (type_is_within(right, left)) {
        add_distinct(arena, common, right);
    } else if (right->members.count) {
        FOR_EACH (member, left->members) {
            if (type_is_within(*member, right)) {
                add_distinct(arena, common, *member);
            }
        }
    }
}

// ---- Names of types.

static uint32_t number_of(struct type_system *types, const struct scope *scope,
                          struct mention name) {
    return catalog_resolve(&types->names, scope->instance, binding_apply(&scope->binding, name));
}

const struct declared_type *type_resolve(struct type_system *types, const struct scope *scope,
                                         struct mention name) {
    const uint32_t number = number_of(types, scope, name);
    return number == NO_NAME ? NULL : types->list.items[number];
}

field_list type_resolve_fields(struct type_system *types, const struct scope *scope,
                               const attribute_list *attributes) {
    struct report *report = types->names.report;
    field_list fields = {0};
    FOR_EACH (attribute, *attributes) {
        const char *name = types->names.spellings->list.items[attribute->name.name].bytes;
        VECTOR_PUSH(report->sources.arena, &fields,
                    (struct declared_field){name, type_resolve(types, scope, attribute->type)});
    }
    return fields;
}

// ---- Declarations.

enum progress {
    PROGRESS_NAMED,
    PROGRESS_DEFINING,
    PROGRESS_DEFINED,
};

struct definition {
    const struct type_syntax *syntax;
    const struct scope *scope;
    struct declared_type *type;
    enum progress progress;
    size_t height; // of the definitions under it
};

struct definitions {
    struct checker *checker;
    VECTOR(struct definition) list; // by number
    size_t depth;
};

static const struct declared_type *define(struct definitions *definitions, uint32_t number);

static const struct declared_type *define_member(struct definitions *definitions,
                                                 struct definition *owner, struct mention name) {
    struct checker *checker = definitions->checker;
    const uint32_t number = number_of(&checker->types, owner->scope, name);
    if (number == NO_NAME) {
        return NULL;
    }
    const struct definition *member = &definitions->list.items[number];
    if (member->progress == PROGRESS_DEFINING) {
        report_error(checker->report, member->syntax->name.at,
                     "type '%s' is defined in terms of itself", member->type->name);
        return NULL;
    }
    const bool has_room = ++definitions->depth <= MAX_NESTING;
    const struct declared_type *type = has_room ? define(definitions, number) : NULL;
    definitions->depth--;
    owner->height = max_size(owner->height, member->height + 1);
    if (!has_room || (type && owner->height > MAX_NESTING)) {
        report_error(checker->report, name.at, "types are nested past the limit of %d",
                     MAX_NESTING);
        return NULL;
    }
    return type;
}

static bool define_subtype(struct definitions *definitions, struct definition *definition) {
    const struct mention name = definition->syntax->members.items[0];
    const struct declared_type *base = define_member(definitions, definition, name);
    if (!base) {
        return false;
    }
    if (base->members.count || base->kind == TYPE_RECORD) {
        report_error(definitions->checker->report, name.at, "the %s type '%s' cannot have subtypes",
                     base->members.count ? "union" : "record", base->name);
        return false;
    }
    definition->type->base = base;
    definition->type->root = base->root;
    definition->type->kind = base->kind;
    return true;
}

static bool add_member(struct checker *checker, struct declared_type *type,
                       const struct declared_type *member, position at) {
    if (member->kind > TYPE_SYMBOL) {
        report_error(checker->report, at, "a union cannot hold the record or algebraic type '%s'",
                     member->name);
        return false;
    }
    if (type->members.count && member->root != type->root) {
        report_error(checker->report, at, "union '%s' mixes %s with %s", type->name,
                     type->root->name, member->root->name);
        return false;
    }
    type->root = member->root;
    type->kind = member->kind;
    FOR_EACH (leaf, member->members) {
        VECTOR_PUSH(checker->arena, &type->members, *leaf);
    }
    if (!member->members.count) {
        VECTOR_PUSH(checker->arena, &type->members, member);
    }
    return true;
}

static bool define_union(struct definitions *definitions, struct definition *definition) {
    bool is_sound = true;
    FOR_EACH (name, definition->syntax->members) {
        const struct declared_type *member = define_member(definitions, definition, *name);
        is_sound &= member && add_member(definitions->checker, definition->type, member, name->at);
    }
    type_list *members = &definition->type->members;
    if (is_sound) {
        qsort(members->items, members->count, sizeof(void *), by_number);
        size_t kept = 1;
        FOR_EACH (member, *members) {
            if (*member != members->items[kept - 1]) {
                members->items[kept++] = *member;
            }
        }
        members->count = kept;
    }
    return is_sound;
}

// The fields of records and branches wait until every type is known, so they may be recursive.
static const struct declared_type *define(struct definitions *definitions, uint32_t number) {
    struct definition *definition = &definitions->list.items[number];
    const struct declared_type **type = &definitions->checker->types.list.items[number];
    if (definition->progress == PROGRESS_DEFINED) {
        return *type;
    }
    definition->progress = PROGRESS_DEFINING;
    const struct type_syntax *syntax = definition->syntax;
    if (syntax->form == FORM_ALIAS) {
        *type = define_member(definitions, definition, syntax->members.items[0]);
    } else if ((syntax->form == FORM_SUBTYPE && !define_subtype(definitions, definition)) ||
               (syntax->form == FORM_UNION && !define_union(definitions, definition))) {
        *type = NULL;
    }
    definition->progress = PROGRESS_DEFINED;
    return *type;
}

static int by_name(const void *left, const void *right) {
    return strcmp((*(struct declared_branch *const *)left)->name,
                  (*(struct declared_branch *const *)right)->name);
}

static void define_branches(struct checker *checker, const struct definition *definition) {
    struct type_system *types = &checker->types;
    struct declared_type *type = definition->type;
    const struct scope *scope = definition->scope;
    type->is_enumeration = type->kind == TYPE_ALGEBRAIC;
    FOR_EACH (syntax, definition->syntax->branches) {
        struct declared_branch *branch = ARENA_NEW(checker->arena, struct declared_branch);
        *branch = (struct declared_branch){
            type->name, type, .fields = type_resolve_fields(types, scope, &syntax->fields)};
        type->is_enumeration &= !branch->fields.count;
        VECTOR_PUSH(checker->arena, &type->branches, branch);
        if (type->kind == TYPE_RECORD) {
            check_distinct_names(checker, &syntax->fields);
            continue;
        }
        const uint32_t number = catalog_declare(&types->branch_names, scope->instance,
                                                binding_apply(&scope->binding, syntax->name));
        if (number != NO_NAME) {
            branch->name = catalog_name(&types->branch_names, number);
            VECTOR_PUSH(checker->arena, &types->branches, branch);
        }
    }
    qsort(type->branches.items, type->branches.count, sizeof(void *), by_name);
    for (uint32_t number = 0; number < type->branches.count; number++) {
        type->branches.items[number]->number = number;
    }
}

static void name_type(struct definitions *definitions, const struct type_syntax *syntax,
                      const struct scope *scope, enum type_kind kind) {
    struct checker *checker = definitions->checker;
    struct type_system *types = &checker->types;
    const uint32_t number = catalog_declare(&types->names, scope->instance,
                                            binding_apply(&scope->binding, syntax->name));
    if (number == NO_NAME) {
        return;
    }
    struct declared_type *type = ARENA_NEW(checker->arena, struct declared_type);
    *type = (struct declared_type){catalog_name(&types->names, number), number, kind, .root = type};
    VECTOR_PUSH(checker->arena, &types->list, type);
    VECTOR_PUSH(checker->arena, &definitions->list,
                (struct definition){.syntax = syntax, .scope = scope, .type = type});
}

static void name_types(struct definitions *definitions) {
    static const char *const PRIMITIVES[] = {"number", "unsigned", "float", "symbol"};
    struct checker *checker = definitions->checker;
    for (enum type_kind kind = TYPE_NUMBER; kind <= TYPE_SYMBOL; kind++) {
        struct type_syntax *syntax = ARENA_NEW(checker->arena, struct type_syntax);
        syntax->name.name = names_intern(&checker->tree->names, checker->arena, PRIMITIVES[kind],
                                         strlen(PRIMITIVES[kind]));
        name_type(definitions, syntax, &checker->parts.items[0].scope, kind);
    }
    FOR_EACH (part, checker->parts) {
        FOR_EACH (syntax, part->component->types) {
            name_type(definitions, syntax, &part->scope,
                      syntax->form == FORM_RECORD ? TYPE_RECORD : TYPE_ALGEBRAIC);
        }
    }
}

void declare_types(struct checker *checker) {
    checker->types.names = catalog_create("type", checker->report, &checker->tree->names);
    checker->types.branch_names = catalog_create("branch", checker->report, &checker->tree->names);
    struct definitions definitions = {.checker = checker};
    name_types(&definitions);
    for (uint32_t number = 0; number < definitions.list.count; number++) {
        define(&definitions, number);
    }
    FOR_EACH (definition, definitions.list) {
        if (definition->syntax->branches.count) {
            define_branches(checker, definition);
        }
    }
}
