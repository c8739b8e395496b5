// Flags, clocks, counters and files.
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "core/logic/builtins/builtin.h"
#include "core/logic/term/number.h"

// '$flag'(+Number, -Value) and '$set_flag'(+Number, +Value), for an enum flag.
static bool get_flag(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[1],
                 machine_flag(machine, (enum flag)expect_count(machine, arguments[0])));
}

static bool set_flag(struct machine *machine, const cell *arguments) {
    machine->shared->flags[expect_count(machine, arguments[0])] = deref(machine, arguments[1]);
    machine_set_limits(machine);
    return true;
}

// '$clock'(-Nanoseconds), on the monotonic clock.
static bool clock_now(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[0], small_cell(machine_clock()));
}

static bool get_time(struct machine *machine, const cell *arguments) {
    struct timespec now;
    (void)clock_gettime(CLOCK_REALTIME, &now);
    return unify(machine, arguments[0],
                 new_float(machine, (double)now.tv_sec + (double)now.tv_nsec / 1e9));
}

// '$counter'(+Name, -Value).
static bool counter(struct machine *machine, const cell *arguments) {
    const int64_t bytes = sizeof(cell);
    const struct {
        const char *name;
        int64_t value;
    } counters[] = {
        {"inferences", (int64_t)machine_inferences(machine)},
        {"collections", (int64_t)machine->collections},
        {"globalused", (machine->heap_top - machine->heap) * bytes},
        {"localused", machine->stack_base - stack_top(machine)},
        {"trailused", (machine->trail_top - machine->trail) * bytes},
        {"worker", machine->worker->id},
        {"workers", machine->worker->count},
        {"start", machine->shared->start_time},
    };
    const char *name = atom_text(machine, expect_atom(machine, arguments[0]));
    for (size_t index = 0; index < COUNT_OF(counters); index++) {
        if (strcmp(name, counters[index].name) == 0) {
            return unify(machine, arguments[1], small_cell(counters[index].value));
        }
    }
    return false;
}

static bool garbage_collect(struct machine *machine, const cell *arguments) {
    (void)arguments;
    machine->heap_trigger = machine->heap;
    return true;
}

static bool seed(struct machine *machine, const cell *arguments) {
    machine->random_state = (uint64_t)expect_small(machine, arguments[0]);
    return true;
}

static const char *expect_name(struct machine *machine, cell term) {
    return atom_text(machine, expect_atom(machine, term));
}

static bool exists_file(struct machine *machine, const cell *arguments) {
    struct stat status;
    return stat(expect_name(machine, arguments[0]), &status) == 0 && !S_ISDIR(status.st_mode);
}

static bool delete_file(struct machine *machine, const cell *arguments) {
    if (unlink(expect_name(machine, arguments[0])) != 0) {
        const int error = errno;
        const cell file = atom_from(machine, "file");
        raise_system(machine,
                     error == ENOENT ? NEW_TERM(machine, atom_from(machine, "existence_error"),
                                                file, arguments[0])
                                     : NEW_TERM(machine, atom_from(machine, "permission_error"),
                                                atom_from(machine, "delete"), file, arguments[0]),
                     error);
    }
    return true;
}

// '$real_path'(+File, -Path).
static bool real_path(struct machine *machine, const cell *arguments) {
    char path[PATH_MAX];
    return realpath(expect_name(machine, arguments[0]), path) &&
           unify(machine, arguments[1], atom_from(machine, path));
}

const struct builtin builtins_for_system[] = {
    {"$flag", 2, PURE, get_flag},
    {"$set_flag", 2, EFFECT, set_flag},
    {"$clock", 1, PURE, clock_now},
    {"get_time", 1, PURE, get_time},
    {"$counter", 2, PURE, counter},
    {"garbage_collect", 0, PURE, garbage_collect},
    {"$seed", 1, PURE, seed},
    {"exists_file", 1, EFFECT, exists_file},
    {"delete_file", 1, EFFECT, delete_file},
    {"$real_path", 2, PURE, real_path},
    {0},
};
