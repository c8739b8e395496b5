// What datalog_load/2 is built on: the rows of a relation are read where Datalog left them.
#include "core/datalog/check/compile.h"
#include "core/datalog/eval/query.h"
#include "core/logic/builtins/builtin.h"
#include "core/logic/datalog/values.h"
#include "core/logic/parallel/task.h"

// A Datalog program of this job. It lasts as long as the job.
struct loaded_program {
    struct loaded_program *older;
    int64_t number;
    const struct program *program;
    struct evaluate_options options;
    struct engine *engine;     // once it has been evaluated
    struct pattern **patterns; // [relation]: those that have an index
};

// Which columns of a relation a call binds.
struct pattern {
    struct pattern *next;
    struct loaded_program *loaded;
    uint32_t relation;
    bool is_bound[];
};

// The raw words of a BOX_CURSOR. The next row comes after it, and then a flag for each column.
struct row_cursor {
    const struct loaded_program *loaded;
    uint32_t relation;
    cell name;
    struct query query;
    uint32_t row[];
};

static const char *optional_path(struct machine *machine, cell term) {
    return deref(machine, term) == ATOM(NIL) ? NULL
                                             : atom_text(machine, expect_atom(machine, term));
}

// '$datalog_compile'(+File, +FactDirectory, +OutputDirectory, -Program, -Warnings).
static bool compile(struct machine *machine, const cell *arguments) {
    const struct compile_options options = {.path = optional_path(machine, arguments[0])};
    const struct evaluate_options settings = {
        .fact_directory = atom_text(machine, expect_atom(machine, arguments[1])),
        .output_directory = optional_path(machine, arguments[2]),
    };
    struct arena arena = worker_arena(machine->worker);
    const struct compilation compilation = compile_program(&arena, &options);
    const cell messages = atom_from(machine, compilation.messages ? compilation.messages : "");
    if (!compilation.program) {
        arena_release(&arena);
        raise_error(machine, NEW_TERM(machine, atom_from(machine, "datalog_error"), messages));
    }
    struct loaded_program *loaded = ARENA_NEW(&arena, struct loaded_program);
    loaded->program = compilation.program;
    loaded->options = settings;
    loaded->patterns = ARENA_ARRAY(&arena, struct pattern *, loaded->program->relation_count);
    machine_lock(machine, LOCK_DATABASE);
    loaded->older = machine->shared->datalog;
    loaded->number = loaded->older ? loaded->older->number + 1 : 0;
    machine->shared->datalog = loaded;
    machine_unlock(machine, LOCK_DATABASE);
    return unify(machine, arguments[3], small_cell(loaded->number)) &&
           unify(machine, arguments[4], messages);
}

static struct loaded_program *expect_program(struct machine *machine, cell term) {
    const int64_t number = expect_small(machine, term);
    struct loaded_program *loaded = machine->shared->datalog;
    while (loaded && loaded->number != number) {
        loaded = loaded->older;
    }
    if (!loaded) {
        raise_existence(machine, "datalog_program", term);
    }
    return loaded;
}

// '$datalog_relations'(+Program, -Indicators), in the order of their numbers.
static bool relations(struct machine *machine, const cell *arguments) {
    const struct program *program = expect_program(machine, arguments[0])->program;
    cell *first = machine->scratch_top;
    for (uint32_t index = 0; index < program->relation_count; index++) {
        const struct relation *relation = &program->relations[index];
        const cell functor = FUNCTOR(atom_from(machine, relation->name), relation->arity);
        scratch_push(machine, new_indicator(machine, functor));
    }
    return unify(machine, arguments[1], list_from_scratch(machine, first, ATOM(NIL)));
}

static void evaluate_errand(struct worker *leader, void *argument) {
    struct loaded_program *loaded = argument;
    loaded->engine = query_evaluate(leader, loaded->program, &loaded->options);
}

static bool evaluate_program(struct machine *machine, const cell *arguments) {
    struct loaded_program *loaded = expect_program(machine, arguments[0]);
    if (!loaded->engine) {
        task_wait_for_errand(machine, evaluate_errand, loaded);
    }
    return true;
}

// ---- Calls.

struct call {
    struct loaded_program *loaded;
    uint32_t relation;
    uint32_t arity;
    cell head;
};

// From the arguments Program, Relation and Head.
static struct call expect_call(struct machine *machine, const cell *arguments) {
    struct loaded_program *loaded = expect_program(machine, arguments[0]);
    const size_t relation = expect_count(machine, arguments[1]);
    const cell head = expect_callable(machine, arguments[2]);
    if (!loaded->engine || relation >= loaded->program->relation_count ||
        loaded->program->relations[relation].arity != arity_of(head)) {
        raise_existence(machine, "datalog_relation", head);
    }
    return (struct call){loaded, (uint32_t)relation, arity_of(head), head};
}

