// A block is parsed a window at a time. A vector scan lists the window's delimiters and line ends,
// and any quotes or brackets that the dialect heeds. A row whose list is delimiters and then a line
// end is simple. A run of simple rows is converted straight from the list, a column at a time. Any
// other row, and any that is longer than a window, is split by the rules in dialect.c, which also
// find the faults.
//
// Rows gather in a batch. Until the batch is flushed, a symbol's cell holds the position of its
// text in a queue, which is then interned in one call. A symbol that repeats the one above it
// shares its position.
#include "core/datalog/facts/row_parser.h"

#include <stdio.h>

#include "core/datalog/facts/advice.h"
#include "core/datalog/facts/number.h"
#include "core/datalog/facts/quick.h"
#include "core/datalog/facts/scan.h"

enum {
    BATCH_CELLS = 512,
    QUEUE_SIZE = BATCH_CELLS + 2 * MAX_ARITY,
    EXCERPT_AFTER = 256, // bytes of a line kept after the column of a remark
};

enum action {
    ACTION_SKIP,
    ACTION_SYMBOL,
    ACTION_SIGNED,
    ACTION_UNSIGNED,
    ACTION_FLOAT,
    ACTION_OTHER,
};

struct field_plan {
    enum action action;
    uint32_t column;
    uint32_t mask;           // of the value's bits to keep: all, or none if the column is not read
    const struct type *type; // NULL if no column takes the field

    // The symbol that this field last queued.
    uint64_t fingerprint;
    uint32_t position;
};

struct row_parser {
    struct worker *worker;
    const struct row_format *format;
    uint32_t arity;
    uint32_t width; // fields up to the last that a column takes
    struct field_plan *plans;
    uint32_t symbol_count; // of the fields with ACTION_SYMBOL
    scan_function *scan;   // NULL if no row is simple
    char needles[SCAN_NEEDLES];
    bool watches_extra_fields;

    const struct block *block;
    uint64_t line_count;
    uint32_t row_count; // in the batch
    uint32_t row_limit;
    uint32_t queue_length;

    struct value_parser values;
    struct buffer undoubled;
    struct buffer fields; // of a row that is not simple
    struct text_fault fault;
    struct remark remarks[REMARK_KIND_COUNT];
    struct buffer excerpts[REMARK_KIND_COUNT];

    uint32_t cells[MAX_ARITY]; // those of a column that is not read stay 0

    uint32_t numbers[QUEUE_SIZE];
    struct span queue[QUEUE_SIZE];
    uint16_t symbol_fields[MAX_ARITY];
    uint16_t offsets[1 + SCAN_WINDOW + SCAN_STRIDE];
};

// ---- The batch.

static void flush(struct row_parser *parser) {
    const uint32_t arity = parser->arity;
    const size_t cell_count = (size_t)parser->row_count * arity;
    interner_add_many(parser->format->dictionary.symbols, parser->worker, parser->queue,
                      parser->queue_length, parser->numbers);
    for (struct field_plan *plan = parser->plans; plan < parser->plans + parser->width; plan++) {
        if (plan->action == ACTION_SYMBOL) {
            for (size_t cell = plan->column; cell < cell_count; cell += arity) {
                parser->cells[cell] = parser->numbers[parser->cells[cell]];
            }
            plan->position = QUEUE_SIZE;
        }
    }
    if (parser->row_count) {
        memcpy(rows_extend(parser->format->rows, parser->worker, parser->row_count), parser->cells,
               cell_count * sizeof(uint32_t));
    }
    parser->row_count = 0;
    parser->queue_length = 0;
}

// Makes room for a row at least.
static inline uint32_t *next_row(struct row_parser *parser) {
    if (UNLIKELY(parser->row_count == parser->row_limit || parser->queue_length > BATCH_CELLS)) {
        flush(parser);
    }
    return parser->cells + (size_t)parser->row_count * parser->arity;
}

// ---- Fields. The text of each lies in the block, so the bytes before it can be loaded.

static inline uint32_t queue_symbol(struct row_parser *parser, struct field_plan *plan,
                                    struct span text) {
    const uint64_t fingerprint = quick_fingerprint(text);
    if (fingerprint == plan->fingerprint && plan->position < QUEUE_SIZE &&
        span_equal(parser->queue[plan->position], text)) {
        return plan->position;
    }
    plan->fingerprint = fingerprint;
    plan->position = parser->queue_length++;
    parser->queue[plan->position] = text;
    return plan->position;
}

