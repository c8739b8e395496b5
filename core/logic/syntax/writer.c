// What is still to be written lies on the scratch stack, as pairs of a step and its operand.
#include "core/logic/syntax/writer.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/logic/machine/error.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/number.h"
#include "core/logic/term/term.h"

// A step up to WRITE_ANY_PRIORITY writes an operand with that priority.
enum step {
    ARGUMENT_PRIORITY = 999,
    STEP_ARGUMENT = WRITE_ANY_PRIORITY + 1,
    STEP_LIST_TAIL,
    STEP_COMMA,
    STEP_CHARACTER,
    STEP_INFIX,
    STEP_POSTFIX,
};

struct writer {
    struct machine *machine;
    struct text_buffer *text;
    unsigned flags;
    enum character_class last; // of the last character written
    bool after_prefix;         // a bracket now would make arguments of the operand
    bool after_sign;           // a digit now would make a negative number
};

static void plan(const struct writer *writer, unsigned step, cell operand) {
    cell *pair = scratch_take(writer->machine, 2);
    pair[0] = step;
    pair[1] = operand;
}

static void put(struct writer *writer, const char *punctuation) {
    if (writer->after_prefix && (*punctuation == '(' || *punctuation == '{')) {
        text_add_string(writer->machine, writer->text, " ");
    }
    text_add_string(writer->machine, writer->text, punctuation);
    writer->last = CLASS_OTHER;
    writer->after_prefix = writer->after_sign = false;
}

// Keeps a token that starts with the class `first` from running into the one before.
static void begin_token(struct writer *writer, enum character_class first,
                        enum character_class last) {
    if ((first >= CLASS_DIGIT && writer->last >= CLASS_DIGIT) ||
        (first == CLASS_SYMBOL && writer->last == CLASS_SYMBOL) ||
        (first == CLASS_DIGIT && writer->after_sign)) {
        put(writer, " ");
    }
    writer->last = last;
    writer->after_prefix = writer->after_sign = false;
}

// ---- Atoms.

struct shape {
    enum character_class first;
    enum character_class last;
    bool is_uniform; // all symbols, or all characters that continue a name
};

static struct shape shape_of(struct machine *machine, const struct atom *atom) {
    struct shape shape = {CLASS_OTHER, CLASS_OTHER, true};
    for (size_t at = 0; at < atom->size;) {
        int32_t code = 0;
        const bool is_first = at == 0;
        at += utf8_decode(atom->text + at, atom->size - at, &code);
        shape.last = character_class(machine, code);
        shape.first = is_first ? shape.last : shape.first;
        shape.is_uniform &=
            shape.first == CLASS_SYMBOL ? shape.last == CLASS_SYMBOL : shape.last >= CLASS_DIGIT;
    }
    return shape;
}

static bool needs_quotes(cell name, const struct atom *atom, struct shape shape) {
    if (shape.first == CLASS_SYMBOL) {
        return !shape.is_uniform || name == ATOM(DOT) || strncmp(atom->text, "/*", 2) == 0;
    }
    return !(shape.first == CLASS_LOWER && shape.is_uniform) && name != ATOM(NIL) &&
           name != ATOM(CURLY) && name != ATOM(CUT) && name != ATOM(SEMICOLON);
}

static void add_escaped(const struct writer *writer, unsigned char byte, char quote) {
    static const char special[] = "\a\b\f\n\r\t\v\\";
    static const char letters[] = "abfnrtv\\";
    const char *found = byte ? strchr(special, byte) : NULL;
    char piece[8] = {(char)byte};
    if (found || byte == (unsigned char)quote) {
        (void)snprintf(piece, sizeof piece, "\\%c", found ? letters[found - special] : quote);
    } else if (byte < ' ' || byte == 0x7F) {
        (void)snprintf(piece, sizeof piece, has_kl1_syntax(writer->machine) ? "\\%03o" : "\\x%X\\",
                       byte);
    }
    text_add_string(writer->machine, writer->text, piece);
}

static void write_quoted(const struct writer *writer, const struct atom *atom) {
    text_add_string(writer->machine, writer->text, "'");
    for (size_t at = 0; at < atom->size; at++) {
        add_escaped(writer, (unsigned char)atom->text[at], '\'');
    }
    text_add_string(writer->machine, writer->text, "'");
}

