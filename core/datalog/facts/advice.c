#include "core/datalog/facts/advice.h"

#include <strings.h>

#include "core/datalog/facts/number.h"
#include "core/datalog/facts/value.h"

#define QUOTING "; if fields are quoted as in CSV, add rfc4180=true to the .input"

static const struct separator {
    char byte;
    const char *advice;
} SEPARATORS[] = {
    {'\t', "; if tabs separate the fields, put delimiter=\"\\t\" in the .input"},
    {';', "; if semicolons separate the fields, put delimiter=\";\" in the .input"},
    {',', "; if commas separate the fields, put delimiter=\",\" in the .input"},
    {'|', "; if bars separate the fields, put delimiter=\"|\" in the .input"},
    {' ', "; if spaces separate the fields, put delimiter=\" \" in the .input"},
};

static bool has(struct span text, char byte) {
    return memchr(text.bytes, byte, text.length) != NULL;
}

static size_t count_of(struct span text, char byte) {
    size_t count = 0;
    for (size_t at = 0; at < text.length; at++) {
        count += text.bytes[at] == byte;
    }
    return count;
}

// The likeliest separator that occurs from `least` to `most` times.
static const char *other_separator(const struct dialect *dialect, struct span text, size_t least,
                                   size_t most) {
    for (size_t n = 0; n < COUNT_OF(SEPARATORS); n++) {
        const char byte = SEPARATORS[n].byte;
        const size_t count = count_of(text, byte);
        if (count >= least && count <= most && !has(dialect->delimiter, byte)) {
            const bool is_csv = byte == ',' && !dialect->is_quoted && has(text, '"');
            return is_csv ? QUOTING : SEPARATORS[n].advice;
        }
    }
    return NULL;
}

static const char *header_advice(const struct bad_row *row) {
    return row->channel->has_header
               ? "; headers=true skips one line, so remove any other title or header"
               : "; if this line is a header, add headers=true to the .input";
}

static bool is_ascii(struct span text) {
    for (size_t at = 0; at < text.length; at++) {
        if (text.bytes[at] & 0x80) {
            return false;
        }
    }
    return true;
}

static const char *foreign_line(struct span text) {
    if (has(text, '\0')) {
        return "; the line holds zero bytes, so the file may be binary or partly UTF-16";
    }
    if (has(text, '\r') || has(text, '\n')) {
        return "; the file mixes different line ends";
    }
    if (text.length && (text.bytes[0] == '#' || text.bytes[0] == '%' ||
                        (text.length > 1 && memcmp(text.bytes, "//", 2) == 0))) {
        return "; a fact file cannot hold comments, so remove the line";
    }
    return NULL;
}

// A row with some of its delimiters is blamed on another only at the start of the file.
const char *advice_on_short_row(const struct bad_row *row, uint32_t needed_fields) {
    const struct span delimiter = row->dialect->delimiter;
    const struct span text = row->text;
    const char *advice = foreign_line(text);
    const size_t gaps = needed_fields - 1;
    if (!advice &&
        (row->is_first || !memmem(text.bytes, text.length, delimiter.bytes, delimiter.length))) {
        advice = other_separator(row->dialect, text, gaps, gaps);
        advice = advice ? advice : other_separator(row->dialect, text, gaps, SIZE_MAX);
    }
    if (!advice && row->is_first) {
        return header_advice(row);
    }
    return advice ? advice : "";
}

static const char *advice_on_number(const struct dialect *dialect, struct span field,
                                    enum type_kind kind) {
    if (!is_ascii(field)) {
        return "; write it with ASCII digits, signs and spaces";
    }
    if (field.length > 2 && field.bytes[0] == '0' && strchr("xb", field.bytes[1])) {
        return kind == TYPE_NUMBER ? "; only an unsigned column takes 0x and 0b" : "";
    }
    const struct number_scan scan = number_scan_float(field.bytes, field.length);
    if (scan.status == NUMBER_MALFORMED) {
        return "; if the column holds words or missing values, declare it as a symbol";
    }
    if (scan.length == field.length) {
        const bool is_fraction = has(field, '.') || has(field, 'e') || has(field, 'E');
        return is_fraction && kind != TYPE_FLOAT
                   ? "; write it with no point or exponent, or declare the column as float"
                   : "";
    }
    const char after = field.bytes[scan.length];
    if (after == ',' || after == ' ') {
        return "; write numbers with a decimal point and no grouping or, if this character "
               "separates fields, name it with delimiter= in the .input";
    }
    const char *advice = other_separator(dialect, (struct span){&after, 1}, 1, 1);
    return advice ? advice : "";
}

const char *advice_on_value(const struct bad_row *row, struct span field, const struct type *type) {
    if (field.length == 0) {
        return "; the field is empty, so a value is missing or a delimiter is doubled";
    }
    const char *advice = foreign_line(row->text.bytes == field.bytes ? row->text : field);
    if (advice) {
        return advice;
    }
    if (!row->dialect->is_quoted && !value_is_compound(type) && has(row->text, '"')) {
        return QUOTING;
    }
    const int letter = field.bytes[0] | 0x20;
    if (row->is_first && ((letter >= 'a' && letter <= 'z') || field.bytes[0] == '?')) {
        return header_advice(row);
    }
    return value_is_compound(type) ? "" : advice_on_number(row->dialect, field, type->kind);
}

// ---- Headers.

// The first field of the row that is the column's name, or UINT32_MAX.
static uint32_t field_named(const struct dialect *dialect, struct span row, const char *name) {
    struct raw_field field = {.next = row.bytes};
    struct text_fault fault;
    for (uint32_t n = 0; field.next; n++) {
        if (!dialect_field(dialect, field.next, row.bytes + row.length, NULL, &field, &fault)) {
            break;
        }
        if (strlen(name) == field.text.length &&
            strncasecmp(name, field.text.bytes, field.text.length) == 0) {
            return n;
        }
    }
    return UINT32_MAX;
}

bool advice_names_columns(const struct channel *channel, const struct dialect *dialect,
                          struct span row) {
    for (uint32_t column = 0; column < channel->relation->arity; column++) {
        const char *name = channel->relation->columns[column].name;
        if (field_named(dialect, row, name) != channel_field(channel, column)) {
            return false;
        }
    }
    return true;
}

const char *advice_on_header(struct arena *arena, const struct channel *channel,
                             const struct dialect *dialect, struct span header) {
    uint32_t fields[MAX_ARITY];
    bool differs = false;
    const uint32_t arity = channel->relation->arity;
    for (uint32_t column = 0; column < arity; column++) {
        fields[column] = field_named(dialect, header, channel->relation->columns[column].name);
        if (fields[column] == UINT32_MAX) {
            return NULL;
        }
        differs |= fields[column] != column;
    }
    const char *list = NULL;
    for (uint32_t column = 0; differs && !channel->fields && column < arity; column++) {
        list = arena_printf(arena, "%s%s%u", list ? list : "", list ? ":" : "", fields[column]);
    }
    return list;
}
