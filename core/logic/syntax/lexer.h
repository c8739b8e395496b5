// Splits a stream into the tokens of Prolog.
#ifndef HORNPIPE_LOGIC_SYNTAX_LEXER_H
#define HORNPIPE_LOGIC_SYNTAX_LEXER_H

#include "core/logic/stream/stream.h"

enum token_kind {
    TOKEN_NAME,
    TOKEN_VARIABLE,    // `value` is its name, as an atom
    TOKEN_LITERAL,     // a number, or text in double or back quotes
    TOKEN_PUNCTUATION, // `value` is the character
    TOKEN_END,         // of the clause
    TOKEN_END_OF_FILE,
    TOKEN_ERROR,
};

struct token {
    enum token_kind kind;
    cell value;
    const char *error;
    bool is_quoted;
    bool ends_clause; // an error that took in the full stop
    int following;    // after a name, the next byte
    uint64_t line;
    uint32_t column; // from 1
};

struct token token_read(struct machine *machine, struct stream *stream);

#endif
