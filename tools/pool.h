// The command's side of a standing pool.
#ifndef HORNPIPE_TOOLS_POOL_H
#define HORNPIPE_TOOLS_POOL_H

#include "tools/command.h"

// Does what a command line says, and returns the exit status.
typedef int command_function(const struct command *command);

// `hornpipe pool ...`; `arguments` begins with "pool". The pool's jobs go to `dispatch`.
int pool_command(int argument_count, char **arguments, command_function *dispatch);

// `hornpipe --pool PATH ...`. Returns `failure_status` if the pool does not see the job through.
int pool_submit(const struct command *command, int failure_status);

#endif
