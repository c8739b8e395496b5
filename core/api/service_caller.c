#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "core/api/service.h"
#include "core/api/service_wire.h"

enum {
    SILENCE_MILLISECONDS = 250 // that a caller is allowed while the server is full
};

// A caller has pages of its own. In malloc's heap those of a busy time would stay with the server,
// and with every team that it started meanwhile.
static struct caller *map_caller(void) {
    const int kind = MAP_PRIVATE | MAP_ANONYMOUS;
    // cppcheck-suppress invalidFunctionArg
    struct caller *caller = mmap(NULL, sizeof(*caller), PROT_READ | PROT_WRITE, kind, -1, 0);
    if (caller == MAP_FAILED) {
        return NULL;
    }
    (void)madvise(caller, sizeof(*caller), MADV_DONTFORK);
    return caller;
}

// ---- Answering.

// Shutting the socket down completes a pending wait, and caller_hear then comes back here.
static void release(hp_server *server, struct caller *caller) {
    caller->state = CALLER_ANSWERED;
    packet_close_descriptors(&caller->request);
    if (caller->wait.is_pending) {
        shutdown(caller->wait.socket, SHUT_RDWR);
        return;
    }
    TAILQ_REMOVE(&server->callers, caller, link);
    server->caller_count--;
    close(caller->wait.socket);
    munmap(caller, sizeof(*caller));
}

// The client's streams are closed first: once it has its answer, the pool holds nothing of its.
void caller_answer(hp_server *server, struct caller *caller, const struct packet *reply) {
    packet_close_descriptors(&caller->request);
    socket_send(caller->wait.socket, reply);
    release(server, caller);
}

static void make_reply(struct packet *packet, hp_status status, const char *cause) {
    const struct wire_reply reply = {(uint16_t)status, 0, cause, strlen(cause)};
    *packet = (struct packet){0};
    packet->size = wire_write_reply(packet->bytes, sizeof(packet->bytes), &reply);
}

void caller_refuse(hp_server *server, struct caller *caller, hp_status status, const char *cause) {
    struct packet reply;
    make_reply(&reply, status, cause);
    caller_answer(server, caller, &reply);
}

void caller_cancel(hp_server *server, struct caller *caller) {
    caller->is_cancelled = true;
    if (caller->state == CALLER_QUEUED) {
        caller_refuse(server, caller, HP_ERROR_CANCELLED, "the job was cancelled");
    } else if (caller->state == CALLER_RUNNING) {
        team_cancel(caller->team, server->now);
    }
}

static void answer_with_status(hp_server *server, struct caller *caller, bool as_json) {
    char *text = service_status(server, as_json);
    const int parcel = text != NULL ? parcel_create(text, strlen(text)) : -1;
    free(text);
    if (parcel < 0) {
        caller_refuse(server, caller, HP_ERROR_MEMORY, "the pool has no room for its status");
        return;
    }
    struct packet reply;
    make_reply(&reply, HP_OK, "");
    reply.descriptors[reply.descriptor_count++] = parcel;
    caller_answer(server, caller, &reply);
    close(parcel);
}

// ---- The queue. Each session has at most one job in a round, and rounds run in order.

static void enqueue(hp_server *server, struct caller *caller) {
    uint64_t last = server->round;
    const struct caller *other = NULL;
    TAILQ_FOREACH(other, &server->callers, link) {
        if (other->state == CALLER_QUEUED && other->session == caller->session &&
            other->round > last) {
            last = other->round;
        }
    }
    caller->round = last + 1;
    caller->state = CALLER_QUEUED;
}

struct caller *callers_first_queued(const hp_server *server) {
    struct caller *first = NULL;
    struct caller *caller = NULL;
    TAILQ_FOREACH(caller, &server->callers, link) {
        if (caller->state == CALLER_QUEUED && (first == NULL || caller->round < first->round)) {
            first = caller;
        }
    }
    return first;
}

size_t callers_in_state(const hp_server *server, enum caller_state state) {
    size_t count = 0;
    const struct caller *caller = NULL;
    TAILQ_FOREACH(caller, &server->callers, link) {
        count += caller->state == state;
    }
    return count;
}

// ---- Listening.

void caller_welcome(hp_server *server, int socket) {
    struct caller *caller = map_caller();
    if (caller == NULL) {
        close(socket);
        return;
    }
    caller->wait = (struct socket_wait){.socket = socket, .tag = TAG_CALLER, .owner = caller};
    caller->arrived = server->now;
    TAILQ_INSERT_TAIL(&server->callers, caller, link);
    server->caller_count++;
    struct ucred peer;
    if (socket_peer(socket, &peer) != 0 || peer.uid != geteuid()) {
        caller_refuse(server, caller, HP_ERROR_SYSTEM, "the pool belongs to another user");
        return;
    }
    caller->process = peer.pid;
    caller->session = getsid(peer.pid);
    socket_loop_add(server->loop, &caller->wait);
}

static void take_request(hp_server *server, struct caller *caller) {
    const struct packet *packet = &caller->request;
    enum wire_request request = WIRE_RUN;
    struct failure failure;
    if (packet->is_cut) {
        caller_refuse(server, caller, HP_ERROR_INPUT, "the request is more than the pool can take");
    } else if (!wire_parse_request(packet->bytes, packet->size, packet->descriptor_count, &request,
                                   &failure)) {
        caller_refuse(server, caller, HP_ERROR_INPUT, failure.text);
    } else if (request == WIRE_STATUS || request == WIRE_STATUS_JSON) {
        answer_with_status(server, caller, request == WIRE_STATUS_JSON);
    } else if (request == WIRE_STOP) {
        server->is_draining = true;
        caller->state = CALLER_AWAITING_END;
        socket_loop_add(server->loop, &caller->wait);
    } else if (server->is_draining) {
        caller_refuse(server, caller, HP_ERROR_SYSTEM, "the pool is stopping, and takes no job");
    } else {
        enqueue(server, caller);
        socket_loop_add(server->loop, &caller->wait);
    }
}

void caller_hear(hp_server *server, struct caller *caller) {
    if (caller->state == CALLER_SILENT && caller->wait.result > 0) {
        caller->request = caller->wait.packet;
        take_request(server, caller);
        return;
    }
    packet_close_descriptors(&caller->wait.packet);
    if (caller->state == CALLER_QUEUED || caller->state == CALLER_RUNNING) {
        caller_cancel(server, caller);
    } else if (caller->state == CALLER_AWAITING_END) {
        caller_refuse(server, caller, HP_ERROR_CANCELLED, "the pool has not stopped yet");
    } else {
        release(server, caller);
    }
}

// A silent caller's wait is pending, so none is freed here.
void callers_evict_silent(hp_server *server) {
    struct caller *caller = NULL;
    TAILQ_FOREACH(caller, &server->callers, link) {
        if (caller->state == CALLER_SILENT &&
            server->now - caller->arrived >= SILENCE_MILLISECONDS) {
            caller_refuse(server, caller, HP_ERROR_SYSTEM,
                          "the pool is full, and no request came in time");
        }
    }
}

void callers_dismiss(hp_server *server) {
    struct caller *next = NULL;
    for (struct caller *caller = TAILQ_FIRST(&server->callers); caller != NULL; caller = next) {
        next = TAILQ_NEXT(caller, link);
        if (caller->state == CALLER_AWAITING_END) {
            caller_refuse(server, caller, HP_OK, "");
        } else {
            caller_refuse(server, caller, HP_ERROR_SYSTEM, "the pool has stopped");
        }
    }
}
