// The hornpipe command. It uses the library through core/hornpipe.h alone.
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/message.h"
#include "tools/pool.h"
#include "tools/run_datalog.h"
#include "tools/run_prolog.h"
#include "tools/session.h"

static int print(const char *text) {
    return message_save("-", text) ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int print_topology(const struct command *command) {
    hp_pool *pool = session_open(command);
    bool is_printed = pool != NULL && session_print_topology(command, pool);
    session_close(pool);
    return is_printed ? EXIT_SUCCESS : EXIT_FAILURE;
}

// The first file's name selects the engine. As in Soufflé, a Datalog program may have any name.
static int run_program(const struct command *command) {
    return is_logic_file(command->operands[0]) ? run_prolog(command) : run_datalog(command);
}

// To a logic program, status 1 is an answer: false.
static int error_status(const struct command *command) {
    const bool is_logic = command->operand_count > 0 ? is_logic_file(command->operands[0])
                                                     : command_value(command, "goal") != NULL;
    return is_logic ? 2 : EXIT_FAILURE;
}

static int dispatch(const struct command *command) {
    if (command_value(command, "help") != NULL) {
        return print(command_help);
    }
    if (command_value(command, "version") != NULL) {
        return print("hornpipe " HP_VERSION "\n");
    }
    if (command_value(command, "pool") != NULL && !session_is_borrowing()) {
        return pool_submit(command, error_status(command));
    }
    if (command->operand_count > 0) {
        return run_program(command);
    }
    if (command_value(command, "goal") != NULL) {
        return run_prolog(command);
    }
    if (command_value(command, "topology") != NULL) {
        return print_topology(command);
    }
    message_error("no program is named; see hornpipe --help");
    return EXIT_FAILURE;
}

// The next file opened would take a closed stream's number, and get what is printed. The stand-in
// is open the wrong way round, so to use it is still an error.
static void fill_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        if (fcntl(stream, F_GETFD) < 0) {
            (void)open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
        }
    }
}

int main(int argument_count, char **arguments) {
    fill_closed_streams();
    (void)signal(SIGXFSZ, SIG_IGN); // a write past `ulimit -f` then fails, and can be reported
    if (argument_count > 1 && strcmp(arguments[1], "pool") == 0) {
        return pool_command(argument_count - 1, arguments + 1, dispatch);
    }
    struct command command;
    int status =
        command_parse(&command, argument_count, arguments) ? dispatch(&command) : EXIT_FAILURE;
    command_free(&command);
    return status;
}
