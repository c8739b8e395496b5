#include "core/datalog/facts/value_parser.h"

#include <stdio.h>

#include "core/datalog/facts/number.h"

struct open_record {
    const struct branch *branch;
    uint32_t taken; // fields read so far
    uint32_t size;  // words of the finished record
    char closing;
};

struct reading {
    struct value_parser *parser;
    const char *at;
    const char *end;
    bool interns;
    struct text_fault *fault;
};

bool text_fault_set(struct text_fault *fault, const char *at, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault->cause, sizeof(fault->cause), format, arguments);
    va_end(arguments);
    fault->at = at;
    return false;
}

void value_parser_free(struct value_parser *parser, struct worker *worker) {
    buffer_free(&parser->open, worker);
    buffer_free(&parser->values, worker);
    buffer_free(&parser->symbol, worker);
}

static size_t remaining(const struct reading *reading) {
    return (size_t)(reading->end - reading->at);
}

static void skip_space(struct reading *reading) {
    while (remaining(reading) &&
           (*reading->at == ' ' || (*reading->at >= '\t' && *reading->at <= '\r'))) {
        reading->at++;
    }
}

static bool take(struct reading *reading, char byte) {
    skip_space(reading);
    const bool found = remaining(reading) && *reading->at == byte;
    reading->at += found;
    return found;
}

static struct open_record *innermost(const struct reading *reading) {
    const struct buffer *open = &reading->parser->open;
    return open->length ? buffer_top(open, sizeof(struct open_record)) : NULL;
}

static bool push(struct reading *reading, uint32_t value) {
    buffer_add(&reading->parser->values, reading->parser->worker, &value, sizeof(value));
    return true;
}

static bool push_interned(struct reading *reading, struct interner *interner, const char *bytes,
                          size_t length) {
    const struct span span = {bytes, (uint32_t)length};
    return push(reading,
                reading->interns ? interner_add(interner, reading->parser->worker, span) : 0);
}

// ---- Numbers.

static const char *number_kind(enum type_kind kind) {
    if (kind == TYPE_FLOAT) {
        return "a float";
    }
    return kind == TYPE_NUMBER ? "a number" : "an unsigned number";
}

static const char *number_range(enum type_kind kind) {
    if (kind == TYPE_FLOAT) {
        return "a float, whose magnitude is from 1.4e-45 to 3.4e38; declare it as a symbol";
    }
    return kind == TYPE_NUMBER ? "a number, which is from -2147483648 to 2147483647; declare it as "
                                 "unsigned, float or symbol"
                               : "an unsigned number, which is from 0 to 4294967295; declare it as "
                                 "number, float or symbol";
}

static bool read_number(struct reading *reading, enum type_kind kind) {
    struct number_scan scan;
    if (kind == TYPE_FLOAT) {
        scan = number_scan_float(reading->at, remaining(reading));
    } else if (kind == TYPE_NUMBER) {
        scan = number_scan_signed(reading->at, remaining(reading), NUMBER_DECIMAL);
    } else {
        scan = number_scan_unsigned(reading->at, remaining(reading), NUMBER_PREFIXED);
    }
    if (scan.status == NUMBER_OUT_OF_RANGE) {
        return text_fault_set(reading->fault, reading->at, "out of range for %s",
                              number_range(kind));
    }
    reading->at += scan.length;
    skip_space(reading);
    if (scan.status == NUMBER_MALFORMED || (!innermost(reading) && remaining(reading))) {
        return text_fault_set(reading->fault, reading->at, "expected %s", number_kind(kind));
    }
    return push(reading, scan.value);
}

// ---- Symbols inside records.

// A backslash stands for the byte after it.
static bool read_quoted_symbol(struct reading *reading) {
    struct value_parser *parser = reading->parser;
    const char *opening = reading->at++;
    parser->symbol.length = 0;
    for (; remaining(reading) && *reading->at != '"'; reading->at++) {
        reading->at += *reading->at == '\\' && remaining(reading) > 1;
        buffer_add(&parser->symbol, parser->worker, reading->at, 1);
    }
    if (!take(reading, '"')) {
        return text_fault_set(reading->fault, opening, "this quote is never closed");
    }
    return push_interned(reading, parser->dictionary.symbols, parser->symbol.bytes,
                         parser->symbol.length);
}

static bool read_symbol(struct reading *reading) {
    if (remaining(reading) && *reading->at == '"') {
        return read_quoted_symbol(reading);
    }
    const char *start = reading->at;
    const char closing = innermost(reading)->closing;
    while (remaining(reading) && *reading->at != ',' && *reading->at != closing) {
        reading->at++;
    }
    return push_interned(reading, reading->parser->dictionary.symbols, start,
                         (size_t)(reading->at - start));
}

// ---- Records and branches.

static bool begin(struct reading *reading, const struct branch *branch, bool is_tagged) {
    const struct open_record record = {
        .branch = branch,
        .size = branch->field_count + is_tagged,
        .closing = is_tagged ? ')' : ']',
    };
    buffer_add(&reading->parser->open, reading->parser->worker, &record, sizeof(record));
    return true;
}

