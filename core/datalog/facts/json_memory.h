// Jansson's memory, from an arena. Jansson does not survive a malloc that fails: it may drop a byte
// from a string, or blame the text. An arena unwinds instead, and counts toward the limit.
#ifndef HORNPIPE_DATALOG_FACTS_JSON_MEMORY_H
#define HORNPIPE_DATALOG_FACTS_JSON_MEMORY_H

#include "core/base/arena.h"

// Until this thread's next call. With NULL, Jansson allocates as the host has arranged.
void json_memory_use(struct arena *arena);

#endif
