// Runs Prolog and KL1 programs on a pool.
#ifndef HORNPIPE_LOGIC_LOGIC_H
#define HORNPIPE_LOGIC_LOGIC_H

#include <sys/types.h>

#include "core/logic/machine/shared.h"
#include "core/runtime/pool.h"

union logic_value {
    int32_t number;
    uint32_t unsigned_number;
    float real;
    const char *text;
};

// A predicate of the host's, in memory that every worker has.
struct logic_predicate {
    const struct logic_predicate *next;
    const char *name;
    const char *types; // a letter of n, u, f, s and c for each argument
    size_t input_count;
    // Reads the inputs and writes the outputs. Returns NULL, or the text of an error.
    const char *(*call)(const struct logic_predicate *self, union logic_value *arguments,
                        bool *holds);
};

enum {
    LOGIC_MOST_ARGUMENTS = 32
};

// What the host asks of a session. library/session.pl lists the verbs and the replies.
struct logic_request {
    const char *verb; // NULL once it has been taken
    const char *name;
    const char *text;
    size_t size;
};

// It and its strings must be in the pool's segment, and all zeros is the default.
struct logic_job {
    bool is_kl1;
    bool collects_weights; // KL1 detects global suspension by checks, and not by returned weights
    const struct logic_predicate *predicates;

    // A program that runs to its end.
    const char *const *files;
    size_t file_count;
    const char *const *goals; // with none, a toplevel reads them; for KL1, the program's arguments
    size_t goal_count;
    int exit_status; // set by the run

    // A session instead lasts for many runs, one for each request, until one ends it or fails.
    bool is_session;
    struct logic_request request;
    char *reply; // strings, one after another
    size_t reply_size;
    bool has_ended;

    // The engine's own.
    machine_action *begin;
    struct task *root;
    pid_t root_process;
};

// The program's own errors go to its standard error, or into a session's reply. Returns false only
// if the job itself failed.
bool logic_run(struct pool *pool, struct logic_job *job, struct failure *failure);

#endif
