#include "core/logic/machine/machine.h"

#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>

#include "core/logic/database/database.h"
#include "core/logic/machine/large_memory.h"

// In the order of their addresses. The stack comes first, so that its base and the start of the
// heap share a page table.
enum area {
    AREA_STACK,
    AREA_HEAP,
    AREA_TRAIL,
    AREA_SCRATCH,
    AREA_BAGS,
    AREA_COUNT,
};

enum {
    MEBIBYTE = 1 << 20,
    SMALLEST_AREA = 4 * MEBIBYTE,
    WARM_BYTES = 2 * MEBIBYTE, // of each area: kept by machine_trim, and on small pages
    HEAP_MARGIN = MEBIBYTE,    // what instructions may take between two checks
    FUEL = 2048,
    SPINS_BEFORE_YIELD = 256,
};

const struct instruction machine_fail_code = {.opcode = OP_FAIL};
const struct instruction machine_throw_code = {.opcode = OP_THROW};

// A continuation that is no clause's, laid out as the compiler would.
struct fixed_continuation {
    struct instruction code[5];
    uint32_t live[2];
};

static const struct fixed_continuation succeeded = {
    .code = {{.opcode = OP_CALL, .b = offsetof(struct fixed_continuation, live)},
             {.opcode = OP_STOP, .a = RUN_SUCCEEDED}},
};

static const struct fixed_continuation joined = {
    .code = {{.opcode = OP_CALL, .b = offsetof(struct fixed_continuation, live)},
             {.opcode = OP_LOAD},
             {.opcode = OP_JOIN},
             {.opcode = OP_DEALLOCATE},
             {.opcode = OP_PROCEED}},
};

const struct instruction *const machine_join_code = &joined.code[1];

// Under `ulimit -v` a machine takes a small share, since there may be many.
static size_t wanted_area_size(void) {
    struct rlimit limit;
    size_t size = DEFAULT_STACK_LIMIT;
    if (getrlimit(RLIMIT_AS, &limit) == 0) {
        while (size > SMALLEST_AREA && size > limit.rlim_cur / 64) {
            size /= 2;
        }
    }
    return size;
}

static char *area_start(const struct machine *machine, enum area area) {
    return machine->stack_base - machine->area_size + area * machine->area_size;
}

static bool reserve_areas(struct machine *machine) {
    for (size_t size = wanted_area_size(); size >= SMALLEST_AREA; size /= 2) {
        const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
        // cppcheck-suppress invalidFunctionArg
        char *areas = mmap(NULL, AREA_COUNT * size, PROT_READ | PROT_WRITE, flags, -1, 0);
        if (areas != MAP_FAILED) {
            machine->area_size = size;
            machine->stack_base = areas + size;
            (void)madvise(areas, size - WARM_BYTES, MADV_HUGEPAGE);
            (void)madvise(areas + size + WARM_BYTES, size - WARM_BYTES, MADV_HUGEPAGE);
            return true;
        }
    }
    return false;
}

struct machine *machine_create(struct worker *worker, struct shared *shared) {
    struct machine *machine = calloc(1, sizeof *machine);
    if (!machine || !reserve_areas(machine)) {
        free(machine);
        return NULL;
    }
    machine->worker = worker;
    machine->shared = shared;
    machine->future_size = 1;
    machine->heap = (cell *)area_start(machine, AREA_HEAP);
    machine->trail = (cell *)area_start(machine, AREA_TRAIL);
    machine->scratch = (cell *)area_start(machine, AREA_SCRATCH);
    machine->bags = (cell *)area_start(machine, AREA_BAGS);
    machine->random_state = (uint64_t)machine_clock() ^ (uintptr_t)machine;
    mpz_init(machine->large);
    machine_reset(machine);
    return machine;
}

void machine_destroy(struct machine *machine) {
    (void)munmap(area_start(machine, AREA_STACK), AREA_COUNT * machine->area_size);
    if (machine->locale) {
        freelocale(machine->locale);
    }
    large_memory_use(NULL); // the job may have failed within an attempt
    if (machine->held_locks >> LOCK_STREAMS & 1) {
        machine_unlock(machine, LOCK_STREAMS);
    }
    free(machine->text.bytes);
    free(machine->token.bytes);
    free(machine->ball);
    for (enum root_kind kind = 0; kind < ROOT_KINDS; kind++) {
        free(machine->roots[kind].cells);
    }
    free(machine->children);
    free(machine);
}

// The collector needs as much scratch as the heap holds, and a little for its tables.
void machine_set_limits(struct machine *machine) {
    const size_t wanted = (size_t)small_value(machine_flag(machine, FLAG_STACK_LIMIT));
    const size_t size = min_size(wanted, machine->area_size - machine->area_size / 8 - HEAP_MARGIN);
    machine->heap_limit = machine->heap + size / sizeof(cell);
    machine->heap_trigger = machine->heap + min_size(WARM_BYTES, size) / 2 / sizeof(cell);
    machine->scratch_limit = machine->scratch + size / sizeof(cell);
    machine->stack_limit = machine->stack_base - size;
}

