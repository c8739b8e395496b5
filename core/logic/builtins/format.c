// format/2 and its kin. The whole output is made in the machine's text before any of it is written.
#include <stdio.h>

#include "core/logic/builtins/builtin.h"
#include "core/logic/machine/arithmetic.h"
#include "core/logic/stream/stream.h"
#include "core/logic/syntax/writer.h"

enum {
    NO_COUNT = -1,
    MOST_FILLS = 16,
    DEFAULT_DIGITS = 6,
    DEFAULT_COLUMN = 8,
    MOST_DIGITS = 1 << 20,
};

struct formatter {
    struct machine *machine;
    struct text_buffer *text;
    const char *next; // in the template
    const char *end;
    cell arguments;
    size_t first_column; // where the output starts
    size_t last_stop;    // the column of the last column stop
    struct fill {
        size_t offset;
        int32_t code;
    } fills[MOST_FILLS]; // since then
    size_t fill_count;
    size_t stop_offset;
};

static _Noreturn void format_error(const struct formatter *formatter, const char *cause) {
    raise_simple(formatter->machine, "format", cause);
}

static cell next_argument(struct formatter *formatter) {
    const cell list = deref(formatter->machine, formatter->arguments);
    if (!is_pair(list)) {
        format_error(formatter, "too few arguments");
    }
    formatter->arguments = arguments_of(list)[1];
    return argument_at(formatter->machine, list, 0);
}

static int32_t next_character(struct formatter *formatter) {
    int32_t code = 0;
    if (formatter->next == formatter->end) {
        format_error(formatter, "the template ends within a directive");
    }
    formatter->next +=
        utf8_decode(formatter->next, (size_t)(formatter->end - formatter->next), &code);
    return code;
}

static void insert(const struct formatter *formatter, size_t offset, int32_t code, size_t count) {
    char bytes[UTF8_MAX];
    const size_t size = utf8_encode(bytes, code);
    struct text_buffer *text = formatter->text;
    text_reserve(formatter->machine, text, size * count);
    memmove(text->bytes + offset + size * count, text->bytes + offset, text->size - offset);
    for (size_t index = 0; index < count; index++) {
        memcpy(text->bytes + offset + index * size, bytes, size);
    }
    text->size += size * count;
}

// ---- Columns.

static size_t line_start(const struct formatter *formatter) {
    const char *newline = memrchr(formatter->text->bytes, '\n', formatter->text->size);
    return newline ? (size_t)(newline + 1 - formatter->text->bytes) : 0;
}

static size_t current_column(const struct formatter *formatter) {
    const size_t start = line_start(formatter);
    return (start ? 0 : formatter->first_column) +
           utf8_length(formatter->text->bytes + start, formatter->text->size - start);
}

static void add_fill(struct formatter *formatter, int32_t code) {
    if (formatter->fill_count == MOST_FILLS) {
        format_error(formatter, "too many fill directives in a column");
    }
    formatter->fills[formatter->fill_count++] = (struct fill){formatter->text->size, code};
}

// What does not divide evenly among the fills goes to the last ones.
static void stop_at(struct formatter *formatter, size_t column) {
    const size_t now = current_column(formatter);
    const size_t start = line_start(formatter);
    if (!formatter->fill_count || formatter->fills[formatter->fill_count - 1].offset < start) {
        formatter->fill_count = 0;
        add_fill(formatter, ' ');
    }
    size_t padding = column > now ? column - now : 0;
    for (size_t count = formatter->fill_count;
         count > 0 && formatter->fills[count - 1].offset >= start; count--) {
        const size_t share = (padding + count - 1) / count;
        insert(formatter, formatter->fills[count - 1].offset, formatter->fills[count - 1].code,
               share);
        padding -= share;
    }
    formatter->fill_count = 0;
    formatter->last_stop = max_size(column, now);
    formatter->stop_offset = formatter->text->size;
}

static size_t previous_stop(const struct formatter *formatter) {
    return line_start(formatter) > formatter->stop_offset ? 0 : formatter->last_stop;
}

// ---- Numbers.

// With a decimal point before the last `decimals` digits.
static void add_decimal(const struct formatter *formatter, cell integer, size_t decimals,
                        bool grouped) {
    struct text_buffer *text = formatter->text;
    const size_t first = text->size + (number_sign(integer) < 0);
    text_add_integer(formatter->machine, text, integer, 10);
    if (decimals && text->size - first <= decimals) {
        insert(formatter, first, '0', decimals + 1 - (text->size - first));
    }
    size_t point = text->size - decimals;
    insert(formatter, point, '.', decimals > 0);
    for (; grouped && point > first + 3; point -= 3) {
        insert(formatter, point - 3, ',', 1);
    }
}

static void add_float(struct formatter *formatter, int32_t style, int64_t count) {
    struct machine *machine = formatter->machine;
    const cell number = arithmetic_evaluate(machine, next_argument(formatter));
    if (count > MOST_DIGITS) {
        format_error(formatter, "too many digits");
    }
    const int digits = count == NO_COUNT ? DEFAULT_DIGITS : (int)count;
    if (style == 'f' && is_integer(number)) {
        text_add_integer(machine, formatter->text, number, 10);
        insert(formatter, formatter->text->size, '.', digits > 0);
        insert(formatter, formatter->text->size, '0', (size_t)digits);
        return;
    }
    const size_t room = (size_t)digits + 400; // the largest float has 309 digits
    char *bytes = text_reserve(machine, formatter->text, room);
    const double value = number_to_double(number);
    formatter->text->size +=
        (size_t)(style == 'g'   ? snprintf(bytes, room, "%.*g", digits, value)
                 : style == 'e' ? snprintf(bytes, room, "%.*e", digits, value)
                                : snprintf(bytes, room, "%.*f", digits, value));
}

