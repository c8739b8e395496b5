// Soufflé's patterns are those of C++'s std::regex. This rewrites one in PCRE2's syntax.
#ifndef HORNPIPE_DATALOG_EVAL_SCALAR_REGEX_H
#define HORNPIPE_DATALOG_EVAL_SCALAR_REGEX_H

#include <stddef.h>

// The rewritten pattern is at most this many times as long.
enum {
    REGEX_GROWTH = 6
};

// The result is for PCRE2_DOLLAR_ENDONLY. Returns NULL, or what is wrong with the pattern. Faults
// that PCRE2 finds too are left to it.
const char *regex_translate(const char *pattern, size_t length, char *result,
                            size_t *result_length);

#endif
