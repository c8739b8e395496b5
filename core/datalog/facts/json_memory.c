// Jansson has one allocator for the whole process, and passes it no context. So ours stands before
// the host's from its first use until the library is unloaded, and asks which thread is calling.
#include "core/datalog/facts/json_memory.h"

#include <jansson.h>
#include <pthread.h>

static _Thread_local struct arena *current;
static json_malloc_t hosts_allocate;
static json_free_t hosts_free;

static void *allocate(size_t size) {
    return current ? arena_alloc(current, 1, size) : hosts_allocate(size);
}

static void release(void *block) {
    if (!current) {
        hosts_free(block);
    }
}

static void install(void) {
    json_get_alloc_funcs(&hosts_allocate, &hosts_free);
    json_set_alloc_funcs(allocate, release);
}

__attribute__((destructor)) static void uninstall(void) {
    json_malloc_t installed = NULL;
    json_get_alloc_funcs(&installed, NULL);
    if (installed == allocate) {
        json_set_alloc_funcs(hosts_allocate, hosts_free);
    }
}

void json_memory_use(struct arena *arena) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install);
    current = arena;
}
