// Every way to get memory asks the plan first. To define malloc here replaces it in the libraries
// too: in libc, GMP, SQLite, PCRE2 and Jansson.
#include <locale.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "core/runtime/memory.h"
#include "tests/faults/plan.h"

#if ADDRESS_SANITIZER
#define NEXT(name) __asm__("__interceptor_" #name)
#else
#define NEXT(name) __asm__("__libc_" #name)
#endif

#define REPLACEMENT BEFORE_SANITIZER __attribute__((visibility("default")))

void *next_malloc(size_t size) NEXT(malloc);
void *next_calloc(size_t count, size_t size) NEXT(calloc);
void *next_realloc(void *block, size_t size) NEXT(realloc);
void next_free(void *block) NEXT(free);

void *faulty_malloc(size_t size) __asm__("malloc");
void *faulty_calloc(size_t count, size_t size) __asm__("calloc");
void *faulty_realloc(void *block, size_t size) __asm__("realloc");
void faulty_free(void *block) __asm__("free");

// LeakSanitizer excuses what the dynamic linker allocates, but here it cannot see the caller.
const char *leak_suppressions(void) __asm__("__lsan_default_suppressions");
const char *leak_options(void) __asm__("__lsan_default_options");

REPLACEMENT const char *leak_suppressions(void) {
    return "leak:ld-linux";
}

REPLACEMENT const char *leak_options(void) {
    return "print_suppressions=0";
}

static _Atomic int64_t blocks_held;
static _Thread_local bool is_sheltered;

int64_t allocation_blocks_held(void) {
    return blocks_held;
}

BEFORE_SANITIZER static bool is_refused(void) {
    return !is_sheltered && plan_refuses_allocation();
}

BEFORE_SANITIZER static void *hold(void *block) {
    blocks_held += block != NULL;
    return block;
}

REPLACEMENT void *faulty_malloc(size_t size) {
    return is_refused() ? NULL : hold(next_malloc(size));
}

REPLACEMENT void *faulty_calloc(size_t count, size_t size) {
    return is_refused() ? NULL : hold(next_calloc(count, size));
}

REPLACEMENT void *faulty_realloc(void *block, size_t size) {
    if (block == NULL) {
        return faulty_malloc(size);
    }
    return is_refused() ? NULL : next_realloc(block, size);
}

REPLACEMENT void faulty_free(void *block) {
    blocks_held -= block != NULL;
    next_free(block);
}

void *faulty_mmap(void *place, size_t size, int access, int flags, int file, off_t offset)
    WRAPPER(mmap);
void *real_mmap(void *place, size_t size, int access, int flags, int file, off_t offset) REAL(mmap);

void *faulty_mmap(void *place, size_t size, int access, int flags, int file, off_t offset) {
    return plan_refuses_allocation() ? MAP_FAILED
                                     : real_mmap(place, size, access, flags, file, offset);
}

locale_t faulty_newlocale(int categories, const char *name, locale_t base) WRAPPER(newlocale);
locale_t real_newlocale(int categories, const char *name, locale_t base) REAL(newlocale);

// glibc leaks when it fails half-way through loading a locale, so that counts as one allocation.
locale_t faulty_newlocale(int categories, const char *name, locale_t base) {
    if (strcmp(name, "C") != 0 && plan_refuses_allocation()) {
        return NULL;
    }
    is_sheltered = true;
    locale_t locale = real_newlocale(categories, name, base);
    is_sheltered = false;
    return locale;
}

// ---- The segment.

void *faulty_heap_alloc(struct heap *heap, size_t size) WRAPPER(heap_alloc);
void *real_heap_alloc(struct heap *heap, size_t size) REAL(heap_alloc);
void *faulty_heap_alloc_zeroed(struct heap *heap, size_t size) WRAPPER(heap_alloc_zeroed);
void *real_heap_alloc_zeroed(struct heap *heap, size_t size) REAL(heap_alloc_zeroed);
void *faulty_worker_alloc(struct worker *worker, size_t size) WRAPPER(worker_alloc);
struct arena faulty_worker_arena(struct worker *worker) WRAPPER(worker_arena);
struct arena real_worker_arena(struct worker *worker) REAL(worker_arena);

void *faulty_heap_alloc(struct heap *heap, size_t size) {
    return plan_refuses_allocation() ? NULL : real_heap_alloc(heap, size);
}

void *faulty_heap_alloc_zeroed(struct heap *heap, size_t size) {
    return plan_refuses_allocation() ? NULL : real_heap_alloc_zeroed(heap, size);
}

// The real one has a fast path that cannot fail.
void *faulty_worker_alloc(struct worker *worker, size_t size) {
    void *block = faulty_heap_alloc(&station_of(worker)->heap, size);
    if (block == NULL) {
        memory_fail_at_limit(station_of(worker));
    }
    return block;
}

static void *acquire_block(void *worker, size_t size) {
    return faulty_worker_alloc(worker, size);
}

struct arena faulty_worker_arena(struct worker *worker) {
    struct arena arena = real_worker_arena(worker);
    arena.source.acquire = acquire_block;
    return arena;
}
