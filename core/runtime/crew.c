#include "core/runtime/crew.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/runtime/job.h"
#include "numa/allowance.h"
#include "numa/placement.h"

// ---- Doorbells

static void close_doorbells(const struct crew *crew) {
    struct control *control = crew->control;
    for (uint32_t id = 0; id < control->worker_count; id++) {
        if (crew->threads) {
            doorbell_detach(&control->stations[id]->bell);
        }
        doorbell_close(&control->stations[id]->bell);
    }
    doorbell_detach(&control->host_doorbell);
    doorbell_close(&control->host_doorbell);
}

// Every process holds every doorbell's descriptor. Half of those allowed are left for files.
static int open_urings(const struct crew *crew) {
    struct control *control = crew->control;
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && control->worker_count > files.rlim_cur / 2) {
        return EMFILE;
    }
    int error = doorbell_open_uring(&control->host_doorbell);
    error = error ? error : doorbell_attach(&control->host_doorbell);
    error = error ? error : doorbell_probe(&control->host_doorbell);
    for (uint32_t id = 0; !error && id < control->worker_count; id++) {
        error = doorbell_open_uring(&control->stations[id]->bell);
        if (!error && crew->threads) {
            error = doorbell_attach(&control->stations[id]->bell);
        }
    }
    return error;
}

// A lone worker has no doorbell to wait on, but its engine wants to know about io_uring.
static int try_uring(void) {
    struct doorbell bell;
    const int error = doorbell_open_uring(&bell);
    doorbell_close(&bell);
    return error;
}

static bool open_doorbells(const struct crew *crew, struct failure *failure) {
    const uint32_t count = crew->control->worker_count;
    int error = ENOSYS;
    if (crew->io != POOL_IO_FUTEX) {
        error = count == 1 ? try_uring() : open_urings(crew);
    }
    if (error) {
        close_doorbells(crew);
    }
    for (uint32_t id = 0; id < count; id++) {
        crew->control->stations[id]->worker.uses_uring = !error;
    }
    return !error || crew->io != POOL_IO_URING ||
           fail_system(failure, error, "cannot set up io_uring for %u worker%s", count,
                       count == 1 ? "" : "s");
}

// ---- Pinning
//
// Left alone, the scheduler may keep two workers that wake each other on one CPU. But a pinned
// worker cannot get out of another program's way.

static void confine(const struct crew *crew, uint32_t id, pid_t thread, bool pinned) {
    placement_confine(thread, &crew->layout->topology, &crew->layout->seats[id].processor, pinned);
}

// One sample may catch a passer-by, so it takes two that agree to change anything.
void crew_review_pinning(struct crew *crew) {
    if (!crew->may_pin) {
        return;
    }
    uint32_t own = 1;
    for (uint32_t id = 0; id < crew->started; id++) {
        if (!atomic_load(&crew->control->stations[id]->thread_id)) {
            return;
        }
        own += !(atomic_load(&crew->control->stations[id]->bell.events) & DOORBELL_ASLEEP);
    }
    const bool contested = allowance_runnable_threads("") > own;
    if (contested == crew->was_contested && contested == crew->pinned) {
        crew->pinned = !contested;
        for (uint32_t id = 0; id < crew->started; id++) {
            confine(crew, id, atomic_load(&crew->control->stations[id]->thread_id), crew->pinned);
        }
    }
    crew->was_contested = contested;
}

// ---- Starting

// As the host's. Under `ulimit -s unlimited` the C library would give a thread only 2 MiB.
size_t crew_stack_size(void) {
    const size_t usual = (size_t)8 << 20;
    struct rlimit limit;
    const bool is_set = getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    return is_set ? max_size(limit.rlim_cur, usual) : usual;
}

static int start_thread(pthread_t *thread, void *(*run)(void *), void *argument) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, crew_stack_size());
    const int error = pthread_create(thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    return error;
}

