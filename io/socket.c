#include "io/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    SOCKET_TYPE = SOCK_SEQPACKET | SOCK_CLOEXEC,
    PARCEL_SEALS = F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_WRITE,
    PAUSE_MILLISECONDS = 20,
    MOST_PROBES = 15,
    MOST_LOCK_TRIES = 100,
};

// ---- Packets.

void packet_close_descriptors(struct packet *packet) {
    while (packet->descriptor_count > 0) {
        close(packet->descriptors[--packet->descriptor_count]);
    }
}

static void address_envelope(struct envelope *envelope, const void *bytes, size_t size,
                             size_t control_size) {
    *envelope = (struct envelope){
        .bytes = {(void *)bytes, size},
        .header = {.msg_iov = &envelope->bytes,
                   .msg_iovlen = 1,
                   .msg_control = envelope->control,
                   .msg_controllen = control_size},
    };
}

// Room for padding would be taken as room for one more descriptor.
void envelope_prepare(struct envelope *envelope, struct packet *packet) {
    address_envelope(envelope, packet->bytes, sizeof(packet->bytes),
                     CMSG_LEN(sizeof(packet->descriptors)));
    packet->size = packet->descriptor_count = 0;
    packet->is_cut = false;
}

void envelope_unpack(struct envelope *envelope, struct packet *packet, size_t size) {
    const struct cmsghdr *control = CMSG_FIRSTHDR(&envelope->header);
    if (control != NULL && control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_RIGHTS) {
        packet->descriptor_count = (control->cmsg_len - CMSG_LEN(0)) / sizeof(int);
        memcpy(packet->descriptors, CMSG_DATA(control), packet->descriptor_count * sizeof(int));
    }
    packet->size = size;
    packet->is_cut = (envelope->header.msg_flags & (MSG_TRUNC | MSG_CTRUNC)) != 0;
}