static inline bool whole_float(struct span text, uint32_t *value) {
    const struct number_scan scan = number_scan_float(text.bytes, text.length);
    *value = scan.value;
    return scan.status == NUMBER_OK && scan.length == text.length;
}

static NOINLINE bool convert_in_full(struct row_parser *parser, const struct field_plan *plan,
                                     struct span text, uint32_t *cell) {
    return value_parse(&parser->values, plan->type, text, plan->mask ? cell : NULL, &parser->fault);
}

// `action` is the plan's, and a constant where speed counts.
static ALWAYS_INLINE bool convert(struct row_parser *parser, struct field_plan *plan,
                                  enum action action, struct span text, uint32_t *cell) {
    if (action == ACTION_SYMBOL) {
        *cell = queue_symbol(parser, plan, text);
        return true;
    }
    uint32_t value;
    if (action == ACTION_SIGNED || action == ACTION_UNSIGNED
            ? quick_integer(text, action == ACTION_SIGNED, &value)
            : action == ACTION_FLOAT && whole_float(text, &value)) {
        *cell = value & plan->mask;
        return true;
    }
    return action == ACTION_SKIP || convert_in_full(parser, plan, text, cell);
}

// For a quoted field with "" in it.
static bool convert_doubled(struct row_parser *parser, const struct field_plan *plan,
                            struct span text, uint32_t *cell) {
    parser->undoubled.length = 0;
    char *bytes = buffer_room(&parser->undoubled, parser->worker, text.length);
    uint32_t length = 0;
    for (uint32_t at = 0; at < text.length; at += text.bytes[at] == '"' ? 2 : 1) {
        bytes[length++] = text.bytes[at];
    }
    if (!convert_in_full(parser, plan, (struct span){bytes, length}, cell)) {
        parser->fault.at = text.bytes;
        return false;
    }
    if (plan->action == ACTION_SYMBOL) {
        parser->queue[parser->queue_length] =
            interner_get(parser->format->dictionary.symbols, *cell);
        *cell = parser->queue_length++;
    }
    return true;
}

// ---- Remarks.

static PRINTF_LIKE(4, 5) bool remark(struct row_parser *parser, enum remark_kind kind,
                                     const char *at, const char *format, ...) {
    const struct dialect *dialect = &parser->format->dialect;
    const struct block *block = parser->block;
    const char *before = memrchr(block->text, dialect->line_end, (size_t)(at - block->text));
    const char *line = before ? before + 1 : block->text;
    const char *end = rawmemchr(at, dialect->line_end);
    end -= end > at && end[-1] == '\r';
    const size_t length = min_size((size_t)(end - line), (size_t)(at - line) + EXCERPT_AFTER);
    buffer_add(&parser->excerpts[kind], parser->worker, line, length);

    struct remark *made = &parser->remarks[kind];
    made->is_made = true;
    made->block = block->number;
    made->place = (struct place){
        .file = parser->format->channel->title,
        .line_text = parser->excerpts[kind].bytes,
        .line = block->first_line + dialect_count_lines(dialect, block->text, line),
        .line_length = (uint32_t)length,
        .column = (uint32_t)(at - line) + 1,
    };
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made->cause, sizeof(made->cause), format, arguments);
    va_end(arguments);
    return false;
}

static struct bad_row bad_row_of(const struct row_parser *parser, struct span row) {
    const struct row_format *format = parser->format;
    const char *start = parser->block->text;
    const bool is_first =
        parser->block->has_first_row && dialect_is_blank(&format->dialect, start, row.bytes);
    return (struct bad_row){format->channel, &format->dialect, row, is_first};
}

static bool refuse_short_row(struct row_parser *parser, struct span row, uint32_t found) {
    const struct bad_row bad = bad_row_of(parser, row);
    return remark(parser, REMARK_ERROR, row.bytes + row.length,
                  "%s needs %u fields, but this row has %u%s", bad.channel->relation->name,
                  parser->width, found, advice_on_short_row(&bad, parser->width));
}

static bool refuse_value(struct row_parser *parser, struct span row, const struct field_plan *plan,
                         struct span field) {
    const struct bad_row bad = bad_row_of(parser, row);
    const struct relation *relation = bad.channel->relation;
    return remark(parser, REMARK_ERROR, parser->fault.at, "column `%s` of %s: %s%s",
                  relation->columns[plan->column].name, relation->name, parser->fault.cause,
                  advice_on_value(&bad, field, plan->type));
}

