// What a standing pool is doing, as text and as JSON.
#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/api/service.h"

static const char *const team_states[TEAM_STATE_COUNT] = {
    [TEAM_STARTING] = "starting",     [TEAM_IDLE] = "idle",
    [TEAM_WORKING] = "working",       [TEAM_ASLEEP] = "asleep",
    [TEAM_CANCELLING] = "cancelling", [TEAM_ENDING] = "ending",
};

static const char *state_of(const hp_server *server) {
    return server->is_draining ? "stopping" : "serving";
}

static void print_text(FILE *out, const hp_server *server) {
    fprintf(out, "pool: process %d, %s\nworkers: %u\nrequests: %s\n", getpid(), state_of(server),
            server->worker_count, socket_loop_uses_uring(server->loop) ? "io_uring" : "poll");
    fprintf(out, "jobs: %zu running, %zu queued, %" PRIu64 " finished\n",
            callers_in_state(server, CALLER_RUNNING), callers_in_state(server, CALLER_QUEUED),
            server->jobs_finished);
    for (const struct team *team = server->teams; team < server->teams + MOST_TEAMS; team++) {
        if (team->state == TEAM_ABSENT) {
            continue;
        }
        fprintf(out, "team: process %d, %s", team->host, team_states[team->state]);
        if (team->caller != NULL) {
            fprintf(out, ", with a job of process %d", team->caller->process);
        }
        fputc('\n', out);
    }
}

// Each of these returns NULL if memory runs out.

static json_t *processes_json(const struct host_board *board) {
    json_t *array = json_array();
    for (uint32_t n = 0; n < board->process_count; n++) {
        if (json_array_append_new(array, json_integer(board->processes[n])) != 0) {
            json_decref(array);
            return NULL;
        }
    }
    return array;
}

static json_t *team_json(const struct team *team) {
    json_t *client = team->caller != NULL ? json_integer(team->caller->process) : json_null();
    return json_pack("{s:s, s:i, s:o, s:o}", "state", team_states[team->state], "pid", team->host,
                     "worker_pids", processes_json(team->board), "client_pid", client);
}

static json_t *teams_json(const hp_server *server) {
    json_t *array = json_array();
    for (const struct team *team = server->teams; team < server->teams + MOST_TEAMS; team++) {
        if (team->state != TEAM_ABSENT && json_array_append_new(array, team_json(team)) != 0) {
            json_decref(array);
            return NULL;
        }
    }
    return array;
}

static bool print_json(FILE *out, const hp_server *server) {
    json_t *root =
        json_pack("{s:s, s:i, s:s, s:i, s:b, s:i, s:i, s:I, s:I, s:o}",              //
                  "version", HP_VERSION, "pid", getpid(), "state", state_of(server), //
                  "workers", (int)server->worker_count,                              //
                  "uses_uring", socket_loop_uses_uring(server->loop),                //
                  "jobs_running", (int)callers_in_state(server, CALLER_RUNNING),     //
                  "jobs_queued", (int)callers_in_state(server, CALLER_QUEUED),       //
                  "jobs_finished", (json_int_t)server->jobs_finished,                //
                  "teams_started", (json_int_t)server->teams_started, "teams", teams_json(server));
    const bool is_printed = json_dumpf(root, out, JSON_INDENT(2)) == 0;
    json_decref(root);
    return is_printed && fputc('\n', out) != EOF;
}

char *service_status(const hp_server *server, bool as_json) {
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    if (out == NULL) {
        return NULL;
    }
    bool is_whole = true;
    if (as_json) {
        is_whole = print_json(out, server);
    } else {
        print_text(out, server);
    }
    is_whole = is_whole && !ferror(out);
    if (fclose(out) != 0 || !is_whole) {
        free(text);
        return NULL;
    }
    return text;
}
