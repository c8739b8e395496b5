// The exact sum of floats, rounded once at the end. It is the same in whatever order they come, and
// so at any number of workers.
#ifndef HORNPIPE_DATALOG_EVAL_FLOAT_SUM_H
#define HORNPIPE_DATALOG_EVAL_FLOAT_SUM_H

#include <stdint.h>

enum {
    FLOAT_SUM_DIGITS = 10 // of 32 bits each: a float spans 277, and the rest take the carries
};

// All zeros is the empty sum.
struct float_sum {
    int64_t digits[FLOAT_SUM_DIGITS]; // in units of the least float, lowest first
    uint64_t count;
    float unbounded; // the sum of the infinities and NaNs
};

void float_sum_add(struct float_sum *sum, float value);
float float_sum_total(const struct float_sum *sum);

#endif
