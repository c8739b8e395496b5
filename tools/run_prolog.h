// hornpipe FILE.pl... [-g GOAL]...
#ifndef HORNPIPE_TOOLS_RUN_PROLOG_H
#define HORNPIPE_TOOLS_RUN_PROLOG_H

#include "tools/command.h"

bool is_prolog_file(const char *path);

// Returns the exit status.
int run_prolog(const struct command *command);

#endif
