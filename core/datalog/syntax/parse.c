// Declarations, components and the program as a whole. Each function has its grammar rule as its
// comment.
#include "core/datalog/syntax/parse.h"

#include <string.h>

#include "core/datalog/syntax/parser.h"

static void parse_statements(struct parser *parser, struct component *component);

static void expect_comparison(struct parser *parser, enum operation operation, const char *text) {
    if (!parser_accept_comparison(parser, operation)) {
        parser_fail_expecting(parser, text);
    }
}

static const char *text_of(struct parser *parser, struct token token) {
    return arena_text(parser->arena, token.text, token.length);
}

// names = name ("," name)*
static mention_list parse_names(struct parser *parser, const char *expected) {
    mention_list names = {0};
    do {
        VECTOR_PUSH(parser->arena, &names, parse_name(parser, expected));
    } while (parser_accept(parser, TOKEN_COMMA));
    return names;
}

// attribute = name ":" qualified-name ("<" ">")?
static struct attribute parse_attribute(struct parser *parser) {
    struct attribute attribute = {.name = parse_name(parser, "an attribute's name")};
    parser_expect(parser, TOKEN_COLON, "':' and a type");
    attribute.type = parse_qualified_name(parser, "a type");
    if (parser_accept_comparison(parser, OPERATION_LESS)) {
        expect_comparison(parser, OPERATION_GREATER, "'>'");
        report_error(parser->report, attribute.type.at,
                     "lattice attributes are not supported, because they need stateful functors; "
                     "subsumption can keep the best tuple instead");
    }
    return attribute;
}

// attributes = (attribute ("," attribute)*)? closer
static attribute_list parse_attributes(struct parser *parser, enum token_kind closer,
                                       const char *expected) {
    attribute_list attributes = {0};
    while (!parser_accept(parser, closer)) {
        if (attributes.count) {
            parser_expect(parser, TOKEN_COMMA, expected);
        }
        if (attributes.count == MAX_ARITY) {
            parser_fail(parser, parser->token.at, "there are more attributes than the limit of %d",
                        MAX_ARITY);
        }
        VECTOR_PUSH(parser->arena, &attributes, parse_attribute(parser));
    }
    return attributes;
}

// ---- Types.

static void derive_from_primitive(struct parser *parser, struct type_syntax *type,
                                  enum type_kind kind) {
    const char *base = kind == TYPE_NUMBER ? "number" : "symbol";
    const uint32_t name = names_intern(&parser->tree->names, parser->arena, base, strlen(base));
    VECTOR_PUSH(parser->arena, &type->members, (struct mention){name, type->name.at});
    parser_deprecate(parser, type->name.at,
                     kind == TYPE_NUMBER ? "this form is deprecated; write .type T <: number"
                                         : "this form is deprecated; write .type T <: symbol");
}

// branches = name "{" attributes ("|" name "{" attributes)*
static void parse_branches(struct parser *parser, struct type_syntax *type) {
    type->form = FORM_ALGEBRAIC;
    do {
        struct branch_syntax branch = {.name = parse_name(parser, "a branch's name")};
        parser_expect(parser, TOKEN_OPEN_BRACE, "'{'");
        branch.fields = parse_attributes(parser, TOKEN_CLOSE_BRACE, "',' or '}'");
        VECTOR_PUSH(parser->arena, &type->branches, branch);
    } while (parser_accept(parser, TOKEN_BAR));
}

// definition = "[" attributes | branches | qualified-name ("|" qualified-name)*
static void parse_definition(struct parser *parser, struct type_syntax *type) {
    if (parser_accept(parser, TOKEN_OPEN_BRACKET)) {
        const attribute_list fields = parse_attributes(parser, TOKEN_CLOSE_BRACKET, "',' or ']'");
        type->form = FORM_RECORD;
        VECTOR_PUSH(parser->arena, &type->branches, (struct branch_syntax){type->name, fields});
    } else if (parser->following.kind == TOKEN_OPEN_BRACE) {
        parse_branches(parser, type);
    } else {
        do {
            VECTOR_PUSH(parser->arena, &type->members, parse_qualified_name(parser, "a type"));
        } while (parser_accept(parser, TOKEN_BAR));
        type->form = type->members.count > 1 ? FORM_UNION : FORM_ALIAS;
    }
}

