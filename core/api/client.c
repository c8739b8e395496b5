// A client of a standing pool. Each request has a connection of its own.
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/api/outcome.h"
#include "core/api/service_scene.h"
#include "core/api/service_wire.h"

struct hp_client {
    struct outcome outcome;
    int cancellation; // an eventfd
    char *report;
    char path[];
};

struct exchange {
    enum wire_request request;
    const int *streams; // these two for WIRE_RUN
    int job;

    struct packet reply;
    int exit_status;
};

hp_client *hp_client_new(const char *path) {
    hp_client *client = path != NULL ? calloc(1, sizeof(*client) + strlen(path) + 1) : NULL;
    if (client == NULL) {
        return NULL;
    }
    memcpy(client->path, path, strlen(path) + 1);
    client->cancellation = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (client->cancellation < 0) {
        free(client);
        return NULL;
    }
    return client;
}

void hp_client_free(hp_client *client) {
    if (client != NULL) {
        close(client->cancellation);
        outcome_clear(&client->outcome);
        free(client->report);
        free(client);
    }
}

void hp_client_cancel(hp_client *client) {
    const int error = errno;
    eventfd_write(client->cancellation, 1);
    errno = error;
}

const char *hp_client_error(const hp_client *client) {
    return outcome_message(&client->outcome);
}

// ---- One request.

static hp_status fail_to(hp_client *client, const char *action, int result) {
    struct failure failure;
    fail_system(&failure, -result, "cannot %s the pool at %s", action, client->path);
    return outcome_from_failure(&client->outcome, &failure);
}

static bool take_cancellation(const hp_client *client) {
    eventfd_t count = 0;
    return eventfd_read(client->cancellation, &count) == 0;
}

// A cancelled request is still answered, once the job has stopped.
static hp_status await_reply(hp_client *client, int socket, struct exchange *exchange) {
    struct pollfd events[] = {{socket, POLLIN, 0}, {client->cancellation, POLLIN, 0}};
    while (events[0].revents == 0) {
        if (poll(events, COUNT_OF(events), -1) < 0 && errno != EINTR) {
            return fail_to(client, "hear from", -errno);
        }
        if (events[1].revents != 0 && take_cancellation(client)) {
            shutdown(socket, SHUT_WR);
        }
    }
    struct packet *packet = &exchange->reply;
    const int size = socket_receive(socket, packet, 0);
    struct wire_reply reply;
    struct failure failure;
    if (size < 0) {
        return fail_to(client, "hear from", size);
    }
    if (size == 0) {
        return outcome_fail(&client->outcome, HP_ERROR_WORKER,
                            "the pool at %s ended before it answered", client->path);
    }
    if (!wire_parse_reply(packet->bytes, packet->size, &reply, &failure)) {
        return outcome_from_failure(&client->outcome, &failure);
    }
    exchange->exit_status = reply.exit_status;
    return reply.status == HP_OK ? outcome_clear(&client->outcome)
                                 : outcome_fail(&client->outcome, (hp_status)reply.status, "%.*s",
                                                (int)reply.message_length, reply.message);
}

static int send_request(int socket, const struct exchange *exchange) {
    if (exchange->request == WIRE_RUN) {
        return scene_send(socket, exchange->streams, exchange->job);
    }
    struct packet packet = {0};
    packet.size = wire_write_request(packet.bytes, exchange->request);
    return socket_send(socket, &packet);
}

// A pool that has hung up already may have said why.
static hp_status converse(hp_client *client, int socket, struct exchange *exchange) {
    struct ucred peer;
    if (socket_peer(socket, &peer) != 0 || peer.uid != geteuid()) {
        return outcome_fail(&client->outcome, HP_ERROR_SYSTEM,
                            "the pool at %s belongs to another user", client->path);
    }
    const int result = send_request(socket, exchange);
    return result == 0 || result == -EPIPE || result == -ECONNRESET
               ? await_reply(client, socket, exchange)
               : fail_to(client, "send to", result);
}

