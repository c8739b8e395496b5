// The functors and tests that a rule can apply. Each literal also names its operands' type.
#ifndef HORNPIPE_DATALOG_OPERATION_H
#define HORNPIPE_DATALOG_OPERATION_H

enum operation {
    // Tests, of two operands. Symbols are ordered by their bytes.
    OPERATION_EQUAL, // for floats, where it is not equality of bits
    OPERATION_NOT_EQUAL,
    OPERATION_LESS,
    OPERATION_LESS_OR_EQUAL,
    OPERATION_GREATER,
    OPERATION_GREATER_OR_EQUAL,
    OPERATION_MATCH,
    OPERATION_NOT_MATCH,
    OPERATION_CONTAINS,
    OPERATION_NOT_CONTAINS,

    // One operand.
    OPERATION_NEGATE,
    OPERATION_BIT_NOT,
    OPERATION_LOGICAL_NOT,
    OPERATION_ORD,
    OPERATION_STRLEN,
    OPERATION_TO_NUMBER,
    OPERATION_TO_UNSIGNED,
    OPERATION_TO_FLOAT,
    OPERATION_TO_STRING,

    // Two operands.
    OPERATION_ADD,
    OPERATION_SUBTRACT,
    OPERATION_MULTIPLY,
    OPERATION_DIVIDE,
    OPERATION_REMAINDER,
    OPERATION_POWER,
    OPERATION_BIT_AND,
    OPERATION_BIT_OR,
    OPERATION_BIT_XOR,
    OPERATION_SHIFT_LEFT,
    OPERATION_SHIFT_RIGHT,
    OPERATION_SHIFT_RIGHT_UNSIGNED,
    OPERATION_LOGICAL_AND,
    OPERATION_LOGICAL_OR,
    OPERATION_LOGICAL_XOR,
    OPERATION_MIN,
    OPERATION_MAX,

    OPERATION_CAT,       // any number of operands
    OPERATION_SUBSTR,    // symbol, start, length
    OPERATION_CALL,      // a user's functor
    OPERATION_AUTOINC,   // no operands
    OPERATION_ITERATION, // no operands: the round of the recursion
};

#endif
