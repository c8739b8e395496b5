// The processes or threads that the workers run in, as the host manages them.
//
// The kernel kills a worker process when the thread that forked it ends. So a keeper thread forks
// them all, and lives as long as they should: they die with the host's process, however it ends,
// and not with the thread that happened to open the pool.
//
// The host has no SIGCHLD handler of ours, and cannot afford a descriptor for each worker, so it
// finds a death by asking.
#ifndef HORNPIPE_RUNTIME_CREW_H
#define HORNPIPE_RUNTIME_CREW_H

#include <semaphore.h>
#include <sys/types.h>

#include "core/runtime/station.h"

struct hand {
    struct crew *crew;
    uint32_t id;
    bool starts_pinned;
    pid_t process; // 0 once it has been waited for, and for all but the first of a process
    pthread_t thread;
};

struct crew {
    // Set by the caller.
    struct control *control;
    const struct layout *layout;
    struct hand *hands; // [worker_count]
    bool threads;
    uint32_t workers_per_process; // without `threads`: the first is forked, and starts the others
    bool may_pin;
    enum pool_io io;

    uint32_t started; // hands
    bool pinned;
    bool was_contested; // at the last review
    uint32_t job_number;
    int start_error;
    pid_t host;
    pthread_t keeper;
    bool has_keeper;
    sem_t forked;
    sem_t released;
};

// The stack of a worker that does not run on the host's thread.
size_t crew_stack_size(void);

// Opens the doorbells and starts the workers, parked. A lone worker needs neither.
bool crew_start(struct crew *crew, struct failure *failure);

// Ends the workers, if any. Threads must be parked.
void crew_stop(struct crew *crew);

// Unpins the workers when other programs want the CPUs, and pins them again when none does.
void crew_review_pinning(struct crew *crew);

// Returns false, and names the worker, if one has died.
bool crew_is_whole(struct crew *crew, struct failure *failure);

#endif
