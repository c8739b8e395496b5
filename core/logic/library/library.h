// The predicates that every program starts with.
#ifndef HORNPIPE_LOGIC_LIBRARY_LIBRARY_H
#define HORNPIPE_LOGIC_LIBRARY_LIBRARY_H

#include "core/logic/builtins/builtin.h"

// Source files, one after another. The build makes these.
struct embedded_text {
    const unsigned char *bytes;
    size_t size;
};

extern const struct embedded_text prolog_library; // library/*.pl
extern const struct embedded_text kl1_compiler;   // kl1/*.pl
extern const struct embedded_text kl1_library;    // kl1/*.kl1

// Defines the built-ins and reads the library's clauses. None is compiled until it is called.
void library_load(struct machine *machine);

void library_add_builtins(struct machine *machine, const struct builtin *table);
void library_add_text(struct machine *machine, struct embedded_text text);

// Returns the predicate.
struct predicate *library_add_clause(struct machine *machine, cell clause);

#endif
