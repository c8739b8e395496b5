// A server with a job function of its own, and its client, both through the public header.
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/hornpipe.h"

// It needs what those include.
#include <cmocka.h>

static const char path[] = "header_test.sock";

struct fixture {
    pid_t server;
    hp_client *client;
    int near; // the other end of the jobs' streams
    int streams[3];
};

// The argument is "hang", "exit", "leak" or the text of a program.
static int run_job(hp_pool *pool, int argument_count, char **arguments, void *context) {
    const char *word = arguments[argument_count - 1];
    printf("%s %d\n", (const char *)context, argument_count);
    fflush(stdout);
    while (strcmp(word, "hang") == 0) {
        pause();
    }
    if (strcmp(word, "exit") == 0) {
        _exit(9);
    }
    hp_datalog *datalog = hp_datalog_new(pool);
    hp_status status = hp_datalog_load_text(datalog, "job.dl", word, strlen(word));
    status = status == HP_OK ? hp_datalog_run(datalog) : status;
    hp_datalog_free(strcmp(word, "leak") != 0 ? datalog : NULL);
    return 1000 + (int)status;
}

// As a container's filter does.
static bool deny_uring(void) {
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {sizeof(filter) / sizeof(filter[0]), filter};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
}

static bool serve(int ready) {
    hp_pool *pool = hp_pool_new();
    hp_pool_set(pool, "jobs", "2");
#ifdef __SANITIZE_THREAD__
    hp_pool_set(pool, "threads", "true");
#endif
    hp_server *server = hp_server_new(pool, run_job, "job");
    const bool is_good = deny_uring() && hp_server_run(server) == HP_ERROR_USAGE &&
                         hp_server_start(server, path) == HP_OK &&
                         hp_server_start(server, path) == HP_ERROR_USAGE &&
                         write(ready, "", 1) == 1 && hp_server_run(server) == HP_OK;
    hp_server_free(server);
    hp_pool_free(pool);
    return is_good;
}

static int set_up(void **state) {
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    const pid_t server = fork();
    if (server == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        _exit(serve(ends[1]) ? EXIT_SUCCESS : (shutdown(ends[1], SHUT_WR), EXIT_FAILURE));
    }
    char ready = 0;
    assert_int_equal(read(ends[0], &ready, 1), 1);
    struct fixture *fixture = *state = malloc(sizeof(*fixture));
    *fixture = (struct fixture){server, hp_client_new(path), ends[0], {ends[1], ends[1], ends[1]}};
    return 0;
}

static int tear_down(void **state) {
    struct fixture *fixture = *state;
    const char *text = NULL;
    int status = -1;
    assert_int_equal(hp_client_stop(fixture->client), HP_OK);
    assert_int_equal(hp_client_report(fixture->client, HP_CLIENT_STATUS, &text), HP_ERROR_SYSTEM);
    assert_string_equal(hp_client_error(fixture->client),
                        "error: no pool is listening at header_test.sock");
    waitpid(fixture->server, &status, 0);
    hp_client_free(fixture->client);
    close(fixture->near);
    close(fixture->streams[0]);
    free(fixture);
    return status;
}

static hp_status run(const struct fixture *fixture, const char *word, int *exit_status) {
    return hp_client_run(fixture->client, (const char *[]){word, NULL}, fixture->streams,
                         exit_status);
}

static void assert_reports(const struct fixture *fixture, const char *words) {
    const char *text = NULL;
    assert_int_equal(hp_client_report(fixture->client, HP_CLIENT_STATUS_JSON, &text), HP_OK);
    assert_non_null(strstr(text, words));
}

static void a_job_has_its_arguments_streams_and_status(void **state) {
    const struct fixture *fixture = *state;
    int status = 0;
    hp_client_cancel(fixture->client);
    assert_int_equal(run(fixture, "hang", &status), HP_ERROR_CANCELLED);
    assert_int_equal(run(fixture, ".decl a(x: number) a(1). a(2). .printsize a", &status), HP_OK);
    assert_int_equal(status, 1000 + HP_OK);
    char output[32] = "";
    assert_true(read(fixture->near, output, sizeof(output) - 1) > 0);
    assert_string_equal(output, "job 2\na\t2\n");
    assert_reports(fixture, "\"uses_uring\": false");

    const int closed[] = {-1, -1, -1};
    assert_int_equal(hp_client_run(fixture->client, (const char *[]){NULL}, closed, &status),
                     HP_ERROR_SYSTEM);
}

static void a_function_that_exits_or_keeps_a_handle_costs_its_team(void **state) {
    const struct fixture *fixture = *state;
    int status = 0;
    assert_int_equal(run(fixture, "exit", &status), HP_ERROR_WORKER);
    assert_non_null(strstr(hp_client_error(fixture->client), "exited with status 9"));
    assert_int_equal(run(fixture, "leak", &status), HP_OK);
    assert_int_equal(status, 1000 + HP_ERROR_INPUT);
    assert_int_equal(run(fixture, "", &status), HP_OK);
    assert_reports(fixture, "\"teams_started\": 3");
}

static void *cancel_once_running(void *argument) {
    const struct fixture *fixture = argument;
    char first = 0;
    if (read(fixture->near, &first, 1) == 1) {
        hp_client_cancel(fixture->client);
    }
    return NULL;
}

static void another_thread_cancels(void **state) {
    int status = -1;
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, cancel_once_running, *state), 0);
    assert_int_equal(run(*state, "hang", &status), HP_ERROR_CANCELLED);
    assert_int_equal(status, -1);
    pthread_join(thread, NULL);
    assert_int_equal(run(*state, "", &status), HP_OK);
}

int main(void) {
    const char *folder = getenv("TEST_TMPDIR");
    if (folder != NULL && chdir(folder) != 0) {
        return EXIT_FAILURE;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_job_has_its_arguments_streams_and_status, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_function_that_exits_or_keeps_a_handle_costs_its_team,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(another_thread_cancels, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