static void add_in_radix(struct formatter *formatter, int64_t radix, bool capitals) {
    if (radix < 2 || radix > 36) {
        format_error(formatter, "the radix must be from 2 to 36");
    }
    text_add_integer(formatter->machine, formatter->text,
                     expect_integer(formatter->machine, next_argument(formatter)),
                     (int)(capitals ? -radix : radix));
}

// ---- Directives.

static void add_term(struct formatter *formatter, unsigned flags) {
    term_write(formatter->machine, formatter->text, next_argument(formatter), flags,
               WRITE_ANY_PRIORITY);
}

static size_t count_or(int64_t count, size_t otherwise) {
    return count == NO_COUNT ? otherwise : (size_t)count;
}

static bool run_layout_directive(struct formatter *formatter, int32_t letter, int64_t count) {
    switch (letter) {
    case 'n':
    case '~':
        insert(formatter, formatter->text->size, letter == 'n' ? '\n' : '~', count_or(count, 1));
        return true;
    case 'N':
        insert(formatter, formatter->text->size, '\n', current_column(formatter) > 0);
        return true;
    case 't':
        add_fill(formatter, count == NO_COUNT || count > MAX_CODE ? ' ' : (int32_t)count);
        return true;
    case '|':
        stop_at(formatter, count_or(count, current_column(formatter)));
        return true;
    case '+':
        stop_at(formatter, previous_stop(formatter) + count_or(count, DEFAULT_COLUMN));
        return true;
    default:
        return false;
    }
}

static void run_directive(struct formatter *formatter, int32_t letter, int64_t count) {
    struct machine *machine = formatter->machine;
    switch (letter) {
    case 'w':
        add_term(formatter, WRITE_NUMBERED);
        break;
    case 'p':
    case 'q':
        add_term(formatter, WRITE_NUMBERED | WRITE_QUOTED);
        break;
    case 'k':
        add_term(formatter, WRITE_IGNORE_OPERATORS | WRITE_QUOTED);
        break;
    case 'a':
        text_add_atomic(machine, formatter->text, next_argument(formatter));
        break;
    case 's':
        text_add_any(machine, formatter->text, next_argument(formatter));
        break;
    case 'c':
        insert(formatter, formatter->text->size, expect_code(machine, next_argument(formatter)),
               count_or(count, 1));
        break;
    case 'd':
    case 'D':
        add_decimal(formatter, expect_integer(machine, next_argument(formatter)),
                    count_or(count, 0), letter == 'D');
        break;
    case 'e':
    case 'f':
    case 'g':
        add_float(formatter, letter, count);
        break;
    case 'r':
    case 'R':
        add_in_radix(formatter, count, letter == 'R');
        break;
    case 'i':
        next_argument(formatter);
        break;
    default:
        if (!run_layout_directive(formatter, letter, count)) {
            format_error(formatter, "unknown directive");
        }
    }
}

// After the tilde.
static void read_directive(struct formatter *formatter) {
    int32_t letter = next_character(formatter);
    int64_t count = NO_COUNT;
    if (letter == '*' || letter == '`') {
        count = letter == '`' ? next_character(formatter)
                              : (int64_t)expect_count(formatter->machine, next_argument(formatter));
        letter = next_character(formatter);
    }
    for (; letter >= '0' && letter <= '9' && count <= INT32_MAX;
         letter = next_character(formatter)) {
        count = (count == NO_COUNT ? 0 : count * 10) + letter - '0';
    }
    if (count > INT32_MAX) {
        format_error(formatter, "the count is too large");
    }
    run_directive(formatter, letter, count);
}

// `arguments` are the template and what it takes: a list, or else one term.
static struct text_buffer *format_text(struct machine *machine, const cell *arguments,
                                       size_t column) {
    struct text_buffer *template = &machine->token;
    template->size = 0;
    text_reserve(machine, template, 1);
    text_add_any(machine, template, arguments[0]);
    size_t length = 0;
    const bool is_list = list_skip(machine, arguments[1], &length) == ATOM(NIL);
    struct formatter formatter = {
        .machine = machine,
        .text = text_begin(machine),
        .next = template->bytes,
        .end = template->bytes + template->size,
        .arguments = is_list ? arguments[1] : NEW_TERM(machine, ATOM(DOT), arguments[1], ATOM(NIL)),
        .first_column = column,
        .last_stop = column,
    };
    while (formatter.next < formatter.end) {
        if (*formatter.next++ == '~') {
            read_directive(&formatter);
        } else {
            text_add(machine, formatter.text, formatter.next - 1, 1);
        }
    }
    if (deref(machine, formatter.arguments) != ATOM(NIL)) {
        format_error(&formatter, "too many arguments");
    }
    return formatter.text;
}

// '$format'(+Stream, +Template, +Arguments).
static bool format_to_stream(struct machine *machine, const cell *arguments) {
    struct stream *stream = expect_output(machine, arguments[0], false);
    const struct text_buffer *text = format_text(machine, arguments + 1, stream->column);
    stream_write(machine, stream, text->bytes, text->size);
    return true;
}

// '$format_text'(+Form, +Template, +Arguments, -Text).
static bool format_to_term(struct machine *machine, const cell *arguments) {
    const struct text_buffer *text = format_text(machine, arguments + 1, 0);
    return unify(machine, arguments[3], text_to_term(machine, text, deref(machine, arguments[0])));
}

const struct builtin builtins_for_format[] = {
    {"$format", 3, IO, format_to_stream},
    {"$format_text", 4, PURE, format_to_term},
    {0},
};
