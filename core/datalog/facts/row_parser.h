// Turns blocks of delimited text into rows. Each worker that reads a file has a parser of its own.
#ifndef HORNPIPE_DATALOG_FACTS_ROW_PARSER_H
#define HORNPIPE_DATALOG_FACTS_ROW_PARSER_H

#include "core/datalog/facts/dialect.h"

enum {
    BLOCK_MARGIN = 64 // bytes on either side of a block that the parser may load
};

// What all the parsers of one input share.
struct row_format {
    const struct channel *channel;
    struct dialect dialect;
    struct dictionary dictionary;
    bool is_read[MAX_ARITY];
    struct rows *rows;
};

// Whole rows, with a line end after the last.
struct block {
    const char *text;
    size_t length;
    size_t number; // in the order of the file
    uint64_t first_line;
    bool has_first_row;
};

// Something to tell the user about a line.
struct remark {
    bool is_made;
    size_t block;
    struct place place;
    char cause[2 * CAUSE_SIZE];
};

enum remark_kind {
    REMARK_ERROR,
    REMARK_HEADER,       // the first row repeats the names of the columns
    REMARK_EXTRA_FIELDS, // a row has fields that no column takes
    REMARK_KIND_COUNT,
};

struct row_parser;

struct row_parser *row_parser_create(struct worker *worker, const struct row_format *format);

// Any worker may destroy a parser.
void row_parser_destroy(struct row_parser *parser, struct worker *worker);

// Adds the block's rows to the worker's list, and counts its lines. Returns false at an error.
bool row_parser_parse(struct row_parser *parser, const struct block *block, uint64_t *line_count);

// The first of its kind that this parser met.
const struct remark *row_parser_remark(const struct row_parser *parser, enum remark_kind kind);

#endif
