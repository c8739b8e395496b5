#include "tools/run_prolog.h"

#include <stdlib.h>
#include <string.h>

#include "tools/message.h"
#include "tools/session.h"

enum {
    EXIT_ERROR = 2
};

bool is_prolog_file(const char *path) {
    const char *extension = strrchr(path, '.');
    return extension != NULL && strcmp(extension, ".pl") == 0;
}

// `goals` has room for every setting.
static bool gather_goals(const struct command *command, const char **goals) {
    for (size_t n = 0; n < command->setting_count; n++) {
        const struct setting *setting = &command->settings[n];
        if (strcmp(setting->name, "goal") == 0) {
            *goals++ = setting->value;
        } else if (setting->scope != SCOPE_POOL && strcmp(setting->name, "stats") != 0 &&
                   strcmp(setting->name, "topology") != 0 && strcmp(setting->name, "pool") != 0) {
            message_error("--%s is for Datalog programs", setting->name);
            return false;
        }
    }
    return true;
}

static int run_on(hp_pool *pool, const struct command *command, const char *const *files,
                  const char *const *goals) {
    int status = EXIT_ERROR;
    session_catch_signals(pool);
    if (!session_print_topology(command, pool)) {
        return EXIT_ERROR;
    }
    if (hp_prolog_run(pool, files, goals, &status) != HP_OK) {
        if (!session_was_interrupted()) {
            message_relay(hp_pool_error(pool));
        }
        return EXIT_ERROR;
    }
    return session_print_statistics(command, pool) ? status : EXIT_ERROR;
}

int run_prolog(const struct command *command) {
    const char **files = calloc(command->operand_count + command->setting_count + 2, sizeof *files);
    if (files == NULL) {
        message_error("out of memory");
        return EXIT_ERROR;
    }
    for (size_t n = 0; n < command->operand_count; n++) {
        files[n] = command->operands[n];
    }
    const char **goals = files + command->operand_count + 1;
    hp_pool *pool = gather_goals(command, goals) ? session_open(command) : NULL;
    const int status = pool != NULL ? run_on(pool, command, files, goals) : EXIT_ERROR;
    session_close(pool);
    free(files);
    return status;
}
