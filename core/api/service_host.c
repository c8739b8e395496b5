// The workers outlive the jobs, so they cannot inherit a client's descriptors. Before each of the
// runtime's jobs the host leaves its present streams and directory in a packet on the `shelf`.
// Every worker reads it with MSG_PEEK, which gives it descriptors of its own and leaves the packet
// for the others.
//
// A team is used again only while it is as it began. It is spent once a worker has been replaced,
// for the new one has inherited the job's descriptors, and once any of its processes has loaded a
// library, which may stay loaded and answer to the same name in the next job.
#include "core/api/service_host.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/api/service_scene.h"
#include "core/api/service_wire.h"

enum {
    SERVER_SOCKET = STDERR_FILENO + 1
};

// Each worker process has a copy, from its fork.
struct host {
    const struct host_duty *duty;
    struct host_board *board;
    struct pool_hooks hooks;
    int deaths;   // a signalfd
    int shelf[2]; // written at [0], read at [1]
    int job;      // the present job's parcel
    unsigned long long libraries_loaded;
    struct scene scene;
};

static void reply(const struct failure *failure, int exit_status) {
    const bool failed = failure->kind != FAILURE_NONE;
    struct outcome outcome = {0};
    const struct wire_reply fields = {
        .status = (uint16_t)(failed ? outcome_from_failure(&outcome, failure) : HP_OK),
        .exit_status = exit_status,
        .message = failure->text,
        .message_length = failed ? strlen(failure->text) : 0,
    };
    outcome_clear(&outcome);
    struct packet packet = {0};
    packet.size = wire_write_reply(packet.bytes, sizeof(packet.bytes), &fields);
    socket_send(SERVER_SOCKET, &packet);
}

static int note_load_count(struct dl_phdr_info *info, size_t size, void *count) {
    (void)size;
    *(unsigned long long *)count = info->dlpi_adds;
    return 1;
}

static unsigned long long count_library_loads(void) {
    unsigned long long count = 0;
    dl_iterate_phdr(note_load_count, &count);
    return count;
}

static void leave_scene(void *context) {
    struct host *host = context;
    scene_leave(&host->scene);
    if (count_library_loads() != host->libraries_loaded) {
        host->board->is_spent = true;
    }
}

// ---- Bringing the workers along.

static void clear_shelf(const struct host *host) {
    struct packet old;
    if (socket_receive(host->shelf[1], &old, MSG_DONTWAIT) > 0) {
        packet_close_descriptors(&old);
    }
}

static bool stock_shelf(void *context, struct failure *failure) {
    static const int streams[] = {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO};
    const struct host *host = context;
    clear_shelf(host);
    const int result =
        host->board->jobs_begun > 0 ? scene_send(host->shelf[0], streams, host->job) : 0;
    return result == 0 || fail_system(failure, -result, "cannot hand the job to the workers");
}

// A worker that cannot enter the scene must not take part, and the job reports its death.
static void enter_worker(void *context, uint32_t worker) {
    struct host *host = context;
    const pid_t self = getpid();
    const pid_t former = atomic_exchange(&host->board->processes[worker], self);
    if (host->board->jobs_begun == 0) {
        return;
    }
    if (former != self) {
        host->board->is_spent = true;
        host->scene = (struct scene){.nowhere = host->scene.nowhere}; // that was the host's
    }
    struct packet request;
    struct failure failure;
    if (socket_receive(host->shelf[1], &request, MSG_PEEK | MSG_DONTWAIT) <= 0 || request.is_cut ||
        !scene_enter(&host->scene, &request, &failure)) {
        _exit(EXIT_FAILURE);
    }
    packet_close_descriptors(&request);
}

static bool are_workers_alive(const struct host *host) {
    for (uint32_t n = 0; n < host->board->process_count; n++) {
        siginfo_t death = {0};
        const id_t process = (id_t)host->board->processes[n];
        if (waitid(P_PID, process, &death, WEXITED | WNOHANG | WNOWAIT) != 0 || death.si_pid != 0) {
            return false;
        }
    }
    return true;
}

// ---- Starting.

// A closed pipe and a file too large are errors of the job, and no reason to end the team.
static void reset_signals(sigset_t *blocked) {
    for (int number = 1; number < NSIG; number++) {
        signal(number, number == SIGPIPE || number == SIGXFSZ ? SIG_IGN : SIG_DFL);
    }
    sigemptyset(blocked);
    sigaddset(blocked, SIGCHLD);
    pthread_sigmask(SIG_SETMASK, blocked, NULL);
}