// The reply's descriptors are the caller's to close.
static hp_status ask(hp_client *client, struct exchange *exchange) {
    int socket = -EINTR;
    while (socket == -EINTR) {
        if (take_cancellation(client)) {
            return outcome_fail(&client->outcome, HP_ERROR_CANCELLED, "cancelled");
        }
        socket = socket_connect(client->path);
    }
    if (socket == -ENOENT || socket == -ECONNREFUSED) {
        return outcome_fail(&client->outcome, HP_ERROR_SYSTEM, "no pool is listening at %s",
                            client->path);
    }
    if (socket < 0) {
        return fail_to(client, "reach", socket);
    }
    const hp_status status = converse(client, socket, exchange);
    close(socket);
    return status;
}

// ---- The requests.

// umask(2) cannot tell without changing the mask, under the feet of other threads.
static uint32_t present_umask(void) {
    static const char key[] = "Umask:";
    FILE *status = fopen("/proc/self/status", "re");
    char line[128];
    bool is_found = false;
    while (status != NULL && !is_found && fgets(line, sizeof(line), status) != NULL) {
        is_found = strncmp(line, key, strlen(key)) == 0;
    }
    if (status != NULL) {
        fclose(status);
    }
    return is_found ? (uint32_t)strtoul(line + strlen(key), NULL, 8) : S_IRWXG | S_IRWXO;
}

// Returns a parcel, or minus an errno value.
static int pack_job(const char *const *arguments) {
    const char *const *variables = (const char *const *)environ;
    const size_t size = wire_write_job(NULL, 0, arguments, variables);
    unsigned char *bytes = size <= WIRE_MOST_JOB_BYTES ? malloc(size) : NULL;
    if (bytes == NULL) {
        return size <= WIRE_MOST_JOB_BYTES ? -ENOMEM : -E2BIG;
    }
    wire_write_job(bytes, present_umask(), arguments, variables);
    const int parcel = parcel_create(bytes, size);
    free(bytes);
    return parcel;
}

hp_status hp_client_run(hp_client *client, const char *const *arguments, const int streams[3],
                        int *exit_status) {
    if (arguments == NULL || streams == NULL || exit_status == NULL) {
        return outcome_fail(&client->outcome, HP_ERROR_USAGE,
                            "arguments, streams and exit_status cannot be NULL");
    }
    struct exchange exchange = {.request = WIRE_RUN, .streams = streams};
    exchange.job = pack_job(arguments);
    if (exchange.job < 0) {
        return fail_to(client, "send to", exchange.job);
    }
    if (ask(client, &exchange) == HP_OK) {
        *exit_status = exchange.exit_status;
    }
    close(exchange.job);
    packet_close_descriptors(&exchange.reply);
    return client->outcome.status;
}

static hp_status keep_report(hp_client *client, const struct packet *reply) {
    void *bytes = NULL;
    size_t size = 0;
    const int result =
        reply->descriptor_count > 0 ? parcel_map(reply->descriptors[0], &bytes, &size) : -EMFILE;
    if (result < 0) {
        return fail_to(client, "hear from", result);
    }
    free(client->report);
    client->report = strndup(bytes, size);
    munmap(bytes, size);
    return client->report != NULL
               ? HP_OK
               : outcome_fail(&client->outcome, HP_ERROR_MEMORY, "out of memory");
}

hp_status hp_client_report(hp_client *client, hp_client_report_kind kind, const char **text) {
    *text = "";
    if (kind != HP_CLIENT_STATUS && kind != HP_CLIENT_STATUS_JSON) {
        return outcome_fail(&client->outcome, HP_ERROR_USAGE, "there is no report %d", (int)kind);
    }
    struct exchange exchange = {.request =
                                    kind == HP_CLIENT_STATUS ? WIRE_STATUS : WIRE_STATUS_JSON};
    if (ask(client, &exchange) == HP_OK && keep_report(client, &exchange.reply) == HP_OK) {
        *text = client->report;
    }
    packet_close_descriptors(&exchange.reply);
    return client->outcome.status;
}

hp_status hp_client_stop(hp_client *client) {
    struct exchange exchange = {.request = WIRE_STOP};
    const hp_status status = ask(client, &exchange);
    packet_close_descriptors(&exchange.reply);
    return status;
}
