// Goals that run on machines of their own, on any worker.
//
// A task takes a flat copy of its goal, and leaves a flat copy of the bindings. Meanwhile each
// variable of the goal is a future on its parent's heap. The parent applies the bindings when it
// needs one of them; that is trailed, so after backtracking it may apply them again.
//
// The answer is that of running the goals from left to right. A goal that mentions futures, its
// imports, runs until it needs one of them or is about to have an effect, and then waits for its
// turn: once the tasks before it have succeeded, the parent applies them and signals the imports'
// values. To the task's machine those come as the bindings of a child of its own, the first. If
// bindings hold variables, later tasks may import and bind them, so the parent touches nothing
// until it has applied those tasks too.
//
// Tasks form a tree: none ends before its children have, and only its parent frees it.
#ifndef HORNPIPE_LOGIC_PARALLEL_TASK_H
#define HORNPIPE_LOGIC_PARALLEL_TASK_H

#include "core/logic/term/record.h"
#include "core/runtime/future.h"
#include "core/runtime/pool.h"

enum task_kind {
    TASK_ORDERED,     // of a `&`: its effects and its failure come after those to its left
    TASK_CONJUNCT,    // of dp_and/1: the first failure counts
    TASK_ALTERNATIVE, // of dp_or/1: it makes no futures
};

// A place in the tree that dp_create/1 builds. Nodes last as long as the job.
struct node {
    struct node *parent;
    _Atomic(struct family *) family;
    uint32_t worker;
    atomic_uint busy; // tasks that are running as this node
    atomic_bool is_paused;
    atomic_bool is_halted;
};

struct family {
    size_t count;
    struct node children[];
};

struct task {
    struct spark spark;

    // The parent writes these before the task starts.
    struct shared *shared;
    struct record *goal; // '$task'(Goal, Variables, Imports)
    enum task_kind kind;
    bool has_imports;
    bool needs_turn;
    bool is_child; // it runs within dp_and/1, dp_or/1 or dp_prove/2
    uint32_t site;
    int64_t number; // among the goals of its conjunction, or as a child
    struct node *node;
    struct spark_address parent;
    int64_t current_streams[2];

    atomic_bool is_cancelled;
    atomic_bool wants_turn;
    struct future turn; // a record of the list of the imports' values

    // The task's worker writes these, and the parent reads them once it has collected the task.
    struct machine *machine;
    enum run_status status;
    struct record *result; // [Variables|those in the imports' values], or a ball
    struct origin origin;
    int exit_code;
    bool took_turn;
    uint64_t inferences;
    int64_t work; // nanoseconds, with its children's

    bool is_collected; // the parent's own
};

// Work for the leader between phases, which comes when every goal has ended or is waiting.
struct errand {
    struct errand *next;
    job_function *run;
    void *argument;
    struct spark_address waiter;
    bool is_done;
};

// What a machine keeps about its task and its children.
struct runner {
    struct scheduler *scheduler;
    struct task *task;
    struct loop loop;
    struct machine *next; // in its worker's list
    struct machine *next_spare;
    size_t child_capacity;
    size_t succeeded;  // every child before this one has
    size_t applied;    // likewise, unless backtracking has undone it
    size_t joined;     // likewise, from the first child that the present wait is for
    size_t drain_from; // children from here on that have imports must be applied; zero for none
    bool has_news;     // a child has ended in a way that may decide a dp_and/1 or a dp_or/1
    bool is_waiting;
    int64_t run_start;
    bool is_ending;
    int64_t next_probe; // when to measure the cheap sites again
    uint32_t probe_doublings;
    bool had_cheap_conjuncts; // no goal of the last dp_and/1 was worth sending
};

// ---- For the emulator.

// Whether a `&` goal with these spawn_flags should become a task.
bool tasks_are_welcome(const struct machine *machine, uint32_t flags);

// Waits unless every goal to the left has been applied.
void tasks_require_turn(struct machine *machine);

// ---- children.c

// Makes a task of the goal, for the caller to complete and spawn.
struct task *child_create(struct machine *machine, cell goal, enum task_kind kind);

// Before a dp_and/1 spawns. If the last one was not worth sending, this one may not be either.
void children_expect_conjuncts(struct machine *machine);

// Makes the list of imports the futures of a first child, which stands for the parent.
void child_for_imports(struct machine *machine, cell imports);

// Whether a loop whose children start at `first` may spawn another.
bool children_have_room(const struct machine *machine, size_t first);

// Does what the children's progress and the machine's wait call for. Returns false if the machine
// cannot go on yet.
bool children_settle(struct machine *machine);

// Cancels them. Returns true when none is left.
bool children_dismiss(struct machine *machine);

// The variables of the imports' values, as they are bound now.
cell imported_variables(struct machine *machine);

// ---- task.c

// Gives the task a machine of this worker's, which is destroyed with the job.
void task_attach_machine(struct scheduler *scheduler, struct task *task);

// Lets the machine of a waiting root outlast the job. A later job may run the task on.
void task_keep_machine(struct task *task);

// A task with no goal is the job's root, which the shared `begin_root` starts.
enum spark_status task_run(struct scheduler *scheduler, struct spark *spark);

// The built-in that calls this runs again when the errand is done.
_Noreturn void task_wait_for_errand(struct machine *machine, job_function *run, void *argument);

// Returns false if there were none.
bool tasks_run_errands(struct scheduler *leader, struct shared *shared);

// Whether the worker has room for more machines.
bool tasks_can_nest(const struct machine *machine);

#endif
