// The input is an array of rows. Its brackets and commas are read here, and each row by Jansson, so
// only one row is in memory at a time and a message can name its line.
#include <jansson.h>
#include <math.h>

#include "core/datalog/facts/intake.h"
#include "core/datalog/facts/json_memory.h"
#include "core/datalog/facts/readers.h"
#include "core/datalog/facts/value_parser.h"

enum {
    LONGEST_ROW = 1 << 30,
    LONGEST_TOKEN =
        16, // Jansson reports a token that was cut short no further than this from its end
    END = -1,
};

struct json_reader {
    struct worker *leader;
    const struct channel *channel;
    struct intake *intake;
    size_t piece_size;
    bool intake_ended;
    struct buffer text;
    size_t at;
    uint64_t line;        // of `at`
    uint64_t line_offset; // bytes of that line before `at`
    json_t *row;          // released however the job ends
    struct arena row_memory;
    struct value_parser values;
    struct buffer fields; // of the records being converted
    struct text_fault fault;
};

static void release_row(void *argument) {
    struct json_reader *reader = argument;
    json_decref(reader->row);
    reader->row = NULL;
    json_memory_use(NULL);
    arena_release(&reader->row_memory);
}

// ---- The text.

static void advance(struct json_reader *reader, size_t length) {
    for (const size_t end = reader->at + length; reader->at < end; reader->at++) {
        const bool ends_line = reader->text.bytes[reader->at] == '\n';
        reader->line += ends_line;
        reader->line_offset = ends_line ? 0 : reader->line_offset + 1;
    }
}

static bool read_more(struct json_reader *reader) {
    if (reader->intake_ended) {
        return false;
    }
    worker_poll(reader->leader);
    buffer_cut(&reader->text, 0, reader->at);
    reader->at = 0;
    reader->intake_ended = !intake_read(reader->intake, &reader->text,
                                        max_size(reader->piece_size, reader->text.length));
    return true;
}

static _Noreturn void refuse(const struct json_reader *reader, const char *cause) {
    const char *damage = reader->intake_ended ? intake_damage(reader->intake) : NULL;
    const char *line = reader->text.bytes + reader->at - min_size(reader->line_offset, reader->at);
    const size_t rest = (size_t)(reader->text.bytes + reader->text.length - line);
    const char *end = memchr(line, '\n', rest);
    const struct place place = {
        .file = reader->channel->title,
        .line_text = reader->line_offset <= reader->at ? line : NULL,
        .line = reader->line,
        .line_length = (uint32_t)(end ? (size_t)(end - line) : rest),
        .column = (uint32_t)min_size(reader->line_offset + 1, UINT32_MAX),
    };
    facts_refuse(reader->leader, &place, "%s", damage ? damage : cause);
}

// The next byte that is not white space, or END.
static int peek(struct json_reader *reader) {
    do {
        for (; reader->at < reader->text.length; advance(reader, 1)) {
            const char byte = reader->text.bytes[reader->at];
            if (byte != ' ' && byte != '\t' && byte != '\r' && byte != '\n') {
                return (unsigned char)byte;
            }
        }
    } while (read_more(reader));
    return END;
}

static bool take(struct json_reader *reader, char byte) {
    const bool found = peek(reader) == byte;
    advance(reader, found);
    return found;
}

// Sets `reader->row`, and returns the length of its text.
static size_t parse_row(struct json_reader *reader) {
    const size_t flags =
        JSON_DISABLE_EOF_CHECK | JSON_DECODE_ANY | JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES;
    peek(reader);
    for (;;) {
        const size_t length = reader->text.length - reader->at;
        json_error_t error;
        arena_release(&reader->row_memory);
        json_memory_use(&reader->row_memory);
        reader->row = json_loadb(reader->text.bytes + reader->at, length, flags, &error);
        const size_t position = min_size((size_t)error.position, length);
        if (reader->row) {
            return position;
        }
        if (length > LONGEST_ROW / 2) {
            refuse(reader, "this row is too long; the limit is 512 MB");
        }
        if (position + LONGEST_TOKEN < length || !read_more(reader)) {
            advance(reader, position - (position > 0));
            refuse(reader, json_error_code(&error) == json_error_invalid_utf8
                               ? "this is not UTF-8; save the file as UTF-8 or UTF-16"
                               : error.text);
        }
    }
}

// ---- Values. Jansson's limit on nesting bounds the recursion.

static bool convert_value(struct json_reader *reader, const json_t *json, const struct field *field,
                          uint32_t *value);

static bool mismatch(struct json_reader *reader, const struct field *field, const char *expected) {
    return text_fault_set(&reader->fault, NULL, "`%s` must be %s", field->name, expected);
}

// Leaves the values on top of `reader->fields`. Those that are not read are 0.
static bool convert_fields(struct json_reader *reader, const json_t *json,
                           const struct branch *shape, const bool *is_read, bool is_any_read) {
    const bool is_list = json_is_array(json);
    const size_t count = is_list ? json_array_size(json) : json_object_size(json);
    if (!is_list && !json_is_object(json)) {
        return text_fault_set(&reader->fault, NULL, "expected an array or an object for %s",
                              shape->name);
    }
    for (uint32_t n = 0; n < shape->field_count; n++) {
        const struct field *field = &shape->fields[n];
        const json_t *item = is_list ? json_array_get(json, n) : json_object_get(json, field->name);
        uint32_t value = 0;
        if (!item) {
            return text_fault_set(&reader->fault, NULL, "the field `%s` of %s is missing",
                                  field->name, shape->name);
        }
        const bool is_wanted = is_read ? is_read[n] : is_any_read;
        if (!convert_value(reader, item, field, is_wanted ? &value : NULL)) {
            return false;
        }
        buffer_add(&reader->fields, reader->leader, &value, sizeof(value));
    }
    return count == shape->field_count ||
           text_fault_set(&reader->fault, NULL, "%s has %u fields, but %zu are given", shape->name,
                          shape->field_count, count);
}

