// Collects a program's errors and warnings, to be shown in the order of the text.
#ifndef HORNPIPE_DATALOG_SYNTAX_REPORT_H
#define HORNPIPE_DATALOG_SYNTAX_REPORT_H

#include "core/base/names.h"
#include "core/datalog/syntax/source.h"

enum {
    MAX_MESSAGES = 1000, // errors shown, and likewise warnings
};

struct message {
    position at;
    uint32_t sequence;
    const char *severity; // NULL if the text is complete as it is
    const char *text;
    bool is_warning;
};

// A message that repeats an earlier one at the same position is dropped.
struct report {
    struct sources sources;
    VECTOR(struct message) messages;
    struct names seen;
    size_t error_count;
    size_t warning_count;
    size_t fault_count; // errors, repeated ones too: it tells whether a step met any
};

void report_error(struct report *report, position at, const char *format, ...) PRINTF_LIKE(3, 4);
void report_warning(struct report *report, position at, const char *format, ...) PRINTF_LIKE(3, 4);
void report_failure(struct report *report, position at, const struct failure *failure);

// An error in another program's words.
void report_verbatim(struct report *report, const char *text);

// `file:line`, for a message that refers to a second place.
const char *report_where(struct report *report, position at);

const char *report_render(struct report *report, struct arena *arena, bool with_warnings);

#endif
