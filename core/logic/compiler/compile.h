// From a clause to its instructions.
#ifndef HORNPIPE_LOGIC_COMPILER_COMPILE_H
#define HORNPIPE_LOGIC_COMPILER_COMPILE_H

#include "core/logic/database/database.h"

// The terms must be a copy on the heap, which this spoils. The caller holds LOCK_DATABASE.
struct code_block *clause_compile(struct machine *machine, cell head, cell body, bool in_library);

#endif
