// What the files behind scalar.h share.
#ifndef HORNPIPE_DATALOG_EVAL_SCALAR_INTERNAL_H
#define HORNPIPE_DATALOG_EVAL_SCALAR_INTERNAL_H

#include <string.h>

#include "core/datalog/eval/scalar.h"

struct scalar_warning {
    const struct place *place;
    const char *cause;
};

struct scalar {
    struct worker *worker;
    struct arena arena;
    struct dictionary dictionary;
    const struct program *program;
    const struct functor_libraries *libraries;

    char *text; // where new symbols are put together
    size_t text_capacity;
    struct scalar_patterns *patterns; // NULL until the first `match`
    struct scalar_functors *functors; // NULL until the first call
    VECTOR(struct scalar_warning) warnings;
};

_Noreturn void scalar_fail(struct scalar *scalar, const struct place *place, const char *format,
                           ...) PRINTF_LIKE(3, 4);

// Keeps the first warning for each place.
void scalar_warn(struct scalar *scalar, const struct place *place, const char *format, ...)
    PRINTF_LIKE(3, 4);

// A number that is no symbol, which `as` can make, reads as the empty symbol.
static inline struct span scalar_symbol(const struct scalar *scalar, uint32_t number) {
    struct span span = interner_get(scalar->dictionary.symbols, number);
    return span.bytes != NULL ? span : (struct span){"", 0};
}

// How much of a symbol a message quotes, as the precision of a %.*s.
static inline int scalar_quoted_length(struct span span) {
    return (int)min_size(span.length, 200);
}

static inline float scalar_float(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof(value));
    return value;
}

static inline uint32_t scalar_bits(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof(bits));
    return bits;
}

// The parts of scalar_compute and scalar_test that read or make symbols.
void scalar_compute_text(struct scalar *scalar, const struct literal *literal,
                         const uint32_t *const *operands, size_t count, uint32_t *results);
size_t scalar_test_text(struct scalar *scalar, const struct literal *literal, const uint32_t *left,
                        const uint32_t *right, size_t count, uint32_t *passing);

// OPERATION_MATCH and OPERATION_NOT_MATCH.
size_t scalar_match(struct scalar *scalar, const struct literal *literal, const uint32_t *patterns,
                    const uint32_t *subjects, size_t count, uint32_t *passing);

// OPERATION_CALL.
void scalar_call(struct scalar *scalar, const struct literal *literal,
                 const uint32_t *const *operands, size_t count, uint32_t *results);

#endif
