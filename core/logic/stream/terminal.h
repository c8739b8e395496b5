// Input from a terminal.
#ifndef HORNPIPE_LOGIC_STREAM_TERMINAL_H
#define HORNPIPE_LOGIC_STREAM_TERMINAL_H

#include "core/logic/stream/stream.h"

// Shows the stream's prompt, lets the user edit a line, and appends it to the stream's buffer.
// Returns false, after showing the prompt, if there is no line editor.
bool terminal_edit_line(struct machine *machine, struct stream *stream, bool *has_line);

// One key, without waiting for a line or echoing it. Returns END_OF_STREAM if there is none.
int terminal_read_key(const struct stream *stream);

#endif
