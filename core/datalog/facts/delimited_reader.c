// Cuts delimited text into blocks of whole rows, and has the workers parse them.
//
// The leader always parses the first block itself, which settles the line end and the header. The
// rest goes one of three ways:
//
// - A large plain file is cut into pieces at fixed offsets. A worker claims a piece, reads it
// through
//   a descriptor of its own, and parses the lines that begin in it.
// - A pipe, a file that needs unpacking or converting, and text with quoted line ends can only be
// cut
//   in order. The leader cuts, and hands each block to an idle worker or else parses it.
// - What is too small to share stays with the leader.
//
// Blocks are taken in order, and a block once taken is finished. So when an error stops the work,
// the earliest that any worker has met is the first of the file.
#include <stdatomic.h>

#include "core/datalog/facts/advice.h"
#include "core/datalog/facts/intake.h"
#include "core/datalog/facts/readers.h"
#include "core/datalog/facts/row_parser.h"
#include "core/datalog/facts/tasks.h"

enum {
    HEAD_SIZE = 16 * 1024,
    OVERREAD_SHARE = 64, // a piece is read with this share more, to catch the end of its last line
    LONGEST_ROW = 1 << 30,
};

struct reader {
    struct row_parser *parser;
    struct buffer text; // begins with a margin
};

struct load {
    struct facts *facts;
    struct row_format format;
    struct reader **readers; // per worker, made on first use

    // Cutting in order.
    struct intake *intake;
    bool intake_ended;
    bool skips_header;
    struct buffer text; // a margin, the last block, and what was read after it
    struct block block;
    uint64_t next_line;
    _Atomic bool has_failed;

    // Cutting at offsets. Piece n is block `block.number + 1 + n`, with its lines counted from 0.
    struct file file;
    uint64_t first_offset;
    size_t piece_count;
    uint64_t *line_counts; // per piece
};

static struct reader *reader_of(struct load *load, struct worker *worker) {
    if (!load->readers[worker->id]) {
        struct reader *reader = worker_alloc_zeroed(worker, sizeof(*reader));
        reader->parser = row_parser_create(worker, &load->format);
        load->readers[worker->id] = reader;
    }
    return load->readers[worker->id];
}

static void start_text(struct buffer *text, struct worker *worker) {
    text->length = 0;
    memset(buffer_room(text, worker, BLOCK_MARGIN), 0, BLOCK_MARGIN);
    text->length = BLOCK_MARGIN;
}

static char *text_end(const struct buffer *text) {
    return text->bytes + text->length;
}

static void check_row_length(const struct load *load, struct worker *worker, size_t length) {
    if (length > LONGEST_ROW) {
        facts_refuse(worker, NULL, "%s has a row of more than %d bytes%s",
                     load->format.channel->title, LONGEST_ROW,
                     load->format.dialect.is_quoted ? "; a quote may never be closed" : "");
    }
}

// ---- Cutting in order.

// Reads until the text holds a whole row or there is no more, and returns the length of its rows.
static size_t read_rows(struct load *load, struct worker *leader, struct buffer *text,
                        size_t size) {
    for (;; size = max_size(size, text->length)) {
        if (!load->intake_ended) {
            buffer_room(text, leader, size + 2 * BLOCK_MARGIN);
            load->intake_ended = !intake_read(load->intake, text, size);
        }
        buffer_room(text, leader, 1 + BLOCK_MARGIN);
        const char *start = text->bytes + BLOCK_MARGIN;
        const size_t length = text->length - BLOCK_MARGIN;
        if (load->block.number == 0) {
            load->format.dialect = dialect_of(load->format.channel, start, text_end(text));
        }
        // The first row must settle the line end, and the CR of a CRLF alone would settle it wrong.
        const size_t sure = length - (length > 0 && !load->intake_ended && !load->block.number);
        const size_t whole = dialect_whole_rows(&load->format.dialect, start, start + sure);
        if (whole > 0 || (load->intake_ended && (length == 0 || intake_damage(load->intake)))) {
            return whole;
        }
        if (load->intake_ended) {
            text->bytes[text->length++] = load->format.dialect.line_end;
            return length + 1;
        }
        check_row_length(load, leader, length);
    }
}

