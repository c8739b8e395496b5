// Lists the values of one bitmap that another has, or lacks, with the widest vectors that the CPU
// has.
#ifndef HORNPIPE_DATALOG_STORE_OVERLAP_H
#define HORNPIPE_DATALOG_STORE_OVERLAP_H

#include "core/datalog/store/set.h"

// Two runs of words side by side.
struct overlap {
    const uint64_t *words;
    const uint64_t *filter;
    uint64_t flip;  // all ones to keep what `filter` lacks, and zero to keep what it has
    size_t length;  // of both
    uint32_t first; // the value that the first bit stands for
};

struct listing {
    size_t words; // that were read
    size_t count; // of values
};

// Reads whole words until it has `wanted` values, and writes at most SET_OVERSHOOT places more.
typedef struct listing overlap_function(const struct overlap *overlap, uint32_t *values,
                                        size_t wanted);

enum overlap_kernel {
    OVERLAP_PORTABLE,
    OVERLAP_AVX2,
    OVERLAP_AVX512,
    OVERLAP_KERNEL_COUNT,
};

// NULL if this CPU or this build lacks it.
overlap_function *overlap_kernel(enum overlap_kernel kernel);

overlap_function overlap_list;

#endif
