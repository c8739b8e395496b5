// Writes terms.
#ifndef HORNPIPE_LOGIC_SYNTAX_WRITER_H
#define HORNPIPE_LOGIC_SYNTAX_WRITER_H

#include "core/logic/term/text.h"

// The library passes these as numbers.
enum write_flags {
    WRITE_QUOTED = 1,
    WRITE_IGNORE_OPERATORS = 2,
    WRITE_NUMBERED = 4,  // '$VAR'(N) as a letter
    WRITE_NAMED = 8,     // '$name'(Atom) as the atom, unquoted
    WRITE_SPACIOUS = 16, // a space after each comma between arguments
};

enum {
    WRITE_ANY_PRIORITY = 1200
};

void term_write(struct machine *machine, struct text_buffer *text, cell term, unsigned flags,
                unsigned priority);

#endif