// type = ".type" name ("<:" qualified-name | "=" definition)? | (".number_type" | ".symbol_type")
// name
static void parse_type(struct parser *parser, struct component *component) {
    const struct token keyword = parser_take(parser);
    struct type_syntax type = {FORM_SUBTYPE, .name = parse_name(parser, "a type's name")};
    if (keyword.kind == TOKEN_OLD_TYPE) {
        derive_from_primitive(parser, &type, keyword.value);
    } else if (parser_accept(parser, TOKEN_SUBTYPE)) {
        VECTOR_PUSH(parser->arena, &type.members, parse_qualified_name(parser, "a type"));
    } else if (parser_accept_comparison(parser, OPERATION_EQUAL)) {
        parse_definition(parser, &type);
    } else {
        derive_from_primitive(parser, &type, TYPE_SYMBOL);
    }
    VECTOR_PUSH(parser->arena, &component->types, type);
}

// lattice = ".lattice" name "<" ">" "{" name "->" expression ("," name "->" expression)* "}"
// Only an attribute that uses one is refused.
static void parse_lattice(struct parser *parser) {
    parser_take(parser);
    parse_name(parser, "a type's name");
    expect_comparison(parser, OPERATION_LESS, "'<>'");
    expect_comparison(parser, OPERATION_GREATER, "'>'");
    parser_expect(parser, TOKEN_OPEN_BRACE, "'{'");
    do {
        parse_name(parser, "Bottom, Top, Lub or Glb");
        parser_expect(parser, TOKEN_ARROW, "'->'");
        parse_expression(parser);
    } while (parser_accept(parser, TOKEN_COMMA));
    parser_expect(parser, TOKEN_CLOSE_BRACE, "',' or '}'");
}

// ---- Relations.

static const struct old_directive {
    enum qualifier qualifier;
    enum directive_kind kind;
    const char *advice;
} OLD_DIRECTIVES[] = {
    {QUALIFIER_INPUT, DIRECTIVE_INPUT, "this qualifier is deprecated; write .input"},
    {QUALIFIER_OUTPUT, DIRECTIVE_OUTPUT, "this qualifier is deprecated; write .output"},
    {QUALIFIER_PRINTSIZE, DIRECTIVE_PRINTSIZE, "this qualifier is deprecated; write .printsize"},
};

// qualifiers = qualifier*
static unsigned parse_qualifiers(struct parser *parser) {
    unsigned qualifiers = 0;
    while (parser->token.kind == TOKEN_QUALIFIER) {
        const struct token token = parser_take(parser);
        if (qualifiers & token.value) {
            report_error(parser->report, token.at, "'%s' is given twice", text_of(parser, token));
        } else if (qualifiers & QUALIFIERS_OF_STORAGE &&
                   token.value & (QUALIFIERS_OF_STORAGE | QUALIFIER_BTREE_DELETE)) {
            report_error(parser->report, token.at,
                         "a relation takes only one of btree, btree_delete, brie and eqrel");
        }
        qualifiers |= token.value;
    }
    return qualifiers;
}

// choice-domains = ("choice-domain" domain ("," domain)*)?, where domain = name | "(" names ")"
static void parse_choice_domains(struct parser *parser, struct relation_syntax *relation) {
    for (bool more = parser_accept(parser, TOKEN_CHOICE_DOMAIN); more;
         more = parser_accept(parser, TOKEN_COMMA)) {
        mention_list domain = {0};
        if (parser_accept(parser, TOKEN_OPEN)) {
            domain = parse_names(parser, "an attribute's name");
            parser_expect(parser, TOKEN_CLOSE, "',' or ')'");
        } else {
            VECTOR_PUSH(parser->arena, &domain, parse_name(parser, "an attribute's name"));
        }
        VECTOR_PUSH(parser->arena, &relation->choice_domains, domain);
    }
}

