#include "core/logic/library/library.h"

#include "core/logic/builtins/builtin.h"
#include "core/logic/database/database.h"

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

static void add_table(struct machine *machine, const struct builtin *table) {
    for (const struct builtin *builtin = table; builtin->name; builtin++) {
        const struct instruction call = {.opcode = OP_BUILTIN, .builtin = builtin};
        define_native(machine, builtin->name, builtin->arity, call)->builtin = builtin;
    }
}

void library_add_builtins(struct machine *machine, bool is_kl1) {
    static const struct builtin *const tables[] = {
        builtins_for_atoms,  builtins_for_clauses, builtins_for_control, builtins_for_datalog,
        builtins_for_format, builtins_for_host,    builtins_for_streams, builtins_for_syntax,
        builtins_for_system, builtins_for_tasks,   builtins_for_terms,
    };
    for (size_t index = 0; index < COUNT_OF(tables); index++) {
        add_table(machine, tables[index]);
    }
    if (is_kl1) {
        add_table(machine, builtins_for_kl1);
        add_table(machine, builtins_for_kl1_data);
    }
    for (uint32_t arity = 1; arity <= MOST_CALL_ARGUMENTS; arity++) {
        const struct instruction call = {.opcode = OP_META_CALL, .a = (uint16_t)arity};
        define_native(machine, "call", arity, call)->is_protected = true;
    }
    define_native(machine, "$clause", 3, (struct instruction){.opcode = OP_CLAUSE});
}

struct predicate *library_add_clause(struct machine *machine, cell clause) {
    const struct clause_parts parts = clause_split(machine, clause);
    struct predicate *predicate = predicate_get(machine, functor_of(parts.head), true);
    predicate_define(machine, predicate, false);
    clause_add(machine, predicate, parts, true);
    return predicate;
}
