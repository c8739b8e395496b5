// An operator-precedence parser with its stack in the scratch area.
//
// It alternates between two states. `start_term` is at the beginning of a term: it reads a whole
// one, or opens a construct whose part comes next. `continue_term` has a term in hand: it extends
// it by an operator, or hands it to the innermost open construct.
#include "core/logic/syntax/reader.h"

#include "core/logic/machine/arithmetic.h"
#include "core/logic/machine/error.h"
#include "core/logic/syntax/lexer.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/term.h"

enum {
    MAX_PRIORITY = 1200,
    FEWEST_NAME_SLOTS = 16,
};

enum construct_kind {
    IN_OPERATOR,
    IN_PARENTHESES,
    IN_BRACES,
    IN_ARGUMENTS,
    IN_VECTOR,
    IN_LIST,
    IN_LIST_TAIL,
};

struct context {
    uint16_t limit;   // the highest priority allowed
    bool in_sequence; // a comma or a bar ends the term
};

struct construct {
    struct construct *outer;
    enum construct_kind kind;
    uint16_t priority;
    struct context context; // to go back to
    cell name;
    cell parts[]; // those read so far
};

struct named_variable {
    cell name;
    cell variable;
    size_t order;
    size_t count;
};

struct parser {
    struct machine *machine;
    struct stream *stream;
    struct token token; // the next one
    struct construct *construct;
    struct context context;
    cell term; // in hand, or NO_CELL
    uint16_t priority;
    struct named_variable *names; // a hash table on the heap
    size_t name_slots;
    size_t name_count;
};

static struct token advance(struct parser *parser) {
    const struct token token = parser->token;
    parser->token = token_read(parser->machine, parser->stream);
    return token;
}

static _Noreturn void syntax_error(struct parser *parser, const char *cause) {
    struct machine *machine = parser->machine;
    const struct token at = parser->token;
    while (parser->token.kind != TOKEN_END && parser->token.kind != TOKEN_END_OF_FILE &&
           !parser->token.ends_clause) {
        advance(parser);
    }
    if (at.kind == TOKEN_ERROR) {
        cause = at.error;
    } else if (at.kind == TOKEN_END || at.kind == TOKEN_END_OF_FILE) {
        cause = at.kind == TOKEN_END ? "unexpected_end_of_clause" : "unexpected_end_of_file";
    }
    const cell formal =
        NEW_TERM(machine, atom_from(machine, "syntax_error"), atom_from(machine, cause));
    const cell name = parser->stream->file_name ? parser->stream->file_name : parser->stream->alias;
    if (!name) {
        raise_error(machine, formal);
    }
    const cell place = NEW_TERM(machine, atom_from(machine, "file"), name,
                                small_cell((int64_t)at.line), small_cell(at.column));
    raise_term(machine, NEW_TERM(machine, ATOM(ERROR), formal, place));
}

static bool is_at(const struct parser *parser, char punctuation) {
    return parser->token.kind == TOKEN_PUNCTUATION && parser->token.value == (cell)punctuation;
}

static bool accept(struct parser *parser, char punctuation) {
    const bool found = is_at(parser, punctuation);
    if (found) {
        advance(parser);
    }
    return found;
}

// ---- Variables.

static struct named_variable *find_name(const struct parser *parser, cell name) {
    for (size_t at = hash_cell(name);; at++) {
        struct named_variable *entry = &parser->names[at & (parser->name_slots - 1)];
        if (entry->name == name || entry->name == NO_CELL) {
            return entry;
        }
    }
}

static void grow_names(struct parser *parser) {
    const struct named_variable *old = parser->names;
    const size_t old_slots = parser->name_slots;
    parser->name_slots = max_size(FEWEST_NAME_SLOTS, 2 * old_slots);
    const size_t size = parser->name_slots * sizeof *old;
    parser->names = memset(heap_take(parser->machine, size / sizeof(cell)), 0, size);
    for (size_t at = 0; at < old_slots; at++) {
        if (old[at].name) {
            *find_name(parser, old[at].name) = old[at];
        }
    }
}

static cell variable_named(struct parser *parser, cell name) {
    if (strcmp(atom_text(parser->machine, name), "_") == 0) {
        return new_variable(parser->machine);
    }
    if (2 * parser->name_count >= parser->name_slots) {
        grow_names(parser);
    }
    struct named_variable *entry = find_name(parser, name);
    if (!entry->name) {
        *entry =
            (struct named_variable){name, new_variable(parser->machine), parser->name_count++, 0};
    }
    entry->count++;
    return entry->variable;
}

