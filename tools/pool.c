#include "tools/pool.h"

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tools/message.h"
#include "tools/session.h"

static const char help[] =
    "usage: hornpipe pool start [OPTION]...   starts workers that stay up, and prints the socket\n"
    "       hornpipe pool status [--json]     says what they are doing\n"
    "       hornpipe pool stop                ends them, once their jobs are done\n"
    "       hornpipe --pool PATH ...          runs any program on them\n"
    "\n"
    "  --socket=PATH   the pool's socket (default: $XDG_RUNTIME_DIR/hornpipe.sock,\n"
    "                  or else /tmp/hornpipe-UID.sock)\n"
    "  --detach        start in the background, and return once the pool is ready\n"
    "  -j N, --groups=N, --memory-limit=SIZE, --io=uring|futex, --threads\n"
    "                  for start, as for a single run\n";

// A signal handler has no other way to its state.
static hp_server *_Atomic stoppable_server;
static hp_client *_Atomic cancellable_client;
static volatile sig_atomic_t caught_signal;

static void stop_or_cancel(int number) {
    hp_server *server = stoppable_server;
    hp_client *client = cancellable_client;
    caught_signal = number;
    if (server != NULL) {
        hp_server_stop(server);
    }
    if (client != NULL) {
        hp_client_cancel(client);
    }
}

static void catch_signals(int flags) {
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    const struct sigaction action = {.sa_handler = stop_or_cancel, .sa_flags = flags};
    for (size_t n = 0; n < sizeof(numbers) / sizeof(numbers[0]); n++) {
        struct sigaction before;
        if (sigaction(numbers[n], NULL, &before) == 0 && before.sa_handler != SIG_IGN) {
            sigaction(numbers[n], &action, NULL);
        }
    }
}

// Keeps a socket from taking the number of a closed stream. Transfers still fail as they would
// have.
static void plug_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        if (fcntl(stream, F_GETFD) < 0) {
            open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
        }
    }
}

static hp_client *open_client(const char *path) {
    hp_client *client = hp_client_new(path);
    if (client == NULL) {
        message_error("cannot make a client: %s", strerror(errno));
    }
    return client;
}

// ---- A job.

// As a shell's <(...) does. In the pool the name would mean another file.
static bool names_a_descriptor(const char *word) {
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    for (size_t n = 0; n < sizeof(folders) / sizeof(folders[0]); n++) {
        const char *found = strstr(word, folders[n]);
        if (found != NULL && strtol(found + strlen(folders[n]), NULL, 10) > STDERR_FILENO) {
            return true;
        }
    }
    return false;
}

// -j is passed over, so that a script which was written for Soufflé can use a pool.
static bool suits_a_standing_pool(const struct command *command) {
    for (size_t n = 0; n < command->setting_count; n++) {
        const struct setting *setting = &command->settings[n];
        if (setting->scope == SCOPE_POOL && strcmp(setting->name, "jobs") != 0) {
            message_error("--%s is fixed when a pool starts; give it to hornpipe pool start",
                          setting->name);
            return false;
        }
    }
    for (const char **word = command->words; *word != NULL; word++) {
        if (names_a_descriptor(*word)) {
            message_error("a job on a pool has only the standard streams, so it cannot use %s",
                          *word);
            return false;
        }
    }
    return true;
}

// The first signal cancels the job and waits for it to stop. Another of its kind does not wait.
int pool_submit(const struct command *command, int failure_status) {
    static const int streams[] = {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO};
    plug_closed_streams();
    hp_client *client =
        suits_a_standing_pool(command) ? open_client(command_value(command, "pool")) : NULL;
    if (client == NULL) {
        return failure_status;
    }
    cancellable_client = client;
    catch_signals((int)SA_RESETHAND);
    int status = failure_status;
    if (hp_client_run(client, command->words, streams, &status) != HP_OK && caught_signal == 0) {
        message_relay(hp_client_error(client));
    }
    cancellable_client = NULL;
    hp_client_free(client);
    if (caught_signal != 0) {
        raise(caught_signal);
    }
    return status;
}

