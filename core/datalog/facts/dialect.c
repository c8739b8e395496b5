#include "core/datalog/facts/dialect.h"

static const char *find(const char *start, const char *end, char byte) {
    return memchr(start, byte, (size_t)(end - start));
}

static bool is_delimiter(const struct dialect *dialect, const char *at, const char *end) {
    const struct span delimiter = dialect->delimiter;
    return end - at >= delimiter.length && *at == delimiter.bytes[0] &&
           (delimiter.length == 1 || memcmp(at, delimiter.bytes, delimiter.length) == 0);
}

// The quote that closes the field whose contents begin at `at`, or NULL.
static const char *closing_quote(const char *at, const char *end) {
    while ((at = find(at, end, '"')) && at + 1 < end && at[1] == '"') {
        at += 2;
    }
    return at;
}

// The next quote in `at` up to `end` that begins a field, or NULL.
static const char *opening_quote(const struct dialect *dialect, const char *start, const char *at,
                                 const char *end) {
    const uint32_t length = dialect->delimiter.length;
    for (; dialect->is_quoted && (at = find(at, end, '"')); at++) {
        if (at == start || at[-1] == dialect->line_end ||
            (at - start >= length && is_delimiter(dialect, at - length, at))) {
            return at;
        }
    }
    return NULL;
}

const char *dialect_row_end(const struct dialect *dialect, const char *start, const char *end) {
    const char *line_end = find(start, end, dialect->line_end);
    const char *at = start;
    while (line_end && (at = opening_quote(dialect, start, at, line_end))) {
        at = closing_quote(at + 1, end);
        if (!at) {
            return NULL;
        }
        at++;
        line_end = at > line_end ? find(at, end, dialect->line_end) : line_end;
    }
    return line_end;
}

const char *dialect_unclosed_quote(const struct dialect *dialect, const char *start,
                                   const char *end) {
    const char *opening = opening_quote(dialect, start, start, end);
    const char *closing;
    while (opening && (closing = closing_quote(opening + 1, end))) {
        opening = opening_quote(dialect, start, closing + 1, end);
    }
    return opening ? opening : start;
}

size_t dialect_whole_rows(const struct dialect *dialect, const char *start, const char *end) {
    const char *last = NULL;
    if (dialect->is_quoted && find(start, end, '"')) {
        for (const char *at = start; (at = dialect_row_end(dialect, at, end)); at++) {
            last = at;
        }
    } else {
        last = memrchr(start, dialect->line_end, (size_t)(end - start));
    }
    return last ? (size_t)(last + 1 - start) : 0;
}

// Soufflé keeps a lone CR as part of a symbol, so it ends lines only where no LF does.
struct dialect dialect_of(const struct channel *channel, const char *head, const char *end) {
    struct dialect dialect = {
        .delimiter = span_of_text(channel->delimiter),
        .is_quoted = channel->is_quoted,
        .has_brackets = !channel->is_quoted && strchr(channel->delimiter, ','),
        .line_end = '\r',
    };
    const char *first = dialect_row_end(&dialect, head, end);
    const bool has_lone_return = first && (first + 1 == end || first[1] != '\n');
    dialect.line_end = '\n';
    const char *feed = dialect_row_end(&dialect, head, end);
    if (has_lone_return && (!feed || (dialect.is_quoted && feed > first))) {
        dialect.line_end = '\r';
    }
    return dialect;
}

uint64_t dialect_count_lines(const struct dialect *dialect, const char *start, const char *end) {
    enum {
        RUN = 128 // a fixed count that fits a byte, which compilers turn into vector code
    };
    uint64_t count = 0;
    for (; end - start >= RUN; start += RUN) {
        uint8_t in_run = 0;
        for (size_t n = 0; n < RUN; n++) {
            in_run += start[n] == dialect->line_end;
        }
        count += in_run;
    }
    for (; start < end; start++) {
        count += *start == dialect->line_end;
    }
    return count;
}

bool dialect_is_blank(const struct dialect *dialect, const char *start, const char *end) {
    while (start < end) {
        if (is_delimiter(dialect, start, end)) {
            start += dialect->delimiter.length;
        } else if (*start == ' ' || *start == '\t' || *start == '\r' || *start == '\n') {
            start++;
        } else if (dialect->is_quoted && end - start >= 2 && start[0] == '"' && start[1] == '"') {
            start += 2;
        } else {
            return false;
        }
    }
    return true;
}

// ---- Fields. Each function returns where the field stops, or NULL at a fault.

static const char *plain_field(const struct dialect *dialect, const char *start, const char *end) {
    const struct span delimiter = dialect->delimiter;
    const char *stop = delimiter.length == 1 ? find(start, end, delimiter.bytes[0])
                                             : memmem(start, (size_t)(end - start), delimiter.bytes,
                                                      delimiter.length);
    return stop ? stop : end;
}

// Parentheses count only around the fields of a branch.
static const char *bracketed_field(const struct dialect *dialect, const char *start,
                                   const char *end, bool has_branches, struct text_fault *fault) {
    const char *outermost = start;
    const char *at = start;
    ptrdiff_t depth = 0;
    for (; at < end && depth >= 0 && (depth > 0 || !is_delimiter(dialect, at, end)); at++) {
        outermost = depth == 0 ? at : outermost;
        depth += *at == '[' || (has_branches && *at == '(');
        depth -= *at == ']' || (has_branches && *at == ')');
    }
    if (depth != 0) {
        text_fault_set(fault, outermost,
                       "this `%c` has no partner; with a comma in the delimiter brackets must pair "
                       "up, unless the .input has rfc4180=true",
                       *outermost);
        return NULL;
    }
    return at;
}

static const char *quoted_field(const struct dialect *dialect, const char *start, const char *end,
                                struct text_fault *fault) {
    const char *quote = closing_quote(start + 1, end);
    if (!quote) {
        text_fault_set(fault, start, "this quote is never closed");
        return NULL;
    }
    if (quote + 1 < end && !is_delimiter(dialect, quote + 1, end)) {
        text_fault_set(fault, quote + 1,
                       "expected the delimiter after the closing quote; a quote inside a field is "
                       "written \"\", and delimiter= in the .input names another delimiter");
        return NULL;
    }
    return quote + 1;
}

bool dialect_field(const struct dialect *dialect, const char *start, const char *end,
                   const struct type *type, struct raw_field *field, struct text_fault *fault) {
    const bool in_quotes = dialect->is_quoted && start < end && *start == '"';
    const char *stop;
    if (in_quotes) {
        stop = quoted_field(dialect, start, end, fault);
    } else if (dialect->has_brackets) {
        stop = bracketed_field(dialect, start, end, type && type->kind == TYPE_ALGEBRAIC, fault);
    } else {
        stop = plain_field(dialect, start, end);
    }
    if (!stop) {
        return false;
    }
    field->text = (struct span){start + in_quotes, (uint32_t)(stop - start) - 2 * in_quotes};
    field->has_doubling = in_quotes && find(start + 1, stop - 1, '"');
    field->next = stop < end ? stop + dialect->delimiter.length : NULL;
    return true;
}
