#include "core/logic/library/library.h"

#include "core/logic/builtins/builtin.h"
#include "core/logic/database/database.h"
#include "core/logic/syntax/reader.h"

enum {
    MOST_CALL_ARGUMENTS = 12
};

static struct predicate *define_native(struct machine *machine, const char *name, uint32_t arity,
                                       struct instruction first) {
    struct predicate *predicate =
        predicate_get(machine, FUNCTOR(atom_from(machine, name), arity), true);
    predicate->native[0] = first;
    predicate->native[1] = (struct instruction){.opcode = OP_PROCEED};
    predicate->code = predicate->native;
    predicate->is_defined = true;
    return predicate;
}

void library_add_builtins(struct machine *machine, const struct builtin *table) {
    for (const struct builtin *builtin = table; builtin->name; builtin++) {
        const struct instruction call = {.opcode = OP_BUILTIN, .builtin = builtin};
        define_native(machine, builtin->name, builtin->arity, call)->builtin = builtin;
    }
}

static void define_builtins(struct machine *machine) {
    static const struct builtin *const tables[] = {
        builtins_for_atoms,  builtins_for_clauses, builtins_for_control, builtins_for_datalog,
        builtins_for_format, builtins_for_host,    builtins_for_streams, builtins_for_syntax,
        builtins_for_system, builtins_for_tasks,   builtins_for_terms,
    };
    for (size_t index = 0; index < COUNT_OF(tables); index++) {
        library_add_builtins(machine, tables[index]);
    }
    for (uint32_t arity = 1; arity <= MOST_CALL_ARGUMENTS; arity++) {
        const struct instruction call = {.opcode = OP_META_CALL, .a = (uint16_t)arity};
        define_native(machine, "call", arity, call)->is_protected = true;
    }
    define_native(machine, "$clause", 3, (struct instruction){.opcode = OP_CLAUSE});
}

// The library has two directives, dynamic/1 and protected/1. Each takes a list of Name/Arity.
static void run_directive(struct machine *machine, cell directive) {
    const bool is_dynamic = functor_name(functor_of(directive)) == atom_from(machine, "dynamic");
    for (cell list = argument_at(machine, directive, 0); is_pair(list);
         list = argument_at(machine, list, 1)) {
        const cell *indicator = arguments_of(argument_at(machine, list, 0));
        struct predicate *predicate =
            predicate_get(machine, FUNCTOR(indicator[0], small_value(indicator[1])), true);
        if (is_dynamic) {
            predicate_define(machine, predicate, true);
        } else {
            predicate->is_protected = true;
        }
    }
}

struct predicate *library_add_clause(struct machine *machine, cell clause) {
    const struct clause_parts parts = clause_split(machine, clause);
    struct predicate *predicate = predicate_get(machine, functor_of(parts.head), true);
    predicate_define(machine, predicate, false);
    clause_add(machine, predicate, parts, true);
    return predicate;
}

void library_add_text(struct machine *machine, struct embedded_text text) {
    struct stream stream = stream_over((const char *)text.bytes, text.size);
    stream.file_name = atom_from(machine, "library");
    cell *top = machine->heap_top;
    for (cell term = term_read(machine, &stream, true).term; term;
         term = term_read(machine, &stream, true).term) {
        if (has_functor(term, KNOWN(NECK, 1))) {
            run_directive(machine, argument_at(machine, term, 0));
        } else {
            library_add_clause(machine, term);
        }
        machine->heap_top = top;
    }
}

void library_load(struct machine *machine) {
    define_builtins(machine);
    library_add_text(machine, prolog_library);
}
