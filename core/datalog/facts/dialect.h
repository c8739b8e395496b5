// Where the rows and fields of delimited text end. A range of text is `start` up to `end`, and
// begins at the start of a row.
#ifndef HORNPIPE_DATALOG_FACTS_DIALECT_H
#define HORNPIPE_DATALOG_FACTS_DIALECT_H

#include "core/datalog/facts/channel.h"
#include "core/datalog/facts/value_parser.h"

struct dialect {
    struct span delimiter;
    bool is_quoted;    // a field that begins with a quote runs to the next lone one
    bool has_brackets; // a delimiter between square brackets belongs to the field
    char line_end;     // '\n', which may follow a '\r', or else '\r'
};

struct raw_field {
    struct span text;  // without its quotes
    bool has_doubling; // "" in it stands for one quote
    const char *next;  // the start of the next field, or NULL after the last
};

// `head` is the start of the text, and settles the line end.
struct dialect dialect_of(const struct channel *channel, const char *head, const char *end);

// The line end that closes the first row, or NULL.
const char *dialect_row_end(const struct dialect *dialect, const char *start, const char *end);

// The text of the row that a line end closes, without the CR of a CRLF.
static inline struct span dialect_row(const char *start, const char *line_end) {
    return (struct span){start,
                         (uint32_t)(line_end - start) - (line_end > start && line_end[-1] == '\r')};
}

// The quote that begins a field which the range does not close, or NULL.
const char *dialect_unclosed_quote(const struct dialect *dialect, const char *start,
                                   const char *end);

// The length of the whole rows at the start of the range. It may load 64 bytes past the range.
size_t dialect_whole_rows(const struct dialect *dialect, const char *start, const char *end);

// `offsets` lists the quotes, line ends and one-byte delimiters of a text. Takes out all that
// belong to a field, and returns how many are left. Only a field with "", a line end or a fault in
// it keeps its opening quote.
size_t dialect_hide_quotes(const struct dialect *dialect, const char *text, uint16_t *offsets,
                           size_t count);

uint64_t dialect_count_lines(const struct dialect *dialect, const char *start, const char *end);

// Whether a row has nothing but blanks, delimiters and empty quotes.
bool dialect_is_blank(const struct dialect *dialect, const char *start, const char *end);

// Takes the field at `start`, in a row that stops at `end`. `type` is NULL for a field that no
// column takes.
bool dialect_field(const struct dialect *dialect, const char *start, const char *end,
                   const struct type *type, struct raw_field *field, struct text_fault *fault);

#endif
