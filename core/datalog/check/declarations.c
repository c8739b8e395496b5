// Relations, their directives, and functors.
#include <stdlib.h>
#include <string.h>

#include "core/datalog/check/checker.h"

bool pragma_lists(const struct checker *checker, const char *key, const char *relation) {
    FOR_EACH (pragma, checker->tree->pragmas) {
        for (const char *item = pragma->value; *item && strcmp(pragma->key, key) == 0;) {
            const size_t length = strcspn(item, ",");
            if (*item == '*' || (strncmp(item, relation, length) == 0 && !relation[length])) {
                return true;
            }
            item += length + (item[length] == ',');
        }
    }
    return false;
}

void check_distinct_names(struct checker *checker, const attribute_list *attributes) {
    FOR_EACH (attribute, *attributes) {
        if (checker->name_notes[attribute->name.name]++) {
            report_error(checker->report, attribute->name.at, "two attributes are named '%s'",
                         checker_name(checker, attribute->name.name));
        }
    }
    FOR_EACH (attribute, *attributes) {
        checker->name_notes[attribute->name.name] = 0;
    }
}

// ---- Relations.

static uint32_t find_column(struct checker *checker, const struct declared_relation *relation,
                            struct mention name) {
    struct suggestion suggestion = {.wanted = checker_name(checker, name.name)};
    for (uint32_t column = 0; column < relation->columns.count; column++) {
        if (relation->syntax->attributes.items[column].name.name == name.name) {
            return column;
        }
    }
    FOR_EACH (column, relation->columns) {
        suggestion_offer(&suggestion, column->name);
    }
    report_error(checker->report, name.at, "relation '%s' has no attribute '%s'%s", relation->name,
                 suggestion.wanted, suggestion_text(&suggestion, checker->arena));
    return 0;
}

static void declare_choice_domains(struct checker *checker, struct declared_relation *relation) {
    FOR_EACH (names, relation->syntax->choice_domains) {
        uint32_t *columns = ARENA_ARRAY(checker->arena, uint32_t, names->count);
        uint32_t count = 0;
        FOR_EACH (name, *names) {
            if (!checker->name_notes[name->name]++) {
                columns[count++] = find_column(checker, relation, *name);
            }
        }
        FOR_EACH (name, *names) {
            checker->name_notes[name->name] = 0;
        }
        VECTOR_PUSH(checker->arena, &relation->choice_domains,
                    (struct choice_domain){columns, count});
    }
}

static void check_storage(struct checker *checker, const struct declared_relation *relation) {
    const field_list *columns = &relation->columns;
    const unsigned qualifiers = relation->syntax->qualifiers;
    const position at = relation->syntax->name.at;
    if (qualifiers & QUALIFIER_EQREL &&
        (columns->count != 2 || columns->items[0].type != columns->items[1].type)) {
        report_error(checker->report, at,
                     "equivalence relation '%s' must have two attributes of the same type",
                     relation->name);
    }
    if (qualifiers & QUALIFIER_BTREE_DELETE && !columns->count) {
        report_error(checker->report, at, "btree_delete relation '%s' needs an attribute",
                     relation->name);
    }
}

static void declare_relation(struct checker *checker, const struct relation_syntax *syntax,
                             const struct scope *scope) {
    const uint32_t number =
        catalog_declare(&checker->relation_names, scope->instance, syntax->name);
    if (number == NO_NAME) {
        return;
    }
    const char *name = catalog_name(&checker->relation_names, number);
    struct declared_relation *relation = ARENA_NEW(checker->arena, struct declared_relation);
    *relation = (struct declared_relation){
        name,
        syntax,
        scope,
        type_resolve_fields(&checker->types, scope, &syntax->attributes),
        .delta_of = NO_NAME,
        .is_inline = syntax->qualifiers & QUALIFIER_INLINE &&
                     !(syntax->qualifiers & QUALIFIER_NO_INLINE) &&
                     !pragma_lists(checker, "inline-exclude", name),
    };
    VECTOR_PUSH(checker->arena, &checker->relations, relation);
    const struct catalog *types = &checker->types.names;
    const uint32_t namesake = names_find(&types->full_names, name, strlen(name));
    if (namesake != NO_NAME && types->positions.items[namesake]) {
        report_error(checker->report, syntax->name.at, "the name '%s' is also a type's, at %s",
                     name, report_where(checker->report, types->positions.items[namesake]));
    }
    check_distinct_names(checker, &syntax->attributes);
    check_storage(checker, relation);
    declare_choice_domains(checker, relation);
}

// A debug_delta relation has the columns of its origin, and the round in which each tuple came.
static void declare_delta(struct checker *checker, struct declared_relation *relation) {
    const struct mention name = relation->syntax->delta_of;
    const uint32_t number =
        catalog_resolve(&checker->relation_names, relation->scope->instance, name);
    if (number == NO_NAME) {
        return;
    }
    const struct declared_relation *origin = checker->relations.items[number];
    if (origin->syntax->delta_of.at || origin->columns.count == MAX_ARITY) {
        report_error(checker->report, name.at, "debug_delta cannot follow '%s'", origin->name);
        return;
    }
    relation->delta_of = number;
    FOR_EACH (column, origin->columns) {
        VECTOR_PUSH(checker->arena, &relation->columns, *column);
    }
    VECTOR_PUSH(checker->arena, &relation->columns,
                (struct declared_field){"<iteration>", checker->types.list.items[TYPE_UNSIGNED]});
}

