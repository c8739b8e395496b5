// What the command writes besides a program's own output.
#ifndef HORNPIPE_TOOLS_MESSAGE_H
#define HORNPIPE_TOOLS_MESSAGE_H

#include <stdbool.h>

// `hornpipe: error: ...`, on standard error.
void message_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

// An error message of the library.
void message_relay(const char *message);

// Writes `text` to a file, or to standard output if `path` is "-". On failure, says why.
bool message_save(const char *path, const char *text);

#endif