// Soufflé ignores what follows the last column, and programs count on that.
static NOINLINE void note_extra_fields(struct row_parser *parser, const char *at, const char *end) {
    if (!dialect_is_blank(&parser->format->dialect, at, end)) {
        parser->watches_extra_fields = false;
        remark(parser, REMARK_EXTRA_FIELDS, at,
               "%s has %u column%s, so the fields from here on are ignored, in this row and any "
               "like it; columns= in the .input says which fields to read",
               parser->format->channel->relation->name, parser->arity,
               parser->arity == 1 ? "" : "s");
    }
}

// Where every column is a symbol, a header is a valid row, and only its words give it away. Single
// letters are likelier to be data.
static void note_header(struct row_parser *parser, struct span row) {
    const struct channel *channel = parser->format->channel;
    if (!channel->has_header && parser->width > 0 && row.length >= 2 * parser->width &&
        advice_names_columns(channel, &parser->format->dialect, row)) {
        remark(parser, REMARK_HEADER, row.bytes,
               "this line is read as a fact, though it names the columns; if it is a header, add "
               "headers=true to the .input");
    }
}

// ---- Rows of any kind.

// Returns how many of the needed fields the row has, or -1 at a fault.
static int64_t split_row(struct row_parser *parser, struct span row, struct raw_field *fields) {
    const char *at = row.bytes;
    uint32_t count = 0;
    for (; at && count < parser->width; at = fields[count++].next) {
        if (!dialect_field(&parser->format->dialect, at, row.bytes + row.length,
                           parser->plans[count].type, &fields[count], &parser->fault)) {
            return -1;
        }
    }
    return count;
}

// A blank row is a fact where it can be one, and is otherwise passed over.
static bool parse_row(struct row_parser *parser, struct span row) {
    const struct dialect *dialect = &parser->format->dialect;
    const char *end = row.bytes + row.length;
    struct raw_field *fields = (struct raw_field *)parser->fields.bytes;
    const int64_t count = split_row(parser, row, fields);
    if (count < 0) {
        return remark(parser, REMARK_ERROR, parser->fault.at, "%s", parser->fault.cause);
    }
    if (count < parser->width) {
        return dialect_is_blank(dialect, row.bytes, end) ||
               refuse_short_row(parser, row, (uint32_t)count);
    }
    uint32_t *cells = next_row(parser);
    for (uint32_t n = 0; n < parser->width; n++) {
        struct field_plan *plan = &parser->plans[n];
        uint32_t *cell = cells + plan->column;
        const bool is_doubled = fields[n].has_doubling && plan->action != ACTION_SKIP;
        if (!(is_doubled ? convert_doubled(parser, plan, fields[n].text, cell)
                         : convert(parser, plan, plan->action, fields[n].text, cell))) {
            return dialect_is_blank(dialect, row.bytes, end) ||
                   refuse_value(parser, row, plan, fields[n].text);
        }
    }
    parser->row_count++;
    if (parser->watches_extra_fields && fields[count - 1].next) {
        note_extra_fields(parser, fields[count - 1].next, end);
    }
    if (parser->block->has_first_row && row.bytes == parser->block->text) {
        note_header(parser, row);
    }
    return true;
}

// Returns the start of the next row, or NULL at an error.
static NOINLINE const char *parse_row_at(struct row_parser *parser, const char *start) {
    const struct dialect *dialect = &parser->format->dialect;
    const char *block_end = parser->block->text + parser->block->length;
    const char *end = dialect_row_end(dialect, start, block_end);
    if (!end) {
        remark(parser, REMARK_ERROR, dialect_unclosed_quote(dialect, start, block_end),
               "this quote is never closed");
        return NULL;
    }
    parser->line_count += 1 + (dialect->is_quoted ? dialect_count_lines(dialect, start, end) : 0);
    return parse_row(parser, dialect_row(start, end)) ? end + 1 : NULL;
}

// ---- Simple rows.

// `openings[n]` points into the list of offsets, at the line end before row n.
struct run {
    const char *window;
    const uint16_t *openings[BATCH_CELLS + 1];
    uint32_t count;
    bool is_quoted;
};

// The list begins with the offset -1, as if a line ended there.
static inline struct span field_at(const struct run *run, char line_end, const uint16_t *before) {
    const uint16_t start = (uint16_t)(before[0] + 1);
    struct span text = {run->window + start, (uint32_t)before[1] - start};
    const char *end = run->window + before[1];
    if (UNLIKELY(end[-1] == '\r') && *end == line_end && text.length > 0) {
        text.length--;
    }
    if (UNLIKELY(text.bytes[0] == '"') && run->is_quoted) {
        text = (struct span){text.bytes + 1, text.length - 2};
    }
    return text;
}