static void *serve(void *argument) {
    const struct hand *hand = argument;
    const struct crew *crew = hand->crew;
    struct station *station = crew->control->stations[hand->id];
    if (hand->starts_pinned || crew->layout->topology.node_limit > 1) {
        confine(crew, hand->id, 0, hand->starts_pinned);
    }
    atomic_store(&station->thread_id, gettid());
    job_serve(station, crew->job_number);
    return NULL;
}

// The host's handlers must not run here, so signals stay blocked: what Ctrl-C means is the host's
// decision. But a worker can be terminated, and it stops with its terminal job.
static void admit_signals(void) {
    static const int admitted[] = {SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(admitted); i++) {
        if (signal(admitted[i], SIG_DFL) != SIG_IGN) {
            sigaddset(&set, admitted[i]);
        }
    }
    if (ADDRESS_SANITIZER) {
        sigaddset(&set, SIGSEGV); // for its report
    }
    pthread_sigmask(SIG_UNBLOCK, &set, NULL);
}

// The worker after those of the process that starts with worker `first`.
static uint32_t end_of_process(const struct crew *crew, uint32_t first) {
    return (uint32_t)min_size(first + crew->workers_per_process, crew->control->worker_count);
}

static _Noreturn void become_worker(struct hand *hand) {
    const struct crew *crew = hand->crew;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != crew->host) {
        _exit(EXIT_FAILURE); // the host died before the request
    }
    admit_signals();
    __fpurge(stdout); // what the host has buffered is the host's to write
    pthread_mutex_t process_lock = PTHREAD_MUTEX_INITIALIZER;
    for (uint32_t id = hand->id; id < end_of_process(crew, hand->id); id++) {
        crew->control->stations[id]->worker.process_lock =
            crew->workers_per_process > 1 ? &process_lock : NULL;
        int error = doorbell_attach(&crew->control->stations[id]->bell);
        if (!error && id != hand->id) {
            error = start_thread(&crew->hands[id].thread, serve, &crew->hands[id]);
        }
        if (error) {
            atomic_store(&crew->control->stations[hand->id]->start_error, error);
            _exit(EXIT_FAILURE);
        }
    }
    serve(hand);
    _exit(EXIT_SUCCESS);
}

static void await(sem_t *semaphore) {
    while (sem_wait(semaphore) != 0) {
    }
}

static void *keep(void *argument) {
    struct crew *crew = argument;
    while (crew->started < crew->control->worker_count) {
        const pid_t process = fork();
        if (process == 0) {
            become_worker(&crew->hands[crew->started]);
        }
        if (process < 0) {
            crew->start_error = errno;
            break;
        }
        crew->hands[crew->started].process = process;
        crew->started = end_of_process(crew, crew->started);
    }
    sem_post(&crew->forked);
    await(&crew->released);
    return NULL;
}

static void start_processes(struct crew *crew) {
    sem_init(&crew->forked, 0, 0);
    sem_init(&crew->released, 0, 0);
    crew->host = getpid();
    const int error = start_thread(&crew->keeper, keep, crew);
    crew->has_keeper = !error;
    if (error) {
        crew->start_error = error;
    } else {
        await(&crew->forked);
    }
}

static void start_threads(struct crew *crew) {
    while (!crew->start_error && crew->started < crew->control->worker_count) {
        struct hand *hand = &crew->hands[crew->started];
        crew->start_error = start_thread(&hand->thread, serve, hand);
        crew->started += !crew->start_error;
    }
}

// New threads inherit the mask, so none of the host's signals is ever delivered to them.
static void start_with_signals_blocked(struct crew *crew) {
    sigset_t all;
    sigset_t previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    if (crew->threads) {
        start_threads(crew);
    } else {
        start_processes(crew);
    }
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
}

// The text of EAGAIN names neither of the causes that it stands for.
static bool report_no_start(const struct crew *crew, uint32_t id, int error,
                            struct failure *failure) {
    return fail_system(failure, error, "cannot start worker %u of %u%s", id,
                       crew->control->worker_count,
                       error == EAGAIN ? ", for want of memory or at the limit on processes" : "");
}

