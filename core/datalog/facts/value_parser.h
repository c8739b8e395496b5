// Reads one value of any type from its text: 12, 0.5, [1, [a, nil]], $Branch("b", 2).
#ifndef HORNPIPE_DATALOG_FACTS_VALUE_PARSER_H
#define HORNPIPE_DATALOG_FACTS_VALUE_PARSER_H

#include "core/datalog/program.h"
#include "core/datalog/store/buffer.h"
#include "core/datalog/store/interner.h"

enum {
    CAUSE_SIZE = 512
};

struct text_fault {
    const char *at;
    char cause[CAUSE_SIZE];
};

// Returns false.
bool text_fault_set(struct text_fault *fault, const char *at, const char *format, ...)
    PRINTF_LIKE(3, 4);

// Set the first two fields and zero the rest. Nesting takes memory here, and none of the C stack.
struct value_parser {
    struct worker *worker;
    struct dictionary dictionary;
    struct buffer open;   // the records that have begun and not ended
    struct buffer values; // their fields so far
    struct buffer symbol;
};

// Any worker may free a parser.
void value_parser_free(struct value_parser *parser, struct worker *worker);

// The value must fill `text`, but for white space. With `value` NULL the text is only checked, and
// nothing is interned.
bool value_parse(struct value_parser *parser, const struct type *type, struct span text,
                 uint32_t *value, struct text_fault *fault);

#endif
