// Reads terms.
#ifndef HORNPIPE_LOGIC_SYNTAX_READER_H
#define HORNPIPE_LOGIC_SYNTAX_READER_H

#include "core/logic/stream/stream.h"

struct reading {
    cell term;       // NO_CELL at the end of the stream
    cell names;      // a list of Name = Variable, in the order of appearance
    cell singletons; // those of them that appear once
    uint64_t line;   // where the term starts
    uint32_t column;
};

// A syntax error is raised after the rest of the clause has been skipped. Its context is
// file(Name, Line, Column) if the stream has a name. With `needs_stop` false, the end of the
// stream will do for the full stop.
struct reading term_read(struct machine *machine, struct stream *stream, bool needs_stop);

// Returns NO_CELL unless the text is a number, with no more than layout and a sign before it.
cell number_read(struct machine *machine, const struct text_buffer *text);

void operators_create(struct machine *machine);

// `type` is one of xfx, fy and so on. Returns false if it is none.
bool operator_define(struct machine *machine, cell name, uint16_t priority, const char *type);

#endif
