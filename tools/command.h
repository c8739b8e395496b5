// The command line, read.
#ifndef HORNPIPE_TOOLS_COMMAND_H
#define HORNPIPE_TOOLS_COMMAND_H

#include <stdbool.h>
#include <stddef.h>

enum setting_scope {
    SCOPE_POOL,    // for hp_pool_set
    SCOPE_DATALOG, // for hp_datalog_set
    SCOPE_COMMAND, // for the command itself
};

// A flag under its long name. A switch has the value "true", and an omitted value is "".
struct setting {
    enum setting_scope scope;
    const char *name;
    const char *value;
};

struct command {
    struct setting *settings; // in the order given
    size_t setting_count;
    char *const *operands; // the files
    size_t operand_count;
    const char **words; // every argument but the first, as given, and then NULL
};

// On failure, says why on standard error. Free the command in either case.
bool command_parse(struct command *command, int argument_count, char **arguments);
void command_free(struct command *command);

// The last value given to a flag, or NULL.
const char *command_value(const struct command *command, const char *name);

extern const char command_help[];

#endif
