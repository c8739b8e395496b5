// Memory that belongs to a phase and is freed with it.
//
// An allocation never returns NULL. When the block source runs dry the arena calls the source's
// `exhausted` function, which unwinds to the start of the phase, so callers need no checks.
#ifndef HORNPIPE_BASE_ARENA_H
#define HORNPIPE_BASE_ARENA_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "core/base/compiler.h"

struct block_source {
    void *(*acquire)(void *context, size_t size); // 16-byte aligned, or NULL
    void (*release)(void *context, void *block, size_t size);
    void *context;
    jmp_buf *exhausted; // jumped to when `acquire` returns NULL; unused if it never does
};

struct arena {
    struct block_source source;
    struct arena_block *blocks;
    char *next;
    size_t room;
};

struct arena arena_over(struct block_source source);

// An arena of private memory, from malloc.
struct arena arena_private(jmp_buf *exhausted);

// Frees every allocation. The arena stays usable.
void arena_release(struct arena *arena);

// Zeroed and 16-byte aligned.
void *arena_alloc(struct arena *arena, size_t count, size_t size);

void *arena_copy(struct arena *arena, const void *bytes, size_t size);

// A copy with a NUL after it.
char *arena_text(struct arena *arena, const char *bytes, size_t length);

char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
char *arena_vprintf(struct arena *arena, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

#define ARENA_NEW(arena, type) ((type *)arena_alloc((arena), 1, sizeof(type)))
#define ARENA_ARRAY(arena, type, count) ((type *)arena_alloc((arena), (count), sizeof(type)))

// A growing array in an arena. All zeros is the empty one.
#define VECTOR(type)                                                                               \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count;                                                                              \
        size_t capacity;                                                                           \
    }

// Appends the value given as the last argument, which must not itself push to `vector`.
#define VECTOR_PUSH(arena, vector, ...)                                                            \
    ((vector)->items = arena_make_room((arena), (vector)->items, (vector)->count,                  \
                                       &(vector)->capacity, sizeof(__typeof__(*(vector)->items))), \
     (vector)->items[(vector)->count] = (__VA_ARGS__), (void)(vector)->count++)

// Returns `items`, or a larger copy if all of its `*capacity` places are taken.
void *arena_make_room(struct arena *arena, void *items, size_t count, size_t *capacity,
                      size_t size);

#endif
