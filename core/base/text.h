// A string that grows in an arena.
#ifndef HORNPIPE_BASE_TEXT_H
#define HORNPIPE_BASE_TEXT_H

#include "core/base/arena.h"

// Set `arena` and leave the rest zero. `bytes` is NULL until something is written, and then ends in
// a NUL.
struct text {
    struct arena *arena;
    char *bytes;
    size_t length;
    size_t capacity;
};

void text_printf(struct text *text, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
