// KL1 on the Prolog machine. Each worker has one node, whose machine runs all of its goals.
//
// A KL1 predicate is translated into one deterministic clause (translate.pl). Body goals are plain
// calls, so the machine's stack is the queue of the running priority. A goal that cannot commit
// becomes a record on the heap, hangs on the variables that its guards missed, and returns. Goals
// that are woken, thrown or given a priority wait in ready lists; the node interrupts the running
// goal for them at once if they are more urgent, and otherwise at the end of its slice.
//
// A variable with goals hanging on it is a future of three cells, a hook. A variable that another
// node knows is a hook too, and stands for a shared variable: a future in the segment, which the
// first node to bind it signals with a flat term. Every other hook for it takes that value when a
// goal needs it. Of two shared variables that are unified, the one at the higher address is bound
// to the other, so no cycle forms. Hooks and flat terms hold counted references.
//
// These structures are changed in place, and that is done only while the machine has no choice.
#ifndef HORNPIPE_LOGIC_KL1_NODE_H
#define HORNPIPE_LOGIC_KL1_NODE_H

#include "core/logic/parallel/task.h"

#define TOP_PRIORITY SMALL_MAX

// The cells of a hook.
enum {
    HOOK_VALUE,
    HOOK_WAITERS, // a list of suspensions, some of which may have been woken already
    HOOK_SHARED,  // an index into the node's `proxies`, or []
    HOOK_SIZE,
};

// The arguments of a suspension.
enum {
    SUSPENDED_GOAL, // [] once it has been woken
    SUSPENDED_PRIORITY,
    SUSPENDED_ON, // a list of variables
};

// The machine's ROOTS_STRONG. After these come pairs of a priority and its list of ready goals, in
// rising order of priority.
enum {
    ROOT_SUSPENSIONS,
    ROOT_POSTMORTEMS, // newest first
    ROOT_READY,
};

struct shared_variable {
    struct future future; // a struct shipment
    atomic_size_t references;
    struct shared_variable *next_dead;
};

// [Term|Variables] in flat form, and after it the shared variable for each of those variables.
struct shipment {
    struct parcel parcel; // if it is a goal, thrown with the label zero
    int64_t priority;
    size_t size;
    size_t variable_count;
    cell cells[];
};

// Goes with the hook at the same index of the machine's ROOTS_WEAK.
struct proxy {
    struct shared_variable *variable; // NULL if the entry is free
    uint32_t next_free;               // plus one
    bool is_subscribed;
};

struct kl1_node {
    struct task task;
    int64_t priority; // of the running goal
    size_t suspended; // goals
    size_t listed;    // entries of ROOT_SUSPENSIONS, with those that were woken
    size_t postmortems;
    struct proxy *proxies;
    size_t proxy_capacity;
    uint32_t free_proxy; // plus one
    uint64_t collections_seen;
    bool is_aborting;
    bool has_worked; // since it last gave up its weight at a check
    bool has_told;   // the detector, since the last check, that it keeps its weight
};

struct cluster {
    struct loop loop;
    atomic_int exit_status; // plus one, once a node has ended the run

    // The detector's, which is node 0.
    int64_t next_check; // or zero, if no node has said that it keeps its weight
    uint32_t answers_due;

    bool has_waited; // the root, for quiescence
    struct kl1_node *nodes[];
};

static inline struct kl1_node *kl1_node_of(const struct machine *machine) {
    return (struct kl1_node *)machine->runner->task;
}

// ---- node.c

// Starts a node on every worker.
void kl1_launch(struct machine *root);

void kl1_enqueue(struct machine *machine, cell goal, int64_t priority);

// Returns NO_CELL unless a goal of at least this priority is ready. Its priority becomes current.
cell kl1_dequeue(struct machine *machine, int64_t least);

void kl1_throw(struct machine *machine, uint32_t worker, cell goal, int64_t priority);

// Stops every node. The first status counts; returns whether this was the first.
bool kl1_stop(struct machine *machine, int status);

// ---- detector.c

// Returns false if the parcel is not the detector's business.
bool kl1_detector_receive(struct machine *machine, const struct parcel *parcel, bool is_idle);

// After each slice of a node.
void kl1_detector_attend(struct machine *machine, bool is_idle);

// ---- variables.c

// Returns the cells of the hook that an unbound term is, or has now become.
cell *kl1_hook(struct machine *machine, cell variable);

bool kl1_unify(struct machine *machine, cell left, cell right);

// For a guard: fails if the terms differ, or if that depends on variables, which it notes as
// missed.
bool kl1_equal(struct machine *machine, cell left, cell right);

// Hangs the goal on the missed variables.
void kl1_suspend(struct machine *machine, cell goal);

// Asks for the value of a shared variable. Returns true if it was there, and the hook is now bound.
bool kl1_fetch(struct machine *machine, cell *hook);

// ---- shared.c

// NULL if the hook is the node's own.
struct shared_variable *kl1_shared_of(const struct machine *machine, const cell *hook);

struct shipment *kl1_export(struct machine *machine, cell term);
cell kl1_import(struct machine *machine, const struct shipment *shipment);
void kl1_free_shipment(struct machine *machine, struct shipment *shipment);

// The hook no longer stands for a shared variable.
void kl1_detach(struct machine *machine, cell *hook);

// Drops the references of the hooks that the collector has found dead.
void kl1_sweep_proxies(struct machine *machine);

#endif
