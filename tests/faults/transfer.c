// Reads and writes that move a few bytes at a time, or none because a signal came.
#include <errno.h>
#include <liburing.h>
#include <stdatomic.h>
#include <unistd.h>

#include "core/base/compiler.h"
#include "tests/faults/plan.h"

enum {
    CYCLE = 11 // of sizes, from none
};

ssize_t faulty_read(int file, void *bytes, size_t size) WRAPPER(read);
ssize_t real_read(int file, void *bytes, size_t size) REAL(read);
ssize_t faulty_write(int file, const void *bytes, size_t size) WRAPPER(write);
ssize_t real_write(int file, const void *bytes, size_t size) REAL(write);
ssize_t faulty_pread(int file, void *bytes, size_t size, off_t offset) WRAPPER(pread);
ssize_t real_pread(int file, void *bytes, size_t size, off_t offset) REAL(pread);
ssize_t faulty_pwrite(int file, const void *bytes, size_t size, off_t offset) WRAPPER(pwrite);
ssize_t real_pwrite(int file, const void *bytes, size_t size, off_t offset) REAL(pwrite);
int faulty_submit(struct io_uring *ring, unsigned count) WRAPPER(io_uring_submit_and_wait);
int real_submit(struct io_uring *ring, unsigned count) REAL(io_uring_submit_and_wait);

// Returns false for an interruption.
static bool shorten(size_t *size) {
    static _Atomic size_t calls;
    const size_t most = plan_shortens_transfers() ? calls++ % CYCLE : SIZE_MAX;
    if (most == 0) {
        errno = EINTR;
        return false;
    }
    *size = min_size(*size, most);
    return true;
}

ssize_t faulty_read(int file, void *bytes, size_t size) {
    return shorten(&size) ? real_read(file, bytes, size) : -1;
}

ssize_t faulty_write(int file, const void *bytes, size_t size) {
    return shorten(&size) ? real_write(file, bytes, size) : -1;
}

ssize_t faulty_pread(int file, void *bytes, size_t size, off_t offset) {
    return shorten(&size) ? real_pread(file, bytes, size, offset) : -1;
}

ssize_t faulty_pwrite(int file, const void *bytes, size_t size, off_t offset) {
    return shorten(&size) ? real_pwrite(file, bytes, size, offset) : -1;
}

// A ring for files has one entry.
int faulty_submit(struct io_uring *ring, unsigned count) {
    size_t size = ring->sq.sqes[0].len;
    if (!shorten(&size)) {
        return -EINTR;
    }
    ring->sq.sqes[0].len = (uint32_t)size;
    return real_submit(ring, count);
}
