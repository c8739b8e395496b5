// Functors and tests that read or make symbols.
#include "core/datalog/eval/scalar_internal.h"
#include "core/datalog/facts/number.h"

enum {
    BATCH_SIZE = 64,
    FIRST_TEXT_CAPACITY = 8192,
    MAX_SYMBOL_LENGTH = 1 << 30,
};

// ---- New symbols are interned many at a time, so that their cache misses overlap.

struct batch {
    struct scalar *scalar;
    uint32_t *results; // where the number of spans[0] goes
    size_t count;
    size_t text_used;
    struct span spans[BATCH_SIZE];
};

static void batch_flush(struct batch *batch) {
    struct scalar *scalar = batch->scalar;
    interner_add_many(scalar->dictionary.symbols, scalar->worker, batch->spans, batch->count,
                      batch->results);
    batch->results += batch->count;
    batch->count = 0;
    batch->text_used = 0;
}

static void batch_add(struct batch *batch, const char *bytes, size_t length) {
    batch->spans[batch->count++] = (struct span){bytes, (uint32_t)length};
    if (batch->count == BATCH_SIZE) {
        batch_flush(batch);
    }
}

// Room for the text of the next symbol.
static char *batch_reserve(struct batch *batch, size_t size) {
    struct scalar *scalar = batch->scalar;
    if (batch->text_used + size >= scalar->text_capacity) {
        batch_flush(batch);
    }
    if (size >= scalar->text_capacity) {
        scalar->text_capacity = max_size(2 * size, FIRST_TEXT_CAPACITY);
        scalar->text = arena_alloc(&scalar->arena, scalar->text_capacity, 1);
    }
    batch->text_used += size;
    return scalar->text + batch->text_used - size;
}

static void add_concatenation(struct batch *batch, const struct literal *literal,
                              const uint32_t *const *operands, size_t row) {
    size_t length = 0;
    for (uint32_t n = 0; n + 1 < literal->term_count; n++) {
        length += scalar_symbol(batch->scalar, operands[n][row]).length;
    }
    if (length > MAX_SYMBOL_LENGTH) {
        scalar_fail(batch->scalar, literal->place, "cat makes a symbol longer than 1 GiB");
    }
    char *text = batch_reserve(batch, length);
    char *end = text;
    for (uint32_t n = 0; n + 1 < literal->term_count; n++) {
        struct span part = scalar_symbol(batch->scalar, operands[n][row]);
        end = mempcpy(end, part.bytes, part.length);
    }
    batch_add(batch, text, length);
}

// A negative length takes the rest of the symbol.
static void add_substring(struct batch *batch, const struct literal *literal,
                          const uint32_t *const *operands, size_t row) {
    struct span whole = scalar_symbol(batch->scalar, operands[0][row]);
    uint32_t start = operands[1][row];
    if (start > whole.length) {
        scalar_warn(batch->scalar, literal->place,
                    "substr starts at %d, outside \"%.*s\", and gives the empty symbol",
                    (int32_t)start, scalar_quoted_length(whole), whole.bytes);
        start = whole.length;
    }
    batch_add(batch, whole.bytes + start, min_size(operands[2][row], whole.length - start));
}

static void add_number(struct batch *batch, enum type_kind type, uint32_t value) {
    char *text = batch_reserve(batch, NUMBER_TEXT_SIZE);
    batch_add(batch, text,
              type == TYPE_FLOAT      ? number_format_float_fixed(text, value)
              : type == TYPE_UNSIGNED ? number_format_unsigned(text, value)
                                      : number_format_signed(text, value));
}

static void make_symbols(struct scalar *scalar, const struct literal *literal,
                         const uint32_t *const *operands, size_t count, uint32_t *results) {
    struct batch batch; // not zeroed whole, for the sake of single rows
    batch.scalar = scalar;
    batch.results = results;
    batch.count = 0;
    batch.text_used = 0;
    for (size_t row = 0; row < count; row++) {
        if (literal->operation == OPERATION_CAT) {
            add_concatenation(&batch, literal, operands, row);
        } else if (literal->operation == OPERATION_SUBSTR) {
            add_substring(&batch, literal, operands, row);
        } else {
            add_number(&batch, literal->type, operands[0][row]);
        }
    }
    batch_flush(&batch);
}

// ---- Reading symbols.

