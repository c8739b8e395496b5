// A plan: the steps that turn a source of rows into a rule's head tuples.
//
// Steps work on frames. A frame is a batch of rows held as columns, one for each register. Most
// registers hold values; a set register, twice as wide, holds a whole set for each row. A join is
// so split in two: LOOKUP finds the set under a key, and EXPAND makes a row of each of its values.
// A set is expanded only when a step needs its values one by one. If none does, it travels whole to
// the head, where it is added to the head's set in one union.
#ifndef HORNPIPE_DATALOG_PLAN_PLAN_H
#define HORNPIPE_DATALOG_PLAN_PLAN_H

#include "core/datalog/program.h"
#include "core/datalog/store/sorted.h"

#define NO_REGISTER UINT32_MAX

// A register is the offset of its column in the frame, in values.
struct operand {
    const uint32_t *constant; // a column filled with one value, or NULL
    uint32_t reg;
    bool is_set;
};

enum step_kind {
    // The first step of a plan. Its outputs are a primary index's key and set, or a bag's columns.
    STEP_ONCE,  // one row of nothing
    STEP_DELTA, // the relation's new tuples
    STEP_BAG,
    STEP_SCAN, // of `table`; may also come later, for a cross product

    // These work in place, and may drop rows.
    STEP_LOOKUP,   // key -> set; drops a row that finds none or, if negated, one that does
    STEP_MEMBER,   // key, value
    STEP_NONEMPTY, // of `table`
    STEP_SAME,     // two values, bit for bit
    STEP_TEST,
    STEP_COMPUTE,
    STEP_PACK,      // fields -> record
    STEP_UNPACK,    // record -> fields
    STEP_EXISTS,    // runs `inner`, which ends in WITNESS, until each row has one
    STEP_AGGREGATE, // runs `inner`, which ends in ACCUMULATE

    // These fill new frames.
    STEP_EXPAND,    // set -> value, or list -> values
    STEP_INTERSECT, // sets -> each value that is in all of them, found from the smallest
    STEP_IMAGE,     // runs `inner`, which ends in COLLECT -> the union of what it collects
    STEP_SEEK,      // key, bounds -> the values of each row of `sorted` that is within them
    STEP_RANGE,
    STEP_CHOOSE, // sends each row down the branch whose set is the smallest

    // The last step.
    STEP_ACCUMULATE, // origin, target or, for a count, the sets whose sizes multiply
    STEP_WITNESS,    // origin
    STEP_COLLECT,    // origin, set
    STEP_INSERT,     // the primary index's key, then a value or a set
    STEP_DELIVER,    // every column, to one index or to be erased
    STEP_APPEND,     // every column, to a bag
};

enum goal_kind {
    GOAL_INSERT, // into `stored`
    GOAL_ERASE,  // from `stored`
    GOAL_FILL,   // the index of `stored` at `position`
    GOAL_APPEND, // to `rows`
};

struct goal {
    enum goal_kind kind;
    struct stored *stored;
    uint32_t position;
    struct rows *rows;
};

enum seek_extent {
    SEEK_ALL,
    SEEK_FIRST, // a minimum needs no other row
    SEEK_LAST,
};

struct register_list {
    uint32_t *values;
    uint32_t value_count;
    uint32_t *sets;
    uint32_t set_count;
};

struct step {
    enum step_kind kind;
    bool is_negated;
    bool is_nested; // part of an `inner`
    bool condenses; // DELTA, IMAGE: many rows will carry each of its sets, so bitmaps would pay
    struct step *next;
    struct operand *inputs;
    uint32_t input_count;
    uint32_t output_count;
    struct operand *outputs;   // NO_REGISTER for what nothing reads
    struct register_list kept; // what later steps read, but for the outputs of a new frame
    uint32_t frame_size;       // in values
    float fanout;              // EXPAND, INTERSECT, SEEK, CHOOSE: the rows expected for each
    uint32_t serial;           // unique in the run

    const struct stored *stored;
    const struct table *table;
    const struct literal *literal;
    struct goal goal;
    struct step **branches; // CHOOSE: one for each input

    // SEEK
    const struct sorted *sorted;
    enum operation inequalities[2]; // one for each bound, which stands on its right
    enum seek_extent extent;

    // EXISTS, AGGREGATE, IMAGE: a frame of its own gets the `imports`, and each row's number in
    // `origin`.
    struct step *inner;
    struct register_list imports;
    uint32_t origin;
    const struct step *search; // the EXISTS whose own inner step this is, or NULL
};

struct plan {
    struct arena arena; // holds the plan itself
    struct step *first;
    const struct rule *rule; // NULL for a copy
    double cost;             // an estimate of the rows that its steps will handle
    uint32_t account;        // under which the evaluator reports it
    VECTOR(struct index *) indexes;
};

// Lets go of the plan's indexes, and frees it. Takes NULL.
void plan_destroy(struct plan *plan);

#endif