int socket_send(int socket, const struct packet *packet) {
    const size_t size = packet->descriptor_count * sizeof(int);
    struct envelope envelope;
    address_envelope(&envelope, packet->bytes, packet->size, size > 0 ? CMSG_SPACE(size) : 0);
    struct cmsghdr *control = CMSG_FIRSTHDR(&envelope.header);
    if (control != NULL) {
        control->cmsg_len = CMSG_LEN(size);
        control->cmsg_level = SOL_SOCKET;
        control->cmsg_type = SCM_RIGHTS;
        memcpy(CMSG_DATA(control), packet->descriptors, size);
    }
    return sendmsg(socket, &envelope.header, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 ? -errno : 0;
}

// An end that closes with a packet unread causes ECONNRESET once, ahead of what it has sent.
int socket_receive(int socket, struct packet *packet, int flags) {
    struct envelope envelope;
    ssize_t size = 0;
    do {
        envelope_prepare(&envelope, packet);
        size = recvmsg(socket, &envelope.header, flags | MSG_CMSG_CLOEXEC);
    } while (size < 0 && (errno == EINTR || errno == ECONNRESET));
    if (size < 0) {
        return -errno;
    }
    envelope_unpack(&envelope, packet, (size_t)size);
    return (int)size;
}

// ---- Connecting.

// Closes `descriptor`, and returns minus the errno value from before.
static int abandon(int descriptor) {
    const int error = errno;
    close(descriptor);
    return -error;
}

static int make_address(struct sockaddr_un *address, const char *path) {
    const size_t length = strlen(path);
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (length == 0 || length >= sizeof(address->sun_path)) {
        return length == 0 ? -ENOENT : -ENAMETOOLONG;
    }
    memcpy(address->sun_path, path, length);
    return 0;
}

static int connect_as(const char *path, int type) {
    struct sockaddr_un address;
    const int error = make_address(&address, path);
    const int end = error ? -1 : socket(AF_UNIX, type, 0);
    if (end < 0) {
        return error ? error : -errno;
    }
    return connect(end, (struct sockaddr *)&address, sizeof(address)) == 0 ? end : abandon(end);
}

int socket_connect(const char *path) {
    return connect_as(path, SOCKET_TYPE);
}

int socket_pair(int ends[2]) {
    return socketpair(AF_UNIX, SOCKET_TYPE, 0, ends) == 0 ? 0 : -errno;
}

int socket_peer(int socket, struct ucred *peer) {
    socklen_t size = sizeof(*peer);
    return getsockopt(socket, SOL_SOCKET, SO_PEERCRED, peer, &size) == 0 ? 0 : -errno;
}

// ---- Listening.

// The socket of a listener that was killed lives on for some milliseconds, until the kernel has
// dismantled its io_uring.
static bool is_stale(const char *path) {
    for (int probe = 0; probe < MOST_PROBES; probe++) {
        const int result = connect_as(path, SOCKET_TYPE | SOCK_NONBLOCK);
        if (result < 0) {
            return result == -ECONNREFUSED || result == -ENOENT;
        }
        close(result);
        poll(NULL, 0, PAUSE_MILLISECONDS);
    }
    return false;
}

static bool clear_name(const char *path, struct failure *failure) {
    struct stat status;
    if (lstat(path, &status) != 0) {
        return true;
    }
    if (!S_ISSOCK(status.st_mode)) {
        return fail(failure, FAILURE_SYSTEM, "%s exists, and is not a socket", path);
    }
    if (status.st_uid != geteuid()) {
        return fail(failure, FAILURE_SYSTEM, "%s belongs to another user", path);
    }
    if (!is_stale(path)) {
        return fail(failure, FAILURE_SYSTEM, "%s is in use: something is listening on it", path);
    }
    return unlink(path) == 0 || errno == ENOENT ||
           fail_system(failure, errno, "cannot replace the stale socket %s", path);
}

// The file takes its mode from the socket, so it is never open to others.
static bool take_name(struct listener *listener, const struct sockaddr_un *address,
                      struct failure *failure) {
    struct stat status;
    listener->socket = socket(AF_UNIX, SOCKET_TYPE, 0);
    if (listener->socket < 0 || fchmod(listener->socket, S_IRUSR | S_IWUSR) != 0 ||
        bind(listener->socket, (const struct sockaddr *)address, sizeof(*address)) != 0 ||
        listen(listener->socket, SOMAXCONN) != 0 || lstat(address->sun_path, &status) != 0) {
        return fail_system(failure, -abandon(listener->socket), "cannot listen on %s",
                           address->sun_path);
    }
    listener->inode = status.st_ino;
    return true;
}

static int open_folder(struct listener *listener, const char *path) {
    const char *slash = strrchr(path, '/');
    const int length = slash != NULL ? (int)(slash + 1 - path) : 0;
    char folder[sizeof(listener->name)];
    snprintf(folder, sizeof(folder), "%.*s.", length, path);
    snprintf(listener->name, sizeof(listener->name), "%s", path + length);
    listener->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return listener->folder < 0 ? -errno : 0;
}

// Keeps two listeners from replacing the same stale socket. Anybody can hold a folder's lock, so
// the wait for it is bounded.
static void lock_folder(int folder) {
    for (int n = 0;
         n < MOST_LOCK_TRIES && flock(folder, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
         n++) {
        poll(NULL, 0, PAUSE_MILLISECONDS);
    }
}

bool listener_open(struct listener *listener, const char *path, struct failure *failure) {
    struct sockaddr_un address;
    int error = make_address(&address, path);
    error = error ? error : open_folder(listener, path);
    if (error) {
        return fail_system(failure, -error, "cannot listen on %s", path);
    }
    lock_folder(listener->folder);
    const bool is_open = clear_name(path, failure) && take_name(listener, &address, failure);
    flock(listener->folder, LOCK_UN);
    if (!is_open) {
        close(listener->folder);
    }
    return is_open;
}

void listener_close(struct listener *listener) {
    struct stat status;
    if (fstatat(listener->folder, listener->name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        status.st_ino == listener->inode) {
        unlinkat(listener->folder, listener->name, 0);
    }
    close(listener->socket);
    close(listener->folder);
}

// ---- Parcels.

int parcel_create(const void *bytes, size_t size) {
    const int parcel = memfd_create("hornpipe-parcel", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (parcel < 0) {
        return -errno;
    }
    for (size_t done = 0; done < size;) {
        const ssize_t count = write(parcel, (const char *)bytes + done, size - done);
        if (count < 0 && errno != EINTR) {
            return abandon(parcel);
        }
        done += count < 0 ? 0 : (size_t)count;
    }
    return fcntl(parcel, F_ADD_SEALS, PARCEL_SEALS) == 0 ? parcel : abandon(parcel);
}

int parcel_map(int parcel, void **bytes, size_t *size) {
    const int seals = fcntl(parcel, F_GET_SEALS);
    struct stat status;
    if (seals < 0 || (seals & PARCEL_SEALS) != PARCEL_SEALS || fstat(parcel, &status) != 0) {
        return -EINVAL;
    }
    void *start =
        mmap(NULL, (size_t)status.st_size, PROT_READ | PROT_WRITE, MAP_PRIVATE, parcel, 0);
    if (start == MAP_FAILED) {
        return -errno;
    }
    *bytes = start;
    *size = (size_t)status.st_size;
    return 0;
}
