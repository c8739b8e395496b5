#include "core/datalog/facts/dialect.h"

#include "core/datalog/facts/scan.h"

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

static inline bool begins_field(const struct dialect *dialect, const char *start, const char *at) {
    const uint32_t length = dialect->delimiter.length;
    return at == start || at[-1] == dialect->line_end ||
           (at - start >= length && is_delimiter(dialect, at - length, at));
}

// The next quote in `at` up to `end` that begins a field, or NULL.
static const char *opening_quote(const struct dialect *dialect, const char *start, const char *at,
                                 const char *end) {
    for (; dialect->is_quoted && (at = find(at, end, '"')); at++) {
        if (begins_field(dialect, start, at)) {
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
    return opening;
}

// A doubled quote closes its field and opens it again.
static const char *last_unquoted_line_end(const struct dialect *dialect, const char *start,
                                          const char *end) {
    scan_function *scan = scan_fastest();
    const char needles[SCAN_NEEDLES] = {'"', '"', '"', dialect->line_end};
    uint16_t offsets[SCAN_WINDOW + SCAN_STRIDE];
    const char *last = NULL;
    const char *after_closing = NULL;
    bool is_inside = false;
    for (size_t done = 0, length = (size_t)(end - start); done < length; done += SCAN_WINDOW) {
        const size_t count =
            scan(start + done, min_size(length - done, SCAN_WINDOW), needles, offsets);
        for (size_t n = 0; n < count; n++) {
            const char *at = start + done + offsets[n];
            if (*at != '"') {
                last = is_inside ? last : at;
            } else if (is_inside) {
                is_inside = false;
                after_closing = at + 1;
            } else {
                is_inside = at == after_closing || begins_field(dialect, start, at);
            }
        }
    }
    return last;
}

size_t dialect_whole_rows(const struct dialect *dialect, const char *start, const char *end) {
    const char *last = dialect->is_quoted && find(start, end, '"')
                           ? last_unquoted_line_end(dialect, start, end)
                           : memrchr(start, dialect->line_end, (size_t)(end - start));
    return last ? (size_t)(last + 1 - start) : 0;
}

// Returns the position in the list of the quote that closes the field opened at `opening`, or
// `count`.
// `*is_plain` tells whether the field's text is just what stands between the two.
static size_t skip_quoted(const struct dialect *dialect, const char *text, const uint16_t *offsets,
                          size_t opening, size_t count, bool *is_plain) {
    *is_plain = true;
    for (size_t n = opening + 1; n < count; n++) {
        const char *at = text + offsets[n];
        if (at[0] == '"' && at[1] != '"') {
            *is_plain &= at[1] == dialect->delimiter.bytes[0] || at[1] == dialect->line_end ||
                         (at[1] == '\r' && at[2] == dialect->line_end);
            return n;
        }
        *is_plain &= *at == dialect->delimiter.bytes[0];
        n += *at == '"';
    }
    *is_plain = false;
    return count;
}

size_t dialect_hide_quotes(const struct dialect *dialect, const char *text, uint16_t *offsets,
                           size_t count) {
    size_t kept = 0;
    for (size_t n = 0; n < count; n++) {
        const uint16_t offset = offsets[n];
        bool is_hidden = text[offset] == '"';
        if (is_hidden && begins_field(dialect, text, text + offset)) {
            n = skip_quoted(dialect, text, offsets, n, count, &is_hidden);
        }
        offsets[kept] = offset;
        kept += !is_hidden;
    }
    return kept;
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
    const char *feed = find(head, end, '\n');
    if (!has_lone_return || (feed && !dialect_unclosed_quote(&dialect, head, feed))) {
        dialect.line_end = '\n';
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
