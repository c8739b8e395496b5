// Guesses why a row of delimited text is wrong, and names what mends it.
#ifndef HORNPIPE_DATALOG_FACTS_ADVICE_H
#define HORNPIPE_DATALOG_FACTS_ADVICE_H

#include "core/datalog/facts/dialect.h"

struct bad_row {
    const struct channel *channel;
    const struct dialect *dialect;
    struct span text;
    bool is_first; // of the file, but for a header
};

// Each returns text to append to the cause: nothing, or a clause that begins with a semicolon.
const char *advice_on_short_row(const struct bad_row *row, uint32_t needed_fields);
const char *advice_on_value(const struct bad_row *row, struct span field, const struct type *type);

// Whether each column's name is in the field that the column is read from.
bool advice_names_columns(const struct channel *channel, const struct dialect *dialect,
                          struct span row);

// If a header names all the columns, but not in the fields that they are read from, returns the
// `columns` parameter that would follow it. Otherwise NULL.
const char *advice_on_header(struct arena *arena, const struct channel *channel,
                             const struct dialect *dialect, struct span header);

#endif
