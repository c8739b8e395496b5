// The data types of KL1 and its files, for its library. Every argument that is read is bound.
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/logic/builtins/builtin.h"
#include "core/logic/stream/stream.h"
#include "core/logic/term/record.h"

// Returns '$vector', '$string' or NO_CELL.
static cell class_of(cell term) {
    const cell name = is_compound(term) ? functor_name(functor_of(term)) : NO_CELL;
    return name == ATOM(VECTOR) || name == ATOM(STRING) ? name : NO_CELL;
}

// '$kl1_array'(+Term, -Class, -Size).
static bool array(struct machine *machine, const cell *arguments) {
    const cell term = follow(arguments[0]);
    return class_of(term) && unify(machine, arguments[1], class_of(term)) &&
           unify(machine, arguments[2], small_cell(arity_of(term) - 1));
}

// '$kl1_functor'(+Term, -Name, -Arity). An array is its own name.
static bool functor(struct machine *machine, const cell *arguments) {
    const cell term = follow(arguments[0]);
    const bool has_arguments = is_compound(term) && !class_of(term);
    return unify(machine, arguments[1], has_arguments ? functor_name(functor_of(term)) : term) &&
           unify(machine, arguments[2], small_cell(has_arguments ? arity_of(term) : 0));
}

static bool is_atomic(struct machine *machine, const cell *arguments) {
    const cell term = deref(machine, arguments[0]);
    return is_atom(term) || is_integer(term);
}

// Their principal functors do, or their classes.
static bool differ(struct machine *machine, const cell *arguments) {
    const cell left = follow(arguments[0]);
    const cell right = follow(arguments[1]);
    if (class_of(left) || class_of(right)) {
        return class_of(left) != class_of(right);
    }
    if (is_compound(left) && is_compound(right)) {
        return functor_of(left) != functor_of(right);
    }
    return !(is_float(left) && is_float(right)) && term_compare(machine, left, right) != 0;
}

// In dictionary order: one more than the index at which they differ, with the sign of the order.
static int64_t compare_strings(struct machine *machine, cell left, cell right) {
    for (uint32_t index = 1;; index++) {
        const cell first = index < arity_of(left) ? argument_at(machine, left, index) : NO_CELL;
        const cell second = index < arity_of(right) ? argument_at(machine, right, index) : NO_CELL;
        if (first != second || first == NO_CELL) {
            return (int64_t)index * ((first > second) - (first < second));
        }
    }
}

// '$kl1_compare'(+Left, +Right, -Order), of ground terms.
static bool compare(struct machine *machine, const cell *arguments) {
    const cell left = follow(arguments[0]);
    const cell right = follow(arguments[1]);
    const bool are_strings = class_of(left) == ATOM(STRING) && class_of(right) == ATOM(STRING);
    return unify(machine, arguments[2],
                 small_cell(are_strings ? compare_strings(machine, left, right)
                                        : term_compare(machine, left, right)));
}

static bool hash(struct machine *machine, const cell *arguments) {
    const struct flat_term flat = term_flatten(machine, arguments[0]);
    const uint64_t value = XXH3_64bits(flat.cells, flat.size * sizeof(cell));
    return unify(machine, arguments[1], small_cell((int64_t)(value >> 33)));
}

// '$kl1_swap'(+Index, +Term, ?New, -Old) changes an argument in place.
static bool swap(struct machine *machine, const cell *arguments) {
    cell *place = &arguments_of(follow(arguments[1]))[expect_count(machine, arguments[0]) - 1];
    const cell old = *place; // never the variable itself: see merge/2
    *place = arguments[2];
    return unify(machine, arguments[3], old);
}

// '$kl1_replace'(+Index, +Term, ?New, -Copy).
static bool replace(struct machine *machine, const cell *arguments) {
    const cell term = follow(arguments[1]);
    const cell copy =
        new_term(machine, functor_name(functor_of(term)), arguments_of(term), arity_of(term));
    arguments_of(copy)[expect_count(machine, arguments[0]) - 1] = arguments[2];
    return unify(machine, arguments[3], copy);
}

// ---- Files.

// '$kl1_seek'(+Stream, +Offset, +Whence, -Position), which is -1 if the stream cannot move.
static bool seek(struct machine *machine, const cell *arguments) {
    struct stream *stream = expect_stream(machine, arguments[0]);
    const off_t position = stream_seek(machine, stream, expect_small(machine, arguments[1]),
                                       (int)expect_small(machine, arguments[2]));
    return unify(machine, arguments[3], small_cell(position));
}

// '$kl1_unget'(+Stream, +Byte).
static bool unget(struct machine *machine, const cell *arguments) {
    struct stream *stream = expect_input(machine, arguments[0], true);
    const char byte = (char)expect_small(machine, arguments[1]);
    stream_make_room(machine, stream, 1);
    memmove(stream->buffer + 1, stream->buffer, stream->end++);
    stream->buffer[0] = byte;
    stream->line -= byte == '\n';
    return true;
}

// '$kl1_string_atom'(+String, -Atom) takes the bytes as they are.
static bool string_atom(struct machine *machine, const cell *arguments) {
    const cell string = follow(arguments[0]);
    struct text_buffer *text = text_begin(machine);
    for (size_t index = 1; index < arity_of(string); index++) {
        text_add(machine, text, &(char){(char)small_value(argument_at(machine, string, index))}, 1);
    }
    return unify(machine, arguments[1], text_to_term(machine, text, ATOM(ATOM)));
}

static bool atom_string(struct machine *machine, const cell *arguments) {
    struct text_buffer *text = text_begin(machine);
    text_add_atomic(machine, text, arguments[0]);
    return unify(machine, arguments[1], text_to_term(machine, text, ATOM(STRING)));
}

const struct builtin builtins_for_kl1_data[] = {
    {"$kl1_array", 3, PURE, array},
    {"$kl1_functor", 3, PURE, functor},
    {"$kl1_is_atomic", 1, PURE, is_atomic},
    {"$kl1_differ", 2, PURE, differ},
    {"$kl1_compare", 3, PURE, compare},
    {"$kl1_hash", 2, PURE, hash},
    {"$kl1_swap", 4, PURE, swap},
    {"$kl1_replace", 4, PURE, replace},
    {"$kl1_seek", 4, IO, seek},
    {"$kl1_unget", 2, IO, unget},
    {"$kl1_string_atom", 2, PURE, string_atom},
    {"$kl1_atom_string", 2, PURE, atom_string},
    {0},
};