static void add_relation(struct parser *parser, struct component *component,
                         const struct relation_syntax *relation) {
    VECTOR_PUSH(parser->arena, &component->relations, *relation);
    for (size_t at = 0; at < COUNT_OF(OLD_DIRECTIVES); at++) {
        const struct old_directive *old = &OLD_DIRECTIVES[at];
        if (relation->qualifiers & old->qualifier) {
            parser_deprecate(parser, relation->name.at, old->advice);
            VECTOR_PUSH(parser->arena, &component->directives,
                        (struct directive_syntax){old->kind, .relation = relation->name});
        }
    }
}

// relations = ".decl" names "(" attributes qualifiers choice-domains
//           | ".decl" name "=" "debug_delta" "(" name ")" qualifiers
static void parse_relations(struct parser *parser, struct component *component) {
    parser_take(parser);
    const mention_list names = parse_names(parser, "a relation's name");
    struct relation_syntax relation = {0};
    if (names.count == 1 && parser_accept_comparison(parser, OPERATION_EQUAL)) {
        parser_expect(parser, TOKEN_DEBUG_DELTA, "debug_delta");
        parser_expect(parser, TOKEN_OPEN, "'('");
        relation.delta_of = parse_name(parser, "a relation's name");
        parser_expect(parser, TOKEN_CLOSE, "')'");
        relation.qualifiers = parse_qualifiers(parser);
    } else {
        parser_expect(parser, TOKEN_OPEN, "'('");
        relation.attributes = parse_attributes(parser, TOKEN_CLOSE, "',' or ')'");
        relation.qualifiers = parse_qualifiers(parser);
        parse_choice_domains(parser, &relation);
    }
    FOR_EACH (name, names) {
        relation.name = *name;
        add_relation(parser, component, &relation);
    }
}

// parameter = name "=" (string | name | numeral | "true" | "false")
static struct parameter parse_parameter(struct parser *parser) {
    const char *key = text_of(parser, parser_expect(parser, TOKEN_NAME, "a parameter's name"));
    expect_comparison(parser, OPERATION_EQUAL, "'='");
    const enum token_kind kind = parser->token.kind;
    if (kind != TOKEN_STRING && kind != TOKEN_NAME && kind != TOKEN_NUMERAL &&
        kind != TOKEN_TRUTH) {
        parser_fail_expecting(parser, "a value");
    }
    return (struct parameter){key, text_of(parser, parser_take(parser))};
}

// directives = (".input" | ".output" | ".printsize" | ".limitsize")
//              qualified-name ("," qualified-name)* ("(" (parameter ("," parameter)*)? ")")?
static void parse_directives(struct parser *parser, struct component *component) {
    const struct token keyword = parser_take(parser);
    struct directive_syntax directive = {keyword.value,
                                         .is_size_limit = keyword.kind == TOKEN_LIMITSIZE};
    mention_list relations = {0};
    do {
        VECTOR_PUSH(parser->arena, &relations, parse_qualified_name(parser, "a relation's name"));
    } while (parser_accept(parser, TOKEN_COMMA));
    if (parser_accept(parser, TOKEN_OPEN) && !parser_accept(parser, TOKEN_CLOSE)) {
        do {
            VECTOR_PUSH(parser->arena, &directive.parameters, parse_parameter(parser));
        } while (parser_accept(parser, TOKEN_COMMA));
        parser_expect(parser, TOKEN_CLOSE, "',' or ')'");
    }
    FOR_EACH (relation, relations) {
        directive.relation = *relation;
        VECTOR_PUSH(parser->arena, &component->directives, directive);
    }
}

