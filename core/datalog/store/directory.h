// An array that finds a table's sets with no hashing, if its key is one column of close values.
#ifndef HORNPIPE_DATALOG_STORE_DIRECTORY_H
#define HORNPIPE_DATALOG_STORE_DIRECTORY_H

#include "core/datalog/store/table.h"

// `sets[count]` is SET_NONE, and stands for every key outside. A count of 0 marks a table whose
// keys are too far apart.
struct directory {
    uint32_t base;
    uint32_t count;
    set_word sets[];
};

static inline size_t directory_size(size_t count) {
    return sizeof(struct directory) + (count + 1) * sizeof(set_word);
}

// For a table that will not change again and will be searched often. It may run phases.
void directory_add(struct table *table, struct worker *leader);

#endif
