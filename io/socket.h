// Unix sockets that carry whole packets with descriptors, and the shared memory that goes with
// them.
//
// A function that returns an int gives a descriptor, a size or zero, or else minus an errno value.
// Every descriptor made here is closed on exec.
#ifndef HORNPIPE_IO_SOCKET_H
#define HORNPIPE_IO_SOCKET_H

#include <sys/socket.h>
#include <sys/types.h>

#include "core/base/failure.h"

enum {
    PACKET_MOST_BYTES = 4096,
    PACKET_MOST_DESCRIPTORS = 5,
};

struct packet {
    size_t size;
    size_t descriptor_count;
    bool is_cut; // more bytes or descriptors were sent than arrived
    int descriptors[PACKET_MOST_DESCRIPTORS];
    unsigned char bytes[PACKET_MOST_BYTES];
};

void packet_close_descriptors(struct packet *packet);

// What sendmsg and recvmsg need besides a packet.
struct envelope {
    struct msghdr header;
    struct iovec bytes;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(PACKET_MOST_DESCRIPTORS * sizeof(int))];
};

// For one who calls recvmsg in another way: before it, and after it has returned `size`.
void envelope_prepare(struct envelope *envelope, struct packet *packet);
void envelope_unpack(struct envelope *envelope, struct packet *packet, size_t size);

int socket_pair(int ends[2]);

// Waits only if the listener's backlog is full.
int socket_connect(const char *path);

// Who the other end was when it connected or began to listen.
int socket_peer(int socket, struct ucred *peer);

// Never waits, and raises no signal. The sender keeps its descriptors.
int socket_send(int socket, const struct packet *packet);

// `flags` are recvmsg's. A size of zero means that the other end will send no more.
int socket_receive(int socket, struct packet *packet, int flags);

// ---- A socket with a name.

struct listener {
    int socket;
    int folder;
    char name[128]; // within the folder
    ino_t inode;
};

// Only the owner may open the socket's file. It replaces a socket that nobody listens on, and no
// other file. Close the listener only after success.
bool listener_open(struct listener *listener, const char *path, struct failure *failure);

// Removes the file too, if it is still this listener's.
void listener_close(struct listener *listener);

// ---- A parcel: bytes in shared memory that nobody can change any more.

int parcel_create(const void *bytes, size_t size);

// Maps a private copy, for munmap. Refuses any other file, and an empty one, with EINVAL.
int parcel_map(int parcel, void **bytes, size_t *size);

#endif