// Takes as many simple rows as the batch has room for. Returns false if it met the end of the list.
static bool find_run(struct row_parser *parser, struct run *run, const uint16_t *limit) {
    const char *window = run->window;
    const char delimiter = parser->needles[0];
    const char line_end = parser->needles[1];
    const uint32_t width = parser->width;
    const uint32_t room = parser->row_limit - parser->row_count;
    const uint16_t *before = run->openings[0];
    const uint16_t *last = before;
    uint32_t count = 0;
    while (count < room) {
        do {
            last++;
        } while (last < limit && window[*last] == delimiter);
        if (UNLIKELY(last == limit || window[*last] != line_end || last - before < width)) {
            break;
        }
        if (UNLIKELY(last - before > width && parser->watches_extra_fields)) {
            note_extra_fields(parser, window + before[width] + 1, window + *last);
        }
        run->openings[++count] = before = last;
    }
    run->count = count;
    return last < limit;
}

// Cuts the run short before a row whose field is not what its column needs.
static ALWAYS_INLINE void convert_column(struct row_parser *parser, struct run *run, uint32_t field,
                                         enum action action, uint32_t *cells) {
    struct field_plan *plan = &parser->plans[field];
    const char line_end = parser->needles[1];
    const size_t arity = parser->arity;
    const uint32_t count = run->count;
    uint32_t *cell = cells + plan->column;
    for (uint32_t row = 0; row < count; row++, cell += arity) {
        const struct span text = field_at(run, line_end, run->openings[row] + field);
        if (UNLIKELY(!convert(parser, plan, action, text, cell))) {
            run->count = row;
            return;
        }
    }
}

// Row by row, so that symbols are numbered in the order of the file.
static void queue_symbols(struct row_parser *parser, const struct run *run, uint32_t *cells) {
    const char line_end = parser->needles[1];
    const size_t arity = parser->arity;
    const uint32_t symbol_count = parser->symbol_count;
    for (uint32_t row = 0, count = run->count; row < count; row++, cells += arity) {
        for (uint32_t n = 0; n < symbol_count; n++) {
            const uint32_t field = parser->symbol_fields[n];
            struct field_plan *plan = &parser->plans[field];
            cells[plan->column] =
                queue_symbol(parser, plan, field_at(run, line_end, run->openings[row] + field));
        }
    }
}

static void convert_run(struct row_parser *parser, struct run *run, uint32_t *cells) {
    for (uint32_t field = 0; field < parser->width; field++) {
        const enum action action = parser->plans[field].action;
        if (action == ACTION_SIGNED) {
            convert_column(parser, run, field, ACTION_SIGNED, cells);
        } else if (action != ACTION_SKIP && action != ACTION_SYMBOL) {
            convert_column(parser, run, field, action, cells);
        }
    }
    queue_symbols(parser, run, cells);
    parser->row_count += run->count;
    parser->line_count += run->count;
}

// Parses the rows that end within a window, or else the one that starts it. Returns the start of
// the next row, or NULL at an error.
static const char *parse_window(struct row_parser *parser, const char *window, size_t length) {
    uint16_t *offsets = parser->offsets + 1;
    const struct dialect *dialect = &parser->format->dialect;
    size_t count = parser->scan(window, length, parser->needles, offsets);
    count = dialect->is_quoted ? dialect_hide_quotes(dialect, window, offsets, count) : count;
    const uint16_t *limit = offsets + count;
    const uint16_t *before = parser->offsets;
    for (;;) {
        struct run run;
        run.window = window;
        run.is_quoted = dialect->is_quoted;
        run.openings[0] = before;
        uint32_t *cells = next_row(parser);
        const bool has_more = find_run(parser, &run, limit);
        const uint32_t found = run.count;
        convert_run(parser, &run, cells);
        before = run.openings[run.count];
        const char *row = window + (uint16_t)(*before + 1);
        if (run.count == found && !has_more && row > window) {
            return row;
        }
        if (run.count < found || parser->row_count < parser->row_limit) {
            row = parse_row_at(parser, row);
            if (!row || row >= window + length) {
                return row;
            }
            while (window + *++before + 1 < row) {
            }
        }
    }
}

