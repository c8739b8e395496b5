#include "core/logic/machine/arithmetic.h"

#include <float.h>
#include <math.h>

#include "core/logic/machine/error.h"
#include "core/logic/term/term.h"

static enum known_atom name_of(cell functor) {
    return (enum known_atom)(functor >> 32);
}

static _Noreturn void raise_evaluation(struct machine *machine, const char *cause) {
    raise_simple(machine, "evaluation_error", cause);
}

// A result may be infinite, or not a number, only if an operand is.
static cell float_result(struct machine *machine, double result, double left, double right) {
    if (UNLIKELY(!isfinite(result))) {
        if (isnan(result) && !isnan(left) && !isnan(right)) {
            raise_evaluation(machine, "undefined");
        }
        if (isfinite(left) && isfinite(right)) {
            raise_evaluation(machine, "float_overflow");
        }
    }
    return new_float(machine, result);
}

static double to_double(struct machine *machine, cell number) {
    const double value = number_to_double(number);
    if (isinf(value) && !is_float(number)) {
        raise_evaluation(machine, "float_overflow");
    }
    return value;
}

// GMP aborts when it runs out of memory, so sizes are checked first.
static void require_bits(struct machine *machine, double bits) {
    if (bits / 64 > (double)(machine->heap_limit - machine->heap) / 4) {
        raise_resource(machine, ATOM(MEMORY));
    }
}

