#include "core/datalog/syntax/report.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static bool is_repeated(struct report *report, const struct message *message) {
    struct arena *arena = report->sources.arena;
    const char *key = arena_printf(arena, "%" PRIu32 " %s", message->at, message->text);
    const size_t known = report->seen.list.count;
    return names_intern(&report->seen, arena, key, strlen(key)) < known;
}

static void add(struct report *report, struct message message) {
    size_t *count = message.is_warning ? &report->warning_count : &report->error_count;
    report->fault_count += !message.is_warning;
    if (!is_repeated(report, &message) && ++*count <= MAX_MESSAGES) {
        message.sequence = (uint32_t)report->messages.count;
        VECTOR_PUSH(report->sources.arena, &report->messages, message);
    }
}

void report_error(struct report *report, position at, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const char *text = arena_vprintf(report->sources.arena, format, arguments);
    va_end(arguments);
    add(report, (struct message){.at = at, .severity = "error", .text = text});
}

void report_warning(struct report *report, position at, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const char *text = arena_vprintf(report->sources.arena, format, arguments);
    va_end(arguments);
    add(report, (struct message){at, .severity = "warning", .text = text, .is_warning = true});
}

void report_verbatim(struct report *report, const char *text) {
    size_t length = strlen(text);
    while (length && text[length - 1] == '\n') {
        length--;
    }
    add(report, (struct message){.text = arena_text(report->sources.arena, text, length)});
}

void report_failure(struct report *report, position at, const struct failure *failure) {
    if (failure->has_place) {
        report_verbatim(report, failure->text);
    } else {
        report_error(report, at, "%s", failure->text);
    }
}

const char *report_where(struct report *report, position at) {
    const struct place place = source_place(&report->sources, at);
    return arena_printf(report->sources.arena, "%s:%" PRIu64, place.file, place.line);
}

static int in_text_order(const void *left, const void *right) {
    const struct message *first = left;
    const struct message *second = right;
    if (first->at != second->at) {
        return first->at < second->at ? -1 : 1;
    }
    return first->sequence < second->sequence ? -1 : 1;
}

static const char *describe(struct report *report, const struct message *message) {
    struct arena *arena = report->sources.arena;
    if (!message->severity) {
        return message->text;
    }
    if (message->at == NOWHERE) {
        return arena_printf(arena, "%s: %s", message->severity, message->text);
    }
    const struct place place = source_place(&report->sources, message->at);
    const size_t size = place_describe(NULL, 0, &place, message->severity, message->text) + 1;
    char *text = arena_alloc(arena, 1, size);
    place_describe(text, size, &place, message->severity, message->text);
    return text;
}

const char *report_render(struct report *report, struct arena *arena, bool with_warnings) {
    struct arena *scratch = report->sources.arena;
    if (report->messages.count) {
        qsort(report->messages.items, report->messages.count, sizeof(struct message),
              in_text_order);
    }
    VECTOR(const char *) lines = {0};
    for (size_t at = 0; at < report->messages.count; at++) {
        if (with_warnings || !report->messages.items[at].is_warning) {
            VECTOR_PUSH(scratch, &lines, describe(report, &report->messages.items[at]));
        }
    }
    if (report->error_count > MAX_MESSAGES) {
        VECTOR_PUSH(
            scratch, &lines,
            arena_printf(scratch, "and %zu more errors", report->error_count - MAX_MESSAGES));
    }
    size_t size = 1;
    for (size_t at = 0; at < lines.count; at++) {
        size += strlen(lines.items[at]) + 1;
    }
    char *text = arena_alloc(arena, 1, size);
    char *end = text;
    for (size_t at = 0; at < lines.count; at++) {
        end = stpcpy(end, lines.items[at]);
        *end++ = '\n';
    }
    return text;
}
