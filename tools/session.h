// The command's pool, for any kind of program. Each function that fails says why.
#ifndef HORNPIPE_TOOLS_SESSION_H
#define HORNPIPE_TOOLS_SESSION_H

#include "core/hornpipe.h"
#include "tools/command.h"

// A pool with the command's options, not yet started. NULL on failure.
hp_pool *session_open(const struct command *command);

// In a standing pool: from now on session_open gives `pool`, and session_close does not free it.
void session_borrow(hp_pool *pool);
bool session_is_borrowing(void);

// From now on SIGINT, SIGTERM and SIGHUP cancel the pool's run, so that it can tidy up.
void session_catch_signals(hp_pool *pool);

// Whether one of them has come. A failure that follows it is no news to the user.
bool session_was_interrupted(void);

// Prints what --topology and --stats ask for, if anything.
bool session_print_topology(const struct command *command, hp_pool *pool);
bool session_print_statistics(const struct command *command, hp_pool *pool);

// Frees the pool. If a signal was caught, the process then dies by it, as the shell expects.
void session_close(hp_pool *pool);

#endif