// Unlike a fact file, this ignores what follows the number.
static uint32_t convert(struct scalar *scalar, const struct literal *literal, uint32_t symbol) {
    struct span text = scalar_symbol(scalar, symbol);
    struct number_scan scan;
    const char *type = NULL;
    if (literal->operation == OPERATION_TO_NUMBER) {
        scan = number_scan_signed(text.bytes, text.length, NUMBER_PREFIXED);
        type = "number";
    } else if (literal->operation == OPERATION_TO_UNSIGNED) {
        scan = number_scan_unsigned(text.bytes, text.length, NUMBER_PREFIXED);
        type = "unsigned";
    } else {
        scan = number_scan_float(text.bytes, text.length);
        type = "float";
    }
    if (scan.status != NUMBER_OK) {
        scalar_fail(scalar, literal->place, "to_%s cannot convert \"%.*s\": it is %s", type,
                    scalar_quoted_length(text), text.bytes,
                    scan.status == NUMBER_MALFORMED ? "not a number" : "out of range");
    }
    return scan.value;
}

static int compare(const struct scalar *scalar, uint32_t left_symbol, uint32_t right_symbol) {
    struct span left = scalar_symbol(scalar, left_symbol);
    struct span right = scalar_symbol(scalar, right_symbol);
    int order = memcmp(left.bytes, right.bytes, min_size(left.length, right.length));
    return order != 0 ? order : (left.length > right.length) - (left.length < right.length);
}

static bool contains(const struct scalar *scalar, uint32_t part_symbol, uint32_t whole_symbol) {
    struct span part = scalar_symbol(scalar, part_symbol);
    struct span whole = scalar_symbol(scalar, whole_symbol);
    return memmem(whole.bytes, whole.length, part.bytes, part.length) != NULL;
}

static bool holds(const struct scalar *scalar, enum operation operation, uint32_t x, uint32_t y) {
    switch (operation) {
    case OPERATION_LESS:
        return compare(scalar, x, y) < 0;
    case OPERATION_LESS_OR_EQUAL:
        return compare(scalar, x, y) <= 0;
    case OPERATION_GREATER:
        return compare(scalar, x, y) > 0;
    case OPERATION_GREATER_OR_EQUAL:
        return compare(scalar, x, y) >= 0;
    default:
        return contains(scalar, x, y) == (operation == OPERATION_CONTAINS);
    }
}

size_t scalar_test_text(struct scalar *scalar, const struct literal *literal, const uint32_t *left,
                        const uint32_t *right, size_t count, uint32_t *passing) {
    if (literal->operation == OPERATION_MATCH || literal->operation == OPERATION_NOT_MATCH) {
        return scalar_match(scalar, literal, left, right, count, passing);
    }
    size_t passed = 0;
    for (size_t row = 0; row < count; row++) {
        passing[passed] = (uint32_t)row;
        passed += holds(scalar, literal->operation, left[row], right[row]);
    }
    return passed;
}

// The operations whose result is no new symbol.
static uint32_t read_symbols(struct scalar *scalar, const struct literal *literal,
                             const uint32_t *const *operands, size_t row) {
    uint32_t x = operands[0][row];
    switch (literal->operation) {
    case OPERATION_STRLEN:
        return scalar_symbol(scalar, x).length;
    case OPERATION_TO_STRING:
        return x;
    case OPERATION_TO_NUMBER:
    case OPERATION_TO_UNSIGNED:
    case OPERATION_TO_FLOAT:
        return convert(scalar, literal, x);
    case OPERATION_MIN:
        return compare(scalar, operands[1][row], x) < 0 ? operands[1][row] : x;
    case OPERATION_MAX:
        return compare(scalar, operands[1][row], x) > 0 ? operands[1][row] : x;
    default:
        scalar_fail(scalar, literal->place, "this operation does not apply to its operands' type");
    }
}

void scalar_compute_text(struct scalar *scalar, const struct literal *literal,
                         const uint32_t *const *operands, size_t count, uint32_t *results) {
    if (literal->operation == OPERATION_CAT || literal->operation == OPERATION_SUBSTR ||
        (literal->operation == OPERATION_TO_STRING && literal->type != TYPE_SYMBOL)) {
        make_symbols(scalar, literal, operands, count, results);
        return;
    }
    for (size_t row = 0; row < count; row++) {
        results[row] = read_symbols(scalar, literal, operands, row);
    }
}
