// Predicates written in C. Each is deterministic: the library builds the others on them.
#ifndef HORNPIPE_LOGIC_BUILTINS_BUILTIN_H
#define HORNPIPE_LOGIC_BUILTINS_BUILTIN_H

#include "core/logic/machine/error.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/term.h"

typedef bool builtin_function(struct machine *machine, const cell *arguments);

enum builtin_kind {
    PURE,
    EFFECT, // runs after every `&` goal to its left, and so never meets a future
    IO,     // an effect that holds LOCK_STREAMS
};

// A name that starts with `$` is for the library alone.
struct builtin {
    const char *name;
    uint32_t arity;
    enum builtin_kind kind;
    builtin_function *function;
};

// Each table ends with an entry that has no name.
extern const struct builtin builtins_for_atoms[];
extern const struct builtin builtins_for_clauses[];
extern const struct builtin builtins_for_control[];
extern const struct builtin builtins_for_datalog[];
extern const struct builtin builtins_for_format[];
extern const struct builtin builtins_for_host[];
extern const struct builtin builtins_for_kl1[];
extern const struct builtin builtins_for_kl1_data[];
extern const struct builtin builtins_for_streams[];
extern const struct builtin builtins_for_syntax[];
extern const struct builtin builtins_for_system[];
extern const struct builtin builtins_for_tasks[];
extern const struct builtin builtins_for_terms[];

#endif
