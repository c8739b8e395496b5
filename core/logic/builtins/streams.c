// Opening streams, and reading and writing characters and bytes.
#include <errno.h>

#include "core/logic/builtins/builtin.h"
#include "core/logic/stream/terminal.h"

static const char *const mode_names[] = {"read", "write", "append"};

static enum stream_mode expect_mode(struct machine *machine, cell term) {
    const char *name = atom_text(machine, expect_atom(machine, term));
    for (enum stream_mode mode = 0; mode < COUNT_OF(mode_names); mode++) {
        if (strcmp(name, mode_names[mode]) == 0) {
            return mode;
        }
    }
    raise_domain(machine, "io_mode", term);
}

static _Noreturn void raise_open_error(struct machine *machine, cell file, int error) {
    const cell sink = atom_from(machine, "source_sink");
    raise_system(machine,
                 error == ENOENT || error == ENOTDIR
                     ? NEW_TERM(machine, atom_from(machine, "existence_error"), sink, file)
                     : NEW_TERM(machine, atom_from(machine, "permission_error"),
                                atom_from(machine, "open"), sink, file),
                 error);
}

// '$open'(+File, +Mode, +Binary, +EofAction, +Alias, -Stream), where no alias is [].
static bool open_file(struct machine *machine, const cell *arguments) {
    const cell file = expect_atom(machine, arguments[0]);
    const enum stream_mode mode = expect_mode(machine, arguments[1]);
    const cell eof_action = expect_atom(machine, arguments[3]);
    const cell alias = expect_atom(machine, arguments[4]);
    const struct atom *name = atom_entry(machine, file);
    if (strlen(name->text) != name->size) {
        raise_domain(machine, "source_sink", file);
    }
    struct stream *stream = stream_open(machine, name->text, mode);
    if (!stream) {
        raise_open_error(machine, file, errno);
    }
    stream->file_name = file;
    stream->is_binary = deref(machine, arguments[2]) == ATOM(TRUE);
    stream->is_mixed = has_kl1_syntax(machine);
    stream->eof_action = eof_action;
    if (mode == STREAM_READ && !stream->is_binary && !stream_recode(machine, stream)) {
        stream_close(machine, stream);
        raise_open_error(machine, file, EILSEQ);
    }
    stream->alias = alias == ATOM(NIL) ? NO_CELL : alias;
    return unify(machine, arguments[5], stream_term(machine, stream));
}

static bool open_memory(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[0], stream_term(machine, stream_open_memory(machine)));
}

// '$memory_text'(+Stream, +Form, -Text).
static bool memory_text(struct machine *machine, const cell *arguments) {
    const struct stream *stream = expect_stream(machine, arguments[0]);
    const struct text_buffer text = {stream->buffer, stream->end, stream->capacity};
    return unify(machine, arguments[2], text_to_term(machine, &text, deref(machine, arguments[1])));
}

static bool close_stream(struct machine *machine, const cell *arguments) {
    stream_close(machine, expect_stream(machine, arguments[0]));
    return true;
}

static struct stream *expect_direction(struct machine *machine, cell term, int which) {
    struct stream *stream = expect_stream(machine, term);
    return (which == STANDARD_INPUT ? expect_input : expect_output)(machine, term,
                                                                    stream->is_binary);
}

static bool set_input(struct machine *machine, const cell *arguments) {
    machine->current_streams[STANDARD_INPUT] =
        expect_direction(machine, arguments[0], STANDARD_INPUT)->number;
    return true;
}

static bool set_output(struct machine *machine, const cell *arguments) {
    machine->current_streams[STANDARD_OUTPUT] =
        expect_direction(machine, arguments[0], STANDARD_OUTPUT)->number;
    return true;
}

static bool flush_output(struct machine *machine, const cell *arguments) {
    stream_flush(machine, expect_direction(machine, arguments[0], STANDARD_OUTPUT));
    return true;
}

// ---- Properties.

// '$stream'(+StreamOrAlias, -Stream).
static bool resolve(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[1], stream_term(machine, expect_stream(machine, arguments[0])));
}

static cell describe(struct machine *machine, const struct stream *stream) {
    const char *end = stream->has_ended && stream->start == stream->end ? "at" : "not";
    return NEW_TERM(
        machine, ATOM(STREAM), stream_term(machine, stream),
        atom_from(machine, mode_names[stream->mode]), stream->alias ? stream->alias : ATOM(NIL),
        stream->file_name ? stream->file_name : ATOM(NIL),
        atom_from(machine, stream->is_binary ? "binary" : "text"), stream->eof_action,
        atom_from(machine, stream->is_past_end ? "past" : end), small_cell((int64_t)stream->line),
        small_cell(stream->column), stream->is_terminal ? ATOM(TRUE) : ATOM(FALSE));
}

