// GMP has one allocator for the whole process, and passes it no context. So ours stands before the
// host's from its first use until the library is unloaded, and asks which thread is calling.
#include "core/logic/machine/large_memory.h"

#include <gmp.h>
#include <pthread.h>
#include <string.h>

static _Thread_local struct worker *current;

static struct {
    void *(*allocate)(size_t size);
    void *(*resize)(void *block, size_t old_size, size_t size);
    void (*release)(void *block, size_t size);
} hosts;

static void *allocate(size_t size) {
    return current ? worker_alloc(current, size) : hosts.allocate(size);
}

static void *resize(void *block, size_t old_size, size_t size) {
    if (!current) {
        return hosts.resize(block, old_size, size);
    }
    void *moved = memcpy(worker_alloc(current, size), block, min_size(old_size, size));
    worker_free(current, block, old_size);
    return moved;
}

static void release(void *block, size_t size) {
    if (current) {
        worker_free(current, block, size);
    } else {
        hosts.release(block, size);
    }
}

static void install(void) {
    mp_get_memory_functions(&hosts.allocate, &hosts.resize, &hosts.release);
    mp_set_memory_functions(allocate, resize, release);
}

__attribute__((destructor)) static void uninstall(void) {
    void *(*installed)(size_t size) = NULL;
    mp_get_memory_functions(&installed, NULL, NULL);
    if (installed == allocate) {
        mp_set_memory_functions(hosts.allocate, hosts.resize, hosts.release);
    }
}

void large_memory_use(struct worker *worker) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install);
    current = worker;
}
