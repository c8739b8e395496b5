// The state of one evaluation, shared by the files of this folder.
//
// The leader drives it: stratum.c takes the strata in order, and has plans made and run. Each
// worker runs plans on a machine of its own:
//
//   schedule.c  picks the next piece of work: part of a scan, or a chunk of a delta
//   pipeline.c  passes it through a plan's steps, a frame at a time
//   sink.c      takes the head tuples to their owners, and the new ones on through every index
//   delta.c     queues those for the recursive rules
//
// Small work runs solo. The other workers then sleep, and the leader stands in as the owner of
// every shard. The code is the same, but nothing is sent.
#ifndef HORNPIPE_DATALOG_EVAL_ENGINE_H
#define HORNPIPE_DATALOG_EVAL_ENGINE_H

#include "core/datalog/eval/evaluate.h"
#include "core/datalog/plan/planner.h"
#include "core/datalog/plan/usage.h"

// A rule with its starting point, and the plan that suits it now.
struct version {
    const struct rule *rule;
    struct start start;
    struct goal goal;
    struct plan *plan;       // NULL if there is none yet, or the rule cannot yield anything
    uint64_t *planned_sizes; // of each literal's relation, when the plan was made
    bool has_run;            // atomic: kept only if the plan reads nothing of its delta
};

typedef VECTOR(struct version) version_vector;
typedef VECTOR(struct plan *) plan_vector;

// Where a recursive relation's new tuples go.
struct feed {
    struct stored *source;
    version_vector versions;
    bool is_outgrown; // atomic
    struct feed *next_outgrown;
    bool keeps_sets;        // some plan does work for a whole run, before it expands the run
    uint32_t log;           // its position in each machine's logs
    uint64_t arrivals;      // atomic: new tuples since the versions were planned
    uint64_t most_arrivals; // past this they are planned again; 0 until they are planned at all
};

// A plan that starts with a scan. Its source has one part for each worker.
struct task {
    const struct plan *plan;
    struct claim *claims;
    size_t piece; // how many slots of a table to take at once
};

struct engine {
    const struct program *program; // as rewritten
    const struct evaluate_options *options;
    const struct usage *usages;
    struct worker *leader;
    struct arena arena; // the leader's
    struct database database;
    struct planner planner;
    struct dictionary dictionary;
    struct facts *facts;             // NULL if nothing is read or written
    struct renumbering *renumbering; // NULL if the relations are to be read in place
    struct report *report;           // NULL if none was asked for
    struct machine **machines;       // each made by its worker, on first use
    uint32_t job;                    // counts the jobs of a session
    bool is_in_job;
    struct arena results;  // of the last of them
    uint64_t *work_done;   // atomic: by each worker, if they take turns
    uint32_t most_logs;    // a commit has two feeds for each relation of a stratum
    uint64_t threshold;    // of work worth waking the other workers for
    bool numbers_in_order; // the program can see the numbers of its symbols, so one worker gives
                           // them

    // Set by the leader between phases.
    bool keeps_indexes; // that no plan uses now, since the next commit may
    bool is_parallel;
    bool is_serial;      // the stratum's result depends on the order of its work
    bool follows_deltas; // otherwise they only pile up
    bool is_scattered;   // machines other than the leader's may hold deltas
    const struct task *tasks;
    size_t task_count;
    uint32_t generation; // changes whenever a relation that an aggregate reads may have
    uint32_t patience;   // small epochs in a row, before a worker asks to go solo
    uint32_t round;
    uint32_t next_autoinc;

    _Alignas(
        CACHE_LINE) bool wants_pause; // atomic: take no more deltas, so that the leader can act
    struct feed *outgrown;            // atomic: a list of those that need new plans
};

struct chunk_queue {
    struct chunk *first;
    struct chunk *last;
    uint64_t tuples;
};

struct machine {
    struct worker *worker;
    struct engine *engine;
    struct arena arena;
    struct scalar *scalar; // lasts for one job
    uint32_t job;
    bool is_damaged; // by a job that failed: it must start afresh

    char *stack; // frames, and the steps' scratch; its block goes on past the top
    size_t stack_room;
    void *nested; // the aggregate or the image whose inner steps are running
    struct memo *memo;
    struct repeats *repeats;
    struct sink *sink;
    struct lane *lanes;
    struct relay *relay;

    struct delta_log *logs;
    uint32_t *active_logs; // those that are not empty
    uint32_t active_log_count;
    struct chunk_queue deltas; // sealed, and ready for the rules
    struct parcel *parcels;    // frames that another worker has handed over

    // In hand, and here only so that they can be freed if the job fails.
    struct chunk *running;
    struct chunk_queue regrouped;
    struct message arrival;

    size_t task;     // the first that may have work left
    uint32_t victim; // how many of its parts this machine has finished with
    uint64_t work;   // rows handled since the epoch began
    uint64_t last_epoch_work;
    uint32_t small_epochs;
    uint64_t added; // tuples, not yet counted in the progress
    struct timeline *timeline;
};

// The calling worker's machine.
struct machine *engine_machine(struct engine *engine, struct worker *worker);

// Frees the work that was under way when a job failed.
void engine_recover(struct engine *engine);

static inline void engine_request_pause(struct engine *engine) {
    __atomic_store_n(&engine->wants_pause, true, __ATOMIC_RELAXED);
}

static inline bool engine_is_pausing(const struct engine *engine) {
    return __atomic_load_n(&engine->wants_pause, __ATOMIC_RELAXED);
}

// Scratch that is given back in the reverse order. `size` is a multiple of 16.
static inline void *machine_push(struct machine *machine, size_t size) {
    if (UNLIKELY(size > machine->stack_room)) {
        return worker_alloc_scratch(machine->worker, size);
    }
    machine->stack_room -= size;
    return machine->stack + machine->stack_room;
}

static inline void machine_pop(struct machine *machine, void *block, size_t size) {
    if (LIKELY(block == machine->stack + machine->stack_room)) {
        machine->stack_room += size;
    } else {
        worker_free_scratch(machine->worker, block);
    }
}

#endif