static void list_names(const struct parser *parser, struct reading *reading) {
    struct machine *machine = parser->machine;
    cell *names = scratch_take(machine, parser->name_count);
    for (size_t at = 0; at < parser->name_slots; at++) {
        const struct named_variable *entry = &parser->names[at];
        if (entry->name) {
            names[entry->order] = NEW_TERM(machine, ATOM(UNIFY), entry->name, entry->variable);
        }
    }
    for (size_t at = 0; at < parser->name_count; at++) {
        if (find_name(parser, arguments_of(names[at])[0])->count == 1) {
            scratch_push(machine, names[at]);
        }
    }
    reading->singletons = list_from_scratch(machine, names + parser->name_count, ATOM(NIL));
    reading->names = list_from_scratch(machine, names, ATOM(NIL));
}

// ---- Constructs.

static void have(struct parser *parser, cell term, uint16_t priority) {
    parser->term = term;
    parser->priority = priority;
}

static void open_construct(struct parser *parser, enum construct_kind kind, cell name) {
    struct construct *construct =
        (struct construct *)scratch_take(parser->machine, sizeof *construct / sizeof(cell));
    *construct = (struct construct){parser->construct, kind, 0, parser->context, name};
    parser->construct = construct;
    parser->context = (struct context){MAX_PRIORITY, kind >= IN_ARGUMENTS};
    parser->term = NO_CELL;
}

static void open_operator(struct parser *parser, cell name, struct operator_definition definition) {
    const struct context outer = parser->context;
    const cell left = parser->term;
    open_construct(parser, IN_OPERATOR, name);
    parser->construct->priority = (uint16_t)min_size(definition.priority, outer.limit);
    parser->context =
        (struct context){(uint16_t)min_size(definition.right, outer.limit), outer.in_sequence};
    if (left) {
        scratch_push(parser->machine, left);
    }
}

static const char *why_not_closed(const struct parser *parser) {
    if (is_at(parser, ')') || is_at(parser, ']') || is_at(parser, '}')) {
        return "mismatched_bracket";
    }
    const bool is_operator = parser->token.kind == TOKEN_NAME &&
                             atom_operator(parser->machine, parser->token.value, INFIX).priority;
    return is_operator ? "operator_priority_clash" : "operator_expected";
}

static void close_construct(struct parser *parser, char closer, cell term) {
    struct construct *construct = parser->construct;
    if (closer && !accept(parser, closer)) {
        syntax_error(parser, why_not_closed(parser));
    }
    have(parser, term, construct->priority);
    parser->context = construct->context;
    parser->construct = construct->outer;
    parser->machine->scratch_top = (cell *)construct;
}

static void reduce(struct parser *parser) {
    struct machine *machine = parser->machine;
    struct construct *construct = parser->construct;
    const enum construct_kind kind = construct->kind;
    const cell term = parser->term;
    if (kind == IN_PARENTHESES) {
        close_construct(parser, ')', term);
        return;
    }
    if (kind == IN_LIST_TAIL) {
        close_construct(parser, ']', list_from_scratch(machine, construct->parts, term));
        return;
    }
    scratch_push(machine, term);
    parser->term = NO_CELL;
    if (kind >= IN_ARGUMENTS && accept(parser, ',')) {
        return;
    }
    if (kind != IN_LIST) {
        static const char closers[] = {[IN_BRACES] = '}', [IN_ARGUMENTS] = ')', [IN_VECTOR] = '}'};
        close_construct(parser, closers[kind],
                        compound_from_scratch(machine, construct->name, construct->parts));
    } else if (accept(parser, '|')) {
        construct->kind = IN_LIST_TAIL;
    } else {
        close_construct(parser, ']', list_from_scratch(machine, construct->parts, ATOM(NIL)));
    }
}

// ---- The two states.

// Whether a prefix operator before this token is applied to it, or is itself an operand.
static bool starts_operand(const struct parser *parser) {
    const struct token *token = &parser->token;
    if (token->kind == TOKEN_NAME) {
        return token->following == '(' ||
               !atom_operator(parser->machine, token->value, INFIX).priority ||
               atom_operator(parser->machine, token->value, PREFIX).priority;
    }
    return token->kind == TOKEN_VARIABLE || token->kind == TOKEN_LITERAL || is_at(parser, '(') ||
           is_at(parser, '[') || is_at(parser, '{');
}

static cell negated(struct machine *machine, cell number) {
    return arithmetic_apply(machine, KNOWN(MINUS, 1), number, NO_CELL);
}

static bool is_sign(struct token token, cell sign) {
    return token.kind == TOKEN_NAME && token.value == sign && !token.is_quoted &&
           token.following >= '0' && token.following <= '9';
}

