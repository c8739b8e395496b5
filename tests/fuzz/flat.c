// The flat form of terms. Only Hornpipe writes it, so an input is not a flat term but the steps
// that build a term on a stack. That term must come back from the flat form, and be left as it was.
#include <math.h>

#include "core/logic/term/atom.h"
#include "core/logic/term/number.h"
#include "core/logic/term/record.h"
#include "tests/fuzz/fuzzer.h"
#include "tests/fuzz/machine.h"

enum {
    MOST_DEPTH = 64,
    MOST_NODES = 4096, // of a term, with its shared parts counted each time
    MOST_WORDS = 4,
};

struct builder {
    struct machine *machine;
    cell terms[MOST_DEPTH];
    size_t nodes[MOST_DEPTH];
    size_t depth;
};

static uint64_t take(struct builder *builder, size_t count) {
    struct stream *input = fuzzer_input(builder->machine);
    uint64_t word = 0;
    for (; count > 0 && input->start < input->end; count--) {
        word = word << 8 | (uint8_t)input->buffer[input->start++];
    }
    return word;
}

static void push(struct builder *builder, cell term, size_t nodes) {
    if (builder->depth < MOST_DEPTH && nodes <= MOST_NODES) {
        builder->nodes[builder->depth] = nodes;
        builder->terms[builder->depth++] = term;
    }
}

// The raw words of a number may look like pointers and headers.
static cell take_float(struct builder *builder) {
    const uint64_t bits = take(builder, sizeof bits);
    double value = 0;
    memcpy(&value, &bits, sizeof value);
    return new_float(builder->machine, isnan(value) ? 0 : value);
}

static cell take_integer(struct builder *builder) {
    uint64_t words[MOST_WORDS];
    const size_t count = take(builder, 1) % MOST_WORDS + 1;
    for (size_t at = 0; at < count; at++) {
        words[at] = take(builder, sizeof *words);
    }
    mpz_ptr large = builder->machine->large;
    mpz_import(large, count, 1, sizeof *words, 0, 0, words);
    mpz_mul_si(large, large, take(builder, 1) % 2 ? -1 : 1);
    return new_large(builder->machine, large);
}

static void combine(struct builder *builder, cell name, size_t arity) {
    if (arity == 0 || arity > builder->depth) {
        return;
    }
    builder->depth -= arity;
    size_t nodes = 1;
    for (size_t at = 0; at < arity; at++) {
        nodes += builder->nodes[builder->depth + at];
    }
    push(builder, new_term(builder->machine, name, builder->terms + builder->depth, arity), nodes);
}

static void take_step(struct builder *builder) {
    struct machine *machine = builder->machine;
    const uint64_t step = take(builder, 1);
    const size_t count = step % 16;
    switch (step / 16) {
    case 0:
        return push(builder, new_variable(machine), 1);
    case 1:
        return push(builder, take_float(builder), 1);
    case 2:
        return push(builder, take_integer(builder), 1);
    case 3:
        return push(builder, small_cell((int64_t)count), 1);
    case 4:
        return combine(builder, ATOM(DOT), 2);
    case 5:
        return combine(builder, ATOM(ERROR), count);
    case 6:
        return count < builder->depth ? push(builder, builder->terms[count], builder->nodes[count])
                                      : (void)0;
    case 7: { // a chain of references
        const cell variable = new_variable(machine);
        if (count < builder->depth) {
            bind(machine, variable, builder->terms[count]);
            builder->terms[count] = variable;
        }
        return;
    }
    default:
        return push(builder, atom_of_character(machine, (int32_t)step), 1);
    }
}

static enum run_status build_and_flatten(struct machine *machine) {
    INSIST(fuzzer_input(machine)->start == 0, "an exception was raised");
    struct builder builder = {.machine = machine, .terms = {ATOM(NIL)}, .depth = 1};
    while (fuzzer_input(machine)->start < fuzzer_input(machine)->end) {
        take_step(&builder);
    }
    const cell term = new_term(machine, ATOM(ERROR), builder.terms, max_size(builder.depth, 1));
    struct record *record = record_create(machine, term_flatten(machine, term));
    const cell copy = term_copy(machine, term);
    const cell back = record_term(machine, record);
    const struct flat_term again = term_flatten(machine, back);
    INSIST(again.size == record->size &&
               memcmp(again.cells, record->cells, again.size * sizeof(cell)) == 0,
           "the form depends on where the term lies");
    INSIST(fuzzer_is_variant(machine, back, term) && fuzzer_is_variant(machine, copy, term), "");
    record_free(machine->worker, record);
    return RUN_SUCCEEDED;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzzer_run_machine(bytes, size, build_and_flatten);
    return 0;
}
