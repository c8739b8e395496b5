// Jobs that fail, are cancelled or lose a worker, and hosts that are hard to live in.
#include <dirent.h>
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "tests/core/runtime/storm.h"
#include "tests/core/runtime/support.h"

enum {
    WORKERS = 4,
    CROWD = 11, // on one CPU, they take turns
    PATIENCE_MILLISECONDS = 30000,
};

enum mishap {
    MISHAP_NONE, // the phase never ends
    MISHAP_FAILURE,
    MISHAP_SIGNAL,
    MISHAP_EXIT,
    MISHAP_BLOCKING,
};

struct scene {
    enum mishap mishap;
    uint32_t victim;
    int signal_number;
    _Atomic uint32_t arrived;
    _Atomic uint32_t cleanups;
    pid_t processes[CROWD];
    char *keepsake;
};

static void count_cleanup(void *scene) {
    atomic_fetch_add(&((struct scene *)scene)->cleanups, 1);
}

static void scene_start(struct worker *worker, void *context) {
    struct scene *scene = context;
    scene->processes[worker->id] = getpid();
    worker_at_job_end(worker, count_cleanup, scene);
    if (worker->id == scene->victim) {
        scene->keepsake = memcpy(worker_alloc(worker, sizeof "kept"), "kept", sizeof "kept");
    }
    atomic_fetch_add(&scene->arrived, 1);
}

// The others are asleep by the time that the victim has its mishap.
static bool scene_step(struct worker *worker, void *context) {
    const struct scene *scene = context;
    if (worker->id != scene->victim) {
        return false;
    }
    const bool all_here = atomic_load(&scene->arrived) == worker->count;
    usleep(1000);
    if (all_here) {
        REQUIRE(worker, scene->mishap != MISHAP_FAILURE);
        if (scene->mishap == MISHAP_SIGNAL) {
            kill(getpid(), scene->signal_number);
        } else if (scene->mishap == MISHAP_EXIT) {
            _exit(7);
        } else if (scene->mishap == MISHAP_BLOCKING) {
            atomic_fetch_add(&((struct scene *)context)->arrived, 1);
            pause();
        }
    }
    return true;
}

static void scene_job(struct worker *leader, void *argument) {
    static const struct phase phase = {.start = scene_start, .step = scene_step};
    worker_run_phase(leader, &phase, argument);
}

static struct scene *set_scene(struct pool *pool, enum mishap mishap, uint32_t victim) {
    struct scene *scene = shared_bytes(pool, sizeof *scene);
    scene->mishap = mishap;
    scene->victim = victim;
    return scene;
}

static bool works(struct pool *pool) {
    struct storm_plan *plan = shared_bytes(pool, sizeof *plan);
    *plan = (struct storm_plan){1, 2, 4, 0};
    struct failure failure;
    return pool_run(pool, storm_job, plan, &failure);
}

static void await_arrivals(const struct scene *scene, uint32_t count) {
    while (atomic_load(&scene->arrived) < count) {
        usleep(1000);
    }
}

static void skip_without_processes(void) {
    if (THREAD_SANITIZER) {
        skip();
    }
}

static const struct pool_options KINDS[] = {
    {.workers = 1},
    {.workers = WORKERS, .groups = 2},
    {.workers = WORKERS, .io = POOL_IO_FUTEX},
    {.workers = WORKERS, .threads = true},
};

// ---- Failure and cancellation

static void a_failure_unwinds_every_worker(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(KINDS); i++) {
        struct pool *pool = open_pool(KINDS[i]);
        for (uint32_t victim = 0; victim < KINDS[i].workers; victim++) {
            struct scene *scene = set_scene(pool, MISHAP_FAILURE, victim);
            run_failing_job(pool, scene_job, scene, FAILURE_INPUT, "MISHAP_FAILURE");
            assert_int_equal(scene->cleanups, KINDS[i].workers);
            assert_true(works(pool));
            assert_string_equal(scene->keepsake, "kept");
        }
        pool_close(pool);
    }
}

