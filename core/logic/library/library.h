// The predicates that every program starts with.
#ifndef HORNPIPE_LOGIC_LIBRARY_LIBRARY_H
#define HORNPIPE_LOGIC_LIBRARY_LIBRARY_H

#include "core/logic/machine/machine.h"

// The .pl files of this folder, one after another. The build makes this.
extern const unsigned char library_text[];
extern const size_t library_size;

// Defines the built-ins and reads the library's clauses. None is compiled until it is called.
void library_load(struct machine *machine);

#endif