static void write_atom(struct writer *writer, cell name, bool may_quote) {
    const struct atom *atom = atom_entry(writer->machine, name);
    const struct shape shape = shape_of(writer->machine, atom);
    if (may_quote && (writer->flags & WRITE_QUOTED) && needs_quotes(name, atom, shape)) {
        begin_token(writer, CLASS_LOWER, CLASS_LOWER);
        write_quoted(writer, atom);
    } else if (atom->size) {
        begin_token(writer, shape.first, shape.last);
        text_add(writer->machine, writer->text, atom->text, atom->size);
    }
}

// An operator that needs a space before it gets one after it too.
static void write_infix(struct writer *writer, cell name) {
    if (name == ATOM(COMMA) || name == ATOM(BAR)) {
        plan(writer, name == ATOM(BAR) ? STEP_CHARACTER : STEP_COMMA, '|');
        return;
    }
    const size_t start = writer->text->size;
    write_atom(writer, name, true);
    if (writer->text->size > start && writer->text->bytes[start] == ' ') {
        put(writer, " ");
    }
}

// ---- Other terms.

static void write_variable_name(struct writer *writer, char letter, int64_t number) {
    char name[32] = {letter};
    if (number >= 0) {
        (void)snprintf(name + 1, sizeof name - 1, "%" PRId64, number);
    }
    begin_token(writer, CLASS_UPPER, CLASS_UPPER);
    text_add_string(writer->machine, writer->text, name);
}

// Returns false unless the term stands for a variable.
static bool write_stand_in(struct writer *writer, cell term) {
    const int64_t letters = 'Z' - 'A' + 1;
    const cell index = argument_at(writer->machine, term, 0);
    if ((writer->flags & WRITE_NUMBERED) && has_functor(term, KNOWN(NUMBERED, 1)) &&
        is_small(index) && small_value(index) >= 0) {
        const int64_t round = small_value(index) / letters;
        write_variable_name(writer, (char)('A' + small_value(index) % letters), round ? round : -1);
        return true;
    }
    if ((writer->flags & WRITE_NAMED) && has_functor(term, KNOWN(NAMED, 1)) && is_atom(index)) {
        write_atom(writer, index, false);
        return true;
    }
    return false;
}

static void open_bracket(struct writer *writer, const char *opener, char closer) {
    put(writer, opener);
    plan(writer, STEP_CHARACTER, (cell)closer);
}

// Returns false if the term's name is not an operator of its arity.
static bool write_operation(struct writer *writer, cell term, unsigned priority) {
    struct machine *machine = writer->machine;
    const cell name = functor_name(functor_of(term));
    const cell *operands = arguments_of(term);
    enum fixity fixity = arity_of(term) == 2 ? INFIX : PREFIX;
    if (fixity == PREFIX && !atom_operator(machine, name, PREFIX).priority) {
        fixity = POSTFIX;
    }
    const struct operator_definition definition = atom_operator(machine, name, fixity);
    if (arity_of(term) > 2 || !definition.priority) {
        return false;
    }
    if (definition.priority > priority) {
        open_bracket(writer, "(", ')');
    }
    if (fixity == PREFIX) {
        write_atom(writer, name, true);
        writer->after_prefix = true;
        writer->after_sign = name == ATOM(MINUS);
        plan(writer, definition.right, operands[0]);
        return true;
    }
    if (fixity == INFIX) {
        plan(writer, definition.right, operands[1]);
    }
    plan(writer, fixity == INFIX ? STEP_INFIX : STEP_POSTFIX, name);
    plan(writer, definition.left, operands[0]);
    return true;
}

static void plan_arguments(const struct writer *writer, cell term, size_t first) {
    for (size_t index = arity_of(term); index-- > first;) {
        plan(writer, STEP_ARGUMENT, arguments_of(term)[index]);
        if (index > first) {
            plan(writer, STEP_COMMA, NO_CELL);
        }
    }
}

static void write_string(struct writer *writer, cell string) {
    put(writer, "\"");
    for (size_t index = 1; index < arity_of(string); index++) {
        const cell byte = argument_at(writer->machine, string, index);
        add_escaped(writer, (unsigned char)small_value(byte), '"');
    }
    put(writer, "\"");
}