uint32_t declare_helper(struct checker *checker, const char *name, size_t arity, position at) {
    struct arena *arena = checker->arena;
    const uint32_t number = (uint32_t)checker->relations.count;
    struct relation_syntax *syntax = ARENA_NEW(arena, struct relation_syntax);
    syntax->name.at = at;
    struct declared_relation *relation = ARENA_NEW(arena, struct declared_relation);
    *relation = (struct declared_relation){arena_printf(arena, "%s@%u", name, number), syntax,
                                           .delta_of = NO_NAME};
    while (relation->columns.count < arity) {
        // Nothing reads or writes it as text, so any type will do.
        VECTOR_PUSH(arena, &relation->columns,
                    (struct declared_field){"", checker->types.list.items[TYPE_NUMBER]});
    }
    VECTOR_PUSH(arena, &checker->relations, relation);
    return number;
}

// ---- Directives.

static const struct directive_syntax *find_directive(const struct declared_relation *relation,
                                                     enum directive_kind kind) {
    FOR_EACH (directive, relation->directives) {
        if ((*directive)->kind == kind) {
            return *directive;
        }
    }
    return NULL;
}

bool relation_has_directive(const struct declared_relation *relation, enum directive_kind kind) {
    return find_directive(relation, kind) != NULL;
}

static void set_size_limit(struct checker *checker, struct declared_relation *relation,
                           const struct directive_syntax *directive) {
    const char *digits = "";
    FOR_EACH (parameter, directive->parameters) {
        digits = strcmp(parameter->key, "n") == 0 ? parameter->value : digits;
    }
    if (!*digits || digits[strspn(digits, "0123456789")]) {
        report_error(checker->report, directive->relation.at,
                     ".limitsize needs a whole number, as in .limitsize %s(n=1000)",
                     relation->name);
    }
    relation->size_limit = directive;
    relation->most_tuples = strtoull(digits, NULL, 10);
}

static void add_directive(struct checker *checker, const struct directive_syntax *directive,
                          const struct scope *scope) {
    const position at = directive->relation.at;
    const uint32_t number =
        catalog_resolve(&checker->relation_names, scope->instance, directive->relation);
    if (number == NO_NAME) {
        return;
    }
    struct declared_relation *relation = checker->relations.items[number];
    const struct directive_syntax *earlier = NULL;
    if (directive->is_size_limit) {
        earlier = relation->size_limit;
        set_size_limit(checker, relation, directive);
    } else {
        if (directive->kind == DIRECTIVE_PRINTSIZE) {
            earlier = find_directive(relation, DIRECTIVE_PRINTSIZE);
        }
        VECTOR_PUSH(checker->arena, &relation->directives, directive);
    }
    if (earlier) {
        report_error(checker->report, at, "relation '%s' already has this directive, at %s",
                     relation->name, report_where(checker->report, earlier->relation.at));
    }
}

void declare_relations(struct checker *checker) {
    checker->relation_names = catalog_create("relation", checker->report, &checker->tree->names);
    FOR_EACH (part, checker->parts) {
        FOR_EACH (syntax, part->component->relations) {
            declare_relation(checker, syntax, &part->scope);
        }
    }
    FOR_EACH (relation, checker->relations) {
        if ((*relation)->syntax->delta_of.at) {
            declare_delta(checker, *relation);
        }
    }
    FOR_EACH (part, checker->parts) {
        FOR_EACH (directive, part->component->directives) {
            add_directive(checker, directive, &part->scope);
        }
    }
}

// ---- Functors.

static const struct declared_type *
functor_type(struct checker *checker, const struct functor_syntax *functor, struct mention name) {
    const struct declared_type *type =
        type_resolve(&checker->types, &checker->parts.items[0].scope, name);
    if (type && type->kind > TYPE_SYMBOL && !functor->is_stateful) {
        report_error(checker->report, name.at,
                     "a functor with a C signature cannot take or return the type '%s'",
                     type->name);
    }
    return type;
}

void declare_functors(struct checker *checker) {
    checker->functor_names = catalog_create("functor", checker->report, &checker->tree->names);
    const struct instance *program = checker->parts.items[0].scope.instance;
    FOR_EACH (syntax, checker->tree->functors) {
        if (catalog_declare(&checker->functor_names, program, syntax->name) == NO_NAME) {
            continue;
        }
        struct declared_functor functor = {syntax,
                                           .result = functor_type(checker, syntax, syntax->result)};
        FOR_EACH (name, syntax->parameters) {
            VECTOR_PUSH(checker->arena, &functor.parameters,
                        (struct declared_field){"", functor_type(checker, syntax, *name)});
        }
        VECTOR_PUSH(checker->arena, &checker->functors, functor);
    }
}
