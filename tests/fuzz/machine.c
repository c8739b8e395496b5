#include "tests/fuzz/machine.h"

#include "core/logic/syntax/reader.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/term.h"
#include "core/runtime/pool.h"
#include "tests/fuzz/fuzzer.h"

// With one worker a job runs on the caller's thread, so this need not be in the segment.
struct trial {
    struct shared shared;
    struct stream input;
    machine_action *action;
};

struct stream *fuzzer_input(const struct machine *machine) {
    return &((struct trial *)machine->shared)->input;
}

static void run_trial(struct worker *leader, void *argument) {
    struct trial *trial = argument;
    struct machine *machine = machine_create(leader, &trial->shared);
    INSIST(machine != NULL, "no room for a machine");
    atoms_create(machine);
    operators_create(machine);
    trial->input.file_name = atom_from(machine, "input");
    while (machine_attempt(machine, trial->action) == RUN_YIELDED) {
        machine_reset(machine);
    }
    machine_destroy(machine);
}

void fuzzer_run_machine(const uint8_t *bytes, size_t size, machine_action *action) {
    static struct pool *pool;
    struct failure failure;
    if (pool == NULL) {
        pool = pool_open(&(struct pool_options){.workers = 1}, &failure);
        INSIST(pool != NULL, failure.text);
    }
    struct trial trial = {.input = stream_over((const char *)bytes, size), .action = action};
    trial.shared.flags[FLAG_DOUBLE_QUOTES] = ATOM(CODES);
    trial.shared.flags[FLAG_STACK_LIMIT] = small_cell(DEFAULT_STACK_LIMIT);
    INSIST(pool_run(pool, run_trial, &trial, &failure), failure.text);
    pool_reset(pool);
}

bool fuzzer_is_variant(struct machine *machine, cell left, cell right) {
    const cell left_variables = term_variables(machine, left, NULL);
    const cell right_variables = term_variables(machine, right, NULL);
    return unify(machine, left_variables, right_variables) &&
           term_compare(machine, left, right) == 0;
}
