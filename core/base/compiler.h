// What the project needs from GCC and Clang beyond C11, and a few one-line helpers.
#ifndef HORNPIPE_BASE_COMPILER_H
#define HORNPIPE_BASE_COMPILER_H

#include <stddef.h>

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define PRINTF_LIKE(format_index, first_index)                                                     \
    __attribute__((format(printf, format_index, first_index)))

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

enum {
    CACHE_LINE = 64
};

static inline size_t min_size(size_t left, size_t right) {
    return left < right ? left : right;
}

static inline size_t max_size(size_t left, size_t right) {
    return left > right ? left : right;
}

// `alignment` is a power of two.
static inline size_t align_up(size_t size, size_t alignment) {
    return (size + alignment - 1) & ~(alignment - 1);
}

#endif