// Fields are read by position, as in Soufflé, whatever a header calls them.
static void check_header(struct load *load, struct worker *leader, struct span header) {
    const struct channel *channel = load->format.channel;
    const struct dialect *dialect = &load->format.dialect;
    const struct place place = {channel->title, header.bytes, load->next_line, header.length, 1};
    const char *columns = advice_on_header(&load->facts->arena, channel, dialect, header);
    if (columns) {
        facts_warn(load->facts, leader, &place,
                   "the columns of %s are read in order, and not from the fields that have their "
                   "names; to follow this header, add columns=\"%s\" to the .input",
                   channel->relation->name, columns);
    } else if (place.line > 1 && !advice_names_columns(channel, dialect, header)) {
        facts_warn(load->facts, leader, &place,
                   "this line is skipped as the header, because the lines before it are blank");
    }
}

// The header is the first row that is not blank. Returns whether the block has the row after it.
static bool skip_header(struct load *load, struct worker *leader) {
    const struct dialect *dialect = &load->format.dialect;
    struct block *block = &load->block;
    const char *end;
    while (load->skips_header &&
           (end = dialect_row_end(dialect, block->text, block->text + block->length))) {
        load->skips_header = dialect_is_blank(dialect, block->text, end) &&
                             load->format.channel->relation->arity > 0;
        if (!load->skips_header) {
            check_header(load, leader, dialect_row(block->text, end));
        }
        load->next_line += dialect_count_lines(dialect, block->text, end + 1);
        block->length -= (size_t)(end + 1 - block->text);
        block->text = end + 1;
    }
    return !load->skips_header;
}

// Replaces `load->block` with the next. Returns false if there is none.
static bool cut_block(struct load *load, struct worker *leader) {
    struct buffer *text = &load->text;
    struct block *block = &load->block;
    const size_t piece_size = load->facts->options.piece_size;
    if (atomic_load_explicit(&load->has_failed, memory_order_relaxed)) {
        return false;
    }
    if (block->number > 0) {
        buffer_cut(text, BLOCK_MARGIN,
                   (size_t)(block->text + block->length - text->bytes) - BLOCK_MARGIN);
    }
    const size_t size = block->number > 0 ? piece_size : min_size(piece_size, HEAD_SIZE);
    const size_t length = read_rows(load, leader, text, size);
    *block = (struct block){
        .text = text->bytes + BLOCK_MARGIN,
        .length = length,
        .number = block->number + 1,
    };
    block->has_first_row = load->skips_header ? skip_header(load, leader) : block->number == 1;
    block->first_line = load->next_line;
    return length > 0;
}

static uint64_t parse_block(struct load *load, struct worker *worker, const struct block *block) {
    uint64_t line_count = 0;
    if (!row_parser_parse(reader_of(load, worker)->parser, block, &line_count)) {
        atomic_store_explicit(&load->has_failed, true, memory_order_relaxed);
    }
    return line_count;
}

static bool parse_next_block(struct load *load, struct worker *leader) {
    worker_poll(leader);
    if (!cut_block(load, leader)) {
        return false;
    }
    load->next_line += parse_block(load, leader, &load->block);
    return true;
}

// A message's body is a block's description, which serves as its margin, and then its text.
static void send_block(struct load *load, struct worker *leader, uint32_t destination) {
    _Static_assert(sizeof(struct block) <= BLOCK_MARGIN, "a block's description fits its margin");
    const struct block *block = &load->block;
    const uint32_t size = (uint32_t)(BLOCK_MARGIN + block->length);
    char *body = worker_alloc(leader, size + BLOCK_MARGIN);
    memcpy(body, block, sizeof(*block));
    memcpy(body + BLOCK_MARGIN, block->text, block->length);
    load->next_line +=
        dialect_count_lines(&load->format.dialect, block->text, block->text + block->length);
    worker_send(leader, destination,
                (struct message){.body = body, .size = size, .capacity = size + BLOCK_MARGIN});
}

static void receive_block(struct worker *worker, void *context, struct message message) {
    struct block block;
    memcpy(&block, message.body, sizeof(block));
    block.text = (const char *)message.body + BLOCK_MARGIN;
    parse_block(context, worker, &block);
    worker_free(worker, message.body, message.capacity);
}