bool row_parser_parse(struct row_parser *parser, const struct block *block, uint64_t *line_count) {
    if (parser->remarks[REMARK_ERROR].is_made) {
        return false;
    }
    parser->block = block;
    parser->line_count = 0;
    const char *end = block->text + block->length;
    const char *row = block->text;
    while (row && row < end) {
        const bool is_first = block->has_first_row && row == block->text;
        row = parser->scan && !is_first
                  ? parse_window(parser, row, min_size((size_t)(end - row), SCAN_WINDOW))
                  : parse_row_at(parser, row);
    }
    flush(parser);
    *line_count = parser->line_count;
    return row != NULL;
}

// ---- Setting up.

static enum action action_for(const struct type *type, bool is_read) {
    switch (type->kind) {
    case TYPE_SYMBOL:
        return is_read ? ACTION_SYMBOL : ACTION_SKIP;
    case TYPE_NUMBER:
        return ACTION_SIGNED;
    case TYPE_UNSIGNED:
        return ACTION_UNSIGNED;
    case TYPE_FLOAT:
        return ACTION_FLOAT;
    default:
        return ACTION_OTHER;
    }
}

static size_t plans_size(const struct row_parser *parser) {
    return (parser->width + 1) * sizeof(struct field_plan);
}

static void plan_fields(struct row_parser *parser) {
    const struct channel *channel = parser->format->channel;
    for (uint32_t column = 0; column < parser->arity; column++) {
        const uint32_t field = channel_field(channel, column);
        parser->width = field >= parser->width ? field + 1 : parser->width;
    }
    parser->plans = worker_alloc_zeroed(parser->worker, plans_size(parser));
    for (uint32_t column = 0; column < parser->arity; column++) {
        const struct type *type = channel->relation->columns[column].type;
        const bool is_read = parser->format->is_read[column];
        parser->plans[channel_field(channel, column)] = (struct field_plan){
            .action = action_for(type, is_read),
            .column = column,
            .mask = is_read ? UINT32_MAX : 0,
            .type = type,
            .position = QUEUE_SIZE,
        };
    }
    for (uint32_t field = 0; field < parser->width; field++) {
        if (parser->plans[field].action == ACTION_SYMBOL) {
            parser->symbol_fields[parser->symbol_count++] = (uint16_t)field;
        }
    }
}

static void plan_scan(struct row_parser *parser) {
    const struct dialect *dialect = &parser->format->dialect;
    memset(parser->needles, dialect->line_end, SCAN_NEEDLES);
    parser->needles[0] = dialect->delimiter.bytes[0];
    if (dialect->is_quoted) {
        parser->needles[2] = '"';
    } else if (dialect->has_brackets) {
        parser->needles[2] = '[';
        parser->needles[3] = ']';
    }
    const bool has_simple_rows = parser->width > 0 && dialect->delimiter.length == 1 &&
                                 parser->needles[0] != dialect->line_end;
    parser->scan = has_simple_rows ? scan_fastest() : NULL;
}

struct row_parser *row_parser_create(struct worker *worker, const struct row_format *format) {
    struct row_parser *parser = worker_alloc(worker, sizeof(*parser));
    memset(parser, 0, offsetof(struct row_parser, numbers));
    parser->worker = worker;
    parser->format = format;
    parser->arity = format->channel->relation->arity;
    parser->row_limit = (uint32_t)max_size(BATCH_CELLS / max_size(parser->arity, 1), 1);
    parser->watches_extra_fields = parser->arity > 0 && !format->channel->fields;
    parser->offsets[0] = UINT16_MAX;
    parser->values = (struct value_parser){.worker = worker, .dictionary = format->dictionary};
    plan_fields(parser);
    plan_scan(parser);
    buffer_room(&parser->fields, worker, parser->width * sizeof(struct raw_field));
    return parser;
}

void row_parser_destroy(struct row_parser *parser, struct worker *worker) {
    for (size_t kind = 0; kind < REMARK_KIND_COUNT; kind++) {
        buffer_free(&parser->excerpts[kind], worker);
    }
    value_parser_free(&parser->values, worker);
    buffer_free(&parser->undoubled, worker);
    buffer_free(&parser->fields, worker);
    worker_free(worker, parser->plans, plans_size(parser));
    worker_free(worker, parser, sizeof(*parser));
}

const struct remark *row_parser_remark(const struct row_parser *parser, enum remark_kind kind) {
    return &parser->remarks[kind];
}
