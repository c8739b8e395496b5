// Waits on many sockets at once. Accepting and receiving complete on io_uring, or else by poll and
// plain calls.
#ifndef HORNPIPE_IO_SOCKET_LOOP_H
#define HORNPIPE_IO_SOCKET_LOOP_H

#include <sys/queue.h>

#include "io/socket.h"

struct socket_loop;

// One accept or receive. While it is pending, it and its socket must stay where they are. Shutting
// the socket down completes a receive.
struct socket_wait {
    // Set by the caller.
    int socket;
    bool accepts;
    int tag;
    void *owner;

    bool is_pending;
    int result;           // the new socket, or the packet's size, or minus an errno value
    struct packet packet; // its descriptors are the caller's to close

    // The loop's.
    TAILQ_ENTRY(socket_wait) link;
    struct envelope envelope;
};

enum {
    SOCKET_LOOP_FOREVER = -1
};

// For at most `capacity` pending waits. Returns NULL if memory runs out.
struct socket_loop *socket_loop_open(size_t capacity, bool tries_uring);

// Gives up the pending waits. NULL is allowed.
void socket_loop_close(struct socket_loop *loop);

bool socket_loop_uses_uring(const struct socket_loop *loop);

void socket_loop_add(struct socket_loop *loop, struct socket_wait *wait);

// Returns a wait that has completed, or NULL: after `milliseconds`, or sooner.
struct socket_wait *socket_loop_next(struct socket_loop *loop, int milliseconds);

#endif
