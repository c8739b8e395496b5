#include "core/datalog/syntax/parser.h"

#include <string.h>

enum {
    LONGEST_QUOTED_TOKEN = 40,
    MAX_QUALIFIED_NAME = 1 << 14,
};

void parser_fail(struct parser *parser, position at, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const char *cause = arena_vprintf(parser->arena, format, arguments);
    va_end(arguments);
    report_error(parser->report, at, "%s", cause);
    longjmp(*parser->recovery, 1);
}

void parser_fail_expecting(struct parser *parser, const char *expected) {
    const struct token *token = &parser->token;
    if (token->kind == TOKEN_INVALID) {
        parser_fail(parser, token->at, "%s", token->text);
    }
    if (token->kind == TOKEN_END) {
        parser_fail(parser, parser->previous, "expected %s after this, but the program ends",
                    expected);
    }
    if (token->kind == TOKEN_STRING) {
        parser_fail(parser, token->at, "expected %s, but found a string", expected);
    }
    const bool is_reserved = token->kind >= TOKEN_FUNCTOR && token->kind < TOKEN_PLAN;
    parser_fail(parser, token->at, "expected %s, but found %s'%.*s'", expected,
                is_reserved ? "the reserved word " : "",
                (int)min_size(token->length, LONGEST_QUOTED_TOKEN), token->text);
}

struct token parser_take(struct parser *parser) {
    const struct token taken = parser->token;
    parser->open_braces += taken.kind == TOKEN_OPEN_BRACE;
    parser->open_braces -= taken.kind == TOKEN_CLOSE_BRACE && parser->open_braces;
    parser->previous = taken.at;
    parser->token = parser->following;
    lexer_next(&parser->lexer, &parser->following);
    return taken;
}

bool parser_accept(struct parser *parser, enum token_kind kind) {
    if (parser->token.kind != kind) {
        return false;
    }
    parser_take(parser);
    return true;
}

struct token parser_expect(struct parser *parser, enum token_kind kind, const char *expected) {
    if (parser->token.kind != kind) {
        parser_fail_expecting(parser, expected);
    }
    return parser_take(parser);
}

bool parser_accept_comparison(struct parser *parser, enum operation operation) {
    return parser->token.value == operation && parser_accept(parser, TOKEN_COMPARISON);
}

void parser_descend(struct parser *parser) {
    if (++parser->depth > MAX_NESTING) {
        parser_fail(parser, parser->token.at, "this is nested past the limit of %d", MAX_NESTING);
    }
}

void parser_deprecate(struct parser *parser, position at, const char *advice) {
    VECTOR_PUSH(parser->arena, &parser->tree->deprecations, (struct deprecation){at, advice});
}

struct mention parse_name(struct parser *parser, const char *expected) {
    const struct token token = parser_expect(parser, TOKEN_NAME, expected);
    return (struct mention){token.value, token.at};
}

// qualified-name = name ("." name)*
struct mention parse_qualified_name(struct parser *parser, const char *expected) {
    struct names *names = &parser->tree->names;
    struct mention mention = parse_name(parser, expected);
    while (parser_accept(parser, TOKEN_DOT)) {
        const uint32_t member = parse_name(parser, "a name after '.'").name;
        const struct name *left = &names->list.items[mention.name];
        const struct name *right = &names->list.items[member];
        const size_t length = (size_t)left->length + 1 + right->length;
        char joined[MAX_QUALIFIED_NAME];
        if (length > sizeof joined) {
            parser_fail(parser, mention.at, "this name is longer than the limit of %d bytes",
                        MAX_QUALIFIED_NAME);
        }
        memcpy(joined, left->bytes, left->length);
        joined[left->length] = '.';
        memcpy(joined + left->length + 1, right->bytes, right->length);
        mention.name = names_intern(names, parser->arena, joined, length);
    }
    return mention;
}
