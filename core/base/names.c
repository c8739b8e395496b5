#include "core/base/names.h"

#include <stdbool.h>
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

static bool is_same(const struct name *name, const struct name *other) {
    return name->hash == other->hash && name->length == other->length &&
           (!name->length || memcmp(name->bytes, other->bytes, name->length) == 0);
}

static uint32_t *slot_for(const struct names *names, const struct name *name) {
    for (size_t at = name->hash;; at++) {
        uint32_t *slot = &names->slots[at & (names->slot_count - 1)];
        if (!*slot || is_same(&names->list.items[*slot - 1], name)) {
            return slot;
        }
    }
}

static struct name hashed(const void *bytes, size_t length) {
    return (struct name){bytes, (uint32_t)length, (uint32_t)XXH3_64bits(bytes, length)};
}

static void grow(struct names *names, struct arena *arena) {
    const size_t larger = max_size(names->slot_count * 2, 16);
    names->slots = ARENA_ARRAY(arena, uint32_t, larger);
    names->slot_count = larger;
    for (size_t number = 0; number < names->list.count; number++) {
        *slot_for(names, &names->list.items[number]) = (uint32_t)number + 1;
    }
}

uint32_t names_find(const struct names *names, const void *bytes, size_t length) {
    const struct name name = hashed(bytes, length);
    return names->slot_count ? *slot_for(names, &name) - 1 : NO_NAME;
}

uint32_t names_intern(struct names *names, struct arena *arena, const void *bytes, size_t length) {
    if (names->list.count * 2 >= names->slot_count) {
        grow(names, arena);
    }
    struct name name = hashed(bytes, length);
    uint32_t *slot = slot_for(names, &name);
    if (!*slot) {
        name.bytes = arena_text(arena, bytes, length);
        VECTOR_PUSH(arena, &names->list, name);
        *slot = (uint32_t)names->list.count;
    }
    return *slot - 1;
}
