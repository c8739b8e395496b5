// Positions in the user's files, and messages that point at them.
#ifndef HORNPIPE_BASE_PLACE_H
#define HORNPIPE_BASE_PLACE_H

#include <stdint.h>

#include "core/base/failure.h"

struct place {
    const char *file;
    const char *line_text; // the line without its end, not NUL-terminated; NULL if unknown
    uint64_t line;         // from 1
    uint32_t line_length;
    uint32_t column; // from 1, in bytes
};

// Writes `file:line:column: severity: cause`, the line, and a caret under the column, with no
// final newline. A long line is cut around the column. Returns the length, as snprintf does.
size_t place_describe(char *text, size_t size, const struct place *place, const char *severity,
                      const char *cause);

// A FAILURE_INPUT at `place`. Returns false.
bool fail_at(struct failure *failure, const struct place *place, const char *format, ...)
    PRINTF_LIKE(3, 4);

#endif
