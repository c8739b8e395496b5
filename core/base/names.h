// Numbers byte strings 0, 1, 2... in the order of their first appearance. For one thread.
#ifndef HORNPIPE_BASE_NAMES_H
#define HORNPIPE_BASE_NAMES_H

#include <stdint.h>

#include "core/base/arena.h"

#define NO_NAME UINT32_MAX

struct name {
    const char *bytes; // followed by a NUL; aligned for any word
    uint32_t length;
    uint32_t hash;
};

// All zeros is the empty table. `list.items[n]` is the name numbered n.
struct names {
    VECTOR(struct name) list;
    uint32_t *slots; // a name's number plus one, or zero
    size_t slot_count;
};

// Returns the name's number, or NO_NAME.
uint32_t names_find(const struct names *names, const void *bytes, size_t length);

// Returns the name's number, copying a new name into `arena`.
uint32_t names_intern(struct names *names, struct arena *arena, const void *bytes, size_t length);

#endif