struct canceller {
    struct pool *pool;
    const struct scene *scene;
    uint32_t arrivals;
};

static void *cancel_later(void *argument) {
    const struct canceller *canceller = argument;
    await_arrivals(canceller->scene, canceller->arrivals);
    pool_cancel(canceller->pool);
    return NULL;
}

static void run_and_cancel(struct pool *pool, struct scene *scene, uint32_t arrivals) {
    struct canceller canceller = {pool, scene, arrivals};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, cancel_later, &canceller), 0);
    run_failing_job(pool, scene_job, scene, FAILURE_CANCELLED, "cancelled");
    pthread_join(thread, NULL);
}

static void cancelling_ends_only_the_running_job(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(KINDS); i++) {
        struct pool *pool = open_pool(KINDS[i]);
        struct scene *scene = set_scene(pool, MISHAP_NONE, KINDS[i].workers - 1);
        run_and_cancel(pool, scene, KINDS[i].workers);
        assert_int_equal(scene->cleanups, KINDS[i].workers);
        pool_cancel(pool);
        assert_true(works(pool));
        pool_close(pool);
    }
}

static void a_failure_reaches_workers_that_await_their_turn(void **state) {
    (void)state;
    struct pool *pool = open_crowded_pool((struct pool_options){.workers = 12});
    for (uint32_t i = 0; i < 10; i++) {
        struct storm_plan *plan = shared_bytes(pool, sizeof *plan);
        *plan = (struct storm_plan){i, 1, 10, 200};
        run_failing_job(pool, storm_job, plan, FAILURE_INPUT, "fatal_letter");
        assert_true(works(pool));
    }
    pool_close(pool);
}

static void cancelling_ends_a_blocked_process(void **state) {
    (void)state;
    skip_without_processes();
    struct pool *pool = open_pool(KINDS[1]);
    run_and_cancel(pool, set_scene(pool, MISHAP_BLOCKING, 2), WORKERS + 1);
    assert_true(works(pool));
    pool_close(pool);
}

static void append_first(void *text) {
    ((char *)text)[strlen(text)] = '1';
}

static void append_second(void *text) {
    ((char *)text)[strlen(text)] = '2';
}

static void cleanup_job(struct worker *leader, void *text) {
    worker_at_job_end(leader, append_first, text);
    worker_at_job_end(leader, append_second, text);
}

static void cleanups_run_once_and_latest_first(void **state) {
    (void)state;
    struct pool *pool = open_pool(KINDS[1]);
    char *text = shared_bytes(pool, 16);
    run_job(pool, cleanup_job, text);
    run_job(pool, cleanup_job, text);
    assert_string_equal(text, "2121");
    pool_close(pool);
}

// ---- Deaths

static void free_keepsake(struct worker *leader, void *scene) {
    worker_free(leader, ((struct scene *)scene)->keepsake, sizeof "kept");
}

static void a_dead_worker_is_named_and_replaced(void **state) {
    (void)state;
    skip_without_processes();
    static const char *const messages[] = {"worker 0 (process ", "signal 15 (Terminated)",
                                           "signal 9 (Killed)", "exited with status 7"};
    for (uint32_t victim = 0; victim < WORKERS; victim++) {
        struct pool *pool = open_pool(KINDS[1 + victim % 2]);
        struct scene *scene = set_scene(pool, victim == 3 ? MISHAP_EXIT : MISHAP_SIGNAL, victim);
        scene->signal_number = victim == 1 ? SIGTERM : SIGKILL;
        run_failing_job(pool, scene_job, scene, FAILURE_WORKER, messages[victim]);
        assert_int_equal(scene->cleanups, WORKERS - 1);
        assert_true(works(pool));
        assert_string_equal(scene->keepsake, "kept");
        run_job(pool, free_keepsake, scene);
        pool_close(pool);
    }
}

