#include "io/file.h"

#include <errno.h>
#include <fcntl.h>
#include <liburing.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/compiler.h"

enum {
    PATIENCE_MILLISECONDS = 100,
    REOPEN_MILLISECONDS = 5,
    LARGEST_TRANSFER = 1 << 30,
};

struct transfer {
    bool is_write;
    char *bytes;
    size_t size;
};

static void note_wait(const struct file_port *port) {
    if (port->on_wait) {
        port->on_wait(port->context);
    }
}

// ---- Opening and closing.

// liburing maps and unmaps behind ThreadSanitizer's back, so a ring at the address of another
// worker's closed one would look like a race. This orders each closing before later openings.
static void hand_over_addresses(void) {
#ifdef __SANITIZE_THREAD__
    static atomic_uint turn;
    atomic_fetch_add(&turn, 1);
#endif
}

void file_port_close(struct file_port *port) {
    if (port->ring) {
        hand_over_addresses();
        io_uring_queue_exit(port->ring);
        free(port->ring);
        port->ring = NULL;
    }
}

int file_adopt(struct file *file, int descriptor) {
    struct stat status;
    if (fstat(descriptor, &status) != 0) {
        const int error = errno;
        close(descriptor);
        return error;
    }
    *file = (struct file){
        .descriptor = descriptor,
        .is_owned = true,
        .is_seekable = S_ISREG(status.st_mode),
        .size = (uint64_t)status.st_size,
        .device = status.st_dev,
        .inode = status.st_ino,
    };
    return 0;
}

// O_NONBLOCK keeps the opening of a FIFO from hanging. A regular file must not keep it, or io_uring
// would refuse every transfer that needs the disk.
static int open_at_once(struct file *file, const char *path, int flags) {
    const int descriptor =
        (int)TEMP_FAILURE_RETRY(open(path, flags | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0666));
    const int error = descriptor < 0 ? errno : file_adopt(file, descriptor);
    if (!error && file->is_seekable) {
        fcntl(descriptor, F_SETFL, 0);
    }
    return error;
}

int file_open_to_read(struct file *file, const char *path) {
    return open_at_once(file, path, O_RDONLY);
}

int file_open_to_write(const struct file_port *port, struct file *file, const char *path) {
    for (;;) {
        const int error = open_at_once(file, path, O_WRONLY | O_CREAT | O_TRUNC);
        struct stat status;
        if (error != ENXIO || stat(path, &status) != 0 || !S_ISFIFO(status.st_mode)) {
            return error;
        }
        poll(NULL, 0, REOPEN_MILLISECONDS);
        note_wait(port);
    }
}

struct file file_borrow(int descriptor) {
    return (struct file){.descriptor = descriptor};
}

int file_close(struct file *file) {
    const bool failed = file->is_owned && close(file->descriptor) != 0 && errno != EINTR;
    *file = (struct file){0};
    return failed ? errno : 0;
}

// ---- One transfer. Each function returns the bytes moved, or minus an errno value.

static bool has_ring(struct file_port *port) {
    if (port->uses_uring && !port->ring) {
        port->ring = malloc(sizeof(*port->ring));
        if (!port->ring || io_uring_queue_init(1, port->ring, 0) != 0) {
            free(port->ring);
            port->ring = NULL;
            port->uses_uring = false;
        }
        hand_over_addresses();
    }
    return port->uses_uring;
}

static ssize_t move_through_ring(struct io_uring *ring, const struct file *file,
                                 struct transfer transfer) {
    io_uring_prep_rw(transfer.is_write ? IORING_OP_WRITE : IORING_OP_READ, io_uring_get_sqe(ring),
                     file->descriptor, transfer.bytes, (unsigned)transfer.size, file->position);
    struct io_uring_cqe *completion;
    do {
        const int status = io_uring_submit_and_wait(ring, 1);
        if (status < 0 && status != -EINTR) {
            return status;
        }
    } while (io_uring_peek_cqe(ring, &completion) != 0);
    const int result = completion->res;
    io_uring_cqe_seen(ring, completion);
    return result;
}

// Whatever fails on the ring is tried again without it, so a kernel that lacks an operation and a
// full disk need no telling apart.
static ssize_t move_at_position(struct file_port *port, const struct file *file,
                                struct transfer transfer) {
    if (has_ring(port)) {
        const ssize_t moved = move_through_ring(port->ring, file, transfer);
        if (moved >= 0) {
            return moved;
        }
        file_port_close(port);
        port->uses_uring = false;
    }
    const off_t position = (off_t)file->position;
    const ssize_t moved = transfer.is_write
                              ? pwrite(file->descriptor, transfer.bytes, transfer.size, position)
                              : pread(file->descriptor, transfer.bytes, transfer.size, position);
    return moved < 0 ? -errno : moved;
}

static ssize_t move_in_stream(const struct file *file, struct transfer transfer) {
    struct pollfd watch = {.fd = file->descriptor, .events = transfer.is_write ? POLLOUT : POLLIN};
    if (poll(&watch, 1, PATIENCE_MILLISECONDS) <= 0) {
        return -EAGAIN;
    }
    const ssize_t moved = transfer.is_write ? write(file->descriptor, transfer.bytes, transfer.size)
                                            : read(file->descriptor, transfer.bytes, transfer.size);
    return moved < 0 ? -errno : moved;
}

static ssize_t move(struct file_port *port, struct file *file, struct transfer transfer) {
    transfer.size = min_size(transfer.size, LARGEST_TRANSFER);
    const ssize_t moved =
        file->is_seekable ? move_at_position(port, file, transfer) : move_in_stream(file, transfer);
    file->position += moved > 0 ? (uint64_t)moved : 0;
    return moved;
}

// The signals that a write raises go to the writing thread, which holds them back and takes them.
// That leaves the host program's handlers as they are.
static ssize_t move_without_signals(struct file_port *port, struct file *file,
                                    struct transfer transfer) {
    sigset_t signals;
    sigset_t before;
    sigemptyset(&signals);
    sigaddset(&signals, SIGPIPE);
    sigaddset(&signals, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &signals, &before);
    const ssize_t moved = move(port, file, transfer);
    if (moved != (ssize_t)transfer.size) {
        while (sigtimedwait(&signals, NULL, &(struct timespec){0}) > 0) {
        }
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return moved;
}

// ---- Whole buffers.

static int move_all(struct file_port *port, struct file *file, struct transfer whole,
                    size_t *count) {
    for (*count = 0; *count < whole.size;) {
        const struct transfer rest = {whole.is_write, whole.bytes + *count, whole.size - *count};
        const ssize_t moved =
            whole.is_write ? move_without_signals(port, file, rest) : move(port, file, rest);
        if (moved > 0) {
            *count += (size_t)moved;
        } else if (moved != -EINTR && moved != -EAGAIN) {
            return (int)-moved;
        }
        if (*count < whole.size && !file->is_seekable) {
            note_wait(port);
        }
    }
    return 0;
}

int file_read(struct file_port *port, struct file *file, void *bytes, size_t size, size_t *count) {
    return move_all(port, file, (struct transfer){false, bytes, size}, count);
}

int file_write(struct file_port *port, struct file *file, const void *bytes, size_t size) {
    size_t count;
    const int error = move_all(port, file, (struct transfer){true, (char *)bytes, size}, &count);
    return error || count == size ? error : EIO;
}
