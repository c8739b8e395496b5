// Splits a program into tokens. It follows .include and .once, and drops comments and annotations.
#ifndef HORNPIPE_DATALOG_SYNTAX_LEXER_H
#define HORNPIPE_DATALOG_SYNTAX_LEXER_H

#include "core/datalog/syntax/preprocess.h"
#include "core/datalog/syntax/tree.h"

// The comments give the token's `value`.
enum token_kind {
    TOKEN_END,
    TOKEN_INVALID, // its text says why
    TOKEN_NAME,    // its number among the names
    TOKEN_NUMERAL, // as its form says
    TOKEN_STRING,  // its text has no quotes or escapes

    TOKEN_OPEN,
    TOKEN_CLOSE,
    TOKEN_OPEN_BRACKET,
    TOKEN_CLOSE_BRACKET,
    TOKEN_OPEN_BRACE,
    TOKEN_CLOSE_BRACE,
    TOKEN_COMMA,
    TOKEN_DOT,
    TOKEN_COLON,
    TOKEN_SEMICOLON,
    TOKEN_IF,
    TOKEN_SUBTYPE,
    TOKEN_ARROW,
    TOKEN_BAR,
    TOKEN_NOT,
    TOKEN_DOLLAR,
    TOKEN_AT,
    TOKEN_COMPARISON, // an operation
    TOKEN_INFIX,      // an operation
    TOKEN_PREFIX,     // an operation

    TOKEN_FUNCTOR,   // an operation
    TOKEN_TEST,      // an operation
    TOKEN_AGGREGATE, // an aggregate_kind
    TOKEN_QUALIFIER, // a qualifier
    TOKEN_TRUTH,     // NODE_TRUE or NODE_FALSE
    TOKEN_RANGE,
    TOKEN_AS,
    TOKEN_NIL,
    TOKEN_WILDCARD,
    TOKEN_STATEFUL,
    TOKEN_CHOICE_DOMAIN,
    TOKEN_DEBUG_DELTA,

    // Those that start with a dot.
    TOKEN_PLAN,
    TOKEN_DECL,
    TOKEN_DIRECTIVE, // a directive_kind
    TOKEN_LIMITSIZE,
    TOKEN_TYPE,
    TOKEN_OLD_TYPE, // the type_kind of its base
    TOKEN_COMP,
    TOKEN_INIT,
    TOKEN_OVERRIDE,
    TOKEN_DECLARE_FUNCTOR,
    TOKEN_PRAGMA,
    TOKEN_LATTICE,

    // Those that never leave the lexer.
    TOKEN_INCLUDE,
    TOKEN_ONCE,
    TOKEN_FILE,
    TOKEN_LINE,
    TOKEN_INCLUDERS,
};

struct token {
    enum token_kind kind;
    enum number_form form;
    uint32_t value;
    position at;
    const char *text;
    size_t length;
};

struct open_source {
    struct source *source;
    const char *next;
    position included_at;
};

struct lexer {
    struct report *report;
    struct arena *arena;
    struct names *names;
    struct texts include_directories;
    struct open_source current;
    VECTOR(struct open_source) suspended;
    struct names entered_once;
    size_t include_count;
    bool lost_text; // an .include failed
};

// `names` must be empty: the reserved words take its first numbers.
struct lexer lexer_create(struct report *report, struct names *names, struct source *source,
                          struct texts include_directories);

void lexer_next(struct lexer *lexer, struct token *token);

#endif