static bool deal_block(struct worker *worker, void *context) {
    struct load *load = context;
    if (worker->id != 0 || !cut_block(load, worker)) {
        return false;
    }
    const uint32_t lane = worker_claim_idle(worker);
    if (lane == NO_LANE) {
        load->next_line += parse_block(load, worker, &load->block);
    } else {
        send_block(load, worker, worker->neighbour[lane]);
    }
    return true;
}

// A stream does not tell its size, so the others join once it has proved long.
static void read_in_order(struct load *load, struct worker *leader, bool may_share) {
    static const struct phase dealing = {.step = deal_block, .receive = receive_block};
    for (uint64_t size = 0; parse_next_block(load, leader); size += load->block.length) {
        if (may_share && !load->intake_ended && facts_workers_for(load->facts, leader, size) > 1) {
            worker_run_phase(leader, &dealing, load);
            return;
        }
    }
}

// ---- Cutting at offsets.

// Appends up to `size` bytes of the file as it was opened. Returns false if there were none.
static bool read_more(struct load *load, struct worker *worker, struct buffer *text, size_t size) {
    struct desk *desk = facts_desk(load->facts, worker);
    const char *title = load->format.channel->title;
    size = min_size(size, load->file.size - desk->input.position);
    char *room = buffer_room(text, worker, size + 1 + BLOCK_MARGIN);
    size_t count;
    facts_check(worker, file_read(&desk->port, &desk->input, room, size, &count), "read", title);
    if (count < size) {
        facts_refuse(worker, NULL, "%s shrank while it was being read", title);
    }
    text->length += size;
    return size > 0;
}

// Returns the offset in `text` past the first line end at or after `from`, reading on as needed.
static size_t finish_line(struct load *load, struct worker *worker, struct buffer *text,
                          size_t from) {
    const char line_end = load->format.dialect.line_end;
    const size_t first = from;
    for (;;) {
        const char *found = memchr(text->bytes + from, line_end, text->length - from);
        if (found) {
            return (size_t)(found + 1 - text->bytes);
        }
        from = text->length;
        check_row_length(load, worker, from - first);
        if (!read_more(load, worker, text, from - first)) {
            text->bytes[text->length++] = line_end;
        }
    }
}

// The text begins one byte before the piece, to tell whether a line begins with the piece.
static bool read_piece(struct worker *worker, void *context, size_t piece) {
    struct load *load = context;
    struct reader *reader = reader_of(load, worker);
    struct buffer *text = &reader->text;
    const size_t piece_size = load->facts->options.piece_size;
    const uint64_t offset = load->first_offset + piece * piece_size;
    const size_t size = min_size(piece_size, load->file.size - offset);
    start_text(text, worker);
    facts_desk(load->facts, worker)->input.position = offset - 1;
    read_more(load, worker, text, 1 + size + piece_size / OVERREAD_SHARE);

    load->line_counts[piece] = 0;
    const char *before = memchr(text->bytes + BLOCK_MARGIN, load->format.dialect.line_end, size);
    if (!before) {
        return true;
    }
    const size_t start = (size_t)(before + 1 - text->bytes);
    const size_t end = finish_line(load, worker, text, BLOCK_MARGIN + size);
    const struct block block = {
        .text = text->bytes + start,
        .length = end - start,
        .number = load->block.number + 1 + piece,
    };
    return row_parser_parse(reader->parser, &block, &load->line_counts[piece]);
}

// A worker stays out if it cannot open the file, or finds another under its name.
static bool open_own_file(struct worker *worker, void *context) {
    struct load *load = context;
    if (worker->id == 0) {
        return true;
    }
    struct file *input = &facts_desk(load->facts, worker)->input;
    if (file_open_to_read(input, load->format.channel->path) == 0 &&
        file_is_same(input, &load->file)) {
        return true;
    }
    file_close(input);
    return false;
}

// Workers that are threads share one limit on descriptors, so none keeps its ring.
static void close_own_file(struct worker *worker, void *context) {
    struct load *load = context;
    if (worker->id != 0) {
        struct desk *desk = facts_desk(load->facts, worker);
        file_close(&desk->input);
        file_port_close(&desk->port);
    }
}

