// Reads a table one tuple at a time, for callers that are not made of batches.
#ifndef HORNPIPE_DATALOG_STORE_CURSOR_H
#define HORNPIPE_DATALOG_STORE_CURSOR_H

#include "core/datalog/store/table.h"

// It holds no resource, and may be copied. The table must not change while it is in use.
struct table_cursor {
    const struct table *table;
    uint32_t shard; // of the next slot to look at
    size_t slot;
    const uint32_t *key; // of the current set, or NULL if the caller supplied it
    struct set_cursor set;
    uint32_t next;
    uint32_t count;
    uint32_t values[SET_OVERSHOOT + 1];
};

struct table_cursor table_cursor_all(const struct table *table);

struct table_cursor table_cursor_none(const struct table *table);

// The tuples whose key columns equal those of `tuple`.
struct table_cursor table_cursor_under(const struct table *table, const uint32_t *tuple);

// Writes the columns that the table holds into `tuple`, but for a key that the caller supplied.
bool table_cursor_next(struct table_cursor *cursor, uint32_t *tuple);

#endif
