#include "tools/run_prolog.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/message.h"
#include "tools/session.h"

enum {
    EXIT_ERROR = 2
};

static bool has_extension(const char *path, const char *wanted) {
    const char *extension = strrchr(path, '.');
    return extension != NULL && strcasecmp(extension, wanted) == 0;
}

bool is_logic_file(const char *path) {
    return has_extension(path, ".pl") || has_extension(path, ".kl1");
}

static bool is_kl1(const struct command *command) {
    return command->operand_count > 0 && has_extension(command->operands[0], ".kl1");
}

// The operands after `--`, which are the last ones.
static size_t count_arguments(const struct command *command) {
    size_t count = 0;
    bool is_after = false;
    for (const char **word = command->words; *word != NULL; word++) {
        count += is_after;
        is_after |= strcmp(*word, "--") == 0;
    }
    return count < command->operand_count ? count : 0;
}

// `goals` has room for every setting.
static bool gather_goals(const struct command *command, const char **goals) {
    for (size_t n = 0; n < command->setting_count; n++) {
        const struct setting *setting = &command->settings[n];
        if (strcmp(setting->name, "goal") == 0 && !is_kl1(command)) {
            *goals++ = setting->value;
        } else if (setting->scope != SCOPE_POOL && strcmp(setting->name, "stats") != 0 &&
                   strcmp(setting->name, "topology") != 0 && strcmp(setting->name, "pool") != 0) {
            message_error("--%s is not for %s programs", setting->name,
                          is_kl1(command) ? "KL1" : "Prolog");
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
    if ((is_kl1(command) ? hp_kl1_run : hp_prolog_run)(pool, files, goals, &status) != HP_OK) {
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
    // One array holds both lists. A KL1 program's arguments take the place of goals.
    const size_t file_count =
        command->operand_count - (is_kl1(command) ? count_arguments(command) : 0);
    for (size_t n = 0; n < command->operand_count; n++) {
        files[n + (n >= file_count)] = command->operands[n];
    }
    const char **goals = files + file_count + 1;
    hp_pool *pool = gather_goals(command, goals) ? session_open(command) : NULL;
    const int status = pool != NULL ? run_on(pool, command, files, goals) : EXIT_ERROR;
    session_close(pool);
    free(files);
    return status;
}