// In the workers' host.
static int run_job(hp_pool *pool, int argument_count, char **arguments, void *context) {
    command_function *const *dispatch = context;
    struct command command;
    session_borrow(pool);
    const bool is_good =
        command_parse(&command, argument_count, arguments) && suits_a_standing_pool(&command);
    const int status = is_good ? (*dispatch)(&command) : EXIT_FAILURE;
    command_free(&command);
    return status;
}

// ---- Starting.

struct order {
    const char *verb;
    const char *socket;
    bool detaches;
    bool wants_json;
    bool wants_help;
    hp_pool *pool;
    command_function *dispatch;
};

// Each client that waits holds a few descriptors.
static void prepare_process(void) {
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
    signal(SIGCHLD, SIG_DFL);
}

// `ready` is the pipe that the parent waits on.
static void leave_parent(int ready) {
    const int nowhere = open("/dev/null", O_RDWR);
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        dup2(nowhere, stream);
    }
    close(nowhere);
    (void)!chdir("/");
    (void)!write(ready, "", 1);
    close(ready);
}

// `ready` is -1 in the foreground.
static int serve(struct order *order, int ready) {
    hp_server *server = hp_server_new(order->pool, run_job, &order->dispatch);
    if (server == NULL) {
        message_error("cannot make a server: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    stoppable_server = server;
    catch_signals(0);
    signal(SIGPIPE, SIG_IGN);
    hp_status status = hp_server_start(server, order->socket);
    if (status == HP_OK) {
        dprintf(STDOUT_FILENO, "%s\n", order->socket);
        if (ready >= 0) {
            leave_parent(ready);
        }
        status = hp_server_run(server);
    }
    if (status != HP_OK) {
        message_relay(hp_server_error(server));
    }
    stoppable_server = NULL;
    hp_server_free(server);
    return status == HP_OK ? EXIT_SUCCESS : EXIT_FAILURE;
}

// The child says why it fails, unless a signal ends it.
static int await_ready(pid_t child, int ready) {
    char byte = 0;
    int status = 0;
    if (TEMP_FAILURE_RETRY(read(ready, &byte, 1)) == 1) {
        return EXIT_SUCCESS;
    }
    if (waitpid(child, &status, 0) == child && WIFSIGNALED(status)) {
        message_error("the pool was ended by signal %d as it started", WTERMSIG(status));
    }
    return EXIT_FAILURE;
}

// A descriptor that the pool inherited would stay open for as long as it runs.
static int serve_detached(struct order *order) {
    closefrom(STDERR_FILENO + 1);
    int ends[2];
    const pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0) {
        message_error("cannot start the pool: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    if (child == 0) {
        close(ends[0]);
        setsid();
        return serve(order, ends[1]);
    }
    close(ends[1]);
    return await_ready(child, ends[0]);
}

static int start(struct order *order) {
    prepare_process();
    return order->detaches ? serve_detached(order) : serve(order, -1);
}

// ---- Status and stop.

static int ask(const struct order *order) {
    hp_client *client = open_client(order->socket);
    if (client == NULL) {
        return EXIT_FAILURE;
    }
    const char *text = "";
    const hp_client_report_kind kind = order->wants_json ? HP_CLIENT_STATUS_JSON : HP_CLIENT_STATUS;
    const hp_status status = strcmp(order->verb, "stop") == 0
                                 ? hp_client_stop(client)
                                 : hp_client_report(client, kind, &text);
    if (status != HP_OK) {
        message_relay(hp_client_error(client));
    }
    const bool is_good = status == HP_OK && message_save("-", text);
    hp_client_free(client);
    return is_good ? EXIT_SUCCESS : EXIT_FAILURE;
}

// ---- The command line.

enum flag_code {
    FLAG_HELP = 'h',
    FLAG_JOBS = 'j',
    FLAG_SOCKET = 256,
    FLAG_JSON,
    FLAG_DETACH,
    FLAG_FOR_WORKERS,
};

static const struct option flags[] = {
    {"jobs", required_argument, NULL, FLAG_JOBS}, // first, for -j
    {"groups", required_argument, NULL, FLAG_FOR_WORKERS},
    {"threads", no_argument, NULL, FLAG_FOR_WORKERS},
    {"io", required_argument, NULL, FLAG_FOR_WORKERS},
    {"memory-limit", required_argument, NULL, FLAG_FOR_WORKERS},
    {"ring-slots", required_argument, NULL, FLAG_FOR_WORKERS},
    {"socket", required_argument, NULL, FLAG_SOCKET},
    {"json", no_argument, NULL, FLAG_JSON},
    {"detach", no_argument, NULL, FLAG_DETACH},
    {"help", no_argument, NULL, FLAG_HELP},
    {0},
};

static bool is_for(const struct order *order, const char *verb, const char *flag) {
    const bool fits = strcmp(order->verb, verb) == 0;
    if (!fits) {
        message_error("--%s is for hornpipe pool %s", flag, verb);
    }
    return fits;
}

static bool set_for_workers(const struct order *order, const char *flag, const char *value) {
    const bool is_set = hp_pool_set(order->pool, flag, value != NULL ? value : "true") == HP_OK;
    if (!is_set) {
        message_relay(hp_pool_error(order->pool));
    }
    return is_set;
}

// `code` is from getopt_long, and `word` is the argument that it has just passed.
static bool take_flag(struct order *order, int code, const char *flag, const char *word) {
    switch (code) {
    case FLAG_HELP:
        order->wants_help = true;
        return true;
    case FLAG_SOCKET:
        order->socket = optarg;
        return true;
    case FLAG_JSON:
        order->wants_json = true;
        return is_for(order, "status", flag);
    case FLAG_DETACH:
        order->detaches = true;
        return is_for(order, "start", flag);
    case FLAG_JOBS:
    case FLAG_FOR_WORKERS:
        return is_for(order, "start", flag) && set_for_workers(order, flag, optarg);
    case ':':
        message_error("%s needs a value", word);
        return false;
    default:
        if (optopt > 0 && optopt < FLAG_SOCKET && optopt != FLAG_HELP) {
            message_error("-%c is not an option; see hornpipe pool --help", optopt);
        } else {
            message_error("%s is not an option; see hornpipe pool --help", word);
        }
        return false;
    }
}

// `arguments` begins with the verb.
static bool take_flags(struct order *order, int argument_count, char **arguments) {
    int code = 0;
    for (int index = 0; (code = getopt_long(argument_count, arguments, ":hj:", flags, &index)) >= 0;
         index = 0) {
        if (!take_flag(order, code, flags[index].name, arguments[optind - 1])) {
            return false;
        }
    }
    if (optind < argument_count) {
        message_error("hornpipe pool %s takes no argument such as %s; a socket follows --socket",
                      order->verb, arguments[optind]);
    }
    return optind >= argument_count;
}

static bool read_order(struct order *order, int argument_count, char **arguments) {
    const char *verb = order->verb = argument_count > 1 ? arguments[1] : "";
    if (strcmp(verb, "start") == 0 || strcmp(verb, "status") == 0 || strcmp(verb, "stop") == 0) {
        return take_flags(order, argument_count - 1, arguments + 1);
    }
    order->wants_help = strcmp(verb, "--help") == 0 || strcmp(verb, "-h") == 0;
    if (!order->wants_help) {
        message_error("pool is followed by start, status or stop; see hornpipe pool --help");
    }
    return order->wants_help;
}

static void find_default_socket(char *path, size_t size) {
    const char *folder = getenv("XDG_RUNTIME_DIR");
    if (folder != NULL && folder[0] == '/') {
        snprintf(path, size, "%s/hornpipe.sock", folder);
    } else {
        snprintf(path, size, "/tmp/hornpipe-%u.sock", geteuid());
    }
}

static int obey(struct order *order) {
    if (order->wants_help) {
        return message_save("-", help) ? EXIT_SUCCESS : EXIT_FAILURE;
    }
    return strcmp(order->verb, "start") == 0 ? start(order) : ask(order);
}

int pool_command(int argument_count, char **arguments, command_function *dispatch) {
    char socket[PATH_MAX];
    find_default_socket(socket, sizeof(socket));
    plug_closed_streams();
    struct order order = {.socket = socket, .pool = hp_pool_new(), .dispatch = dispatch};
    if (order.pool == NULL) {
        message_error("out of memory");
        return EXIT_FAILURE;
    }
    const int status = read_order(&order, argument_count, arguments) ? obey(&order) : EXIT_FAILURE;
    hp_pool_free(order.pool);
    return status;
}