// ---- Functors and pragmas.

// functor = ".functor" name "(" (typed ("," typed)*)? ")" ":" qualified-name "stateful"?
// typed = (name ":")? qualified-name
static void parse_functor(struct parser *parser) {
    parser_take(parser);
    struct functor_syntax functor = {.name = parse_name(parser, "a functor's name")};
    parser_expect(parser, TOKEN_OPEN, "'('");
    while (!parser_accept(parser, TOKEN_CLOSE)) {
        if (functor.parameters.count) {
            parser_expect(parser, TOKEN_COMMA, "',' or ')'");
        }
        if (parser->following.kind == TOKEN_COLON) {
            parse_name(parser, "a parameter's name");
            parser_take(parser);
        }
        VECTOR_PUSH(parser->arena, &functor.parameters, parse_qualified_name(parser, "a type"));
    }
    parser_expect(parser, TOKEN_COLON, "':' and the result's type");
    functor.result = parse_qualified_name(parser, "a type");
    functor.is_stateful = parser_accept(parser, TOKEN_STATEFUL);
    VECTOR_PUSH(parser->arena, &parser->tree->functors, functor);
}

// pragma = ".pragma" string string?
static void parse_pragma(struct parser *parser) {
    parser_take(parser);
    const char *key = text_of(parser, parser_expect(parser, TOKEN_STRING, "a string"));
    const char *value =
        parser->token.kind == TOKEN_STRING ? text_of(parser, parser_take(parser)) : "";
    VECTOR_PUSH(parser->arena, &parser->tree->pragmas, (struct parameter){key, value});
}

// ---- Components.

// reference = name ("<" names ">")?
static struct component_reference parse_reference(struct parser *parser) {
    struct component_reference reference = {.name = parse_name(parser, "a component's name")};
    if (parser_accept_comparison(parser, OPERATION_LESS)) {
        reference.arguments = parse_names(parser, "a type's or a component's name");
        expect_comparison(parser, OPERATION_GREATER, "',' or '>'");
    }
    return reference;
}

// component = ".comp" reference ((":" | ",") reference)* "{" statement* "}"
static void parse_component(struct parser *parser, struct component *parent) {
    const position at = parser_take(parser).at;
    struct component *component = ARENA_NEW(parser->arena, struct component);
    component->parent = parent;
    component->signature = parse_reference(parser);
    while (parser_accept(parser, TOKEN_COLON) || parser_accept(parser, TOKEN_COMMA)) {
        VECTOR_PUSH(parser->arena, &component->bases, parse_reference(parser));
    }
    parser_expect(parser, TOKEN_OPEN_BRACE, "'{'");
    parser_descend(parser);
    parse_statements(parser, component);
    parser->depth--;
    if (!parser_accept(parser, TOKEN_CLOSE_BRACE)) {
        parser_fail(parser, at, "this component has no closing '}'");
    }
    VECTOR_PUSH(parser->arena, &parent->components, component);
}

// instance = ".init" name "=" reference
static void parse_instance(struct parser *parser, struct component *component) {
    parser_take(parser);
    struct instance_syntax instance = {.name = parse_name(parser, "the instance's name")};
    expect_comparison(parser, OPERATION_EQUAL, "'='");
    instance.component = parse_reference(parser);
    VECTOR_PUSH(parser->arena, &component->instances, instance);
}

// override = ".override" name
static void parse_override(struct parser *parser, struct component *component) {
    const position at = parser_take(parser).at;
    if (!component->parent) {
        parser_fail(parser, at, ".override belongs inside a component");
    }
    VECTOR_PUSH(parser->arena, &component->overrides, parse_name(parser, "a relation's name"));
}

// ---- Statements.

static _Noreturn void reject_statement(struct parser *parser) {
    if (parser->token.kind == TOKEN_DOT && parser->following.kind == TOKEN_NAME) {
        parser_fail(parser, parser->token.at, "'.%s' is not a directive",
                    text_of(parser, parser->following));
    }
    parser_fail_expecting(parser, "a fact, a rule or a directive");
}

