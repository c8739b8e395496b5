// The order of numeric values.
#ifndef HORNPIPE_DATALOG_RANK_H
#define HORNPIPE_DATALOG_RANK_H

#include "core/datalog/program.h"

// An unsigned number that sorts as the value does. Of floats, -0.0 comes just before 0.0, and NaNs
// are at the two ends.
static inline uint32_t value_rank(uint32_t bits, enum type_kind type) {
    const uint32_t sign = 0x80000000U;
    if (type == TYPE_FLOAT) {
        return bits & sign ? ~bits : bits | sign;
    }
    return type == TYPE_UNSIGNED ? bits : bits ^ sign;
}

#endif
