// The server of a standing pool.
//
//     client --socket--> server --socket--> host --segment--> workers
//                                           `------ a team ------'
//
// The server is one thread that waits only in its socket loop. It runs no job and reads no job's
// text: it queues a request, descriptors and all, and passes it on to a team. So nothing that a job
// or a client does can stall it, and any team can be killed and replaced.
//
// Jobs run one at a time, since each wants every CPU. But a job that sleeps, waiting for input, for
// instance, keeps its team and gives up its turn, and the next job gets another.
//
// service.c has the loop, service_caller.c the clients' side, and service_schedule.c the teams'.
#ifndef HORNPIPE_API_SERVICE_H
#define HORNPIPE_API_SERVICE_H

#include "core/api/service_team.h"

enum {
    MOST_TEAMS = 16,
    MOST_FAILED_STARTS = 3,
};

enum service_tag {
    TAG_LISTENER,
    TAG_STOP,
    TAG_CALLER,
    TAG_TEAM,
};

enum caller_state {
    CALLER_SILENT, // it has sent nothing yet
    CALLER_QUEUED,
    CALLER_RUNNING,
    CALLER_AWAITING_END, // of the pool
    CALLER_ANSWERED,
};

// One connection, which carries one request. `wait` is pending until the caller hangs up or speaks
// again, and the caller is freed once that has happened and it has been answered.
struct caller {
    TAILQ_ENTRY(caller) link;
    enum caller_state state;
    struct socket_wait wait;
    int64_t arrived;
    pid_t process;
    pid_t session; // callers of one session take turns as one
    uint64_t round;
    bool is_cancelled;
    struct team *team;     // while it runs
    struct packet request; // kept until the end, in case its team dies before it begins
};

TAILQ_HEAD(callers, caller);

struct hp_server {
    struct host_duty duty;
    struct outcome outcome;
    int64_t now; // in milliseconds, as of the last event

    struct socket_loop *loop; // NULL unless the server is listening
    struct listener listener;
    struct socket_wait accepting;
    int64_t accepts_from;
    int was_subreaper;

    int stop_sockets[2]; // written at [0], read at [1]
    struct socket_wait stopping;
    bool is_draining;

    struct callers callers; // oldest first
    size_t caller_count;
    size_t caller_limit;
    uint64_t round; // of the last job that started

    struct team teams[MOST_TEAMS];
    uint32_t worker_count;  // in each
    unsigned failed_starts; // in a row
    hp_status start_status; // of the last of those
    char start_cause[FAILURE_TEXT_SIZE];
    int64_t starts_from;

    uint64_t jobs_finished;
    uint64_t teams_started;
};

// ---- service_caller.c

// Takes over `socket`.
void caller_welcome(hp_server *server, int socket);

// Its wait has completed.
void caller_hear(hp_server *server, struct caller *caller);

// These may free the caller.
void caller_answer(hp_server *server, struct caller *caller, const struct packet *reply);
void caller_refuse(hp_server *server, struct caller *caller, hp_status status, const char *cause);
void caller_cancel(hp_server *server, struct caller *caller);

// Makes room at a server that is full.
void callers_evict_silent(hp_server *server);

// After the loop is closed.
void callers_dismiss(hp_server *server);

size_t callers_in_state(const hp_server *server, enum caller_state state);

// The one whose turn it is, or NULL.
struct caller *callers_first_queued(const hp_server *server);

// ---- service_schedule.c

// Its wait has completed.
void schedule_hear(hp_server *server, struct team *team);

// The first in that state, or NULL.
struct team *schedule_find_team(hp_server *server, enum team_state state);

// Starts and ends teams and jobs as the state demands. Returns true if time alone may change that.
bool schedule_advance(hp_server *server);

// ---- service_status.c

// A text from malloc, or NULL.
char *service_status(const hp_server *server, bool as_json);

#endif
