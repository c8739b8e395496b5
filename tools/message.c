#include "tools/message.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void message_error(const char *format, ...) {
    char cause[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);
    fprintf(stderr, "hornpipe: error: %s\n", cause);
}

void message_relay(const char *message) {
    static const char placeless[] = "error: ";
    bool has_place = strncmp(message, placeless, strlen(placeless)) != 0;
    fprintf(stderr, "%s%s\n", has_place ? "" : "hornpipe: ", message);
}

bool message_save(const char *path, const char *text) {
    bool is_file = strcmp(path, "-") != 0;
    FILE *stream = is_file ? fopen(path, "we") : stdout;
    bool is_saved = stream != NULL && fputs(text, stream) != EOF && fflush(stream) == 0;
    int error = errno;
    if (is_file && stream != NULL && fclose(stream) != 0 && is_saved) {
        is_saved = false;
        error = errno;
    }
    if (!is_saved) {
        message_error("cannot write %s: %s", is_file ? path : "standard output", strerror(error));
    }
    return is_saved;
}