// '$streams'(-List) of '$stream'(Stream, Mode, Alias, File, Type, EofAction, End, Line, Column,
// Tty).
static bool list_streams(struct machine *machine, const cell *arguments) {
    cell *first = machine->scratch_top;
    for (const struct stream *stream = machine->shared->streams; stream; stream = stream->next) {
        scratch_push(machine, describe(machine, stream));
    }
    return unify(machine, arguments[0], list_from_scratch(machine, first, ATOM(NIL)));
}

static bool at_end(struct machine *machine, const cell *arguments) {
    struct stream *stream = expect_stream(machine, arguments[0]);
    return stream->mode == STREAM_READ && stream_peek_byte(machine, stream, 0) == END_OF_STREAM;
}

// ---- Characters and bytes.

// '$get'(+Stream, +Form, +Consume, -Value), where the form is `chars`, `codes` or `bytes`.
static bool get(struct machine *machine, const cell *arguments) {
    const cell form = deref(machine, arguments[1]);
    const bool binary = form != ATOM(CHARS) && form != ATOM(CODES);
    const bool consumes = deref(machine, arguments[2]) == ATOM(TRUE);
    struct stream *stream = expect_input(machine, arguments[0], binary);
    int32_t code = 0;
    if (binary) {
        code = stream_peek_byte(machine, stream, 0);
        stream->start += consumes && code != END_OF_STREAM;
        stream->line += consumes && code == '\n';
    } else {
        code = consumes ? stream_get(machine, stream) : stream_peek(machine, stream);
    }
    stream->is_past_end |= consumes && code == END_OF_STREAM;
    if (form != ATOM(CHARS)) {
        return unify(machine, arguments[3], small_cell(code));
    }
    return unify(machine, arguments[3],
                 code == END_OF_STREAM ? ATOM(END_OF_FILE) : atom_of_character(machine, code));
}

static bool put_character(struct machine *machine, cell stream, int32_t code) {
    char bytes[UTF8_MAX];
    stream_write(machine, expect_output(machine, stream, false), bytes, utf8_encode(bytes, code));
    return true;
}

static bool put_char(struct machine *machine, const cell *arguments) {
    return put_character(machine, arguments[0], expect_character(machine, arguments[1]));
}

static bool put_code(struct machine *machine, const cell *arguments) {
    return put_character(machine, arguments[0], expect_code(machine, arguments[1]));
}

static bool put_byte(struct machine *machine, const cell *arguments) {
    const cell byte = deref(machine, arguments[1]);
    if (!is_small(byte) || (uint64_t)small_value(byte) > UINT8_MAX) {
        raise_type(machine, "byte", byte);
    }
    stream_write(machine, expect_output(machine, arguments[0], true),
                 &(char){(char)small_value(byte)}, 1);
    return true;
}

// ---- The toplevel.

// '$prompt'(+Atom) sets the prompt for the next line of standard input, or with [] none.
static bool prompt(struct machine *machine, const cell *arguments) {
    const cell text = expect_atom(machine, arguments[0]);
    stream_find(machine, STANDARD_INPUT)->prompt = text == ATOM(NIL) ? NO_CELL : text;
    return true;
}

static bool get_single_char(struct machine *machine, const cell *arguments) {
    struct stream *input = stream_find(machine, STANDARD_INPUT);
    stream_flush(machine, stream_find(machine, STANDARD_OUTPUT));
    const int32_t key = input->is_terminal ? terminal_read_key(input) : stream_get(machine, input);
    return unify(machine, arguments[0], small_cell(key));
}

const struct builtin builtins_for_streams[] = {
    {"$open", 6, IO, open_file},
    {"$open_memory", 1, IO, open_memory},
    {"$memory_text", 3, IO, memory_text},
    {"close", 1, IO, close_stream},
    {"set_input", 1, IO, set_input},
    {"set_output", 1, IO, set_output},
    {"flush_output", 1, IO, flush_output},
    {"$stream", 2, IO, resolve},
    {"$streams", 1, IO, list_streams},
    {"at_end_of_stream", 1, IO, at_end},
    {"$get", 4, IO, get},
    {"put_char", 2, IO, put_char},
    {"put_code", 2, IO, put_code},
    {"put_byte", 2, IO, put_byte},
    {"$prompt", 1, IO, prompt},
    {"get_single_char", 1, IO, get_single_char},
    {0},
};