static void a_death_is_noticed_in_a_host_that_ignores_children(void **state) {
    (void)state;
    skip_without_processes();
    signal(SIGCHLD, SIG_IGN);
    struct pool *pool = open_pool(KINDS[1]);
    run_failing_job(pool, scene_job, set_scene(pool, MISHAP_EXIT, 2), FAILURE_WORKER, "worker 2");
    assert_true(works(pool));
    pool_close(pool);
    signal(SIGCHLD, SIG_DFL);
}

static const pid_t *processes_of(struct pool *pool) {
    struct scene *scene = set_scene(pool, MISHAP_NONE, CROWD);
    run_job(pool, scene_job, scene);
    return scene->processes;
}

static uint32_t count_processes(struct pool *pool) {
    const pid_t *processes = processes_of(pool);
    uint32_t count = 1;
    for (uint32_t id = 1; id < pool_worker_count(pool); id++) {
        count += processes[id] != processes[id - 1];
    }
    return count;
}

static void workers_that_take_turns_share_processes(void **state) {
    (void)state;
    skip_without_processes();
    struct pool *pool = open_crowded_pool((struct pool_options){.workers = CROWD});
    assert_int_equal(count_processes(pool), 2);
    run_failing_job(pool, scene_job, set_scene(pool, MISHAP_EXIT, 8), FAILURE_WORKER,
                    "exited with status 7; that process held workers 6 to 10");
    assert_true(works(pool));
    pool_close(pool);
    pool = open_crowded_pool((struct pool_options){.workers = CROWD, .keeps_apart = true});
    assert_int_equal(count_processes(pool), CROWD);
    pool_close(pool);
}

static void a_worker_that_dies_between_jobs_fails_none(void **state) {
    (void)state;
    skip_without_processes();
    struct pool *pool = open_pool(KINDS[1]);
    const pid_t victim = processes_of(pool)[1];
    siginfo_t death;
    kill(victim, SIGKILL);
    assert_int_equal(waitid(P_PID, (id_t)victim, &death, WEXITED | WNOWAIT), 0);
    assert_true(works(pool));
    pool_close(pool);
}

static void *continue_later(void *process) {
    usleep(250000);
    kill(*(const pid_t *)process, SIGCONT);
    return NULL;
}

static void a_stopped_or_interrupted_worker_carries_on(void **state) {
    (void)state;
    skip_without_processes();
    struct pool *pool = open_pool(KINDS[1]);
    pid_t victim = processes_of(pool)[1];
    pthread_t thread;
    kill(victim, SIGINT);
    kill(victim, SIGSTOP);
    assert_int_equal(pthread_create(&thread, NULL, continue_later, &victim), 0);
    assert_true(works(pool));
    pthread_join(thread, NULL);
    assert_int_equal(processes_of(pool)[1], victim);
    pool_close(pool);
}

static void *open_in_thread(void *unused) {
    (void)unused;
    struct failure failure;
    return pool_open(&KINDS[1], &failure);
}

static void workers_outlive_the_thread_that_opened_the_pool(void **state) {
    (void)state;
    skip_without_processes();
    pthread_t thread;
    void *pool = NULL;
    assert_int_equal(pthread_create(&thread, NULL, open_in_thread, NULL), 0);
    pthread_join(thread, &pool);
    siginfo_t death = {0};
    usleep(50000);
    assert_int_equal(waitid(P_ALL, 0, &death, WEXITED | WNOHANG | WNOWAIT), 0);
    assert_int_equal(death.si_pid, 0);
    assert_true(works(pool));
    pool_close(pool);
}

static void announce_start(struct worker *worker, void *descriptor) {
    REQUIRE(worker, write(*(const int *)descriptor, "", 1) == 1);
    pause();
}

static void announce_job(struct worker *leader, void *descriptor) {
    static const struct phase phase = {.start = announce_start};
    worker_run_phase(leader, &phase, descriptor);
}

static _Noreturn void host_until_killed(int descriptor) {
    setpgid(0, 0);
    signal(SIGINT, SIG_DFL);
    struct pool *pool = open_pool(KINDS[1]);
    int *shared = shared_bytes(pool, sizeof *shared);
    *shared = descriptor;
    struct failure failure;
    _exit(pool_run(pool, announce_job, shared, &failure));
}

