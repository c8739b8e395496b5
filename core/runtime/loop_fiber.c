#include "core/runtime/loop_fiber.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "core/runtime/sanitizer.h"

enum {
    STACK_SIZE = 256 * 1024,
    GUARD_SIZE = 64 * 1024,
};

// One side of a switch, with what the sanitizers need to follow it.
struct side {
    ucontext_t context;
    const void *stack;
    size_t stack_size;
    void *sanitizer_state;
};

struct fiber {
    struct side inside;
    struct side outside;
    char *memory;
    void (*function)(void *argument); // NULL once it has returned
    void *argument;
};

static void arrive(struct side *here, struct side *from) {
#if ADDRESS_SANITIZER
    __sanitizer_finish_switch_fiber(here->sanitizer_state, &from->stack, &from->stack_size);
#else
    (void)here;
    (void)from;
#endif
}

// Not swapcontext, which AddressSanitizer intercepts only to warn of it.
static void switch_to(struct side *here, struct side *there) {
    volatile bool is_back = false;
    // cppcheck-suppress getcontextCalled
    getcontext(&here->context);
    if (is_back) {
        arrive(here, there);
        return;
    }
    is_back = true;
#if ADDRESS_SANITIZER
    __sanitizer_start_switch_fiber(&here->sanitizer_state, there->stack, there->stack_size);
#elif THREAD_SANITIZER
    here->sanitizer_state = __tsan_get_current_fiber();
    __tsan_switch_to_fiber(there->sanitizer_state, 0);
#endif
    setcontext(&there->context);
}

// makecontext passes only integers.
static void run(uint32_t high, uint32_t low) {
    struct fiber *fiber = (struct fiber *)((uintptr_t)high << 32 | low);
    arrive(&fiber->inside, &fiber->outside);
    for (;;) {
        fiber->function(fiber->argument);
        fiber->function = NULL;
        fiber_pause(fiber);
    }
}

static void prepare(struct fiber *fiber) {
    void *stack = fiber->memory + GUARD_SIZE;
    ucontext_t *context = &fiber->inside.context;
    // cppcheck-suppress getcontextCalled
    getcontext(context);
    context->uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK_SIZE};
    makecontext(context, (void (*)(void))run, 2, (uint32_t)((uintptr_t)fiber >> 32),
                (uint32_t)(uintptr_t)fiber);
    fiber->inside.stack = stack;
    fiber->inside.stack_size = STACK_SIZE;
#if THREAD_SANITIZER
    fiber->inside.sanitizer_state = __tsan_create_fiber(0);
#endif
}

struct fiber *fiber_create(void) {
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS;
    // cppcheck-suppress invalidFunctionArg
    char *memory = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_NONE, flags, -1, 0);
    if (memory == MAP_FAILED) {
        return NULL;
    }
    struct fiber *fiber = calloc(1, sizeof *fiber);
    if (!fiber || mprotect(memory + GUARD_SIZE, STACK_SIZE, PROT_READ | PROT_WRITE) != 0) {
        munmap(memory, GUARD_SIZE + STACK_SIZE);
        free(fiber);
        return NULL;
    }
    fiber->memory = memory;
    prepare(fiber);
    return fiber;
}

void fiber_destroy(struct fiber *fiber) {
#if THREAD_SANITIZER
    __tsan_destroy_fiber(fiber->inside.sanitizer_state);
#endif
    ASAN_UNPOISON_MEMORY_REGION(fiber->memory, GUARD_SIZE + STACK_SIZE);
    munmap(fiber->memory, GUARD_SIZE + STACK_SIZE);
    free(fiber);
}

void fiber_assign(struct fiber *fiber, void (*function)(void *argument), void *argument) {
    fiber->function = function;
    fiber->argument = argument;
}

bool fiber_resume(struct fiber *fiber) {
    switch_to(&fiber->outside, &fiber->inside);
    return fiber->function == NULL;
}

void fiber_pause(struct fiber *fiber) {
    switch_to(&fiber->inside, &fiber->outside);
}