static void call_roll(struct worker *leader, void *argument) {
    (void)leader;
    (void)argument;
}

static bool open_descriptors(struct host *host, struct failure *failure) {
    sigset_t blocked;
    reset_signals(&blocked);
    const int lowest = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (lowest >= 0) { // it may have the number of a standard stream
        host->scene.nowhere = fcntl(lowest, F_DUPFD_CLOEXEC, SERVER_SOCKET + 1);
        close(lowest);
    }
    if (lowest < 0 || host->scene.nowhere < 0) {
        return fail_system(failure, errno, "cannot open /dev/null");
    }
    __fpurge(stdout); // what the server has buffered is the server's to write
    __fpurge(stderr);
    scene_leave(&host->scene);
    host->deaths = signalfd(-1, &blocked, SFD_CLOEXEC | SFD_NONBLOCK);
    return (host->deaths >= 0 && socket_pair(host->shelf) == 0) ||
           fail_system(failure, errno, "cannot start the workers");
}

static bool start(struct host *host, struct failure *failure) {
    if (!open_descriptors(host, failure)) {
        return false;
    }
    hp_pool *pool = host->duty->pool;
    host->libraries_loaded = count_library_loads();
    host->hooks = (struct pool_hooks){host, stock_shelf, enter_worker, leave_scene};
    pool->options.hooks = &host->hooks;
    pool->workers = pool_open(&pool->options, failure);
    if (pool->workers == NULL || !pool_run(pool->workers, call_roll, NULL, failure)) {
        return false;
    }
    const uint32_t count = pool_worker_count(pool->workers);
    host->board->worker_count = count;
    host->board->process_count = host->board->processes[0] != 0 ? count : 0;
    return true;
}

// ---- Jobs.

// Returns false if the server has gone, or a worker has died. The server then starts another team,
// and gives it any job that this one has not begun.
static bool await_job(const struct host *host, struct packet *request) {
    struct pollfd events[] = {{SERVER_SOCKET, POLLIN, 0}, {host->deaths, POLLIN, 0}};
    do {
        struct signalfd_siginfo news;
        if (poll(events, COUNT_OF(events), -1) > 0 && events[1].revents != 0 &&
            read(host->deaths, &news, sizeof(news)) > 0 && !are_workers_alive(host)) {
            return false;
        }
    } while (events[0].revents == 0);
    return socket_receive(SERVER_SOCKET, request, 0) > 0;
}

// Returns the exit status, which means nothing after a failure.
static int call_function(struct host *host, const struct packet *request, struct failure *failure) {
    const struct host_duty *duty = host->duty;
    if (request->is_cut) {
        fail_system(failure, EMFILE, "cannot take the job's descriptors");
        return 0;
    }
    if (!scene_enter(&host->scene, request, failure)) {
        return 0;
    }
    host->job = request->descriptors[WIRE_JOB];
    outcome_clear(&duty->pool->outcome);
    pool_restart_statistics(duty->pool->workers);
    return duty->function(duty->pool, host->scene.argument_count, host->scene.arguments,
                          duty->context);
}

// Nothing of the client's is open any more when the reply goes.
static void run_job(struct host *host, struct packet *request) {
    struct failure failure = {0};
    host->board->jobs_begun++;
    const int exit_status = call_function(host, request, &failure);
    leave_scene(host);
    clear_shelf(host);
    packet_close_descriptors(request);
    if (host->duty->pool->user_count > 0 || !are_workers_alive(host)) {
        host->board->is_spent = true;
    }
    sigset_t blocked;
    reset_signals(&blocked);
    reply(&failure, exit_status);
    malloc_trim(0);
}

// In a session of its own, the team gets no signal from the server's terminal, may read a client's,
// and can be killed as one.
void host_main(const struct host_duty *duty, struct host_board *board, int socket, pid_t server) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != server || setsid() < 0 || dup2(socket, SERVER_SOCKET) < 0) {
        _exit(EXIT_FAILURE);
    }
    if (socket < SERVER_SOCKET) {
        close(socket);
    }
    closefrom(SERVER_SOCKET + 1);
    fcntl(SERVER_SOCKET, F_SETFD, FD_CLOEXEC);

    struct host host = {.duty = duty, .board = board};
    struct failure failure = {0};
    const bool is_ready = start(&host, &failure);
    reply(&failure, 0);
    struct packet request;
    while (is_ready && await_job(&host, &request)) {
        run_job(&host, &request);
    }
    _exit(EXIT_SUCCESS);
}
