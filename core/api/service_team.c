#include "core/api/service_team.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    GRACE_MILLISECONDS = 500, // from SIGTERM to SIGKILL
    LOOK_MILLISECONDS = 100,
    // Between two looks. A job that waits wakes now and then to see whether it is cancelled.
    MOST_SLEEPING_NANOSECONDS = 10000000,
};

// The server's signal handlers must not run in the child.
static pid_t fork_host(const struct host_duty *duty, struct host_board *board, int socket) {
    const pid_t server = getpid();
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const pid_t child = fork();
    if (child == 0) {
        host_main(duty, board, socket, server);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return child;
}

bool team_start(struct team *team, const struct host_duty *duty, struct failure *failure) {
    const int kind = MAP_SHARED | MAP_ANONYMOUS;
    // cppcheck-suppress invalidFunctionArg
    struct host_board *board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE, kind, -1, 0);
    int ends[2] = {-1, -1};
    const pid_t host =
        board != MAP_FAILED && socket_pair(ends) == 0 ? fork_host(duty, board, ends[1]) : -1;
    if (host < 0) {
        fail_system(failure, errno, "cannot start the workers");
        if (ends[0] >= 0) {
            close(ends[0]);
            close(ends[1]);
        }
        if (board != MAP_FAILED) {
            munmap(board, sizeof(*board));
        }
        return false;
    }
    close(ends[1]);
    *team = (struct team){
        .state = TEAM_STARTING,
        .host = host,
        .board = board,
        .wait = {.socket = ends[0], .owner = team},
    };
    return true;
}

int team_give(struct team *team, const struct packet *request, int64_t now) {
    const int result = socket_send(team->wait.socket, request);
    if (result != 0) {
        return result;
    }
    team->state = TEAM_WORKING;
    team->jobs_given++;
    team->due = now + LOOK_MILLISECONDS;
    team->cpu_seen = -1;
    return 0;
}

bool team_has_begun_job(const struct team *team) {
    return team->board->jobs_begun == team->jobs_given;
}

void team_cancel(struct team *team, int64_t now) {
    if (team->state == TEAM_WORKING || team->state == TEAM_ASLEEP) {
        kill(team->host, SIGTERM);
        team->state = TEAM_CANCELLING;
        team->due = now + GRACE_MILLISECONDS;
    }
}

static int64_t cpu_of(pid_t process) {
    clockid_t clock = 0;
    struct timespec used;
    if (clock_getcpuclockid(process, &clock) != 0 || clock_gettime(clock, &used) != 0) {
        return 0;
    }
    return used.tv_sec * 1000000000 + used.tv_nsec;
}

// Whether it waits for a CPU or a disk.
static bool is_held_up(pid_t process) {
    char text[128];
    snprintf(text, sizeof(text), "/proc/%d/stat", process);
    FILE *file = fopen(text, "re");
    if (file == NULL) {
        return false;
    }
    text[fread(text, 1, sizeof(text) - 1, file)] = '\0';
    fclose(file);
    const char *name_end = strrchr(text, ')');
    return name_end != NULL &&
           (strncmp(name_end, ") R", 3) == 0 || strncmp(name_end, ") D", 3) == 0);
}

static bool is_any_held_up(const struct team *team) {
    bool is_found = is_held_up(team->host);
    for (uint32_t n = 0; !is_found && n < team->board->process_count; n++) {
        is_found = is_held_up(team->board->processes[n]);
    }
    return is_found;
}

void team_watch(struct team *team, int64_t now) {
    if (now < team->due || team->state == TEAM_ENDING) {
        return;
    }
    if (team->state == TEAM_CANCELLING) {
        team_kill(team);
        return;
    }
    int64_t cpu = cpu_of(team->host);
    for (uint32_t n = 0; n < team->board->process_count; n++) {
        cpu += cpu_of(team->board->processes[n]);
    }
    const bool sleeps = team->cpu_seen >= 0 && cpu - team->cpu_seen < MOST_SLEEPING_NANOSECONDS &&
                        (team->state == TEAM_ASLEEP || !is_any_held_up(team));
    team->state = sleeps ? TEAM_ASLEEP : TEAM_WORKING;
    team->cpu_seen = cpu;
    team->due = now + LOOK_MILLISECONDS;
}

// The host goes first, for it may not have made its process group yet.
void team_kill(struct team *team) {
    kill(team->host, SIGKILL);
    kill(-team->host, SIGKILL);
    team->state = TEAM_ENDING;
}

static void report_end(pid_t host, int status, struct failure *failure) {
    if (WIFSIGNALED(status)) {
        const char *meaning = sigdescr_np(WTERMSIG(status));
        fail(failure, FAILURE_WORKER, "the workers' host (process %d) was ended by signal %d (%s)",
             host, WTERMSIG(status), meaning != NULL ? meaning : "unknown");
    } else {
        fail(failure, FAILURE_WORKER, "the workers' host (process %d) exited with status %d", host,
             WEXITSTATUS(status));
    }
}

// The server is a subreaper, so the workers become its children when their host dies.
void team_bury(struct team *team, struct failure *failure) {
    team_kill(team);
    int status = 0;
    TEMP_FAILURE_RETRY(waitpid(team->host, &status, 0));
    while (TEMP_FAILURE_RETRY(waitpid(-team->host, NULL, 0)) > 0) {
    }
    report_end(team->host, status, failure);
    close(team->wait.socket);
    munmap(team->board, sizeof(*team->board));
    team->state = TEAM_ABSENT;
}
