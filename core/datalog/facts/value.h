// Looks inside interned values, and orders them by what they are and never by their numbers.
#ifndef HORNPIPE_DATALOG_FACTS_VALUE_H
#define HORNPIPE_DATALOG_FACTS_VALUE_H

#include "core/datalog/program.h"
#include "core/datalog/store/interner.h"

struct record_view {
    const struct branch *branch; // NULL for nil, and for a number that is no value of the type
    const uint32_t *fields;
};

// For a record, a value of an algebraic type, or one of an enumeration.
struct record_view value_open(struct dictionary dictionary, const struct type *type,
                              uint32_t value);

static inline bool value_is_compound(const struct type *type) {
    return type->kind == TYPE_RECORD || type->kind == TYPE_ALGEBRAIC ||
           type->kind == TYPE_ENUMERATION;
}

static inline bool value_is_interned(const struct type *type) {
    return type->kind == TYPE_SYMBOL || type->kind == TYPE_RECORD || type->kind == TYPE_ALGEBRAIC;
}

// Maps the bits of a number of some kind to an unsigned one in the same order.
struct number_order {
    uint32_t flip;
    uint32_t flip_if_negative;
};

static inline struct number_order number_order_of(enum type_kind kind) {
    const uint32_t sign = UINT32_C(1) << 31;
    return (struct number_order){
        .flip = kind == TYPE_NUMBER || kind == TYPE_FLOAT ? sign : 0,
        .flip_if_negative = kind == TYPE_FLOAT ? ~sign : 0,
    };
}

static inline uint32_t number_order_key(struct number_order order, uint32_t bits) {
    return bits ^ order.flip ^ (order.flip_if_negative & -(bits >> 31));
}

// Symbols go by their bytes, records field by field with nil first, and branches by their names.
int value_compare(struct dictionary dictionary, const struct type *type, uint32_t left,
                  uint32_t right);

#endif
