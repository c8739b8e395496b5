// A host and its workers, as the server sees them.
#ifndef HORNPIPE_API_SERVICE_TEAM_H
#define HORNPIPE_API_SERVICE_TEAM_H

#include "core/api/service_host.h"
#include "io/socket_loop.h"

enum team_state {
    TEAM_ABSENT,
    TEAM_STARTING,
    TEAM_IDLE,
    TEAM_WORKING,
    TEAM_ASLEEP,     // its job uses no CPU
    TEAM_CANCELLING, // its job has been told to stop
    TEAM_ENDING,     // it has been killed
    TEAM_STATE_COUNT,
};

// Unless the team is absent, `wait` is pending. It ends for good once all of the team's processes
// have.
struct team {
    enum team_state state;
    pid_t host;
    struct host_board *board;
    struct socket_wait wait;

    struct caller *caller; // whose job it has, or NULL
    uint64_t jobs_given;
    int64_t due;      // in milliseconds: when team_watch next looks at the job
    int64_t cpu_seen; // in nanoseconds, or -1 before the first look
};

// The caller sets the wait's tag, and adds it to the loop.
bool team_start(struct team *team, const struct host_duty *duty, struct failure *failure);

// Returns zero, or minus an errno value.
int team_give(struct team *team, const struct packet *request, int64_t now);

bool team_has_begun_job(const struct team *team);

// The team ends with the job, one way or another.
void team_cancel(struct team *team, int64_t now);

// Call it often while the team has a job. It tells working from sleeping, and kills a job that is
// slow to stop.
void team_watch(struct team *team, int64_t now);

void team_kill(struct team *team);

// Kills what is left of the team, waits for it, and says how its host ended. `wait` is not pending.
void team_bury(struct team *team, struct failure *failure);

#endif
