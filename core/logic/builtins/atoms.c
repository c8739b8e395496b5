// Atoms, numbers and lists of characters, as text.
#include "core/logic/builtins/builtin.h"
#include "core/logic/syntax/reader.h"

static struct text_buffer *text_of(struct machine *machine, cell atomic) {
    struct text_buffer *text = text_begin(machine);
    text_add_atomic(machine, text, atomic);
    return text;
}

static struct text_buffer *text_of_list(struct machine *machine, cell list) {
    struct text_buffer *text = text_begin(machine);
    text_add_list(machine, text, list);
    return text;
}

static bool atom_and_list(struct machine *machine, const cell *arguments, cell form) {
    if (is_variable(deref(machine, arguments[0]))) {
        return unify(machine, arguments[0],
                     text_to_term(machine, text_of_list(machine, arguments[1]), ATOM(ATOM)));
    }
    return unify(machine, arguments[1],
                 text_to_term(machine, text_of(machine, arguments[0]), form));
}

static bool atom_codes(struct machine *machine, const cell *arguments) {
    return atom_and_list(machine, arguments, ATOM(CODES));
}

static bool atom_chars(struct machine *machine, const cell *arguments) {
    return atom_and_list(machine, arguments, ATOM(CHARS));
}

static bool number_and_list(struct machine *machine, const cell *arguments, cell form) {
    const cell given = deref(machine, arguments[0]);
    if (!is_variable(given) && !is_number(given)) {
        raise_type(machine, "number", given);
    }
    if (is_number(given) && !term_is_ground(machine, arguments[1])) {
        return atom_and_list(machine, arguments, form);
    }
    const cell number = number_read(machine, text_of_list(machine, arguments[1]));
    if (!number) {
        raise_simple(machine, "syntax_error", "illegal_number");
    }
    return unify(machine, given, number);
}

static bool number_codes(struct machine *machine, const cell *arguments) {
    return number_and_list(machine, arguments, ATOM(CODES));
}

static bool number_chars(struct machine *machine, const cell *arguments) {
    return number_and_list(machine, arguments, ATOM(CHARS));
}

static bool atom_number(struct machine *machine, const cell *arguments) {
    if (is_variable(deref(machine, arguments[0]))) {
        if (!is_number(deref(machine, arguments[1]))) {
            raise_type(machine, "number", arguments[1]);
        }
        return unify(machine, arguments[0],
                     text_to_term(machine, text_of(machine, arguments[1]), ATOM(ATOM)));
    }
    const struct text_buffer *text = text_of(machine, expect_atom(machine, arguments[0]));
    const cell number = text->size && text->bytes[0] > ' ' ? number_read(machine, text) : 0;
    return number && unify(machine, arguments[1], number);
}

static bool char_code(struct machine *machine, const cell *arguments) {
    if (is_variable(deref(machine, arguments[0]))) {
        return unify(machine, arguments[0],
                     atom_of_character(machine, expect_code(machine, arguments[1])));
    }
    return unify(machine, arguments[1], small_cell(expect_character(machine, arguments[0])));
}

static const struct atom *as_atom(struct machine *machine, cell atomic) {
    atomic = deref(machine, atomic);
    return atom_entry(machine, is_atom(atomic)
                                   ? atomic
                                   : text_to_term(machine, text_of(machine, atomic), ATOM(ATOM)));
}

static bool atom_length(struct machine *machine, const cell *arguments) {
    const uint32_t length = as_atom(machine, arguments[0])->length;
    if (!is_variable(deref(machine, arguments[1]))) {
        expect_count(machine, arguments[1]);
    }
    return unify(machine, arguments[1], small_cell(length));
}

// The offset that lies `count` characters after `offset`.
static size_t skip_characters(const struct atom *atom, size_t offset, size_t count) {
    if (atom->size == atom->length) {
        return min_size(offset + count, atom->size);
    }
    for (; count > 0 && offset < atom->size; count--) {
        offset += utf8_expected_size(atom->text[offset]);
    }
    return min_size(offset, atom->size);
}

// '$slice'(+Atom, +Before, +Length, -Part).
static bool slice(struct machine *machine, const cell *arguments) {
    const struct atom *atom = as_atom(machine, arguments[0]);
    const size_t start = skip_characters(atom, 0, expect_count(machine, arguments[1]));
    const size_t end = skip_characters(atom, start, expect_count(machine, arguments[2]));
    return unify(machine, arguments[3], atom_intern(machine, atom->text + start, end - start));
}

// '$find'(+Atom, +Part, +From, -Before): the first occurrence at or after From.
static bool find(struct machine *machine, const cell *arguments) {
    const struct atom *atom = as_atom(machine, arguments[0]);
    const struct atom *part = as_atom(machine, arguments[1]);
    const size_t from = expect_count(machine, arguments[2]);
    const size_t offset = skip_characters(atom, 0, from);
    const char *start = atom->text + offset;
    const char *found = memmem(start, atom->size - offset, part->text, part->size);
    return found && from <= atom->length &&
           unify(machine, arguments[3],
                 small_cell((int64_t)(from + utf8_length(start, (size_t)(found - start)))));
}

// '$join'(+Atomics, +Separator, -Atom).
static bool join(struct machine *machine, const cell *arguments) {
    struct text_buffer *text = text_begin(machine);
    cell list = deref(machine, arguments[0]);
    for (size_t left = expect_list(machine, list); left > 0; left--) {
        text_add_atomic(machine, text, arguments_of(list)[0]);
        if (left > 1) {
            text_add_atomic(machine, text, arguments[1]);
        }
        list = argument_at(machine, list, 1);
    }
    return unify(machine, arguments[2], text_to_term(machine, text, ATOM(ATOM)));
}

// '$text_to_atom'(+Text, -Atom).
static bool to_atom(struct machine *machine, const cell *arguments) {
    struct text_buffer *text = text_begin(machine);
    text_add_any(machine, text, arguments[0]);
    return unify(machine, arguments[1], text_to_term(machine, text, ATOM(ATOM)));
}

// '$character'(+Code, -Class, -Lower, -Upper).
static bool character(struct machine *machine, const cell *arguments) {
    static const char *const names[] = {"other", "layout", "symbol", "digit", "lower", "upper"};
    const int32_t code = expect_code(machine, arguments[0]);
    return unify(machine, arguments[1],
                 atom_from(machine, names[character_class(machine, code)])) &&
           unify(machine, arguments[2], small_cell(character_in_case(machine, code, false))) &&
           unify(machine, arguments[3], small_cell(character_in_case(machine, code, true)));
}

const struct builtin builtins_for_atoms[] = {
    {"atom_codes", 2, PURE, atom_codes},
    {"atom_chars", 2, PURE, atom_chars},
    {"number_codes", 2, PURE, number_codes},
    {"number_chars", 2, PURE, number_chars},
    {"atom_number", 2, PURE, atom_number},
    {"char_code", 2, PURE, char_code},
    {"atom_length", 2, PURE, atom_length},
    {"$slice", 4, PURE, slice},
    {"$find", 4, PURE, find},
    {"$join", 3, PURE, join},
    {"$text_to_atom", 2, PURE, to_atom},
    {"$character", 4, PURE, character},
    {0},
};
