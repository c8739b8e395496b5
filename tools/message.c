#include "tools/message.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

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

// Room is reserved first, so that a full disk leaves an older file whole, and no new one. Returns
// NULL with errno set on failure.
static FILE *open_with_room(const char *path, size_t size) {
    bool is_new = access(path, F_OK) != 0;
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (file < 0) {
        return NULL;
    }
    bool has_room = fallocate(file, FALLOC_FL_KEEP_SIZE, 0, (off_t)size) == 0 ||
                    (errno != ENOSPC && errno != EDQUOT);
    // Only a regular file can be cut.
    bool is_ready = has_room && (ftruncate(file, (off_t)size) == 0 || errno == EINVAL);
    FILE *stream = is_ready ? fdopen(file, "w") : NULL;
    if (stream == NULL) {
        int error = errno;
        close(file);
        if (is_new) {
            unlink(path);
        }
        errno = error;
    }
    return stream;
}

bool message_save(const char *path, const char *text) {
    bool is_file = strcmp(path, "-") != 0;
    FILE *stream = is_file ? open_with_room(path, strlen(text)) : stdout;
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
