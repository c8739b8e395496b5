// hornpipe --watch: changes to the inputs come in on standard input, and the changes that they make
// to the outputs go out on standard output, in the same form.
#ifndef HORNPIPE_TOOLS_WATCH_H
#define HORNPIPE_TOOLS_WATCH_H

#include <stdbool.h>

#include "core/hornpipe.h"

// For an incremental program that has run. Returns at the end of the input: false if any of it
// could not be committed.
bool watch(hp_datalog *datalog);

#endif