static void index_errand(struct worker *leader, void *argument) {
    struct pattern *pattern = argument;
    (void)leader;
    query_add_index(pattern->loaded->engine, pattern->relation, pattern->is_bound);
    pattern->next = pattern->loaded->patterns[pattern->relation];
    pattern->loaded->patterns[pattern->relation] = pattern;
}

static void require_index(struct machine *machine, struct call call, const bool *is_bound) {
    for (const struct pattern *known = call.loaded->patterns[call.relation]; known;
         known = known->next) {
        if (memcmp(known->is_bound, is_bound, call.arity) == 0) {
            return;
        }
    }
    struct pattern *pattern = worker_alloc(machine->worker, sizeof *pattern + call.arity);
    *pattern = (struct pattern){NULL, call.loaded, call.relation};
    memcpy(pattern->is_bound, is_bound, call.arity);
    task_wait_for_errand(machine, index_errand, pattern);
}

// '$datalog_index'(+Program, +Relation, +Head), where a `+` marks each column to look up by.
static bool add_index(struct machine *machine, const cell *arguments) {
    const struct call call = expect_call(machine, arguments);
    bool is_bound[MAX_ARITY];
    for (uint32_t column = 0; column < call.arity; column++) {
        is_bound[column] = argument_at(machine, call.head, column) == ATOM(PLUS);
    }
    require_index(machine, call, is_bound);
    return true;
}

static bool *bound_flags(struct row_cursor *cursor, uint32_t arity) {
    return (bool *)(cursor->row + arity);
}

// '$datalog_open'(+Program, +Relation, +Head, -Cursor) fails if no row matches. Building an index
// needs every worker, so a call does that only if no other goal is running.
static bool open_cursor(struct machine *machine, const cell *arguments) {
    const struct call call = expect_call(machine, arguments);
    const size_t bytes = sizeof(struct row_cursor) + call.arity * (sizeof(uint32_t) + sizeof(bool));
    const size_t words = align_up(bytes, sizeof(cell)) / sizeof(cell);
    cell *box = heap_take(machine, words + 1);
    *box = BOX_HEADER(BOX_CURSOR, words);
    struct row_cursor *cursor = (struct row_cursor *)(box + 1);
    const struct engine *engine = call.loaded->engine;
    const struct field *columns = call.loaded->program->relations[call.relation].columns;
    bool *is_bound = bound_flags(cursor, call.arity);
    for (uint32_t column = 0; column < call.arity; column++) {
        is_bound[column] = value_of_term(machine, query_dictionary(engine), columns[column].type,
                                         arguments_of(call.head)[column], &cursor->row[column]);
    }
    if (machine->is_root && !machine->runner->loop.outstanding) {
        require_index(machine, call, is_bound);
    }
    cursor->loaded = call.loaded;
    cursor->relation = call.relation;
    cursor->name = functor_name(functor_of(call.head));
    cursor->query = query_open(engine, call.relation, is_bound, cursor->row);
    return query_next(&cursor->query, is_bound, cursor->row) &&
           unify(machine, arguments[3], tagged(box, TAG_BOX));
}

// '$datalog_row'(+Cursor, -Row, -More) moves the cursor on in place, which backtracking does not
// undo. More is `true` or `false`.
static bool next_row(struct machine *machine, const cell *arguments) {
    const cell box = deref(machine, arguments[0]);
    if (!has_tag(box, TAG_BOX) || box_kind(*address_of(box)) != BOX_CURSOR) {
        raise_type(machine, "datalog_cursor", box);
    }
    struct row_cursor *cursor = (struct row_cursor *)(address_of(box) + 1);
    const struct relation *relation = &cursor->loaded->program->relations[cursor->relation];
    const struct branch shape = {relation->name, relation->columns, relation->arity};
    const cell row = values_to_term(machine, query_dictionary(cursor->loaded->engine), cursor->name,
                                    &shape, cursor->row);
    const bool more = query_next(&cursor->query, bound_flags(cursor, relation->arity), cursor->row);
    return unify(machine, arguments[1], row) &&
           unify(machine, arguments[2], more ? ATOM(TRUE) : ATOM(FALSE));
}

const struct builtin builtins_for_datalog[] = {
    {"$datalog_compile", 5, EFFECT, compile},
    {"$datalog_relations", 2, PURE, relations},
    {"$datalog_evaluate", 1, EFFECT, evaluate_program},
    {"$datalog_index", 3, PURE, add_index},
    {"$datalog_open", 4, PURE, open_cursor},
    {"$datalog_row", 3, PURE, next_row},
    {0},
};
