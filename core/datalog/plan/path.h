// The state of planning one rule, shared by the files that choose its order and its indexes.
#ifndef HORNPIPE_DATALOG_PLAN_PATH_H
#define HORNPIPE_DATALOG_PLAN_PATH_H

#include "core/datalog/plan/builder.h"
#include "core/datalog/plan/planner.h"

// Adding a tuple to an index costs about as much as passing this many rows through a step.
#define INDEX_COST 6.0

// And reading or testing one value of a set costs this much.
#define SET_VALUE_COST 0.2

// One attempt at a plan.
struct draft {
    struct planner *planner;
    const struct rule *rule;
    struct goal goal;
    struct builder builder;
    struct arena *scratch;
    const uint32_t *mentions;    // how often the rule mentions each variable
    const struct literal *start; // the atom that the plan scans first, or NULL
    bool is_trial;               // made only for its cost: adds no index
    bool looks_ahead;
};

// The rule's body, or an aggregate's.
struct scope {
    const struct body *body;
    const uint32_t *due;
    const struct aggregate *aggregate; // NULL for the rule's
    struct operand origin;             // of an aggregate
    enum type_kind type;               // of an aggregate's target
    bool is_exact;                     // each way to satisfy it must give exactly one row
};

enum variable_state {
    VARIABLE_FREE,
    VARIABLE_OFFERED, // its values wait in a set that has not been expanded
    VARIABLE_BOUND,
};

struct variable {
    enum variable_state state;
    struct operand operand;
    bool is_loose;   // OFFERED: the set is a borrowed span, too slow to search
    double fanout;   // OFFERED: the set's expected size
    double distinct; // how many values it is expected to take
};

// One way through a body, as far as it has been planned. A CHOOSE forks it.
struct path {
    struct draft *draft;
    const struct scope *scope;
    struct variable *variables;
    bool *is_done; // for each literal
    struct step **tail;
    const struct step *search; // the EXISTS that the path is within, or NULL
    double rows;               // expected here
    uint32_t forks_left;
};

// How an atom stands on a path: which columns are known, and which of the rest are wanted.
struct access {
    const struct literal *atom;
    struct stored *stored;
    bool key[MAX_ARITY];
    bool values[MAX_ARITY];
    uint32_t key_count;
    uint32_t value_count;
    uint32_t value_column; // the last of them
    bool is_connected;     // a variable that varies from row to row is in the key
    bool needs_expansion;  // an offered variable is in the key
};

// ---- path.c: steps and variables.

struct step *path_add_step(struct path *path, enum step_kind kind, const struct operand *inputs,
                           uint32_t input_count);
struct path path_fork(const struct path *path, struct step **tail);

// Not FREE or, if `strictly`, BOUND. A wildcard is not known.
bool path_knows(const struct path *path, struct term term, bool strictly);

// The values of a known term, one in each row. Expands an offered variable.
struct operand path_use(struct path *path, struct term term);
struct operand *path_use_all(struct path *path, const struct term *terms, uint32_t count);

// Gives a free variable its values, or else tests the term against them.
void path_bind(struct path *path, struct term term, struct operand values, double distinct);

// ---- access.c: atoms.

void access_survey(struct access *access, const struct path *path, const struct literal *atom);

// The expected number of matches for each row.
double access_fanout(const struct access *access, const struct path *path);

// What it would cost to build the index that the atom needs; 0 if it exists.
double access_index_cost(const struct access *access);

// For an atom with no wanted values, or a negation.
void access_check(struct path *path, const struct access *access);

// Finds each row's set or list. Returns the step.
struct step *access_look_up(struct path *path, const struct access *access);

// Offers or binds the variables that the set or list of `lookup` holds.
void access_open(struct path *path, const struct access *access, const struct step *lookup,
                 double fanout);

// Gives the atom's term in `column` these values, if anything wants them.
void access_bind(struct path *path, const struct access *access, uint32_t column,
                 struct operand values);

// Goes through every tuple of the atom. `kind` is STEP_DELTA or STEP_SCAN.
void access_scan(struct path *path, const struct access *access, enum step_kind kind);

// ---- seek.c: atoms that inequalities bound.

struct seek {
    enum type_kind type;
    uint32_t bound_count; // at most one upper and one lower
    uint32_t columns[2];
    struct term bounds[2];
    enum operation inequalities[2];
    enum seek_extent extent;
    double fanout;
};

// Returns whether the atom has bounds, and it would pay to sort its relation for them.
bool seek_survey(struct seek *seek, const struct path *path, const struct access *access);

void seek_plan(struct path *path, const struct access *access, const struct seek *seek);

// ---- search.c

// If what is left of the body can only say whether the head holds, and could say so many times,
// plans it as a search for one witness and returns true.
bool search_plan(struct path *path);

// ---- order.c

// Plans what is left of the body, and its last step.
void order_finish(struct path *path);

// Expands an offered variable, intersecting its set with those of the atoms that await only it.
void order_expand(struct path *path, uint32_t variable);

// ---- literal.c: all but atoms.

// Whether the literal has what it needs. Its guards are another matter.
bool literal_can_run(const struct path *path, const struct literal *literal, bool strictly);
void literal_plan(struct path *path, const struct literal *literal);

// Adds the last step of the path's scope.
void literal_plan_end(struct path *path);

#endif
