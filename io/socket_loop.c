#include "io/socket_loop.h"

#include <errno.h>
#include <fcntl.h>
#include <liburing.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    SUBMISSIONS = 32,
    RETRY_MILLISECONDS = 1,
    // With these, no completion is lost and no wait needs a kernel thread (Linux 5.11).
    NEEDED_FEATURES = IORING_FEAT_NODROP | IORING_FEAT_FAST_POLL | IORING_FEAT_EXT_ARG,
};

TAILQ_HEAD(waits, socket_wait);

struct socket_loop {
    struct waits pending; // oldest first
    bool uses_uring;
    struct io_uring ring;
    struct pollfd polled[]; // [capacity]
};

static bool open_ring(struct io_uring *ring) {
    if (io_uring_queue_init(SUBMISSIONS, ring, 0) != 0) {
        return false;
    }
    // A child's mapping would keep the ring, and the sockets that it waits on, alive.
    if ((ring->features & NEEDED_FEATURES) != NEEDED_FEATURES ||
        io_uring_ring_dontfork(ring) != 0) {
        io_uring_queue_exit(ring);
        return false;
    }
    return true;
}

struct socket_loop *socket_loop_open(size_t capacity, bool tries_uring) {
    struct socket_loop *loop = calloc(1, sizeof(*loop) + capacity * sizeof(struct pollfd));
    if (loop != NULL) {
        TAILQ_INIT(&loop->pending);
        loop->uses_uring = tries_uring && open_ring(&loop->ring);
    }
    return loop;
}

bool socket_loop_uses_uring(const struct socket_loop *loop) {
    return loop->uses_uring;
}

static struct socket_wait *complete(struct socket_loop *loop, struct socket_wait *wait,
                                    int result) {
    TAILQ_REMOVE(&loop->pending, wait, link);
    wait->is_pending = false;
    wait->result = result;
    return wait;
}

// ---- On io_uring.

static struct io_uring_sqe *take_entry(struct io_uring *ring) {
    struct io_uring_sqe *entry = NULL;
    while ((entry = io_uring_get_sqe(ring)) == NULL) {
        if (io_uring_submit(ring) < 0) {
            poll(NULL, 0, RETRY_MILLISECONDS);
        }
    }
    return entry;
}

static void submit(struct socket_loop *loop, struct socket_wait *wait) {
    struct io_uring_sqe *entry = take_entry(&loop->ring);
    if (wait->accepts) {
        io_uring_prep_accept(entry, wait->socket, NULL, NULL, SOCK_CLOEXEC);
    } else {
        io_uring_prep_recvmsg(entry, wait->socket, &wait->envelope.header, MSG_CMSG_CLOEXEC);
    }
    io_uring_sqe_set_data(entry, wait);
}

static struct socket_wait *next_on_ring(struct socket_loop *loop, int milliseconds) {
    struct __kernel_timespec patience = {milliseconds / 1000, milliseconds % 1000 * 1000000LL};
    struct io_uring_cqe *completion = NULL;
    if (milliseconds < 0) {
        io_uring_submit_and_wait(&loop->ring, 1);
    } else {
        io_uring_submit_and_wait_timeout(&loop->ring, &completion, 1, &patience, NULL);
    }
    if (io_uring_peek_cqe(&loop->ring, &completion) != 0) {
        return NULL;
    }
    struct socket_wait *wait = io_uring_cqe_get_data(completion);
    int result = completion->res;
    io_uring_cqe_seen(&loop->ring, completion);
    if (wait == NULL) { // a cancellation's own
        return NULL;
    }
    if (!wait->accepts && result >= 0) {
        envelope_unpack(&wait->envelope, &wait->packet, (size_t)result);
    } else if (!wait->accepts && result == -ECONNRESET) {
        result = socket_receive(wait->socket, &wait->packet, MSG_DONTWAIT);
    }
    return complete(loop, wait, result);
}

// The kernel may write to a wait until it has completed.
static void close_ring(struct socket_loop *loop) {
    struct socket_wait *wait = NULL;
    while ((wait = TAILQ_FIRST(&loop->pending)) != NULL) {
        struct io_uring_sqe *entry = take_entry(&loop->ring);
        io_uring_prep_cancel(entry, wait, 0);
        io_uring_sqe_set_data(entry, NULL);
        while (wait->is_pending) {
            struct socket_wait *done = next_on_ring(loop, SOCKET_LOOP_FOREVER);
            if (done != NULL && done->accepts && done->result >= 0) {
                close(done->result);
            } else if (done != NULL) {
                packet_close_descriptors(&done->packet);
            }
        }
    }
    io_uring_queue_exit(&loop->ring);
}

// ---- With plain calls.

static int perform(struct socket_wait *wait) {
    if (!wait->accepts) {
        return socket_receive(wait->socket, &wait->packet, MSG_DONTWAIT);
    }
    // cppcheck-suppress nullPointer
    const int accepted = accept4(wait->socket, NULL, NULL, SOCK_CLOEXEC);
    return accepted < 0 ? -errno : accepted;
}

static struct socket_wait *next_by_poll(struct socket_loop *loop, int milliseconds) {
    struct socket_wait *wait = NULL;
    nfds_t count = 0;
    TAILQ_FOREACH(wait, &loop->pending, link) {
        loop->polled[count++] = (struct pollfd){.fd = wait->socket, .events = POLLIN};
    }
    if (poll(loop->polled, count, milliseconds) <= 0) {
        return NULL;
    }
    count = 0;
    TAILQ_FOREACH(wait, &loop->pending, link) {
        const int result = loop->polled[count++].revents != 0 ? perform(wait) : -EAGAIN;
        if (result != -EAGAIN) {
            return complete(loop, wait, result);
        }
    }
    return NULL;
}

// ---- Either way.

void socket_loop_add(struct socket_loop *loop, struct socket_wait *wait) {
    envelope_prepare(&wait->envelope, &wait->packet);
    wait->is_pending = true;
    TAILQ_INSERT_TAIL(&loop->pending, wait, link);
    if (loop->uses_uring) {
        submit(loop, wait);
    } else if (wait->accepts) {
        fcntl(wait->socket, F_SETFL, O_NONBLOCK);
    }
}

struct socket_wait *socket_loop_next(struct socket_loop *loop, int milliseconds) {
    return loop->uses_uring ? next_on_ring(loop, milliseconds) : next_by_poll(loop, milliseconds);
}

void socket_loop_close(struct socket_loop *loop) {
    if (loop == NULL) {
        return;
    }
    if (loop->uses_uring) {
        close_ring(loop);
    }
    while (!TAILQ_EMPTY(&loop->pending)) {
        complete(loop, TAILQ_FIRST(&loop->pending), -ECANCELED);
    }
    free(loop);
}
