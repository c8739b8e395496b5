// Functors and tests on numbers, and the way in to the others.
//
// One switch on operation and type leads straight to a loop, because most calls in a deep
// recursion bring a single row. Integers are computed on their unsigned bits, and so wrap.
#include <math.h>

#include "core/datalog/eval/scalar_internal.h"

#define FORM(operation, type) ((unsigned)(operation) << 3 | (unsigned)(type))
_Static_assert(TYPE_ENUMERATION < 1 << 3, "a type fits in a form");

#define SIGNED(name) FORM(OPERATION_##name, TYPE_NUMBER)
#define UNSIGNED(name) FORM(OPERATION_##name, TYPE_UNSIGNED)
#define FLOAT(name) FORM(OPERATION_##name, TYPE_FLOAT)

// Each maps the operands `x` and `y` to a result, and returns.
#define UNARY(expression)                                                                          \
    for (size_t row = 0; row < count; row++) {                                                     \
        uint32_t x = operands[0][row];                                                             \
        results[row] = (expression);                                                               \
    }                                                                                              \
    return

#define BINARY(expression)                                                                         \
    for (size_t row = 0; row < count; row++) {                                                     \
        uint32_t x = operands[0][row];                                                             \
        uint32_t y = operands[1][row];                                                             \
        results[row] = (expression);                                                               \
    }                                                                                              \
    return

// Keeps the rows whose `x` and `y` satisfy the condition, without a branch, and returns.
#define FILTER(condition)                                                                          \
    for (size_t row = 0; row < count; row++) {                                                     \
        uint32_t x = left[row];                                                                    \
        uint32_t y = right[row];                                                                   \
        passing[passed] = (uint32_t)row;                                                           \
        passed += (condition);                                                                     \
    }                                                                                              \
    return passed

// C leaves a conversion out of range undefined. These two give what Soufflé gives on x86-64.
static uint32_t truncate_signed(double value) {
    return fabs(value) < 0x1p31 ? (uint32_t)(int32_t)value : 0x80000000U;
}

static uint32_t truncate_unsigned(double value) {
    return fabs(value) < 0x1p63 ? (uint32_t)(int64_t)value : 0;
}

static uint32_t divisor(struct scalar *scalar, const struct literal *literal, uint32_t value) {
    if (UNLIKELY(value == 0)) {
        scalar_fail(scalar, literal->place, "division by zero");
    }
    return value;
}

static uint32_t divide_signed(struct scalar *scalar, const struct literal *literal, int32_t x,
                              int32_t y) {
    if (UNLIKELY(x == INT32_MIN && y == -1)) {
        scalar_fail(scalar, literal->place, "-2147483648 / -1 does not fit in a number");
    }
    return (uint32_t)(x / y);
}

static uint32_t remainder_signed(int32_t x, int32_t y) {
    return y == -1 ? 0 : (uint32_t)(x % y);
}

// The operations that call functions, apart, so that the others save no registers.
static NOINLINE void compute_slow(struct scalar *scalar, const struct literal *literal,
                                  const uint32_t *const *operands, size_t count,
                                  uint32_t *restrict results) {
    switch (FORM(literal->operation, literal->type)) {
    case SIGNED(DIVIDE):
        BINARY(divide_signed(scalar, literal, (int32_t)x, (int32_t)divisor(scalar, literal, y)));
    case UNSIGNED(DIVIDE):
        BINARY(x / divisor(scalar, literal, y));
    case SIGNED(REMAINDER):
        BINARY(remainder_signed((int32_t)x, (int32_t)divisor(scalar, literal, y)));
    case UNSIGNED(REMAINDER):
        BINARY(x % divisor(scalar, literal, y));
    case SIGNED(POWER):
        BINARY(truncate_signed(pow((int32_t)x, (int32_t)y)));
    case UNSIGNED(POWER):
        BINARY(truncate_unsigned(pow(x, y)));
    case FLOAT(POWER):
        BINARY(scalar_bits(powf(scalar_float(x), scalar_float(y))));
    default:
        break;
    }
    if (literal->operation == OPERATION_ORD) {
        UNARY(x);
    }
    if (literal->operation == OPERATION_CALL) {
        scalar_call(scalar, literal, operands, count, results);
    } else {
        scalar_compute_text(scalar, literal, operands, count, results);
    }
}

