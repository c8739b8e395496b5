// From a program's text to its checked form.
#ifndef HORNPIPE_DATALOG_CHECK_COMPILE_H
#define HORNPIPE_DATALOG_CHECK_COMPILE_H

#include "core/datalog/program.h"

struct compile_options {
    const char *path; // the file to read or, with `text`, the name to give in messages
    const char *text; // NULL to read `path`
    size_t text_length;
    const char *const *include_directories;
    size_t include_directory_count;
    const char *const *macros; // each as given to -M
    size_t macro_count;
    const char *magic;          // relations, between commas, as given to -m; or NULL
    const char *magic_excluded; // likewise
    bool legacy;
    bool no_preprocessor;
    bool no_warnings;
    bool parse_only; // report syntax errors and stop: the result has no program
};

struct compilation {
    const struct program *program; // NULL if there were errors
    const char *messages;          // every error and warning, each ending in a newline
    size_t error_count;
};

// The result, and everything that it points to, is in `arena`.
struct compilation compile_program(struct arena *arena, const struct compile_options *options);

#endif
