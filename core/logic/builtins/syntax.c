// Reading and writing terms, and operators.
#include "core/logic/builtins/builtin.h"
#include "core/logic/syntax/reader.h"
#include "core/logic/syntax/writer.h"

static bool unify_reading(struct machine *machine, const cell *arguments, struct reading reading) {
    return unify(machine, arguments[0], reading.term ? reading.term : ATOM(END_OF_FILE)) &&
           unify(machine, arguments[1], reading.names);
}

// '$read'(+Stream, -Term, -Names, -Singletons, -Line, -Column).
static bool read_from_stream(struct machine *machine, const cell *arguments) {
    struct stream *stream = expect_input(machine, arguments[0], false);
    const struct reading reading = term_read(machine, stream, true);
    stream->is_past_end = !reading.term;
    return unify_reading(machine, arguments + 1, reading) &&
           unify(machine, arguments[3], reading.singletons) &&
           unify(machine, arguments[4], small_cell((int64_t)reading.line)) &&
           unify(machine, arguments[5], small_cell(reading.column));
}

// '$parse'(+Text, -Term, -Names).
static bool parse(struct machine *machine, const cell *arguments) {
    struct text_buffer *text = text_begin(machine);
    text_add_any(machine, text, arguments[0]);
    struct stream stream = stream_over(text->bytes, text->size);
    return unify_reading(machine, arguments + 1, term_read(machine, &stream, false));
}

// '$write'(+Stream, +Term, +Flags, +Priority).
static bool write_to_stream(struct machine *machine, const cell *arguments) {
    struct stream *stream = expect_output(machine, arguments[0], false);
    struct text_buffer *text = text_begin(machine);
    term_write(machine, text, arguments[1], (unsigned)expect_count(machine, arguments[2]),
               (unsigned)min_size(expect_count(machine, arguments[3]), WRITE_ANY_PRIORITY));
    stream_write(machine, stream, text->bytes, text->size);
    return true;
}

// '$op'(+Priority, +Type, +Name), all checked.
static bool define_operator(struct machine *machine, const cell *arguments) {
    return operator_define(
        machine, expect_atom(machine, arguments[2]),
        (uint16_t)min_size(expect_count(machine, arguments[0]), WRITE_ANY_PRIORITY),
        atom_text(machine, expect_atom(machine, arguments[1])));
}

static void push_operators(struct machine *machine, cell name) {
    for (enum fixity fixity = 0; fixity < FIXITY_COUNT; fixity++) {
        const struct operator_definition definition = atom_operator(machine, name, fixity);
        const char type[] = {definition.left < definition.priority ? 'x' : 'y', 'f',
                             definition.right < definition.priority ? 'x' : 'y'};
        if (definition.priority) {
            const cell kind =
                atom_intern(machine, type + (fixity == PREFIX), fixity == INFIX ? 3 : 2);
            scratch_push(machine, NEW_TERM(machine, atom_from(machine, "op"),
                                           small_cell(definition.priority), kind, name));
        }
    }
}

// '$operators'(?Name, -List) of op(Priority, Type, Name).
static bool list_operators(struct machine *machine, const cell *arguments) {
    const cell name = deref(machine, arguments[0]);
    cell *first = machine->scratch_top;
    machine_lock(machine, LOCK_ATOMS);
    const uint32_t count = is_variable(name) ? machine->shared->atoms.count : 0;
    machine_unlock(machine, LOCK_ATOMS);
    for (uint32_t number = 0; number < count; number++) {
        push_operators(machine, ATOM_CELL(number));
    }
    if (!is_variable(name)) {
        push_operators(machine, expect_atom(machine, name));
    }
    return unify(machine, arguments[1], list_from_scratch(machine, first, ATOM(NIL)));
}

const struct builtin builtins_for_syntax[] = {
    {"$read", 6, IO, read_from_stream},      {"$parse", 3, PURE, parse},
    {"$write", 4, IO, write_to_stream},      {"$op", 3, EFFECT, define_operator},
    {"$operators", 2, PURE, list_operators}, {0},
};