static uint64_t next_random(struct machine *machine) { // SplitMix64
    uint64_t value = machine->random_state += UINT64_C(0x9E3779B97F4A7C15);
    value = (value ^ value >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    value = (value ^ value >> 27) * UINT64_C(0x94D049BB133111EB);
    return value ^ value >> 31;
}

// ---- Functions of two arguments.

static cell shift(struct machine *machine, cell value, cell distance, bool leftward) {
    struct integer_view view;
    mpz_srcptr source = integer_view(&view, value);
    const double bits = fabs(number_to_double(distance));
    if (leftward == (number_sign(distance) > 0) && mpz_sgn(source) != 0) {
        require_bits(machine, bits);
        mpz_mul_2exp(machine->large, source, (mp_bitcnt_t)bits);
    } else {
        mpz_fdiv_q_2exp(machine->large, source, (mp_bitcnt_t)fmin(bits, 0x1p62));
    }
    return new_large(machine, machine->large);
}

static cell float_power(struct machine *machine, double base, double exponent) {
    if (base == 0 && exponent < 0) {
        raise_evaluation(machine, "zero_divisor");
    }
    return float_result(machine, pow(base, exponent), base, exponent);
}

static cell integer_power(struct machine *machine, cell base, cell exponent, bool exact) {
    struct integer_view first;
    struct integer_view second;
    mpz_srcptr value = integer_view(&first, base);
    if (mpz_cmpabs_ui(value, 1) == 0) {
        return mpz_odd_p(integer_view(&second, exponent)) ? base : small_cell(1);
    }
    if (number_sign(exponent) < 0) {
        if (exact && mpz_sgn(value) != 0) {
            raise_type(machine, "float", base);
        }
        return float_power(machine, to_double(machine, base), to_double(machine, exponent));
    }
    if (mpz_sgn(value) == 0) {
        return small_cell(exponent == small_cell(0));
    }
    require_bits(machine, (double)mpz_sizeinbase(value, 2) * number_to_double(exponent));
    mpz_pow_ui(machine->large, value, (unsigned long)small_value(exponent));
    return new_large(machine, machine->large);
}

static cell divide_integers(struct machine *machine, cell left, cell right) {
    struct integer_view first;
    struct integer_view second;
    mpz_srcptr numerator = integer_view(&first, left);
    mpz_srcptr denominator = integer_view(&second, right);
    if (right == small_cell(0)) {
        raise_evaluation(machine, left == right ? "undefined" : "zero_divisor");
    }
    if (mpz_divisible_p(numerator, denominator)) {
        mpz_divexact(machine->large, numerator, denominator);
        return new_large(machine, machine->large);
    }
    return float_result(machine, ratio_to_double(numerator, denominator), 0, 0);
}

typedef void integer_function(mpz_ptr result, mpz_srcptr left, mpz_srcptr right);

static const struct integer_operation {
    integer_function *function;
    bool divides;
} integer_operations[] = {
    [KNOWN_PLUS] = {mpz_add, false},  [KNOWN_MINUS] = {mpz_sub, false},
    [KNOWN_TIMES] = {mpz_mul, false}, [KNOWN_QUOTIENT] = {mpz_tdiv_q, true},
    [KNOWN_MOD] = {mpz_fdiv_r, true}, [KNOWN_REM] = {mpz_tdiv_r, true},
    [KNOWN_DIV] = {mpz_fdiv_q, true}, [KNOWN_GCD] = {mpz_gcd, false},
    [KNOWN_AND] = {mpz_and, false},   [KNOWN_OR] = {mpz_ior, false},
    [KNOWN_XOR] = {mpz_xor, false},
};

static cell apply_to_integers(struct machine *machine, enum known_atom name, cell left,
                              cell right) {
    expect_integer(machine, left);
    expect_integer(machine, right);
    if (name == KNOWN_SHIFT_LEFT || name == KNOWN_SHIFT_RIGHT) {
        return shift(machine, left, right, name == KNOWN_SHIFT_LEFT);
    }
    if (name == KNOWN_POWER || name == KNOWN_CARET) {
        return integer_power(machine, left, right, name == KNOWN_CARET);
    }
    if (name == KNOWN_SLASH) {
        return divide_integers(machine, left, right);
    }
    if (integer_operations[name].divides && right == small_cell(0)) {
        raise_evaluation(machine, "zero_divisor");
    }
    struct integer_view first;
    struct integer_view second;
    integer_operations[name].function(machine->large, integer_view(&first, left),
                                      integer_view(&second, right));
    return new_large(machine, machine->large);
}

// Returns NO_CELL where the general way must be taken.
static ALWAYS_INLINE cell apply_to_smalls(struct machine *machine, enum known_atom name,
                                          int64_t left, int64_t right) {
    const int64_t exact = INT64_C(1) << DBL_MANT_DIG;
    int64_t result = 0;
    switch (name) {
    case KNOWN_PLUS:
        result = left + right;
        break;
    case KNOWN_MINUS:
        result = left - right;
        break;
    case KNOWN_TIMES:
        if (__builtin_mul_overflow(left, right, &result)) {
            return NO_CELL;
        }
        break;
    case KNOWN_SLASH:
        if (right <= 0 || right > exact || left > exact || left < -exact) {
            return NO_CELL;
        }
        return left % right ? new_float(machine, (double)left / (double)right)
                            : small_cell(left / right);
    case KNOWN_QUOTIENT:
        return right > 0 ? small_cell(left / right) : NO_CELL;
    case KNOWN_DIV:
        return right > 0 ? small_cell(left / right - (left % right < 0)) : NO_CELL;
    case KNOWN_REM:
        return right > 0 ? small_cell(left % right) : NO_CELL;
    case KNOWN_MOD:
        return right > 0 && left >= 0 ? small_cell(left % right) : NO_CELL;
    case KNOWN_AND:
        return small_cell(left & right);
    case KNOWN_OR:
        return small_cell(left | right);
    case KNOWN_XOR:
        return small_cell(left ^ right);
    case KNOWN_SHIFT_RIGHT:
        return (uint64_t)right < 64 ? small_cell(left >> right) : NO_CELL;
    case KNOWN_SHIFT_LEFT:
        if ((uint64_t)right > 62 || __builtin_mul_overflow(left, INT64_C(1) << right, &result)) {
            return NO_CELL;
        }
        break;
    default:
        return NO_CELL;
    }
    return fits_small(result) ? small_cell(result) : NO_CELL;
}

static cell apply_to_floats(struct machine *machine, enum known_atom name, double left,
                            double right) {
    switch (name) {
    case KNOWN_PLUS:
        return float_result(machine, left + right, left, right);
    case KNOWN_MINUS:
        return float_result(machine, left - right, left, right);
    case KNOWN_TIMES:
        return float_result(machine, left * right, left, right);
    case KNOWN_SLASH:
        if (right == 0) {
            raise_evaluation(machine, left == 0 ? "undefined" : "zero_divisor");
        }
        return float_result(machine, left / right, left, right);
    case KNOWN_POWER:
    case KNOWN_CARET:
        return float_power(machine, left, right);
    case KNOWN_COPYSIGN:
        return new_float(machine, copysign(left, right));
    case KNOWN_LOG:
        if (left <= 0 || right <= 0) {
            raise_evaluation(machine, "undefined");
        }
        return float_result(machine, log(right) / log(left), left, right);
    default:
        return new_float(machine, atan2(left, right));
    }
}

enum operands {
    NOT_A_FUNCTION,
    ON_INTEGERS,
    ON_FLOATS,
    ON_EITHER, // on integers if both operands are
    ON_ORDER,
};

static enum operands binary_operands(enum known_atom name) {
    static const uint8_t operands[] = {
        [KNOWN_PLUS] = ON_EITHER,
        [KNOWN_MINUS] = ON_EITHER,
        [KNOWN_TIMES] = ON_EITHER,
        [KNOWN_SLASH] = ON_EITHER,
        [KNOWN_POWER] = ON_EITHER,
        [KNOWN_CARET] = ON_EITHER,
        [KNOWN_QUOTIENT] = ON_INTEGERS,
        [KNOWN_MOD] = ON_INTEGERS,
        [KNOWN_REM] = ON_INTEGERS,
        [KNOWN_DIV] = ON_INTEGERS,
        [KNOWN_GCD] = ON_INTEGERS,
        [KNOWN_SHIFT_LEFT] = ON_INTEGERS,
        [KNOWN_SHIFT_RIGHT] = ON_INTEGERS,
        [KNOWN_AND] = ON_INTEGERS,
        [KNOWN_OR] = ON_INTEGERS,
        [KNOWN_XOR] = ON_INTEGERS,
        [KNOWN_MIN] = ON_ORDER,
        [KNOWN_MAX] = ON_ORDER,
        [KNOWN_ATAN] = ON_FLOATS,
        [KNOWN_ATAN2] = ON_FLOATS,
        [KNOWN_LOG] = ON_FLOATS,
        [KNOWN_COPYSIGN] = ON_FLOATS,
    };
    return name < COUNT_OF(operands) ? (enum operands)operands[name] : NOT_A_FUNCTION;
}

static ALWAYS_INLINE cell apply_binary(struct machine *machine, enum known_atom name, cell left,
                                       cell right) {
    if (is_small(left) && is_small(right)) {
        const cell result = apply_to_smalls(machine, name, small_value(left), small_value(right));
        if (result) {
            return result;
        }
    }
    const enum operands operands = binary_operands(name);
    if (operands == ON_ORDER) {
        return (number_standard_order(left, right) < 0) == (name == KNOWN_MIN) ? left : right;
    }
    if (operands == ON_INTEGERS || (operands == ON_EITHER && !is_float(left) && !is_float(right))) {
        return apply_to_integers(machine, name, left, right);
    }
    return apply_to_floats(machine, name, to_double(machine, left), to_double(machine, right));
}

// ---- Functions of one argument.

static double fractional_part(double value) {
    return value - trunc(value);
}

static double same_float(double value) {
    return value;
}

typedef double float_function(double value);

static float_function *const float_functions[] = {
    [KNOWN_FLOAT] = same_float,
    [KNOWN_INTEGER] = round,
    [KNOWN_ROUND] = round,
    [KNOWN_TRUNCATE] = trunc,
    [KNOWN_CEILING] = ceil,
    [KNOWN_FLOOR] = floor,
    [KNOWN_INTEGER_PART] = trunc,
    [KNOWN_FRACTIONAL_PART] = fractional_part,
    [KNOWN_SQRT] = sqrt,
    [KNOWN_SIN] = sin,
    [KNOWN_COS] = cos,
    [KNOWN_TAN] = tan,
    [KNOWN_ASIN] = asin,
    [KNOWN_ACOS] = acos,
    [KNOWN_ATAN] = atan,
    [KNOWN_SINH] = sinh,
    [KNOWN_COSH] = cosh,
    [KNOWN_TANH] = tanh,
    [KNOWN_ASINH] = asinh,
    [KNOWN_ACOSH] = acosh,
    [KNOWN_ATANH] = atanh,
    [KNOWN_EXP] = exp,
    [KNOWN_LOG] = log,
    [KNOWN_LOG2] = log2,
    [KNOWN_LOG10] = log10,
};

static cell round_to_integer(struct machine *machine, enum known_atom name, cell number) {
    if (!is_float(number)) {
        return number;
    }
    const double value = float_functions[name](float_value(number));
    if (!isfinite(value)) {
        raise_evaluation(machine, "undefined");
    }
    mpz_set_d(machine->large, value);
    return new_large(machine, machine->large);
}

static cell apply_float_function(struct machine *machine, enum known_atom name, double value) {
    if (value <= 0 && (name == KNOWN_LOG || name == KNOWN_LOG2 || name == KNOWN_LOG10)) {
        raise_evaluation(machine, "undefined");
    }
    return float_result(machine, float_functions[name](value), value, 0);
}

static cell negate(struct machine *machine, cell number) {
    return is_float(number) ? new_float(machine, -float_value(number))
                            : apply_binary(machine, KNOWN_MINUS, small_cell(0), number);
}

static cell expect_positive(struct machine *machine, cell number) {
    if (number_sign(expect_integer(machine, number)) <= 0) {
        raise_type(machine, "not_less_than_one", number);
    }
    return number;
}

static cell apply_unary(struct machine *machine, enum known_atom name, cell number) {
    struct integer_view view;
    switch (name) {
    case KNOWN_PLUS:
        return number;
    case KNOWN_MINUS:
        return negate(machine, number);
    case KNOWN_ABS:
        if (is_float(number)) {
            return new_float(machine, fabs(float_value(number)));
        }
        return number_sign(number) < 0 ? negate(machine, number) : number;
    case KNOWN_SIGN:
        if (is_float(number)) {
            return number_sign(number) ? new_float(machine, number_sign(number)) : number;
        }
        return small_cell(number_sign(number));
    case KNOWN_COMPLEMENT:
        return apply_to_integers(machine, KNOWN_XOR, number, small_cell(-1));
    case KNOWN_SUCC:
        return apply_to_integers(machine, KNOWN_PLUS, number, small_cell(1));
    case KNOWN_MSB:
        expect_positive(machine, number);
        return small_cell((int64_t)mpz_sizeinbase(integer_view(&view, number), 2) - 1);
    case KNOWN_RANDOM: {
        const uint64_t bound = (uint64_t)expect_small(machine, expect_positive(machine, number));
        return small_cell((int64_t)((unsigned __int128)next_random(machine) * bound >> 64));
    }
    case KNOWN_INTEGER:
    case KNOWN_ROUND:
    case KNOWN_TRUNCATE:
    case KNOWN_CEILING:
    case KNOWN_FLOOR:
        return round_to_integer(machine, name, number);
    default:
        return apply_float_function(machine, name, to_double(machine, number));
    }
}

bool arithmetic_is_function(cell functor) {
    const enum known_atom name = name_of(functor);
    if (functor_arity(functor) != 1) {
        return functor_arity(functor) == 2 && binary_operands(name) != NOT_A_FUNCTION;
    }
    return (name < COUNT_OF(float_functions) && float_functions[name]) || name == KNOWN_PLUS ||
           name == KNOWN_MINUS || name == KNOWN_RANDOM ||
           (name >= KNOWN_COMPLEMENT && name <= KNOWN_SUCC);
}

// ---- Expressions.

static cell evaluate_constant(struct machine *machine, cell term) {
    switch (term) {
    case ATOM(PI):
        return new_float(machine, M_PI);
    case ATOM(E):
        return new_float(machine, M_E);
    case ATOM(INF):
        return new_float(machine, INFINITY);
    case ATOM(NAN):
        return new_float(machine, NAN);
    case ATOM(EPSILON):
        return new_float(machine, DBL_EPSILON);
    case ATOM(MAX_INTEGER):
        return new_integer(machine, INT64_MAX);
    case ATOM(MIN_INTEGER):
        return new_integer(machine, INT64_MIN);
    case ATOM(RANDOM_FLOAT):
        return new_float(machine, ((double)(next_random(machine) >> 12) + 0.5) * 0x1p-52);
    case ATOM(CPUTIME):
        return new_float(machine, (double)machine_cpu_time() / 1e9);
    default:
        raise_type(machine, "evaluable",
                   is_variable(term) ? term : new_indicator(machine, functor_of(term)));
    }
}

// Goes down the first arguments to a number. Each function on the way leaves two cells on the
// scratch stack: its term, and the value of its first argument or NO_CELL.
static ALWAYS_INLINE cell descend(struct machine *machine, cell term) {
    for (term = deref(machine, term); !is_number(term); term = argument_at(machine, term, 0)) {
        const bool is_code = is_pair(term) && argument_at(machine, term, 1) == ATOM(NIL);
        if (!is_code && !(is_compound(term) && arithmetic_is_function(functor_of(term)))) {
            return evaluate_constant(machine, term);
        }
        cell *pending = scratch_take(machine, 2);
        pending[0] = term;
        pending[1] = NO_CELL;
    }
    return term;
}

cell arithmetic_evaluate(struct machine *machine, cell expression) {
    const cell *base = machine->scratch_top;
    cell value = descend(machine, expression);
    while (machine->scratch_top > base) {
        cell *pending = machine->scratch_top - 2;
        const cell functor = is_pair(pending[0]) ? KNOWN(PLUS, 1) : functor_of(pending[0]);
        if (functor_arity(functor) == 1) {
            value = apply_unary(machine, name_of(functor), value);
        } else if (pending[1]) {
            value = apply_binary(machine, name_of(functor), pending[1], value);
        } else {
            pending[1] = value;
            value = descend(machine, arguments_of(pending[0])[1]);
            continue;
        }
        machine->scratch_top = pending;
    }
    return value;
}

static ALWAYS_INLINE cell operand(struct machine *machine, cell expression) {
    expression = follow(expression);
    return is_number(expression) ? expression : arithmetic_evaluate(machine, storable(expression));
}

cell arithmetic_apply(struct machine *machine, cell functor, cell left, cell right) {
    left = operand(machine, left);
    if (functor_arity(functor) == 1) {
        return apply_unary(machine, name_of(functor), left);
    }
    return apply_binary(machine, name_of(functor), left, operand(machine, right));
}

enum number_order arithmetic_compare(struct machine *machine, cell left, cell right) {
    left = operand(machine, left);
    return number_compare(left, operand(machine, right));
}
