#include "core/base/text.h"

#include <stdio.h>
#include <string.h>

void text_printf(struct text *text, const char *format, ...) {
    for (;;) {
        va_list arguments;
        va_start(arguments, format);
        const size_t room = text->capacity - text->length;
        const int length =
            vsnprintf(room ? text->bytes + text->length : NULL, room, format, arguments);
        va_end(arguments);
        if (length < 0 || (size_t)length < room) {
            text->length += length < 0 ? 0 : (size_t)length;
            return;
        }
        const size_t capacity = 2 * (text->length + (size_t)length + 1);
        char *bytes = arena_alloc(text->arena, 1, capacity);
        text->bytes = text->length ? memcpy(bytes, text->bytes, text->length) : bytes;
        text->capacity = capacity;
    }
}