static void start_with_name(struct parser *parser, struct token name) {
    const struct operator_definition prefix = atom_operator(parser->machine, name.value, PREFIX);
    if (name.following == '(') {
        advance(parser);
        open_construct(parser, IN_ARGUMENTS, name.value);
    } else if (is_sign(name, ATOM(MINUS)) && parser->token.kind == TOKEN_LITERAL) {
        have(parser, negated(parser->machine, advance(parser).value), 0);
    } else if (prefix.priority && !name.is_quoted && starts_operand(parser)) {
        open_operator(parser, name.value, prefix);
    } else {
        have(parser, name.value, 0);
    }
}

static void start_bracket(struct parser *parser, enum construct_kind kind, char closer, cell name) {
    if (is_at(parser, closer)) {
        struct token empty = advance(parser);
        empty.value = name;
        start_with_name(parser, empty);
    } else {
        open_construct(parser, kind, name);
    }
}

static void start_vector(struct parser *parser) {
    if (accept(parser, '}')) {
        have(parser, NEW_TERM(parser->machine, ATOM(VECTOR), ATOM(NIL)), 0);
    } else {
        open_construct(parser, IN_VECTOR, ATOM(VECTOR));
        scratch_push(parser->machine, ATOM(NIL));
    }
}

static void start_term(struct parser *parser) {
    if (parser->token.kind == TOKEN_NAME) {
        start_with_name(parser, advance(parser));
    } else if (parser->token.kind == TOKEN_VARIABLE) {
        have(parser, variable_named(parser, advance(parser).value), 0);
    } else if (parser->token.kind == TOKEN_LITERAL) {
        have(parser, advance(parser).value, 0);
    } else if (accept(parser, '(')) {
        open_construct(parser, IN_PARENTHESES, NO_CELL);
    } else if (accept(parser, '[')) {
        start_bracket(parser, IN_LIST, ']', ATOM(NIL));
    } else if (has_kl1_syntax(parser->machine) && accept(parser, '{')) {
        start_vector(parser);
    } else if (accept(parser, '{')) {
        start_bracket(parser, IN_BRACES, '}', ATOM(CURLY));
    } else {
        syntax_error(parser, "term_expected");
    }
}

static cell operator_name(const struct parser *parser) {
    if (parser->token.kind == TOKEN_NAME) {
        return parser->token.value == ATOM(COMMA) ? NO_CELL : parser->token.value;
    }
    if (parser->context.in_sequence || !(is_at(parser, ',') || is_at(parser, '|'))) {
        return NO_CELL;
    }
    return is_at(parser, ',') ? ATOM(COMMA) : ATOM(BAR);
}

static bool fits(const struct parser *parser, struct operator_definition definition) {
    return definition.priority && definition.priority <= parser->context.limit &&
           parser->priority <= definition.left;
}

// Returns false if no operator takes the term in hand.
static bool continue_term(struct parser *parser) {
    const cell name = operator_name(parser);
    if (!name) {
        return false;
    }
    const struct operator_definition infix = atom_operator(parser->machine, name, INFIX);
    const struct operator_definition postfix = atom_operator(parser->machine, name, POSTFIX);
    if (!fits(parser, infix) && !fits(parser, postfix)) {
        return false;
    }
    advance(parser);
    if (fits(parser, infix) && (!fits(parser, postfix) || starts_operand(parser))) {
        open_operator(parser, name, infix);
    } else {
        have(parser, NEW_TERM(parser->machine, name, parser->term), postfix.priority);
    }
    return true;
}

struct reading term_read(struct machine *machine, struct stream *stream, bool needs_stop) {
    struct parser parser = {machine, stream, .context = {MAX_PRIORITY, false}};
    advance(&parser);
    struct reading reading = {NO_CELL, ATOM(NIL), ATOM(NIL), parser.token.line,
                              parser.token.column};
    if (parser.token.kind == TOKEN_END_OF_FILE) {
        return reading;
    }
    for (;;) {
        if (!parser.term) {
            start_term(&parser);
        } else if (!continue_term(&parser)) {
            if (!parser.construct) {
                break;
            }
            reduce(&parser);
        }
    }
    if (parser.token.kind != TOKEN_END && (needs_stop || parser.token.kind != TOKEN_END_OF_FILE)) {
        syntax_error(&parser, why_not_closed(&parser));
    }
    reading.term = parser.term;
    list_names(&parser, &reading);
    return reading;
}

cell number_read(struct machine *machine, const struct text_buffer *text) {
    struct stream stream = stream_over(text->bytes, text->size);
    struct token token = token_read(machine, &stream);
    const bool negative = is_sign(token, ATOM(MINUS));
    if (negative || is_sign(token, ATOM(PLUS))) {
        token = token_read(machine, &stream);
    }
    if (token.kind != TOKEN_LITERAL || !is_number(token.value) || stream.start != stream.end) {
        return NO_CELL;
    }
    return negative ? negated(machine, token.value) : token.value;
}
