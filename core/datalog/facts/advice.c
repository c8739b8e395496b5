#include "core/datalog/facts/advice.h"

#include "core/datalog/facts/number.h"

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

static const char *other_separator(const struct dialect *dialect, struct span text) {
    for (size_t n = 0; n < COUNT_OF(SEPARATORS); n++) {
        const char byte = SEPARATORS[n].byte;
        if (has(text, byte) && !has(dialect->delimiter, byte)) {
            const bool is_csv = byte == ',' && !dialect->is_quoted && has(text, '"');
            return is_csv ? QUOTING : SEPARATORS[n].advice;
        }
    }
    return "";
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

const char *advice_on_short_row(const struct dialect *dialect, struct span row, bool is_first_row) {
    const char *advice = foreign_line(row);
    if (advice) {
        return advice;
    }
    const bool is_one_field =
        !memmem(row.bytes, row.length, dialect->delimiter.bytes, dialect->delimiter.length);
    advice = is_one_field ? other_separator(dialect, row) : "";
    if (!advice[0] && is_first_row) {
        return "; if this line is a title or a header, add headers=true to the .input";
    }
    return advice;
}

static const char *advice_on_number(const struct dialect *dialect, struct span field,
                                    enum type_kind kind) {
    if (field.length > 2 && field.bytes[0] == '0' && strchr("xb", field.bytes[1])) {
        return kind == TYPE_NUMBER ? "; only an unsigned column takes 0x and 0b" : "";
    }
    const struct number_scan scan = number_scan_float(field.bytes, field.length);
    if (scan.status == NUMBER_OK && scan.length == field.length) {
        const bool is_fraction = has(field, '.') || has(field, 'e') || has(field, 'E');
        return is_fraction ? "; for fractions and exponents, declare the column as float" : "";
    }
    if (scan.status != NUMBER_OK) {
        return "";
    }
    if (field.bytes[scan.length] == ',') {
        return "; write numbers with a decimal point and no grouping or, if commas separate the "
               "fields, put delimiter=\",\" in the .input";
    }
    return other_separator(dialect, (struct span){field.bytes + scan.length, 1});
}

const char *advice_on_value(const struct dialect *dialect, struct span field,
                            const struct type *type, bool is_first_row) {
    if (field.length == 0) {
        return "; the field is empty, so a value is missing or a delimiter is doubled";
    }
    const char *advice = foreign_line(field);
    if (advice) {
        return advice;
    }
    const char first = field.bytes[0];
    if (first == '"' && !dialect->is_quoted) {
        return QUOTING;
    }
    if (is_first_row && !strchr("0123456789+-.[$ ", first)) {
        return "; if this line is a header, add headers=true to the .input";
    }
    const enum type_kind kind = type->kind;
    const bool is_numeric = kind == TYPE_NUMBER || kind == TYPE_UNSIGNED || kind == TYPE_FLOAT;
    return is_numeric ? advice_on_number(dialect, field, kind) : "";
}
