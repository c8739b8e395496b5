#include "core/base/failure.h"

#include <stdio.h>
#include <string.h>

bool fail_v(struct failure *failure, enum failure_kind kind, const char *format,
            va_list arguments) {
    failure->kind = kind;
    failure->has_place = false;
    (void)vsnprintf(failure->text, sizeof failure->text, format, arguments);
    return false;
}

bool fail(struct failure *failure, enum failure_kind kind, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fail_v(failure, kind, format, arguments);
    va_end(arguments);
    return false;
}

bool fail_system(struct failure *failure, int error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fail_v(failure, FAILURE_SYSTEM, format, arguments);
    va_end(arguments);
    char buffer[128];
    const size_t used = strlen(failure->text);
    (void)snprintf(failure->text + used, sizeof failure->text - used, ": %s",
                   strerror_r(error, buffer, sizeof buffer));
    return false;
}
