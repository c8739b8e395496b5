// hornpipe FILE.pl... [-g GOAL]...
// hornpipe FILE.kl1... [-- ARGUMENT...]
#ifndef HORNPIPE_TOOLS_RUN_PROLOG_H
#define HORNPIPE_TOOLS_RUN_PROLOG_H

#include "tools/command.h"

bool is_logic_file(const char *path);

// Returns the exit status.
int run_prolog(const struct command *command);

#endif