static bool convert_record(struct json_reader *reader, const json_t *json, const struct type *type,
                           uint32_t *value) {
    struct branch shape = type->branches[0];
    shape.name = type->name;
    if (json_is_null(json)) {
        return true;
    }
    if (!convert_fields(reader, json, &shape, NULL, value != NULL)) {
        return false;
    }
    const uint32_t size = shape.field_count * sizeof(uint32_t);
    const struct span fields = {buffer_pop(&reader->fields, size), size};
    if (value) {
        *value = interner_add(reader->values.dictionary.records, reader->leader, fields);
    }
    return true;
}

// Soufflé writes an unsigned number from 2^31 on as the negative one with the same bits.
static bool convert_number(struct json_reader *reader, const json_t *json,
                           const struct field *field, uint32_t *value) {
    const double number = json_number_value(json);
    const enum type_kind kind = field->type->kind;
    uint32_t bits;
    if (kind == TYPE_FLOAT) {
        const float rounded = (float)number;
        if (!json_is_number(json) || isinf(rounded) || (rounded == 0 && number != 0)) {
            return mismatch(reader, field, "a number within the range of a 32-bit float");
        }
        memcpy(&bits, &rounded, sizeof(bits));
    } else if (json_is_number(json) && number == floor(number) && number >= INT32_MIN &&
               number <= (kind == TYPE_NUMBER ? INT32_MAX : UINT32_MAX)) {
        bits = (uint32_t)(int64_t)number;
    } else {
        return mismatch(reader, field,
                        kind == TYPE_NUMBER ? "a whole number from -2147483648 to 2147483647"
                                            : "a whole number from 0 to 4294967295");
    }
    if (value) {
        *value = bits;
    }
    return true;
}

// `value` starts as 0, or is NULL to check only. A string stands for its text in a fact file.
static bool convert_value(struct json_reader *reader, const json_t *json, const struct field *field,
                          uint32_t *value) {
    const struct type *type = field->type;
    if (json_is_string(json)) {
        const struct span text = {json_string_value(json), (uint32_t)json_string_length(json)};
        if (value_parse(&reader->values, type, text, value, &reader->fault)) {
            return true;
        }
        char *cause = reader->fault.cause;
        snprintf(cause + strlen(cause), CAUSE_SIZE - strlen(cause), ", in the string for `%s`",
                 field->name);
        return false;
    }
    switch (type->kind) {
    case TYPE_RECORD:
        return convert_record(reader, json, type, value);
    case TYPE_NUMBER:
    case TYPE_UNSIGNED:
    case TYPE_FLOAT:
        return convert_number(reader, json, field, value);
    default:
        return mismatch(reader, field, "a string");
    }
}

// ---- Rows.

static void read_row(struct json_reader *reader, const bool *is_read, struct rows *rows) {
    const struct relation *relation = reader->channel->relation;
    const struct branch shape = {relation->name, relation->columns, relation->arity};
    const size_t length = parse_row(reader);
    const bool is_empty_row = relation->arity == 0 && json_is_null(reader->row);
    if (!is_empty_row && !convert_fields(reader, reader->row, &shape, is_read, false)) {
        refuse(reader, reader->fault.cause);
    }
    const size_t size = relation->arity * sizeof(uint32_t);
    memcpy(rows_extend(rows, reader->leader, 1), buffer_pop(&reader->fields, size), size);
    release_row(reader);
    advance(reader, length);
}

// document: "[" [row {"," row}] "]"
static void read_document(struct json_reader *reader, const bool *is_read, struct rows *rows) {
    if (!take(reader, '[')) {
        refuse(reader, "expected `[`: the file must be one JSON array of rows");
    }
    if (!take(reader, ']')) {
        do {
            read_row(reader, is_read, rows);
        } while (take(reader, ','));
        if (!take(reader, ']')) {
            refuse(reader, "expected `,` or `]` after a row");
        }
    }
    if (peek(reader) != END || intake_damage(reader->intake)) {
        refuse(reader, "unexpected text after the array; the file must be one JSON array of rows");
    }
}

void json_rows_read(struct facts *facts, struct worker *leader, const struct channel *channel,
                    const bool *is_read, struct rows *rows) {
    struct json_reader *reader = ARENA_NEW(&facts->arena, struct json_reader);
    *reader = (struct json_reader){
        .leader = leader,
        .channel = channel,
        .intake = intake_open(facts, leader, channel),
        .piece_size = facts->options.piece_size,
        .line = 1,
        .row_memory = worker_arena(leader),
        .values = {.worker = leader, .dictionary = facts->dictionary},
    };
    worker_at_job_end(leader, release_row, reader);
    buffer_room(&reader->text, leader, 0);
    buffer_room(&reader->fields, leader, 0);
    read_document(reader, is_read, rows);
    value_parser_free(&reader->values, leader);
    buffer_free(&reader->fields, leader);
    buffer_free(&reader->text, leader);
    intake_close(reader->intake);
}
