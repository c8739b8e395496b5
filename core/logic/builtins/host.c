// What the host program asks of a session, and the predicates that it defines.
#include "core/logic/builtins/builtin.h"
#include "core/logic/logic.h"
#include "core/logic/syntax/reader.h"
#include "core/logic/syntax/writer.h"
#include "core/logic/term/number.h"

// '$request'(-Verb, -Name, -Stream) waits for one. The stream reads its text.
static bool request(struct machine *machine, const cell *arguments) {
    struct logic_request *request = &machine->shared->job->request;
    if (!request->verb) {
        stream_flush(machine, stream_find(machine, STANDARD_OUTPUT));
        machine_wait(machine, WAIT_HOST, 0);
    }
    const cell verb = atom_from(machine, request->verb);
    request->verb = NULL;
    struct stream *stream = stream_open_text(machine, request->text, request->size);
    stream->file_name = atom_from(machine, request->name);
    return unify(machine, arguments[0], verb) && unify(machine, arguments[1], stream->file_name) &&
           unify(machine, arguments[2], stream_term(machine, stream));
}

// '$reply'(+Texts).
static bool reply(struct machine *machine, const cell *arguments) {
    struct logic_job *job = machine->shared->job;
    struct text_buffer *text = text_begin(machine);
    for (cell list = deref(machine, arguments[0]); is_pair(list);
         list = argument_at(machine, list, 1)) {
        const size_t start = text->size;
        text_add_any(machine, text, arguments_of(list)[0]);
        text->size = start + strnlen(text->bytes + start, text->size - start);
        text_add(machine, text, "", 1);
    }
    if (job->reply) {
        worker_free(machine->worker, job->reply, job->reply_size);
    }
    job->reply = memcpy(worker_alloc(machine->worker, text->size), text->bytes, text->size);
    job->reply_size = text->size;
    return true;
}

// ---- The host's predicates.

// '$host_predicates'(-Indicators), newest first.
static bool host_predicates(struct machine *machine, const cell *arguments) {
    cell *first = machine->scratch_top;
    for (const struct logic_predicate *each = machine->shared->job->predicates; each;
         each = each->next) {
        const cell functor = FUNCTOR(atom_from(machine, each->name), strlen(each->types));
        scratch_push(machine, new_indicator(machine, functor));
    }
    return unify(machine, arguments[0], list_from_scratch(machine, first, ATOM(NIL)));
}

static int64_t expect_within(struct machine *machine, cell term, int64_t least, int64_t most) {
    const int64_t value = expect_small(machine, term);
    if (value < least || value > most) {
        raise_domain(machine, least ? "32_bit_integer" : "32_bit_unsigned_integer", term);
    }
    return value;
}

// The text of a `c` is kept on the heap, where nothing moves during the call.
static union logic_value value_of(struct machine *machine, char type, cell term) {
    term = deref(machine, term);
    switch (type) {
    case 'n':
        return (union logic_value){.number =
                                       (int32_t)expect_within(machine, term, INT32_MIN, INT32_MAX)};
    case 'u':
        return (union logic_value){.unsigned_number =
                                       (uint32_t)expect_within(machine, term, 0, UINT32_MAX)};
    case 'f':
        if (!is_number(term)) {
            raise_type(machine, "number", term);
        }
        return (union logic_value){.real = (float)number_to_double(term)};
    case 's':
        return (union logic_value){.text = atom_text(machine, expect_atom(machine, term))};
    default: {
        struct text_buffer *text = text_begin(machine);
        term_write(machine, text, term, WRITE_QUOTED, WRITE_ANY_PRIORITY);
        text_add(machine, text, "", 1);
        void *kept = heap_take(machine, text->size / sizeof(cell) + 1);
        return (union logic_value){.text = memcpy(kept, text->bytes, text->size)};
    }
    }
}

static cell term_of(struct machine *machine, char type, union logic_value value) {
    if (type == 'n' || type == 'u') {
        return small_cell(type == 'n' ? value.number : (int64_t)value.unsigned_number);
    }
    if (type == 'f') {
        return new_float(machine, value.real);
    }
    const char *text = value.text ? value.text : "";
    struct stream stream = stream_over(text, strlen(text));
    const cell term =
        type == 's' ? atom_from(machine, text) : term_read(machine, &stream, false).term;
    return term ? term : ATOM(END_OF_FILE);
}

// '$host_call'(+Goal).
static bool host_call(struct machine *machine, const cell *arguments) {
    const cell goal = expect_callable(machine, arguments[0]);
    const char *name = atom_text(machine, functor_name(functor_of(goal)));
    const size_t arity = arity_of(goal);
    const struct logic_predicate *predicate = machine->shared->job->predicates;
    while (predicate && (strlen(predicate->types) != arity || strcmp(predicate->name, name) != 0)) {
        predicate = predicate->next;
    }
    if (!predicate) {
        raise_existence(machine, "procedure", new_indicator(machine, functor_of(goal)));
    }
    union logic_value values[LOGIC_MOST_ARGUMENTS] = {{.text = NULL}};
    for (size_t index = 0; index < predicate->input_count; index++) {
        values[index] = value_of(machine, predicate->types[index], arguments_of(goal)[index]);
    }
    bool holds = true;
    const char *error = predicate->call(predicate, values, &holds);
    if (error) {
        raise_simple(machine, "host_error", error);
    }
    for (size_t index = predicate->input_count; holds && index < arity; index++) {
        holds = unify(machine, arguments_of(goal)[index],
                      term_of(machine, predicate->types[index], values[index]));
    }
    return holds;
}

const struct builtin builtins_for_host[] = {
    {"$request", 3, IO, request},
    {"$reply", 1, EFFECT, reply},
    {"$host_predicates", 1, PURE, host_predicates},
    {"$host_call", 1, EFFECT, host_call},
    {0},
};
