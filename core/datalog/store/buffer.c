#include "core/datalog/store/buffer.h"

enum {
    SMALLEST_BUFFER = 256
};

void buffer_grow(struct buffer *buffer, struct worker *worker, size_t room) {
    const size_t length = buffer->length;
    const size_t capacity =
        max_size(max_size(buffer->capacity * 2, SMALLEST_BUFFER), length + room + 1);
    char *bytes = worker_alloc(worker, capacity);
    if (length) {
        memcpy(bytes, buffer->bytes, length);
    }
    buffer_free(buffer, worker);
    *buffer = (struct buffer){bytes, length, capacity};
}

void buffer_free(struct buffer *buffer, struct worker *worker) {
    if (buffer->bytes) {
        worker_free(worker, buffer->bytes, buffer->capacity);
    }
    *buffer = (struct buffer){0};
}
