// A growing run of bytes in the segment, used for text and for stacks. All zeros is the empty one.
#ifndef HORNPIPE_DATALOG_STORE_BUFFER_H
#define HORNPIPE_DATALOG_STORE_BUFFER_H

#include <string.h>

#include "core/runtime/worker.h"

struct buffer {
    char *bytes;
    size_t length;
    size_t capacity;
};

void buffer_grow(struct buffer *buffer, struct worker *worker, size_t room);
void buffer_free(struct buffer *buffer, struct worker *worker);

// Returns the end of the contents, with at least `room` bytes free after it.
static inline char *buffer_room(struct buffer *buffer, struct worker *worker, size_t room) {
    if (UNLIKELY(buffer->capacity - buffer->length <= room)) {
        buffer_grow(buffer, worker, room);
    }
    return buffer->bytes + buffer->length;
}

static inline void buffer_add(struct buffer *buffer, struct worker *worker, const void *bytes,
                              size_t length) {
    memcpy(buffer_room(buffer, worker, length), bytes, length);
    buffer->length += length;
}

static inline void buffer_add_text(struct buffer *buffer, struct worker *worker, const char *text) {
    buffer_add(buffer, worker, text, strlen(text));
}

// The last `size` bytes.
static inline void *buffer_top(const struct buffer *buffer, size_t size) {
    return buffer->bytes + buffer->length - size;
}

// Removes the last `size` bytes, which stay readable until something is added.
static inline void *buffer_pop(struct buffer *buffer, size_t size) {
    buffer->length -= size;
    return buffer->bytes + buffer->length;
}

// Removes the first `size` bytes after the first `kept`.
static inline void buffer_cut(struct buffer *buffer, size_t kept, size_t size) {
    buffer->length -= size;
    memmove(buffer->bytes + kept, buffer->bytes + kept + size, buffer->length - kept);
}

#endif
