// The line that shows how far a long run has come, if standard error is a terminal.
//
// Workers write to standard output whenever they like. Where that is a terminal too, it is led
// through a pipe to the thread that draws the line, which takes the line away first.
#ifndef HORNPIPE_TOOLS_PROGRESS_H
#define HORNPIPE_TOOLS_PROGRESS_H

#include <pthread.h>
#include <stdbool.h>

#include "core/hornpipe.h"

struct progress {
    bool is_open;
    bool is_started;
    pthread_t thread;
    int stop;   // an eventfd
    int relay;  // the pipe's reading end, or -1
    int output; // the real standard output, or -1

    // The thread's.
    const hp_pool *pool;
    const hp_datalog *datalog;
    bool is_drawn;
    bool is_mid_line; // the program's output is
};

// Before the workers start, for they inherit standard output. `relays` is false if they will go on
// after progress_close.
void progress_open(struct progress *progress, bool relays);

// Once the program is loaded, and before anything is written to standard output.
void progress_start(struct progress *progress, const hp_pool *pool, const hp_datalog *datalog);

// Takes the line away, and restores standard output. It may be called again.
void progress_close(struct progress *progress);

#endif