bool crew_start(struct crew *crew, struct failure *failure) {
    const uint32_t count = crew->control->worker_count;
    if (!open_doorbells(crew, failure)) {
        return false;
    }
    if (count == 1) {
        return true;
    }
    // Whatever started this program is often still running.
    crew->pinned = crew->may_pin && allowance_runnable_threads("") <= 2;
    for (uint32_t id = 0; id < count; id++) {
        crew->hands[id] = (struct hand){.crew = crew, .id = id, .starts_pinned = crew->pinned};
        atomic_store(&crew->control->stations[id]->thread_id, 0);
        atomic_store(&crew->control->stations[id]->start_error, 0);
    }
    crew->job_number = atomic_load(&crew->control->job_number);
    crew->start_error = 0;
    start_with_signals_blocked(crew);
    if (crew->start_error) {
        report_no_start(crew, crew->started, crew->start_error, failure);
        crew_stop(crew);
        return false;
    }
    return true;
}

// ---- Stopping

// Returns what waitpid does. It fails if the host ignores SIGCHLD or reaps children itself.
static pid_t reap(struct hand *hand, int *status, int flags) {
    pid_t result = 0;
    do {
        result = waitpid(hand->process, status, flags);
    } while (result < 0 && errno == EINTR);
    if (result != 0) {
        hand->process = 0;
    }
    return result;
}

// A process id is signalled only just after waitpid has shown that it is still our child's.
static void stop_processes(struct crew *crew) {
    if (crew->has_keeper) {
        sem_post(&crew->released);
        pthread_join(crew->keeper, NULL);
        crew->has_keeper = false;
    }
    for (uint32_t id = 0; id < crew->started; id++) {
        struct hand *hand = &crew->hands[id];
        if (hand->process && reap(hand, NULL, WNOHANG) == 0) {
            kill(hand->process, SIGKILL); // it may not yet have asked to die with the keeper
        }
    }
    for (uint32_t id = 0; id < crew->started; id++) {
        if (crew->hands[id].process) {
            reap(&crew->hands[id], NULL, 0);
        }
    }
}

static void stop_threads(const struct crew *crew) {
    job_release_workers(crew->control, OUTCOME_DISMISSED);
    for (uint32_t id = 0; id < crew->started; id++) {
        pthread_join(crew->hands[id].thread, NULL);
    }
}

void crew_stop(struct crew *crew) {
    if (crew->threads) {
        stop_threads(crew);
    } else {
        stop_processes(crew);
    }
    crew->started = 0;
    close_doorbells(crew);
}

static bool report_death(const struct crew *crew, uint32_t id, pid_t process, const int *status,
                         struct failure *failure) {
    const int start_error = atomic_load(&crew->control->stations[id]->start_error);
    if (start_error) {
        return report_no_start(crew, id, start_error, failure);
    }
    char cause[128] = "died";
    if (status && WIFSIGNALED(*status)) {
        const char *meaning = sigdescr_np(WTERMSIG(*status));
        (void)snprintf(cause, sizeof cause, "was ended by signal %d (%s)", WTERMSIG(*status),
                       meaning ? meaning : "unknown");
    } else if (status) {
        (void)snprintf(cause, sizeof cause, "exited with status %d", WEXITSTATUS(*status));
    }
    char others[64] = "";
    const uint32_t last = end_of_process(crew, id) - 1;
    if (last != id) {
        (void)snprintf(others, sizeof others, "; that process held workers %u to %u", id, last);
    }
    return fail(failure, FAILURE_WORKER, "worker %u (process %d) %s%s", id, process, cause, others);
}

bool crew_is_whole(struct crew *crew, struct failure *failure) {
    for (uint32_t id = 0; !crew->threads && id < crew->started; id = end_of_process(crew, id)) {
        const pid_t process = crew->hands[id].process;
        int status = 0;
        const pid_t result = process ? reap(&crew->hands[id], &status, WNOHANG) : -1;
        if (result != 0) {
            return report_death(crew, id, process, result > 0 ? &status : NULL, failure);
        }
    }
    return true;
}
