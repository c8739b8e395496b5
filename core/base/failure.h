// Why an operation failed, in a form that needs no allocation and can cross processes.
#ifndef HORNPIPE_BASE_FAILURE_H
#define HORNPIPE_BASE_FAILURE_H

#include <stdarg.h>
#include <stdbool.h>

#include "core/base/compiler.h"

enum failure_kind {
    FAILURE_NONE,
    FAILURE_INPUT,     // a program, a fact or an argument is wrong
    FAILURE_SYSTEM,    // the operating system refused something
    FAILURE_MEMORY,    // the memory limit was reached
    FAILURE_CANCELLED, // the caller asked to stop
    FAILURE_WORKER,    // a worker died
};

enum {
    FAILURE_TEXT_SIZE = 4096
};

// A text that names a place is complete: `file:line:column: error: cause`. Any other text is the
// bare cause. Neither ends in a newline.
struct failure {
    enum failure_kind kind;
    bool has_place;
    char text[FAILURE_TEXT_SIZE];
};

// Each returns false, so that a function can end with `return fail(...)`.
bool fail(struct failure *failure, enum failure_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);
bool fail_v(struct failure *failure, enum failure_kind kind, const char *format, va_list arguments)
    PRINTF_LIKE(3, 0);

// A FAILURE_SYSTEM whose text ends with the meaning of the errno value `error`.
bool fail_system(struct failure *failure, int error, const char *format, ...) PRINTF_LIKE(3, 4);

#endif