static void write_structure(struct writer *writer, cell term, unsigned priority) {
    const cell name = functor_name(functor_of(term));
    if (write_stand_in(writer, term)) {
        return;
    }
    if (name == ATOM(STRING) && has_kl1_syntax(writer->machine)) {
        write_string(writer, term);
    } else if (name == ATOM(VECTOR) && has_kl1_syntax(writer->machine)) {
        open_bracket(writer, "{", '}');
        plan_arguments(writer, term, 1);
    } else if (has_functor(term, KNOWN(CURLY, 1))) {
        open_bracket(writer, "{", '}');
        plan(writer, WRITE_ANY_PRIORITY, arguments_of(term)[0]);
    } else if ((writer->flags & WRITE_IGNORE_OPERATORS) ||
               !write_operation(writer, term, priority)) {
        write_atom(writer, name, true);
        open_bracket(writer, "(", ')');
        plan_arguments(writer, term, 0);
    }
}

static void write_list(struct writer *writer, cell list) {
    size_t length = 0;
    if (is_pair(list_skip(writer->machine, list, &length))) {
        raise_simple(writer->machine, "representation_error", "acyclic_term");
    }
    open_bracket(writer, "[", ']');
    plan(writer, STEP_LIST_TAIL, arguments_of(list)[1]);
    plan(writer, STEP_ARGUMENT, arguments_of(list)[0]);
}

static void write_list_tail(struct writer *writer, cell tail) {
    if (is_pair(tail)) {
        plan(writer, STEP_LIST_TAIL, arguments_of(tail)[1]);
        plan(writer, STEP_ARGUMENT, arguments_of(tail)[0]);
        plan(writer, STEP_COMMA, NO_CELL);
    } else if (tail != ATOM(NIL)) {
        put(writer, "|");
        plan(writer, STEP_ARGUMENT, tail);
    }
}

static void write_operand(struct writer *writer, cell term, unsigned step) {
    struct machine *machine = writer->machine;
    if (is_variable(term)) {
        write_variable_name(writer, '_', address_of(term) - machine->heap);
    } else if (is_number(term)) {
        const bool negative =
            is_float(term) ? __builtin_signbit(float_value(term)) != 0 : number_sign(term) < 0;
        begin_token(writer, negative ? CLASS_SYMBOL : CLASS_DIGIT, CLASS_DIGIT);
        text_add_number(machine, writer->text, term);
    } else if (is_atom(term)) {
        if (step < WRITE_ANY_PRIORITY && atom_is_operator(machine, term)) {
            open_bracket(writer, "(", ')');
        }
        write_atom(writer, term, true);
    } else if (is_pair(term)) {
        write_list(writer, term);
    } else {
        write_structure(writer, term, step == STEP_ARGUMENT ? ARGUMENT_PRIORITY : step);
    }
}

static void take_step(struct writer *writer, unsigned step, cell operand) {
    switch (step) {
    case STEP_LIST_TAIL:
        write_list_tail(writer, deref(writer->machine, operand));
        break;
    case STEP_COMMA:
        put(writer, writer->flags & WRITE_SPACIOUS ? ", " : ",");
        break;
    case STEP_CHARACTER:
        put(writer, (const char[]){(char)operand, '\0'});
        break;
    case STEP_INFIX:
        write_infix(writer, operand);
        break;
    case STEP_POSTFIX:
        write_atom(writer, operand, true);
        break;
    default:
        write_operand(writer, deref(writer->machine, operand), step);
    }
}

// A term that is not cyclic plans at most two steps for each cell of the heap at a time.
void term_write(struct machine *machine, struct text_buffer *text, cell term, unsigned flags,
                unsigned priority) {
    struct writer writer = {machine, text, flags, CLASS_OTHER, false, false};
    const cell *base = machine->scratch_top;
    plan(&writer, priority, term);
    while (machine->scratch_top > base) {
        if (machine->scratch_top - base > 4 * (machine->heap_top - machine->heap + 2)) {
            raise_simple(machine, "representation_error", "acyclic_term");
        }
        const cell operand = scratch_pop(machine);
        take_step(&writer, (unsigned)scratch_pop(machine), operand);
    }
}