void scalar_compute(struct scalar *scalar, const struct literal *literal,
                    const uint32_t *const *operands, size_t count, uint32_t *restrict results) {
    switch (FORM(literal->operation, literal->type)) {
    case SIGNED(NEGATE):
    case UNSIGNED(NEGATE):
        UNARY(0U - x);
    case FLOAT(NEGATE):
        UNARY(scalar_bits(-scalar_float(x)));
    case SIGNED(BIT_NOT):
    case UNSIGNED(BIT_NOT):
        UNARY(~x);
    case SIGNED(LOGICAL_NOT):
    case UNSIGNED(LOGICAL_NOT):
        UNARY(x == 0);

    case SIGNED(TO_NUMBER):
    case SIGNED(TO_UNSIGNED):
    case UNSIGNED(TO_NUMBER):
    case UNSIGNED(TO_UNSIGNED):
    case FLOAT(TO_FLOAT):
        UNARY(x);
    case FLOAT(TO_NUMBER):
        UNARY(truncate_signed(scalar_float(x)));
    case FLOAT(TO_UNSIGNED):
        UNARY(truncate_unsigned(scalar_float(x)));
    case SIGNED(TO_FLOAT):
        UNARY(scalar_bits((float)(int32_t)x));
    case UNSIGNED(TO_FLOAT):
        UNARY(scalar_bits((float)x));

    case SIGNED(ADD):
    case UNSIGNED(ADD):
        BINARY(x + y);
    case FLOAT(ADD):
        BINARY(scalar_bits(scalar_float(x) + scalar_float(y)));
    case SIGNED(SUBTRACT):
    case UNSIGNED(SUBTRACT):
        BINARY(x - y);
    case FLOAT(SUBTRACT):
        BINARY(scalar_bits(scalar_float(x) - scalar_float(y)));
    case SIGNED(MULTIPLY):
    case UNSIGNED(MULTIPLY):
        BINARY(x * y);
    case FLOAT(MULTIPLY):
        BINARY(scalar_bits(scalar_float(x) * scalar_float(y)));
    case FLOAT(DIVIDE):
        BINARY(scalar_bits(scalar_float(x) / scalar_float(y)));

    case SIGNED(BIT_AND):
    case UNSIGNED(BIT_AND):
        BINARY(x & y);
    case SIGNED(BIT_OR):
    case UNSIGNED(BIT_OR):
        BINARY(x | y);
    case SIGNED(BIT_XOR):
    case UNSIGNED(BIT_XOR):
        BINARY(x ^ y);
    case SIGNED(SHIFT_LEFT):
    case UNSIGNED(SHIFT_LEFT):
        BINARY(x << (y & 31));
    case SIGNED(SHIFT_RIGHT):
        BINARY((uint32_t)((int32_t)x >> (y & 31)));
    case UNSIGNED(SHIFT_RIGHT):
    case SIGNED(SHIFT_RIGHT_UNSIGNED):
    case UNSIGNED(SHIFT_RIGHT_UNSIGNED):
        BINARY(x >> (y & 31));

    case SIGNED(LOGICAL_AND):
    case UNSIGNED(LOGICAL_AND):
        BINARY((x != 0) & (y != 0));
    case SIGNED(LOGICAL_OR):
    case UNSIGNED(LOGICAL_OR):
        BINARY((x | y) != 0);
    case SIGNED(LOGICAL_XOR):
    case UNSIGNED(LOGICAL_XOR):
        BINARY((x != 0) != (y != 0));

    // Of two floats that are unordered or equal, both keep the first.
    case SIGNED(MIN):
        BINARY((int32_t)y < (int32_t)x ? y : x);
    case UNSIGNED(MIN):
        BINARY(y < x ? y : x);
    case FLOAT(MIN):
        BINARY(scalar_float(y) < scalar_float(x) ? y : x);
    case SIGNED(MAX):
        BINARY((int32_t)x < (int32_t)y ? y : x);
    case UNSIGNED(MAX):
        BINARY(x < y ? y : x);
    case FLOAT(MAX):
        BINARY(scalar_float(x) < scalar_float(y) ? y : x);

    default:
        compute_slow(scalar, literal, operands, count, results);
    }
}

size_t scalar_test(struct scalar *scalar, const struct literal *literal, const uint32_t *left,
                   const uint32_t *right, size_t count, uint32_t *passing) {
    size_t passed = 0;
    // Records and branches compare by their numbers.
    enum type_kind type = literal->type > TYPE_SYMBOL ? TYPE_NUMBER : literal->type;
    switch (FORM(literal->operation, type)) {
    case SIGNED(EQUAL):
    case UNSIGNED(EQUAL):
    case FORM(OPERATION_EQUAL, TYPE_SYMBOL):
        FILTER(x == y);
    case FLOAT(EQUAL):
        FILTER(scalar_float(x) == scalar_float(y));
    case SIGNED(NOT_EQUAL):
    case UNSIGNED(NOT_EQUAL):
    case FORM(OPERATION_NOT_EQUAL, TYPE_SYMBOL):
        FILTER(x != y);
    case FLOAT(NOT_EQUAL):
        FILTER(scalar_float(x) != scalar_float(y));

    case SIGNED(LESS):
        FILTER((int32_t)x < (int32_t)y);
    case UNSIGNED(LESS):
        FILTER(x < y);
    case FLOAT(LESS):
        FILTER(scalar_float(x) < scalar_float(y));
    case SIGNED(LESS_OR_EQUAL):
        FILTER((int32_t)x <= (int32_t)y);
    case UNSIGNED(LESS_OR_EQUAL):
        FILTER(x <= y);
    case FLOAT(LESS_OR_EQUAL):
        FILTER(scalar_float(x) <= scalar_float(y));
    case SIGNED(GREATER):
        FILTER((int32_t)x > (int32_t)y);
    case UNSIGNED(GREATER):
        FILTER(x > y);
    case FLOAT(GREATER):
        FILTER(scalar_float(x) > scalar_float(y));
    case SIGNED(GREATER_OR_EQUAL):
        FILTER((int32_t)x >= (int32_t)y);
    case UNSIGNED(GREATER_OR_EQUAL):
        FILTER(x >= y);
    case FLOAT(GREATER_OR_EQUAL):
        FILTER(scalar_float(x) >= scalar_float(y));

    default:
        return scalar_test_text(scalar, literal, left, right, count, passing);
    }
}