static void parse_statement(struct parser *parser, struct component *component) {
    switch (parser->token.kind) {
    case TOKEN_NAME:
        VECTOR_PUSH(parser->arena, &component->clauses, parse_clause(parser));
        break;
    case TOKEN_DECL:
        parse_relations(parser, component);
        break;
    case TOKEN_DIRECTIVE:
    case TOKEN_LIMITSIZE:
        parse_directives(parser, component);
        break;
    case TOKEN_TYPE:
    case TOKEN_OLD_TYPE:
        parse_type(parser, component);
        break;
    case TOKEN_COMP:
        parse_component(parser, component);
        break;
    case TOKEN_INIT:
        parse_instance(parser, component);
        break;
    case TOKEN_OVERRIDE:
        parse_override(parser, component);
        break;
    case TOKEN_DECLARE_FUNCTOR:
        parse_functor(parser);
        break;
    case TOKEN_PRAGMA:
        parse_pragma(parser);
        break;
    case TOKEN_LATTICE:
        parse_lattice(parser);
        break;
    default:
        reject_statement(parser);
    }
}

// Returns false after a syntax error.
static bool try_statement(struct parser *parser, struct component *component) {
    jmp_buf *const outer = parser->recovery;
    jmp_buf recovery;
    if (setjmp(recovery)) {
        parser->recovery = outer;
        return false;
    }
    parser->recovery = &recovery;
    parse_statement(parser, component);
    parser->recovery = outer;
    return true;
}

static bool closes_component(const struct parser *parser, size_t open_braces) {
    return open_braces && parser->token.kind == TOKEN_CLOSE_BRACE &&
           parser->open_braces == open_braces;
}

// Goes on to a directive, the component's end, or a name that stands apart from a dot before it.
static void skip_statement(struct parser *parser, size_t open_braces) {
    while (parser->token.kind != TOKEN_END && parser->token.kind <= TOKEN_PLAN &&
           !closes_component(parser, open_braces)) {
        const struct token skipped = parser_take(parser);
        if (skipped.kind == TOKEN_DOT && parser->token.at != skipped.at + 1 &&
            parser->token.kind == TOKEN_NAME) {
            break;
        }
    }
    parser->open_braces = open_braces;
}

// One whose keyword is misspelt, or has lost its dot, counts too.
static bool looks_like_declaration(const struct parser *parser) {
    const enum token_kind kind = parser->token.kind;
    return kind > TOKEN_PLAN ||
           ((kind == TOKEN_DOT || kind == TOKEN_NAME) && parser->following.kind == TOKEN_NAME);
}

static void parse_statements(struct parser *parser, struct component *component) {
    const size_t open_braces = parser->open_braces;
    const size_t depth = parser->depth;
    while (parser->token.kind != TOKEN_END && !closes_component(parser, open_braces) &&
           parser->report->error_count <= MAX_MESSAGES) {
        const bool may_declare = looks_like_declaration(parser);
        if (!try_statement(parser, component)) {
            parser->tree->lacks_clauses = true;
            parser->tree->lacks_declarations |= may_declare;
            parser->depth = depth;
            parser->pending.count = 0;
            skip_statement(parser, open_braces);
        }
    }
}

struct tree *parse_program(struct report *report, struct source *source,
                           struct texts include_directories) {
    struct arena *arena = report->sources.arena;
    struct tree *tree = ARENA_NEW(arena, struct tree);
    struct parser parser = {lexer_create(report, &tree->names, source, include_directories), arena,
                            report, .tree = tree};
    lexer_next(&parser.lexer, &parser.following);
    parser_take(&parser);
    parse_statements(&parser, &tree->root);
    tree->lacks_declarations |= parser.lexer.lost_text || parser.token.kind != TOKEN_END;
    return tree;
}
