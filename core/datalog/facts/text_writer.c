// The work goes in rounds. In each, the workers claim some buckets, sort them and turn each into
// text, while the leader first writes the texts of the round before. So one process writes, in
// order, to a file or a pipe alike, and only two rounds of text are ever held.
#include "core/datalog/facts/text_writer.h"

#include "core/datalog/facts/number.h"
#include "core/datalog/facts/outlet.h"
#include "core/datalog/facts/tasks.h"
#include "core/datalog/facts/value_writer.h"

#define THIN_RULE "---------------\n"
#define THICK_RULE "===============\n"

enum {
    BUCKETS_PER_WORKER = 4, // in a round
    LONGEST_ROUND = 256,
    BATCH_CELLS = 256,
};

struct column_layout {
    const struct type *type;
    struct span before; // the delimiter, or the row's opening, or the key
};

struct writing {
    struct facts *facts;
    const struct channel *channel;
    const struct ordered_rows *rows;
    struct outlet outlet;
    struct arena arena;

    enum style style;
    bool has_symbols;
    struct column_layout *columns;
    struct span row_closing;
    struct span between_rows;

    size_t first_bucket; // of this round
    struct buffer *texts;
    struct buffer *earlier_texts;
    size_t earlier_count;
};

// ---- Rows.

static inline void add_span(struct buffer *text, struct worker *worker, struct span span) {
    if (span.length == 1) {
        buffer_add(text, worker, span.bytes, 1);
    } else if (span.length > 0) {
        buffer_add(text, worker, span.bytes, span.length);
    }
}

static inline void write_row(const struct writing *writing, struct value_writer *values,
                             struct buffer *text, const uint32_t *row, const struct span **symbol) {
    struct worker *worker = values->worker;
    for (uint32_t column = 0; column < writing->rows->arity; column++) {
        const struct type *type = writing->columns[column].type;
        add_span(text, worker, writing->columns[column].before);
        if (type->kind == TYPE_NUMBER) {
            char *room = buffer_room(text, worker, NUMBER_TEXT_SIZE);
            text->length += number_format_signed(room, row[column]);
        } else if (type->kind == TYPE_SYMBOL && (*symbol)->bytes) {
            value_write_symbol(text, worker, writing->style, *(*symbol)++);
        } else {
            value_write(values, text, writing->style, type,
                        ordered_value(writing->rows, row, column));
        }
    }
    add_span(text, worker, writing->row_closing);
}

// Sorted rows visit their symbols in no order that memory knows, so they are fetched in batches.
static void fetch_symbols(const struct writing *writing, const struct keyed_row *rows, size_t count,
                          struct span *symbols) {
    uint32_t numbers[MAX_ARITY];
    size_t symbol_count = 0;
    for (size_t n = 0; n < count; n++) {
        for (uint32_t column = 0; column < writing->rows->arity; column++) {
            if (writing->columns[column].type->kind == TYPE_SYMBOL) {
                numbers[symbol_count++] = ordered_value(writing->rows, rows[n].row, column);
            }
        }
    }
    interner_get_many(writing->facts->dictionary.symbols, numbers, symbol_count, symbols);
}

static bool format_bucket(struct worker *worker, void *context, size_t task) {
    const struct writing *writing = context;
    const struct sorted_bucket bucket =
        buckets_sort(writing->rows->buckets, worker, writing->first_bucket + task);
    const size_t batch = max_size(BATCH_CELLS / max_size(writing->rows->arity, 1), 1);
    struct value_writer values = {
        .worker = worker,
        .dictionary = writing->facts->dictionary,
        .relation = writing->channel->relation,
    };
    struct buffer text = writing->texts[task];
    struct span symbols[MAX_ARITY] = {0};
    for (size_t done = 0; done < bucket.count; done += batch) {
        const size_t end = min_size(done + batch, bucket.count);
        const struct span *symbol = symbols;
        if (writing->has_symbols) {
            fetch_symbols(writing, bucket.rows + done, end - done, symbols);
        }
        for (size_t n = done; n < end; n++) {
            if (bucket.rows_before + n > 0) {
                add_span(&text, worker, writing->between_rows);
            }
            write_row(writing, &values, &text, bucket.rows[n].row, &symbol);
        }
    }
    writing->texts[task] = text;
    value_writer_free(&values, worker);
    return true;
}

// ---- Rounds.

static bool write_earlier_texts(struct worker *worker, void *context) {
    struct writing *writing = context;
    for (size_t n = 0; worker->id == 0 && n < writing->earlier_count; n++) {
        struct buffer *text = &writing->earlier_texts[n];
        outlet_write(&writing->outlet, worker, text->bytes, text->length);
        text->length = 0;
    }
    return true;
}

