#include "core/base/place.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    EXCERPT_WIDTH = 160,
    EXCERPT_BEFORE = 100, // bytes shown before the column when the line is cut
};

struct excerpt {
    char line[EXCERPT_WIDTH + 1];
    char indent[EXCERPT_WIDTH + 1];
};

static bool continues_character(char byte) {
    return ((unsigned char)byte & 0xC0) == 0x80;
}

// Control bytes become `?`, so that a file cannot drive the terminal.
static char printable(char byte) {
    const bool control = ((unsigned char)byte < ' ' && byte != '\t') || byte == 0x7F;
    return (char)(control ? '?' : byte);
}

static void cut_excerpt(struct excerpt *excerpt, const struct place *place) {
    const char *text = place->line_text;
    const size_t length = place->line_length;
    const size_t caret = min_size(place->column ? place->column - 1 : 0, length);
    size_t first = length > EXCERPT_WIDTH && caret > EXCERPT_BEFORE ? caret - EXCERPT_BEFORE : 0;
    while (first < caret && continues_character(text[first])) {
        first++;
    }
    size_t end = min_size(length, first + EXCERPT_WIDTH);
    while (end > caret && end < length && continues_character(text[end])) {
        end--;
    }
    size_t indented = 0;
    for (size_t at = first; at < end; at++) {
        excerpt->line[at - first] = printable(text[at]);
        if (at < caret && !continues_character(text[at])) {
            excerpt->indent[indented++] = text[at] == '\t' ? '\t' : ' ';
        }
    }
}

size_t place_describe(char *text, size_t size, const struct place *place, const char *severity,
                      const char *cause) {
    char pointer[2 * EXCERPT_WIDTH + 8] = "";
    if (place->line_text) {
        struct excerpt excerpt = {0};
        cut_excerpt(&excerpt, place);
        (void)snprintf(pointer, sizeof pointer, "\n%s\n%s^", excerpt.line, excerpt.indent);
    }
    const int length = snprintf(text, size, "%s:%" PRIu64 ":%" PRIu32 ": %s: %s%s", place->file,
                                place->line, place->column, severity, cause, pointer);
    return length < 0 ? 0 : (size_t)length;
}

bool fail_at(struct failure *failure, const struct place *place, const char *format, ...) {
    char cause[FAILURE_TEXT_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    failure->kind = FAILURE_INPUT;
    failure->has_place = true;
    place_describe(failure->text, sizeof failure->text, place, "error", cause);
    return false;
}