void machine_reset(struct machine *machine) {
    static const struct instruction failed = {.opcode = OP_STOP, .a = RUN_FAILED};
    struct frame *frame = (struct frame *)machine->stack_base - 1;
    struct choice *choice = (struct choice *)frame - 1;
    *frame = (struct frame){0};
    *choice = (struct choice){
        .frame = frame,
        .continuation = &succeeded.code[1],
        .alternative = &failed,
        .heap_top = machine->heap,
        .trail_top = machine->trail,
    };
    cut_to(machine, choice);
    machine->frame = frame;
    machine->barrier = choice;
    machine->guard = (struct choice *)machine->stack_base;
    machine->continuation = choice->continuation;
    machine->heap_top = machine->heap;
    machine->trail_top = machine->trail;
    machine->scratch_top = machine->scratch;
    machine->bag_size = 0;
    machine->goal = ATOM(NIL);
    machine->wait.kind = WAIT_NONE;
    machine->inferences = 0;
    machine->fuel = FUEL;
    machine_set_ball(machine, NULL, 0);
    machine_set_limits(machine);
}

void machine_start(struct machine *machine, const struct predicate *predicate) {
    machine->next = predicate_code(predicate);
}

static void trim_area(const struct machine *machine, enum area area, const void *top) {
    char *start = area_start(machine, area);
    const size_t kept = align_up((size_t)((const char *)top - start) + 1, WARM_BYTES);
    (void)madvise(start + kept, machine->area_size - kept, MADV_DONTNEED);
}

void machine_trim(struct machine *machine) {
    trim_area(machine, AREA_HEAP, machine->heap_top);
    trim_area(machine, AREA_TRAIL, machine->trail_top);
    trim_area(machine, AREA_SCRATCH, machine->scratch_top);
    trim_area(machine, AREA_BAGS, machine->bags + machine->bag_size);
    const size_t kept = align_up((size_t)(machine->stack_base - stack_top(machine)), WARM_BYTES);
    (void)madvise(area_start(machine, AREA_STACK), machine->area_size - kept, MADV_DONTNEED);
}

static NOINLINE enum run_status attempt(struct machine *machine, machine_action *action) {
    jmp_buf escape;
    // cppcheck-suppress autoVariables ; it is used only within `action`
    machine->escape = &escape;
    switch (setjmp(escape)) {
    case 0:
        return action(machine);
    case RUN_BLOCKED:
        return RUN_BLOCKED;
    case RUN_HALTED:
        return RUN_HALTED;
    default:
        return RUN_YIELDED;
    }
}

enum run_status machine_attempt(struct machine *machine, machine_action *action) {
    large_memory_use(machine->worker);
    const enum run_status status = attempt(machine, action);
    large_memory_use(NULL);
    return status;
}

void machine_escape(struct machine *machine, enum run_status status) {
    for (enum lock lock = 0; lock < LOCK_COUNT; lock++) {
        if (machine->held_locks >> lock & 1) {
            machine_unlock(machine, lock);
        }
    }
    if (machine->brief_bindings) {
        undo_brief_bindings(machine);
    }
    machine->scratch_top = machine->scratch;
    longjmp(*machine->escape, (int)status);
}

void machine_wait(struct machine *machine, enum wait_kind kind, uint64_t subject) {
    machine->wait = (struct wait){kind, subject};
    machine_escape(machine, RUN_BLOCKED);
}

void roots_push(struct machine *machine, enum root_kind kind, cell term) {
    struct root_set *set = &machine->roots[kind];
    if (set->count == set->capacity) {
        const size_t capacity = 2 * set->capacity + 16;
        cell *cells = realloc(set->cells, capacity * sizeof *cells);
        if (!cells) {
            raise_resource(machine, ATOM(MEMORY));
        }
        set->cells = cells;
        set->capacity = capacity;
    }
    set->cells[set->count++] = term;
}

// The holder may have died with the job, which worker_poll notices.
void machine_lock(struct machine *machine, enum lock lock) {
    if (machine->worker->count == 1) {
        return;
    }
    atomic_bool *taken = &machine->shared->locks[lock].taken;
    for (unsigned spins = 1; atomic_load_explicit(taken, memory_order_relaxed) ||
                             atomic_exchange_explicit(taken, true, memory_order_acquire);
         spins++) {
        if (spins % SPINS_BEFORE_YIELD == 0) {
            worker_poll(machine->worker);
            (void)sched_yield();
        }
    }
    machine->held_locks |= 1U << lock;
}

void machine_unlock(struct machine *machine, enum lock lock) {
    machine->held_locks &= ~(1U << lock);
    atomic_store_explicit(&machine->shared->locks[lock].taken, false,
                          memory_order_release); // to machine_lock
}

uint64_t machine_inferences(const struct machine *machine) {
    return machine->inferences + (uint64_t)(FUEL - machine->fuel);
}

void machine_refuel(struct machine *machine) {
    machine->inferences = machine_inferences(machine);
    machine->fuel = FUEL;
}

static int64_t read_clock(clockid_t clock) {
    struct timespec now;
    (void)clock_gettime(clock, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

int64_t machine_clock(void) {
    return read_clock(CLOCK_MONOTONIC);
}

int64_t machine_cpu_time(void) {
    return read_clock(CLOCK_THREAD_CPUTIME_ID);
}
