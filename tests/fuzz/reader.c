// Prolog and KL1 text. Each term that is read is written, with and without operators, and must read
// back as itself. A term op(Priority, Type, Name) declares the operator, and the atom
// `kl1` turns to the syntax of KL1.
#include "core/logic/syntax/reader.h"

#include "core/logic/machine/large_memory.h"
#include "core/logic/syntax/writer.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/term.h"
#include "tests/fuzz/fuzzer.h"
#include "tests/fuzz/machine.h"

static enum run_status parse_text(struct machine *machine) {
    struct stream stream = stream_over(machine->text.bytes, machine->text.size);
    machine->goal = term_read(machine, &stream, false).term;
    return RUN_SUCCEEDED;
}

static void write_and_read(struct machine *machine, cell term, unsigned flags) {
    struct text_buffer *text = text_begin(machine);
    term_write(machine, text, term, flags, WRITE_ANY_PRIORITY);
    *text_reserve(machine, text, 1) = '\0';
    jmp_buf *const outer = machine->escape;
    INSIST(machine_attempt(machine, parse_text) == RUN_SUCCEEDED, text->bytes);
    machine->escape = outer;
    large_memory_use(machine->worker);
    INSIST(machine->goal != NO_CELL && fuzzer_is_variant(machine, machine->goal, term),
           text->bytes);
}

// op/3 refuses punctuation, and a name that would be both infix and postfix.
static void declare_operator(struct machine *machine, cell term) {
    const cell priority = argument_at(machine, term, 0);
    const cell type = argument_at(machine, term, 1);
    const cell name = argument_at(machine, term, 2);
    if (is_small(priority) && (uint64_t)small_value(priority) <= WRITE_ANY_PRIORITY &&
        is_atom(type) && is_atom(name) && strpbrk(atom_text(machine, name), ",|[{") == NULL &&
        !atom_operator(machine, name, INFIX).priority &&
        !atom_operator(machine, name, POSTFIX).priority) {
        operator_define(machine, name, (uint16_t)small_value(priority), atom_text(machine, type));
    }
}

static enum run_status read_next(struct machine *machine) {
    const cell term = term_read(machine, fuzzer_input(machine), true).term;
    if (term == NO_CELL) {
        return RUN_SUCCEEDED;
    }
    write_and_read(machine, term, WRITE_QUOTED);
    write_and_read(machine, term, WRITE_QUOTED | WRITE_IGNORE_OPERATORS);
    if (has_functor(term, FUNCTOR(atom_from(machine, "op"), 3))) {
        declare_operator(machine, term);
    }
    if (term == atom_from(machine, "kl1")) {
        machine->shared->flags[FLAG_DOUBLE_QUOTES] = ATOM(STRING);
    }
    return RUN_YIELDED;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzzer_run_machine(bytes, size, read_next);
    return 0;
}