// Every process holds the pipe open, so its end tells that all are gone.
static void no_worker_outlives_its_host(void **state) {
    (void)state;
    skip_without_processes();
    for (int like_ctrl_c = 0; like_ctrl_c < 2; like_ctrl_c++) {
        int ends[2];
        assert_int_equal(pipe(ends), 0);
        const pid_t host = fork();
        assert_true(host >= 0);
        if (host == 0) {
            host_until_killed(ends[1]);
        }
        close(ends[1]);
        char byte = 0;
        for (int started = 0; started < WORKERS; started++) {
            assert_int_equal(read(ends[0], &byte, 1), 1);
        }
        kill(like_ctrl_c ? -host : host, like_ctrl_c ? SIGINT : SIGKILL);
        assert_int_equal(poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, PATIENCE_MILLISECONDS), 1);
        assert_int_equal(read(ends[0], &byte, 1), 0);
        assert_int_equal(waitpid(host, NULL, 0), host);
        close(ends[0]);
    }
}

// ---- Living in a host

static size_t entries_in(const char *path) {
    DIR *folder = opendir(path);
    assert_non_null(folder);
    size_t count = 0;
    while (readdir(folder)) {
        count++;
    }
    closedir(folder);
    return count;
}

static void pools_coexist_and_leave_nothing(void **state) {
    (void)state;
    const size_t files = entries_in("/proc/self/fd");
    struct pool *pools[COUNT_OF(KINDS)];
    for (size_t i = 0; i < COUNT_OF(KINDS); i++) {
        pools[i] = open_pool(KINDS[i]);
    }
    for (size_t i = 0; i < COUNT_OF(KINDS); i++) {
        assert_true(works(pools[i]) && works(pools[COUNT_OF(KINDS) - 1]));
        pool_close(pools[i]);
    }
    assert_int_equal(entries_in("/proc/self/fd"), files);
    assert_true(waitpid(-1, NULL, WNOHANG) == -1 && errno == ECHILD);
}

