// A relation's tuples, and the indexes over them.
//
// A relation that is only read in or copied starts as a bag of rows, repeats and all, and gets no
// table until a plan asks for one. Any other has a primary index from the start: a table over all
// its columns whose sets tell a new tuple from a known one. A new tuple then goes through the other
// indexes in order. Only the leader changes the list of indexes, between phases.
#ifndef HORNPIPE_DATALOG_STORE_STORED_H
#define HORNPIPE_DATALOG_STORE_STORED_H

#include "core/datalog/store/rows.h"
#include "core/datalog/store/table.h"

struct index {
    struct table *table;
    bool is_filled; // false until the tuples that came before it have been copied in
    bool is_filling;
    bool is_hot;    // a plan expects to search it many times for each key
    uint32_t users; // plans that probe it
};

struct stored {
    const char *name;
    uint32_t number;
    uint32_t width;      // the arity, but a nullary relation stores its one tuple as (0)
    bool is_erasable;    // so no index may drop a column: it could not tell when to drop a value
    bool is_growing;     // its stratum is being computed
    struct feed *feed;   // the recursive rules that new tuples go on to, or NULL
    uint32_t *joins;     // for each column, how many recursive atoms join on it; or NULL
    uint64_t stands_for; // the pairs of an equivalence relation, which holds only its members
    uint32_t filtered_scans; // how often it was scanned for a constant that an index could find

    struct rows *bag;
    struct index *primary; // the first of the indexes, or NULL
    VECTOR(struct index *) indexes;
    struct sample *sample;
    struct arena *arena;
};

// A set of columns, as a flag for each column of the relation.
typedef const bool *column_set;

// The tuples held. Repeats count, while they are in a bag.
uint64_t stored_size(const struct stored *stored);

// An index with this key and at least these values, or NULL. A single value must be held alone, as
// a set. With no `values`, any index with this key will do.
struct index *stored_find_index(const struct stored *stored, column_set key, column_set values);

// An index that holds exactly these columns, as a key and a set, or NULL.
struct index *stored_find_projection(const struct stored *stored, column_set columns);

// Adds an empty index. `partition` is a column of the key, or WHOLE_KEY. An empty key makes a table
// over the one value alone. The first index to hold every column in sets becomes the primary.
struct index *stored_add_index(struct stored *stored, struct worker *leader, column_set key,
                               column_set values, uint32_t partition);

// Adds an index over `columns`, of which `set_column` is the value and the rest are the key.
struct index *stored_add_projection(struct stored *stored, struct worker *leader,
                                    column_set columns, uint32_t set_column, uint32_t partition);

// Returns the primary index, adding an empty one with this layout if there is none.
struct index *stored_require_primary(struct stored *stored, struct worker *leader,
                                     uint32_t set_column, uint32_t partition);

#endif
