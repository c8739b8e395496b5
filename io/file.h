// Reads and writes whole buffers: through io_uring for regular files, and with plain calls for
// pipes and devices or where there is no ring. A function that can fail returns 0 or an errno
// value.
#ifndef HORNPIPE_IO_FILE_H
#define HORNPIPE_IO_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// One thread's means of transfer. Set the first three fields and zero the rest.
struct file_port {
    bool uses_uring;
    // Called at least ten times a second while a pipe keeps us waiting. It need not return.
    void (*on_wait)(void *context);
    void *context;
    struct io_uring *ring; // made at the first transfer
};

// All zeros is a closed file.
struct file {
    int descriptor;
    bool is_owned;
    bool is_seekable;  // transfers start at `position`, which the caller may set
    uint64_t position; // past the last byte transferred
    uint64_t size;     // when it was opened
    uint64_t device;
    uint64_t inode;
};

// Gives the ring back. The port stays usable.
void file_port_close(struct file_port *port);

// Does not wait for a FIFO's writer; the first read does.
int file_open_to_read(struct file *file, const char *path);

// Empties or creates the file, and waits for a FIFO's reader.
int file_open_to_write(const struct file_port *port, struct file *file, const char *path);

// Takes over a descriptor, and closes it on failure.
int file_adopt(struct file *file, int descriptor);

// A descriptor that others use too, such as standard output. It is never closed or repositioned.
struct file file_borrow(int descriptor);

int file_close(struct file *file);

static inline bool file_is_same(const struct file *left, const struct file *right) {
    return left->device == right->device && left->inode == right->inode;
}

// `*count` falls short of `size` only at the end of the file or on failure.
int file_read(struct file_port *port, struct file *file, void *bytes, size_t size, size_t *count);

// A closed pipe and the limit on file size give EPIPE and EFBIG, and no signal.
int file_write(struct file_port *port, struct file *file, const void *bytes, size_t size);

#endif
