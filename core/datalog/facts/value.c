#include "core/datalog/facts/value.h"

struct record_view value_open(struct dictionary dictionary, const struct type *type,
                              uint32_t value) {
    const struct record_view none = {0};
    if (type->kind == TYPE_ENUMERATION) {
        return value < type->branch_count ? (struct record_view){&type->branches[value], NULL}
                                          : none;
    }
    const struct span span = interner_get(dictionary.records, value);
    const uint32_t *words = (const uint32_t *)span.bytes;
    const uint32_t word_count = span.length / sizeof(uint32_t);
    const uint32_t tags = type->kind == TYPE_ALGEBRAIC;
    if (!words || word_count < tags || (tags && words[0] >= type->branch_count)) {
        return none;
    }
    const struct branch *branch = &type->branches[tags ? words[0] : 0];
    return word_count == tags + branch->field_count ? (struct record_view){branch, words + tags}
                                                    : none;
}

static int compare_unsigned(uint64_t left, uint64_t right) {
    return (left > right) - (left < right);
}

static int compare_symbols(const struct interner *symbols, uint32_t left, uint32_t right) {
    const struct span first = interner_get(symbols, left);
    const struct span second = interner_get(symbols, right);
    const size_t shared = min_size(first.length, second.length);
    const int order = shared ? memcmp(first.bytes, second.bytes, shared) : 0;
    return order ? order : compare_unsigned(first.length, second.length);
}

static size_t branch_rank(const struct type *type, struct record_view view) {
    return view.branch ? (size_t)(view.branch - type->branches) + 1 : 0;
}

// Equal values have equal numbers, so the first pair of fields that differ decides, and the walk
// down needs no way back.
int value_compare(struct dictionary dictionary, const struct type *type, uint32_t left,
                  uint32_t right) {
    while (left != right && (type->kind == TYPE_RECORD || type->kind == TYPE_ALGEBRAIC)) {
        const struct record_view first = value_open(dictionary, type, left);
        const struct record_view second = value_open(dictionary, type, right);
        if (!first.branch || first.branch != second.branch) {
            return compare_unsigned(branch_rank(type, first), branch_rank(type, second));
        }
        size_t field = 0;
        while (first.fields[field] == second.fields[field]) {
            field++;
        }
        type = first.branch->fields[field].type;
        left = first.fields[field];
        right = second.fields[field];
    }
    if (left != right && type->kind == TYPE_SYMBOL) {
        return compare_symbols(dictionary.symbols, left, right);
    }
    const struct number_order order = number_order_of(type->kind);
    return compare_unsigned(number_order_key(order, left), number_order_key(order, right));
}