static void write_rows(struct writing *writing, struct worker *leader) {
    const size_t bucket_count = buckets_count(writing->rows->buckets);
    const uint32_t workers = buckets_workers(writing->rows->buckets);
    const size_t round = workers > 1 ? min_size(workers * BUCKETS_PER_WORKER, LONGEST_ROUND) : 1;
    struct buffer *texts = ARENA_ARRAY(&writing->arena, struct buffer, 2 * round);
    for (size_t first = 0; first < bucket_count; first += round) {
        const size_t count = min_size(round, bucket_count - first);
        writing->first_bucket = first;
        writing->texts = writing->earlier_texts == texts ? texts + round : texts;
        tasks_run(leader, (struct tasks){
                              .count = count,
                              .workers = (uint32_t)min_size(workers, count),
                              .context = writing,
                              .run = format_bucket,
                              .enter = write_earlier_texts,
                          });
        writing->earlier_texts = writing->texts;
        writing->earlier_count = count;
        outlet_catch_up(&writing->outlet, leader);
    }
    write_earlier_texts(leader, writing);
    for (size_t n = 0; n < 2 * round; n++) {
        buffer_free(&texts[n], leader);
    }
}

// ---- Layouts.

static void write_text(struct writing *writing, struct worker *leader, const char *text) {
    outlet_write(&writing->outlet, leader, text, strlen(text));
}

static void write_header(struct writing *writing, struct worker *leader) {
    const struct channel *channel = writing->channel;
    for (uint32_t column = 0; !channel->header && column < channel->relation->arity; column++) {
        write_text(writing, leader, writing->columns[column].before.bytes);
        write_text(writing, leader, channel->relation->columns[column].name);
    }
    write_text(writing, leader, channel->header ? channel->header : "");
    write_text(writing, leader, "\n");
}

static void write_delimited(struct writing *writing, struct worker *leader) {
    const struct channel *channel = writing->channel;
    writing->style = channel->is_quoted ? STYLE_CSV : STYLE_PLAIN;
    writing->row_closing = span_of_text(channel->relation->arity > 0 ? "\n" : "()\n");
    for (uint32_t column = 0; column < channel->relation->arity; column++) {
        writing->columns[column].before = span_of_text(column > 0 ? channel->delimiter : "");
    }
    if (!channel->path) {
        write_text(writing, leader, arena_printf(&writing->arena, THIN_RULE "%s\n", channel->name));
    }
    if (channel->has_header) {
        write_header(writing, leader);
    }
    write_text(writing, leader, channel->path ? "" : THICK_RULE);
    write_rows(writing, leader);
    write_text(writing, leader, channel->path ? "" : THICK_RULE);
}

// The name of a column is an identifier, so it needs no escapes.
static void write_json(struct writing *writing, struct worker *leader) {
    const struct relation *relation = writing->channel->relation;
    const bool has_objects = writing->channel->has_objects;
    const char *brackets = has_objects ? "{}" : "[]";
    writing->style = has_objects ? STYLE_JSON_OBJECT : STYLE_JSON_LIST;
    writing->row_closing = span_of_text(relation->arity > 0 ? brackets + 1 : "null\n");
    writing->between_rows = span_of_text(",\n");
    for (uint32_t column = 0; column < relation->arity; column++) {
        const char *before = column > 0 ? ", " : arena_text(&writing->arena, brackets, 1);
        if (has_objects) {
            before =
                arena_printf(&writing->arena, "%s\"%s\": ", before, relation->columns[column].name);
        }
        writing->columns[column].before = span_of_text(before);
    }
    write_text(writing, leader, "[");
    write_rows(writing, leader);
    write_text(writing, leader, "]\n");
}

void text_write(struct facts *facts, struct worker *leader, const struct channel *channel,
                const struct ordered_rows *rows) {
    struct writing *writing = worker_alloc(leader, sizeof(*writing));
    *writing = (struct writing){
        .facts = facts,
        .channel = channel,
        .rows = rows,
        .arena = worker_arena(leader),
    };
    writing->columns = ARENA_ARRAY(&writing->arena, struct column_layout, rows->arity);
    for (uint32_t column = 0; column < rows->arity; column++) {
        writing->columns[column].type = channel->relation->columns[column].type;
        writing->has_symbols |= writing->columns[column].type->kind == TYPE_SYMBOL;
    }
    outlet_open(&writing->outlet, facts, leader, channel);
    if (channel->format == FORMAT_JSON) {
        write_json(writing, leader);
    } else {
        write_delimited(writing, leader);
    }
    outlet_close(&writing->outlet, leader);
    arena_release(&writing->arena);
    worker_free(leader, writing, sizeof(*writing));
}
