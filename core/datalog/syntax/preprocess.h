// Runs the system's C preprocessor over a program.
#ifndef HORNPIPE_DATALOG_SYNTAX_PREPROCESS_H
#define HORNPIPE_DATALOG_SYNTAX_PREPROCESS_H

#include "core/datalog/syntax/report.h"

struct texts {
    const char *const *items;
    size_t count;
};

// Returns `source` itself if neither its text nor `macros` needs a preprocessor, and NULL after
// reporting an error. Each of `macros` holds definitions, NAME or NAME=VALUE, between blanks.
struct source *preprocess(struct report *report, struct source *source,
                          struct texts include_directories, struct texts macros);

#endif
