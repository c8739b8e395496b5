// Applies functors and tests to whole columns, with Soufflé's results. Where Soufflé would die, as
// on a division by zero, the job fails with a message at the literal's place.
#ifndef HORNPIPE_DATALOG_EVAL_SCALAR_H
#define HORNPIPE_DATALOG_EVAL_SCALAR_H

#include "core/datalog/program.h"
#include "core/datalog/store/interner.h"

union functor_value {
    uint32_t bits;
    const char *text;
};

// A functor that the host of the library defines. It may be in memory that workers were forked
// with.
struct functor_callback {
    const struct functor_callback *next;
    const char *name;
    // Returns NULL, or why it failed.
    const char *(*call)(const struct functor_callback *self, const union functor_value *arguments,
                        union functor_value *result);
};

// Where users' functors are found: -l and -L, after the host's callbacks.
struct functor_libraries {
    const char *const *names;
    size_t name_count;
    const char *const *directories;
    size_t directory_count;
    const struct functor_callback *callbacks;
};

// One worker's state for one job: compiled patterns, loaded functors, a text buffer.
struct scalar;

struct scalar *scalar_create(struct worker *worker, const struct program *program,
                             struct dictionary dictionary,
                             const struct functor_libraries *libraries);

// After the end of the job that it was made in. Takes NULL.
void scalar_destroy(struct scalar *scalar);

// A LITERAL_COMPUTE other than OPERATION_AUTOINC and OPERATION_ITERATION. `operands[n]` is the
// column of terms[n + 1]. `results` overlaps none of them.
void scalar_compute(struct scalar *scalar, const struct literal *literal,
                    const uint32_t *const *operands, size_t count, uint32_t *results);

// A LITERAL_TEST. Lists the rows that pass, in order, and returns how many they are.
size_t scalar_test(struct scalar *scalar, const struct literal *literal, const uint32_t *left,
                   const uint32_t *right, size_t count, uint32_t *passing);

// Between phases: what the workers' operations warned of, once for each literal, in order of place
// and each ending in a newline. NULL if there is nothing. `scalars` may hold NULLs.
const char *scalar_warnings(struct arena *arena, struct scalar *const *scalars, size_t count);

#endif