static void read_in_pieces(struct load *load, struct worker *leader, const struct file *file) {
    const size_t piece_size = load->facts->options.piece_size;
    const size_t read_ahead =
        (size_t)(text_end(&load->text) - load->block.text) - load->block.length;
    load->file = *file;
    load->first_offset = file->position - read_ahead;
    load->piece_count = (file->size - load->first_offset + piece_size - 1) / piece_size;
    load->line_counts = worker_alloc(leader, load->piece_count * sizeof(uint64_t));
    tasks_run(leader, (struct tasks){
                          .count = load->piece_count,
                          .workers = facts_workers_for(load->facts, leader, file->size),
                          .context = load,
                          .run = read_piece,
                          .enter = open_own_file,
                          .leave = close_own_file,
                      });
}

// ---- The whole input.

static void read_all(struct load *load, struct worker *leader) {
    do {
        if (!parse_next_block(load, leader)) {
            return;
        }
    } while (load->skips_header);
    const bool may_share = !load->facts->options.numbers_in_file_order;
    const struct file *file = intake_plain_file(load->intake);
    if (may_share && file && file->position < file->size && !load->format.dialect.is_quoted &&
        !atomic_load_explicit(&load->has_failed, memory_order_relaxed) &&
        facts_workers_for(load->facts, leader, file->size) > 1) {
        read_in_pieces(load, leader, file);
    } else {
        read_in_order(load, leader, may_share);
    }
}

// The first remark of a kind in the file, or NULL. Sets `place` to its true place.
static const struct remark *first_remark(const struct load *load, const struct worker *leader,
                                         enum remark_kind kind, struct place *place) {
    const struct remark *first = NULL;
    for (uint32_t id = 0; id < leader->count; id++) {
        const struct reader *reader = load->readers[id];
        const struct remark *remark = reader ? row_parser_remark(reader->parser, kind) : NULL;
        if (remark && remark->is_made && (!first || remark->block < first->block)) {
            first = remark;
        }
    }
    if (first) {
        *place = first->place;
    }
    if (first && first->block > load->block.number) {
        place->line += load->next_line;
        for (size_t piece = 0; piece < first->block - load->block.number - 1; piece++) {
            place->line += load->line_counts[piece];
        }
    }
    return first;
}

static void report(struct load *load, struct worker *leader) {
    for (enum remark_kind kind = REMARK_ERROR; kind < REMARK_KIND_COUNT; kind++) {
        struct place place;
        const struct remark *remark = first_remark(load, leader, kind, &place);
        if (remark && kind == REMARK_ERROR) {
            facts_refuse(leader, &place, "%s", remark->cause);
        } else if (remark) {
            facts_warn(load->facts, leader, &place, "%s", remark->cause);
        }
    }
    if (intake_damage(load->intake)) {
        const struct place place = {
            .file = load->format.channel->title,
            .line = load->next_line,
            .column = 1,
        };
        facts_refuse(leader, &place, "%s", intake_damage(load->intake));
    }
}

static void free_load(struct load *load, struct worker *leader) {
    for (uint32_t id = 0; id < leader->count; id++) {
        struct reader *reader = load->readers[id];
        if (reader) {
            row_parser_destroy(reader->parser, leader);
            buffer_free(&reader->text, leader);
            worker_free(leader, reader, sizeof(*reader));
        }
    }
    if (load->line_counts) {
        worker_free(leader, load->line_counts, load->piece_count * sizeof(uint64_t));
    }
    intake_close(load->intake);
    buffer_free(&load->text, leader);
    worker_free(leader, load->readers, leader->count * sizeof(struct reader *));
    worker_free(leader, load, sizeof(*load));
}

void delimited_rows_read(struct facts *facts, struct worker *leader, const struct channel *channel,
                         const bool *is_read, struct rows *rows) {
    struct load *load = worker_alloc_zeroed(leader, sizeof(*load));
    load->facts = facts;
    load->format.channel = channel;
    load->format.dictionary = facts->dictionary;
    load->format.rows = rows;
    for (uint32_t column = 0; column < rows->arity; column++) {
        load->format.is_read[column] = is_read[column];
    }
    load->readers = worker_alloc_zeroed(leader, leader->count * sizeof(struct reader *));
    load->intake = intake_open(facts, leader, channel);
    load->skips_header = channel->has_header;
    load->next_line = 1;
    start_text(&load->text, leader);
    read_all(load, leader);
    report(load, leader);
    free_load(load, leader);
}
