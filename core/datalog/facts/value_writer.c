#include "core/datalog/facts/value_writer.h"

#include <stdio.h>

#include "core/datalog/facts/number.h"
#include "core/datalog/facts/state.h"

struct open_record {
    struct record_view view;
    uint32_t written; // fields
    const char *closing;
};

void value_writer_free(struct value_writer *writer, struct worker *worker) {
    buffer_free(&writer->open, worker);
    buffer_free(&writer->inner, worker);
}

void value_refuse(struct worker *worker, const struct relation *relation, const struct type *type,
                  uint32_t value) {
    facts_refuse(worker, relation->place,
                 "cannot write %s: it holds the number %u where a value of type %s belongs; "
                 "look for an `as` or a functor that makes one",
                 relation->name, value, type->name);
}

static bool is_json(enum style style) {
    return style == STYLE_JSON_LIST || style == STYLE_JSON_OBJECT;
}

// ---- Symbols.

// Writes the escape for the character at `at`, if JSON needs one, and returns that character's
// length.
static size_t escape_for_json(struct buffer *text, struct worker *worker, const char *at,
                              const char *end) {
    static const char specials[] = "\"\\\b\f\n\r\t";
    static const char letters[] = "\"\\bfnrt";
    const unsigned char byte = (unsigned char)*at;
    const bool is_separator = byte == 0xE2 && end - at >= 3 && at[1] == '\x80' &&
                              (at[2] == '\xA8' || at[2] == '\xA9'); // U+2028 and U+2029
    if (byte == 0xE2 && !is_separator) {
        buffer_add(text, worker, at, 1);
        return 1;
    }
    const char *special = memchr(specials, byte, sizeof(specials) - 1);
    char escape[8];
    if (special) {
        snprintf(escape, sizeof(escape), "\\%c", letters[special - specials]);
    } else {
        snprintf(escape, sizeof(escape), "\\u%04x", is_separator ? 0x2028 + (at[2] & 1) : byte);
    }
    buffer_add_text(text, worker, escape);
    return is_separator ? 3 : 1;
}

static bool may_need_escape(enum style style, unsigned char byte) {
    return byte == '"' || (style != STYLE_CSV && byte == '\\') ||
           (is_json(style) && (byte < ' ' || byte == 0xE2));
}

void value_write_symbol(struct buffer *text, struct worker *worker, enum style style,
                        struct span symbol) {
    if (style == STYLE_PLAIN) {
        buffer_add(text, worker, symbol.bytes, symbol.length);
        return;
    }
    const char *end = symbol.bytes + symbol.length;
    buffer_add_text(text, worker, "\"");
    for (const char *at = symbol.bytes; at < end;) {
        const char *start = at;
        while (at < end && !may_need_escape(style, (unsigned char)*at)) {
            at++;
        }
        buffer_add(text, worker, start, (size_t)(at - start));
        if (at < end && is_json(style)) {
            at += escape_for_json(text, worker, at, end);
        } else if (at < end) {
            const char escape[] = {style == STYLE_CSV ? '"' : '\\', *at++};
            buffer_add(text, worker, escape, sizeof(escape));
        }
    }
    buffer_add_text(text, worker, "\"");
}

// ---- Numbers.

static void write_number(struct value_writer *writer, struct buffer *text, enum style style,
                         enum type_kind kind, uint32_t value) {
    // JSON has no number for infinity or NaN, which have all the bits of the exponent.
    const uint32_t exponent = 0x7F800000;
    const bool as_string = is_json(style) && kind == TYPE_FLOAT && (value & exponent) == exponent;
    char digits[NUMBER_TEXT_SIZE];
    size_t length;
    if (kind == TYPE_FLOAT) {
        length = is_json(style) ? number_format_float_briefly(digits, value)
                                : number_format_float(digits, value);
    } else {
        length = kind == TYPE_NUMBER ? number_format_signed(digits, value)
                                     : number_format_unsigned(digits, value);
    }
    value_write_symbol(text, writer->worker, as_string ? style : STYLE_PLAIN,
                       (struct span){digits, (uint32_t)length});
}

// ---- Records and branches.

// For a style that has no syntax of its own for the type.
static void write_in_quotes(struct value_writer *writer, struct buffer *text, enum style style,
                            const struct type *type, uint32_t value) {
    struct buffer *inner = &writer->inner;
    inner->length = 0;
    value_write(writer, inner, STYLE_QUOTED, type, value);
    if (inner->length > UINT32_MAX) {
        facts_refuse(writer->worker, writer->relation->place,
                     "cannot write %s: the text of one value is over 4 GB", writer->relation->name);
    }
    value_write_symbol(text, writer->worker, style,
                       (struct span){inner->bytes, (uint32_t)inner->length});
}

static void begin_record(struct value_writer *writer, struct buffer *text, enum style style,
                         const struct type *type, uint32_t value) {
    struct worker *worker = writer->worker;
    if (type->kind == TYPE_RECORD && value == NIL_RECORD) {
        buffer_add_text(text, worker, is_json(style) ? "null" : "nil");
        return;
    }
    struct open_record record = {.view = value_open(writer->dictionary, type, value)};
    if (!record.view.branch) {
        value_refuse(worker, writer->relation, type, value);
    }
    if (type->kind == TYPE_RECORD) {
        buffer_add_text(text, worker, style == STYLE_JSON_OBJECT ? "{" : "[");
        record.closing = style == STYLE_JSON_OBJECT ? "}" : "]";
    } else {
        const bool has_fields = record.view.branch->field_count > 0;
        buffer_add_text(text, worker, "$");
        buffer_add_text(text, worker, record.view.branch->name);
        buffer_add_text(text, worker, has_fields ? "(" : "");
        record.closing = has_fields ? ")" : "";
    }
    buffer_add(&writer->open, worker, &record, sizeof(record));
}

// Writes a value, or the start of a record that is then open.
static void begin_value(struct value_writer *writer, struct buffer *text, enum style style,
                        const struct type *type, uint32_t value) {
    const enum type_kind kind = type->kind;
    if (kind == TYPE_NUMBER || kind == TYPE_UNSIGNED || kind == TYPE_FLOAT) {
        write_number(writer, text, style, kind, value);
    } else if (kind == TYPE_SYMBOL) {
        const struct span symbol = interner_get(writer->dictionary.symbols, value);
        if (!symbol.bytes) {
            value_refuse(writer->worker, writer->relation, type, value);
        }
        value_write_symbol(text, writer->worker, style, symbol);
    } else if (style == STYLE_CSV || (is_json(style) && kind != TYPE_RECORD)) {
        write_in_quotes(writer, text, style, type, value);
    } else {
        begin_record(writer, text, style, type, value);
    }
}

void value_write(struct value_writer *writer, struct buffer *text, enum style style,
                 const struct type *type, uint32_t value) {
    struct worker *worker = writer->worker;
    const size_t outer = writer->open.length;
    begin_value(writer, text, style, type, value);
    while (writer->open.length > outer) {
        struct open_record *record = buffer_top(&writer->open, sizeof(*record));
        const uint32_t n = record->written++;
        if (n == record->view.branch->field_count) {
            buffer_add_text(text, worker, record->closing);
            buffer_pop(&writer->open, sizeof(*record));
            continue;
        }
        const struct field *field = &record->view.branch->fields[n];
        buffer_add_text(text, worker, n > 0 ? ", " : "");
        if (style == STYLE_JSON_OBJECT) {
            value_write_symbol(text, worker, style, span_of_text(field->name));
            buffer_add_text(text, worker, ": ");
        }
        begin_value(writer, text, style, field->type, record->view.fields[n]);
    }
}
