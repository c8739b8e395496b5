#include "core/api/service.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "core/api/service_wire.h"

enum {
    TICK_MILLISECONDS = 25,
    MOST_CALLERS = 1024,
    OWN_DESCRIPTORS = 16 + MOST_TEAMS,
    OWN_WAITS = 2 + MOST_TEAMS,
};

hp_server *hp_server_new(hp_pool *pool, hp_job_function *function, void *context) {
    hp_server *server = pool != NULL && function != NULL ? calloc(1, sizeof(*server)) : NULL;
    if (server == NULL || socket_pair(server->stop_sockets) != 0) {
        free(server);
        return NULL;
    }
    server->duty = (struct host_duty){pool, function, context};
    TAILQ_INIT(&server->callers);
    return server;
}

void hp_server_stop(hp_server *server) {
    const int error = errno;
    send(server->stop_sockets[0], "", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
    errno = error;
}

const char *hp_server_error(const hp_server *server) {
    return outcome_message(&server->outcome);
}

// ---- The loop.

static void hear_stop(hp_server *server) {
    struct caller *next = NULL;
    for (struct caller *caller = TAILQ_FIRST(&server->callers);
         server->is_draining && caller != NULL; caller = next) {
        next = TAILQ_NEXT(caller, link);
        caller_cancel(server, caller);
    }
    server->is_draining = true;
    socket_loop_add(server->loop, &server->stopping);
}

static void hear(hp_server *server, struct socket_wait *wait) {
    switch ((enum service_tag)wait->tag) {
    case TAG_LISTENER:
        if (wait->result >= 0) {
            caller_welcome(server, wait->result);
        } else {
            server->accepts_from = server->now + TICK_MILLISECONDS;
        }
        break;
    case TAG_STOP:
        hear_stop(server);
        break;
    case TAG_CALLER:
        caller_hear(server, wait->owner);
        break;
    case TAG_TEAM:
        schedule_hear(server, wait->owner);
        break;
    }
}

static void handle_next_event(hp_server *server, bool ticks) {
    struct socket_wait *wait =
        socket_loop_next(server->loop, ticks ? TICK_MILLISECONDS : SOCKET_LOOP_FOREVER);
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    server->now = time.tv_sec * 1000 + time.tv_nsec / 1000000;
    if (wait != NULL) {
        hear(server, wait);
    }
}

// While the server is full, new clients wait in the listener's backlog. Returns false if they do.
static bool keep_accepting(hp_server *server) {
    if (server->caller_count >= server->caller_limit) {
        callers_evict_silent(server);
    } else if (!server->accepting.is_pending && server->now >= server->accepts_from) {
        socket_loop_add(server->loop, &server->accepting);
    }
    return server->accepting.is_pending;
}

static bool is_drained(const hp_server *server) {
    return server->is_draining && callers_in_state(server, CALLER_QUEUED) == 0 &&
           callers_in_state(server, CALLER_RUNNING) == 0;
}

// ---- Starting and ending.

// Those who asked for the end are answered last, when nothing is left.
static void shut_down(hp_server *server) {
    socket_loop_close(server->loop);
    server->loop = NULL;
    for (struct team *team = server->teams; team < server->teams + MOST_TEAMS; team++) {
        if (team->state != TEAM_ABSENT) {
            team_bury(team, &(struct failure){0});
        }
    }
    listener_close(&server->listener);
    prctl(PR_SET_CHILD_SUBREAPER, server->was_subreaper);
    callers_dismiss(server);
}

// A queued job holds its request's descriptors and its socket.
static size_t caller_limit(void) {
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    const size_t spare = files.rlim_cur - min_size(files.rlim_cur, OWN_DESCRIPTORS);
    return max_size(1, min_size(MOST_CALLERS, spare / (WIRE_RUN_DESCRIPTORS + 1)));
}

static hp_status start_first_team(hp_server *server) {
    server->failed_starts = 0;
    while (schedule_find_team(server, TEAM_IDLE) == NULL) {
        if (server->failed_starts >= MOST_FAILED_STARTS) {
            shut_down(server);
            return outcome_fail(&server->outcome, server->start_status, "%s", server->start_cause);
        }
        handle_next_event(server, schedule_advance(server));
    }
    return outcome_clear(&server->outcome);
}

hp_status hp_server_start(hp_server *server, const char *path) {
    struct outcome *outcome = &server->outcome;
    const hp_pool *pool = server->duty.pool;
    if (path == NULL || server->teams_started > 0 || pool->workers != NULL) {
        return outcome_fail(outcome, HP_ERROR_USAGE,
                            "a server starts once, with a path and a pool that has not started");
    }
    struct failure failure;
    if (!listener_open(&server->listener, path, &failure)) {
        return outcome_from_failure(outcome, &failure);
    }
    server->caller_limit = caller_limit();
    server->loop =
        socket_loop_open(server->caller_limit + OWN_WAITS, pool->options.io != POOL_IO_FUTEX);
    if (server->loop == NULL) {
        listener_close(&server->listener);
        return outcome_fail(outcome, HP_ERROR_MEMORY, "out of memory");
    }
    prctl(PR_GET_CHILD_SUBREAPER, &server->was_subreaper);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    return start_first_team(server);
}

hp_status hp_server_run(hp_server *server) {
    if (server->loop == NULL) {
        return outcome_fail(&server->outcome, HP_ERROR_USAGE, "the server is not started");
    }
    server->accepting = (struct socket_wait){
        .socket = server->listener.socket, .accepts = true, .tag = TAG_LISTENER};
    server->stopping = (struct socket_wait){.socket = server->stop_sockets[1], .tag = TAG_STOP};
    socket_loop_add(server->loop, &server->stopping);
    for (;;) {
        const bool ticks = schedule_advance(server);
        if (is_drained(server)) {
            break;
        }
        handle_next_event(server, !keep_accepting(server) || ticks);
    }
    shut_down(server);
    return outcome_clear(&server->outcome);
}

void hp_server_free(hp_server *server) {
    if (server == NULL) {
        return;
    }
    if (server->loop != NULL) {
        shut_down(server);
    }
    close(server->stop_sockets[0]);
    close(server->stop_sockets[1]);
    outcome_clear(&server->outcome);
    free(server);
}
