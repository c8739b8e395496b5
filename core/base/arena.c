#include "core/base/arena.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// A larger request gets a block of exactly its size.
#ifndef LARGEST_SHARED_BLOCK
#define LARGEST_SHARED_BLOCK (1 << 20)
#endif

enum {
    ALIGNMENT = 16,
    SMALLEST_BLOCK = 4096,
};

struct arena_block {
    struct arena_block *previous;
    size_t size;
    _Alignas(ALIGNMENT) char bytes[];
};

static void *acquire_private(void *context, size_t size) {
    (void)context;
    return malloc(size);
}

static void release_private(void *context, void *block, size_t size) {
    (void)context;
    (void)size;
    free(block);
}

struct arena arena_over(struct block_source source) {
    return (struct arena){.source = source};
}

struct arena arena_private(jmp_buf *exhausted) {
    return arena_over((struct block_source){acquire_private, release_private, NULL, exhausted});
}

void arena_release(struct arena *arena) {
    while (arena->blocks) {
        struct arena_block *block = arena->blocks;
        arena->blocks = block->previous;
        arena->source.release(arena->source.context, block, block->size);
    }
    *arena = arena_over(arena->source);
}

static void add_block(struct arena *arena, size_t needed) {
    size_t size = arena->blocks ? arena->blocks->size * 2 : SMALLEST_BLOCK;
    size = max_size(min_size(size, LARGEST_SHARED_BLOCK), needed + sizeof(struct arena_block));
    struct arena_block *block = arena->source.acquire(arena->source.context, size);
    if (!block) {
        longjmp(*arena->source.exhausted, 1);
    }
    block->previous = arena->blocks;
    block->size = size;
    arena->blocks = block;
    arena->next = block->bytes;
    arena->room = size - sizeof *block;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2) {
        bytes = SIZE_MAX / 4; // more than any source has: fail in the ordinary way
    }
    bytes = align_up(max_size(bytes, 1), ALIGNMENT);
    if (bytes > arena->room) {
        add_block(arena, bytes);
    }
    char *memory = arena->next;
    arena->next += bytes;
    arena->room -= bytes;
    return memset(memory, 0, bytes);
}

void *arena_copy(struct arena *arena, const void *bytes, size_t size) {
    void *copy = arena_alloc(arena, 1, size);
    return size ? memcpy(copy, bytes, size) : copy;
}

char *arena_text(struct arena *arena, const char *bytes, size_t length) {
    char *copy = arena_alloc(arena, 1, length + 1);
    return length ? memcpy(copy, bytes, length) : copy;
}

char *arena_vprintf(struct arena *arena, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    const int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    const size_t size = length < 0 ? 1 : (size_t)length + 1;
    char *text = arena_alloc(arena, 1, size);
    (void)vsnprintf(text, size, format, arguments);
    return text;
}

char *arena_printf(struct arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *text = arena_vprintf(arena, format, arguments);
    va_end(arguments);
    return text;
}

void *arena_make_room(struct arena *arena, void *items, size_t count, size_t *capacity,
                      size_t size) {
    if (count < *capacity) {
        return items;
    }
    const size_t larger = max_size(count * 2, 4);
    void *moved = arena_alloc(arena, larger, size);
    *capacity = larger;
    return count ? memcpy(moved, items, count * size) : moved;
}
