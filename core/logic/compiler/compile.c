#include "core/logic/compiler/compile.h"

#include "core/logic/compiler/compiler.h"

// The compiler's memory is the heap's: the caller frees it, and an error needs no cleaning up.
static void *take_from_heap(void *context, size_t size) {
    struct machine *machine = context;
    cell *block = heap_take(machine, size / sizeof(cell) + 2);
    return block + (uintptr_t)block / sizeof(cell) % 2;
}

struct variable *compiler_new_variable(struct compiler *compiler) {
    struct variable *variable = ARENA_NEW(&compiler->arena, struct variable);
    variable->home = NO_HOME;
    variable->hint = NO_HOME;
    VECTOR_PUSH(&compiler->arena, &compiler->variables, variable);
    return variable;
}

static void describe_variables(struct compiler *compiler, cell term) {
    const struct variable_walk walk = walk_variables(compiler->machine, term);
    for (cell found = walk_next(walk); found; found = walk_next(walk)) {
        if (is_variable(found)) {
            *address_of(found) = tagged(compiler_new_variable(compiler), TAG_FUTURE);
        }
    }
}

struct code_block *clause_compile(struct machine *machine, cell head, cell body, bool in_library) {
    struct compiler compiler = {
        .machine = machine,
        .arena = arena_over((struct block_source){.acquire = take_from_heap, .context = machine}),
        .in_library = in_library,
        .head = head,
    };
    describe_variables(&compiler, head);
    describe_variables(&compiler, body);
    compiler.barrier = compiler_new_variable(&compiler);
    struct goal *goals = goals_of_body(&compiler, body);
    clause_analyse(&compiler, goals);
    return emit_clause(&compiler, goals);
}