static bool push_record(struct reading *reading, uint32_t word_count) {
    const size_t size = word_count * sizeof(uint32_t);
    return push_interned(reading, reading->parser->dictionary.records,
                         buffer_pop(&reading->parser->values, size), size);
}

// record: "nil" | "[" fields "]"
static bool read_record(struct reading *reading, const struct type *type) {
    if (remaining(reading) >= 3 && memcmp(reading->at, "nil", 3) == 0) {
        reading->at += 3;
        return push(reading, NIL_RECORD);
    }
    if (!take(reading, '[')) {
        return text_fault_set(reading->fault, reading->at,
                              "expected `[` or nil, for a record of type %s", type->name);
    }
    return begin(reading, &type->branches[0], false);
}

static bool is_in_name(char byte) {
    const int lower = byte | 0x20;
    return (lower >= 'a' && lower <= 'z') || (byte >= '0' && byte <= '9') || byte == '_' ||
           byte == '?' || byte == '.';
}

static const struct branch *read_branch_name(struct reading *reading, const struct type *type) {
    skip_space(reading);
    const char *name = reading->at;
    while (remaining(reading) && is_in_name(*reading->at)) {
        reading->at++;
    }
    const size_t length = (size_t)(reading->at - name);
    for (uint32_t n = 0; n < type->branch_count; n++) {
        const char *known = type->branches[n].name;
        if (strncmp(known, name, length) == 0 && !known[length]) {
            return &type->branches[n];
        }
    }
    text_fault_set(reading->fault, name, "the type %s has no branch `%.*s`", type->name,
                   (int)min_size(length, 100), name);
    return NULL;
}

// branch: "$" name ["(" fields ")"]
static bool read_branch(struct reading *reading, const struct type *type) {
    if (!take(reading, '$')) {
        return text_fault_set(reading->fault, reading->at,
                              "expected `$` and a branch of type %s, such as $%s", type->name,
                              type->branches[0].name);
    }
    const struct branch *branch = read_branch_name(reading, type);
    if (!branch) {
        return false;
    }
    push(reading, (uint32_t)(branch - type->branches));
    const bool has_parenthesis = take(reading, '(');
    if (branch->field_count > 0) {
        return has_parenthesis ? begin(reading, branch, true)
                               : text_fault_set(reading->fault, reading->at,
                                                "expected `(` and the fields of $%s", branch->name);
    }
    if (has_parenthesis && !take(reading, ')')) {
        return text_fault_set(reading->fault, reading->at, "$%s has no fields", branch->name);
    }
    return type->kind == TYPE_ENUMERATION || push_record(reading, 1);
}

// Pushes a value, or begins a record that will push one when it ends.
static bool read_value(struct reading *reading, const struct type *type) {
    skip_space(reading);
    switch (type->kind) {
    case TYPE_SYMBOL:
        return read_symbol(reading);
    case TYPE_RECORD:
        return read_record(reading, type);
    case TYPE_ALGEBRAIC:
    case TYPE_ENUMERATION:
        return read_branch(reading, type);
    default:
        return read_number(reading, type->kind);
    }
}

// Reads the next field of the innermost record, or its end.
static bool continue_record(struct reading *reading, struct open_record *record) {
    const struct branch *branch = record->branch;
    if (record->taken == branch->field_count) {
        if (!take(reading, record->closing)) {
            return text_fault_set(reading->fault, reading->at, "expected `%c` after %u field%s",
                                  record->closing, record->taken, record->taken == 1 ? "" : "s");
        }
        buffer_pop(&reading->parser->open, sizeof(*record));
        return push_record(reading, record->size);
    }
    const struct field *field = &branch->fields[record->taken++];
    if (field != branch->fields && !take(reading, ',')) {
        return text_fault_set(reading->fault, reading->at, "expected `,` and the field `%s`",
                              field->name);
    }
    return read_value(reading, field->type);
}

static bool read_all(struct reading *reading, const struct type *type) {
    if (type->kind == TYPE_SYMBOL) {
        return push_interned(reading, reading->parser->dictionary.symbols, reading->at,
                             remaining(reading));
    }
    bool is_valid = read_value(reading, type);
    while (is_valid && innermost(reading)) {
        is_valid = continue_record(reading, innermost(reading));
    }
    skip_space(reading);
    if (is_valid && remaining(reading)) {
        return text_fault_set(reading->fault, reading->at, "unexpected text after the value");
    }
    return is_valid;
}

bool value_parse(struct value_parser *parser, const struct type *type, struct span text,
                 uint32_t *value, struct text_fault *fault) {
    struct reading reading = {parser, text.bytes, text.bytes + text.length, value != NULL, fault};
    parser->open.length = 0;
    parser->values.length = 0;
    buffer_room(&parser->values, parser->worker, sizeof(uint32_t));
    if (!read_all(&reading, type)) {
        return false;
    }
    if (value) {
        memcpy(value, parser->values.bytes, sizeof(*value));
    }
    return true;
}