static uint64_t cpu_time_of(pid_t process) {
    clockid_t clock = 0;
    struct timespec time;
    assert_int_equal(clock_getcpuclockid(process, &clock), 0);
    assert_int_equal(clock_gettime(clock, &time), 0);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

// A worker may still be on its way to sleep at first.
static void an_idle_pool_uses_no_cpu(void **state) {
    (void)state;
    skip_without_processes();
    struct pool *pool = open_pool((struct pool_options){.workers = 2});
    const pid_t *processes = processes_of(pool);
    uint64_t used = 0;
    uint64_t before = 1;
    for (int look = 0; look < 20 && used != before; look++) {
        before = used;
        usleep(200000);
        used = cpu_time_of(processes[0]) + cpu_time_of(processes[1]);
    }
    assert_int_equal(used, before);
    pool_close(pool);
}

// Runs `check` in a child, which it may restrict for good.
static void assert_in_child(bool (*check)(int), int argument) {
    const pid_t child = fork();
    if (child == 0) {
        _exit(!check(argument));
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static bool every_kind_works(void) {
    bool all = true;
    for (size_t i = 0; all && i < COUNT_OF(KINDS); i++) {
        struct failure failure;
        struct pool *pool = pool_open(&KINDS[i], &failure);
        all = pool && works(pool);
        pool_close(pool);
    }
    return all;
}

static bool works_under_limit(int resource) {
    const rlim_t value = resource == RLIMIT_AS ? 200 << 20 : resource == RLIMIT_NOFILE ? 8 : 0;
    return setrlimit(resource, &(struct rlimit){value, value}) == 0 && every_kind_works();
}

static void pools_work_under_resource_limits(void **state) {
    (void)state;
    skip_without_processes();
    assert_in_child(works_under_limit, RLIMIT_FSIZE);
    assert_in_child(works_under_limit, RLIMIT_MEMLOCK);
    if (!ADDRESS_SANITIZER) { // which needs terabytes of addresses, and descriptors of its own
        assert_in_child(works_under_limit, RLIMIT_AS);
        assert_in_child(works_under_limit, RLIMIT_NOFILE);
    }
}

static void deep_job(struct worker *leader, void *argument) {
    (void)argument;
    volatile char frame[4 << 20];
    for (size_t at = sizeof frame; at > 0; at -= 1024) {
        frame[at - 1] = 1;
    }
    REQUIRE(leader, frame[1023] == 1);
}

static bool has_deep_stack(int threads) {
    pthread_attr_t shallow;
    pthread_attr_init(&shallow);
    pthread_attr_setstacksize(&shallow, 2 << 20);
    pthread_setattr_default_np(&shallow);
    struct failure failure;
    struct pool *pool =
        pool_open(&(struct pool_options){.workers = 2, .threads = threads}, &failure);
    return pool && pool_run(pool, deep_job, NULL, &failure);
}

static void stacks_are_deep_whatever_the_default_for_threads(void **state) {
    (void)state;
    skip_without_processes();
    assert_in_child(has_deep_stack, false);
    assert_in_child(has_deep_stack, true);
}

// As a container's filter does.
static bool refuse(int call) {
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (uint32_t)call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {COUNT_OF(filter), filter};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
}

static bool works_without(int call) {
    return refuse(call) && every_kind_works();
}

static bool uring_is_refused_clearly(int call) {
    struct failure failure;
    return refuse(call) &&
           !pool_open(&(struct pool_options){.workers = 2, .io = POOL_IO_URING}, &failure) &&
           strstr(failure.text, "cannot set up io_uring for 2 workers: ");
}

static void pools_work_where_system_calls_are_refused(void **state) {
    (void)state;
    skip_without_processes();
    static const int calls[] = {SYS_io_uring_setup, SYS_io_uring_enter,    SYS_mbind,
                                SYS_get_mempolicy,  SYS_sched_setaffinity, SYS_memfd_create};
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        assert_in_child(works_without, calls[i]);
    }
    assert_in_child(uring_is_refused_clearly, SYS_io_uring_setup);
    assert_in_child(uring_is_refused_clearly, SYS_io_uring_enter);
}

static void options_out_of_range_are_refused(void **state) {
    (void)state;
    static const struct pool_options wrong[] = {{.workers = POOL_MAX_WORKERS + 1},
                                                {.ring_slots = UINT32_MAX},
                                                {.weights.small = POOL_MAX_WEIGHT + 1}};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        struct failure failure;
        assert_null(pool_open(&wrong[i], &failure));
        assert_int_equal(failure.kind, FAILURE_INPUT);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failure_unwinds_every_worker),
        cmocka_unit_test(cancelling_ends_only_the_running_job),
        cmocka_unit_test(a_failure_reaches_workers_that_await_their_turn),
        cmocka_unit_test(cancelling_ends_a_blocked_process),
        cmocka_unit_test(cleanups_run_once_and_latest_first),
        cmocka_unit_test(a_dead_worker_is_named_and_replaced),
        cmocka_unit_test(a_death_is_noticed_in_a_host_that_ignores_children),
        cmocka_unit_test(workers_that_take_turns_share_processes),
        cmocka_unit_test(a_worker_that_dies_between_jobs_fails_none),
        cmocka_unit_test(a_stopped_or_interrupted_worker_carries_on),
        cmocka_unit_test(workers_outlive_the_thread_that_opened_the_pool),
        cmocka_unit_test(no_worker_outlives_its_host),
        cmocka_unit_test(pools_coexist_and_leave_nothing),
        cmocka_unit_test(an_idle_pool_uses_no_cpu),
        cmocka_unit_test(pools_work_under_resource_limits),
        cmocka_unit_test(stacks_are_deep_whatever_the_default_for_threads),
        cmocka_unit_test(pools_work_where_system_calls_are_refused),
        cmocka_unit_test(options_out_of_range_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
