#ifndef HORNPIPE_TOOLS_RUN_DATALOG_H
#define HORNPIPE_TOOLS_RUN_DATALOG_H

#include "tools/command.h"

// Runs the program that the command names. Returns the exit status.
int run_datalog(const struct command *command);

#endif
