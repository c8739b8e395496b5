// Guesses why a row of delimited text is wrong, and names what mends it. Each function returns text
// to append to the cause: nothing, or a clause that begins with a semicolon.
#ifndef HORNPIPE_DATALOG_FACTS_ADVICE_H
#define HORNPIPE_DATALOG_FACTS_ADVICE_H

#include "core/datalog/facts/dialect.h"

const char *advice_on_short_row(const struct dialect *dialect, struct span row, bool is_first_row);

const char *advice_on_value(const struct dialect *dialect, struct span field,
                            const struct type *type, bool is_first_row);

#endif
