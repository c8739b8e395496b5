// Writes one value of any type as text.
#ifndef HORNPIPE_DATALOG_FACTS_VALUE_WRITER_H
#define HORNPIPE_DATALOG_FACTS_VALUE_WRITER_H

#include "core/datalog/facts/value.h"
#include "core/datalog/store/buffer.h"

enum style {
    STYLE_PLAIN,       // a, [a, nil], $Branch(a)
    STYLE_QUOTED,      // "a", ["a", nil], $Branch("a"), which can always be read back
    STYLE_CSV,         // "a", "[""a"", nil]", "$Branch(""a"")"
    STYLE_JSON_LIST,   // "a", ["a", null], "$Branch(\"a\")"
    STYLE_JSON_OBJECT, // "a", {"head": "a", "tail": null}, "$Branch(\"a\")"
};

// Set the first three fields and zero the rest. Nesting takes memory here, and none of the C stack.
struct value_writer {
    struct worker *worker;
    struct dictionary dictionary;
    const struct relation *relation; // for messages
    struct buffer open;              // the records that have begun and not ended
    struct buffer inner;             // a value on its way into quotes
};

// Any worker may free a writer.
void value_writer_free(struct value_writer *writer, struct worker *worker);

void value_write(struct value_writer *writer, struct buffer *text, enum style style,
                 const struct type *type, uint32_t value);

void value_write_symbol(struct buffer *text, struct worker *worker, enum style style,
                        struct span symbol);

// Fails the job, over a number that a cast has passed off as a value of `type`.
_Noreturn void value_refuse(struct worker *worker, const struct relation *relation,
                            const struct type *type, uint32_t value);

#endif
