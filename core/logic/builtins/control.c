// What the library's control predicates are built on.
#include "core/logic/builtins/builtin.h"
#include "core/logic/database/database.h"
#include "core/logic/term/record.h"

static bool throw_ball(struct machine *machine, const cell *arguments) {
    if (is_variable(deref(machine, arguments[0]))) {
        raise_instantiation(machine);
    }
    raise_term(machine, arguments[0]);
}

// '$catch_enter' marks the newest choice, whose last argument '$catch_exit'(Exited) binds.
static bool catch_enter(struct machine *machine, const cell *arguments) {
    (void)arguments;
    machine->choice->catch_mark = (uint32_t)machine->bag_size + 1;
    return true;
}

static bool catch_exit(struct machine *machine, const cell *arguments) {
    const struct choice *choice = machine->choice;
    if (choice->catch_mark && choice->arguments[choice->arity - 1] == arguments[0]) {
        cut_to(machine, choice->previous);
        return true;
    }
    return unify(machine, arguments[0], ATOM(TRUE));
}

// '$catches'(?Catcher) takes the ball if it unifies, and otherwise sends it on. It fails if the
// choice was reached by ordinary backtracking.
static bool catches(struct machine *machine, const cell *arguments) {
    if (!machine->ball) {
        return false;
    }
    if (machine->ball->cells[machine->ball->size - 1] == ATOM(STACK) ||
        machine->ball->cells[machine->ball->size - 1] == ATOM(MEMORY)) {
        machine_trim(machine);
    }
    if (!unify(machine, arguments[0], record_term(machine, machine->ball))) {
        machine->next = &machine_throw_code;
        machine_escape(machine, RUN_YIELDED);
    }
    machine_set_ball(machine, NULL, 0);
    return true;
}

static bool level(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[0], level_of(machine, machine->choice));
}

// '$cut'(+Level). Any integer is safe.
static bool cut(struct machine *machine, const cell *arguments) {
    const struct choice *target =
        choice_at(machine, small_cell(expect_small(machine, arguments[0])));
    struct choice *choice = machine->choice;
    while (choice < target && choice->previous) {
        choice = choice->previous;
    }
    cut_to(machine, choice);
    return true;
}

static bool body(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[1], body_convert(machine, arguments[0]));
}

// ---- Bags. They nest, and lie one after another; an entry is a size and a flat term.

static bool bag_open(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[0], small_cell((int64_t)machine->bag_size));
}

static bool bag_add(struct machine *machine, const cell *arguments) {
    const struct flat_term flat = term_flatten(machine, arguments[0]);
    if (machine->bag_size + flat.size >= (size_t)(machine->heap_limit - machine->heap)) {
        raise_resource(machine, ATOM(MEMORY));
    }
    cell *entry = &machine->bags[machine->bag_size];
    entry[0] = flat.size;
    copy_cells(entry + 1, flat.cells, flat.size);
    machine->bag_size += flat.size + 1;
    return true;
}

// '$bag_close'(+Bag, -List, ?Tail).
static bool bag_close(struct machine *machine, const cell *arguments) {
    const size_t start = expect_count(machine, arguments[0]);
    cell *first = machine->scratch_top;
    for (size_t at = start; at < machine->bag_size; at += machine->bags[at] + 1) {
        const cell *cells = &machine->bags[at + 1];
        scratch_push(machine, is_pointer(*cells) ? term_unflatten(machine, cells, machine->bags[at])
                                                 : *cells);
    }
    const bool unified =
        unify(machine, arguments[1], list_from_scratch(machine, first, arguments[2]));
    machine->bag_size = start;
    return unified;
}

// '$turn' is an effect that does nothing: what follows it sees the effects to its left.
static bool turn(struct machine *machine, const cell *arguments) {
    (void)machine;
    (void)arguments;
    return true;
}

static bool halt(struct machine *machine, const cell *arguments) {
    machine->exit_code = (int)(expect_small(machine, arguments[0]) & UINT8_MAX);
    machine_escape(machine, RUN_HALTED);
}

const struct builtin builtins_for_control[] = {
    {"throw", 1, PURE, throw_ball},
    {"halt", 1, EFFECT, halt},
    {"$catch_enter", 0, PURE, catch_enter},
    {"$catch_exit", 1, PURE, catch_exit},
    {"$catches", 1, PURE, catches},
    {"$turn", 0, EFFECT, turn},
    {"$level", 1, PURE, level},
    {"$cut", 1, PURE, cut},
    {"$body", 2, PURE, body},
    {"$bag_open", 1, PURE, bag_open},
    {"$bag_add", 1, PURE, bag_add},
    {"$bag_close", 3, PURE, bag_close},
    {0},
};
