// What the parts of the parser share. It descends recursively, with one token of lookahead.
#ifndef HORNPIPE_DATALOG_SYNTAX_PARSER_H
#define HORNPIPE_DATALOG_SYNTAX_PARSER_H

#include "core/datalog/syntax/lexer.h"

struct parser {
    struct lexer lexer;
    struct arena *arena;
    struct report *report;
    struct tree *tree;
    struct token token;
    struct token following;
    position previous;  // where the last token that was taken starts
    size_t open_braces; // before `token`
    size_t depth;       // of the recursion
    node_list pending;  // a stack of the children of the nodes that are being read
    jmp_buf *recovery;  // where a syntax error goes
};

// Both report a syntax error and abandon the statement.
_Noreturn void parser_fail(struct parser *parser, position at, const char *format, ...)
    PRINTF_LIKE(3, 4);
_Noreturn void parser_fail_expecting(struct parser *parser, const char *expected);

// Returns the token that it passes.
struct token parser_take(struct parser *parser);

bool parser_accept(struct parser *parser, enum token_kind kind);
struct token parser_expect(struct parser *parser, enum token_kind kind, const char *expected);
bool parser_accept_comparison(struct parser *parser, enum operation operation);

// Fails past MAX_NESTING. The caller takes one off `depth` when it is done.
void parser_descend(struct parser *parser);

void parser_deprecate(struct parser *parser, position at, const char *advice);

struct mention parse_name(struct parser *parser, const char *expected);
struct mention parse_qualified_name(struct parser *parser, const char *expected);
struct node parse_expression(struct parser *parser);
struct node parse_clause(struct parser *parser);

#endif
