#include <errno.h>
#include <stdio.h>

#include "core/api/service.h"
#include "core/api/service_wire.h"

enum {
    RESTART_MILLISECONDS = 50, // after a team has failed to start
};

// ---- What teams say.

static void note_failed_start(hp_server *server, hp_status status, const char *cause, int length) {
    server->start_status = status;
    snprintf(server->start_cause, sizeof(server->start_cause), "%.*s", length, cause);
    server->failed_starts++;
    server->starts_from = server->now + RESTART_MILLISECONDS;
}

static void hear_of_start(hp_server *server, struct team *team, const struct wire_reply *reply) {
    if (reply->status == HP_OK) {
        team->state = TEAM_IDLE;
        server->worker_count = team->board->worker_count;
        server->failed_starts = 0;
    } else {
        note_failed_start(server, (hp_status)reply->status, reply->message,
                          (int)reply->message_length);
        team_kill(team);
    }
}

static struct caller *take_caller(struct team *team) {
    struct caller *caller = team->caller;
    team->caller = NULL;
    if (caller != NULL) {
        caller->team = NULL;
    }
    return caller;
}

// A job that failed while it was being cancelled is answered when its team has gone.
static void hear_of_job(hp_server *server, struct team *team, const struct wire_reply *reply) {
    const bool is_cancelled = team->caller->is_cancelled;
    if (is_cancelled || team->board->is_spent) {
        team_kill(team);
    } else {
        team->state = TEAM_IDLE;
    }
    if (!is_cancelled || (reply->status == HP_OK && reply->exit_status == 0)) {
        server->jobs_finished++;
        caller_answer(server, take_caller(team), &team->wait.packet);
    }
}

static void hear_of_end(hp_server *server, struct team *team) {
    const bool was_starting = team->state == TEAM_STARTING;
    const bool has_begun = team_has_begun_job(team);
    struct caller *caller = take_caller(team);
    struct failure end;
    team_bury(team, &end);
    if (was_starting) {
        note_failed_start(server, HP_ERROR_WORKER, end.text, FAILURE_TEXT_SIZE);
    }
    if (caller == NULL) {
        return;
    }
    server->jobs_finished += has_begun;
    caller->state = CALLER_QUEUED;
    if (caller->is_cancelled) {
        caller_cancel(server, caller);
    } else if (has_begun) {
        caller_refuse(server, caller, HP_ERROR_WORKER, end.text);
    }
}

void schedule_hear(hp_server *server, struct team *team) {
    struct packet *packet = &team->wait.packet;
    packet_close_descriptors(packet);
    if (team->wait.result <= 0) {
        hear_of_end(server, team);
        return;
    }
    struct wire_reply reply;
    struct failure failure;
    const bool is_reply = wire_parse_reply(packet->bytes, packet->size, &reply, &failure);
    if (is_reply && team->state == TEAM_STARTING) {
        hear_of_start(server, team, &reply);
    } else if (is_reply && team->caller != NULL) {
        hear_of_job(server, team, &reply);
    } else {
        team_kill(team);
    }
    socket_loop_add(server->loop, &team->wait);
}

// ---- What they are told.

struct team *schedule_find_team(hp_server *server, enum team_state state) {
    for (struct team *team = server->teams; team < server->teams + MOST_TEAMS; team++) {
        if (team->state == state) {
            return team;
        }
    }
    return NULL;
}

// Returns true if it is to be tried again later.
static bool add_team(hp_server *server) {
    struct team *team = schedule_find_team(server, TEAM_ABSENT);
    if (team == NULL || server->now < server->starts_from) {
        return team != NULL;
    }
    struct failure failure;
    if (!team_start(team, &server->duty, &failure)) {
        note_failed_start(server, HP_ERROR_SYSTEM, failure.text, FAILURE_TEXT_SIZE);
        return true;
    }
    server->teams_started++;
    team->wait.tag = TAG_TEAM;
    socket_loop_add(server->loop, &team->wait);
    return false;
}

static void start_job(hp_server *server, struct team *team, struct caller *caller) {
    const int result = team_give(team, &caller->request, server->now);
    if (result == 0) {
        team->caller = caller;
        caller->team = team;
        caller->state = CALLER_RUNNING;
        server->round = caller->round;
    } else if (result == -EPIPE || result == -ECONNRESET) { // it has just died
        team_kill(team);
    } else {
        struct failure failure;
        fail_system(&failure, -result, "cannot hand the job to the workers");
        caller_refuse(server, caller, HP_ERROR_SYSTEM, failure.text);
    }
}

// Watches the jobs, and ends each idle team but the first. Counts the teams in each state.
static void take_census(hp_server *server, unsigned counts[TEAM_STATE_COUNT]) {
    for (struct team *team = server->teams; team < server->teams + MOST_TEAMS; team++) {
        if (team->caller != NULL) {
            team_watch(team, server->now);
        } else if (team->state == TEAM_IDLE && counts[TEAM_IDLE] > 0) {
            team_kill(team);
        }
        counts[team->state]++;
    }
}

// When teams keep failing to start, only a waiting job makes the server try again, and that job is
// told the cause if there is still no team.
bool schedule_advance(hp_server *server) {
    unsigned counts[TEAM_STATE_COUNT] = {0};
    take_census(server, counts);
    const unsigned jobs = counts[TEAM_WORKING] + counts[TEAM_ASLEEP] + counts[TEAM_CANCELLING];
    struct caller *next = counts[TEAM_WORKING] == 0 ? callers_first_queued(server) : NULL;
    if (next != NULL && counts[TEAM_IDLE] > 0) {
        start_job(server, schedule_find_team(server, TEAM_IDLE), next);
        return true;
    }
    if (counts[TEAM_IDLE] + counts[TEAM_STARTING] > 0) {
        return jobs > 0;
    }
    if (next != NULL && server->failed_starts > MOST_FAILED_STARTS) {
        server->failed_starts = MOST_FAILED_STARTS;
        caller_refuse(server, next, server->start_status, server->start_cause);
        return true;
    }
    const bool keeps_ready =
        jobs == 0 && !server->is_draining && server->failed_starts < MOST_FAILED_STARTS;
    return ((next != NULL || keeps_ready) && add_team(server)) || jobs > 0;
}
