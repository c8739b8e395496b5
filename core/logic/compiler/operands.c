// Registers, and the instructions that build and match terms.
#include "core/logic/compiler/compiler.h"

enum {
    LARGEST_MATCHED = 96, // cells; a larger term in a head is built, and then unified
    CHECK_INTERVAL = 8192,
};

// No instruction takes more than two cells from the heap unchecked, and a call checks it.
size_t emit_code(struct compiler *compiler, enum opcode opcode, int32_t a, int32_t b,
                 cell constant) {
    VECTOR_PUSH(&compiler->arena, &compiler->code,
                (struct instruction){(uint16_t)opcode, (uint16_t)a, b, {constant}});
    if (compiler->code.count % CHECK_INTERVAL == 0 && opcode != OP_CALL) {
        VECTOR_PUSH(&compiler->arena, &compiler->code, (struct instruction){.opcode = OP_RESERVE});
        return compiler->code.count - 2;
    }
    return compiler->code.count - 1;
}

// ---- Registers.

int32_t take_register(struct compiler *compiler) {
    int32_t number = (int32_t)compiler->first_temporary;
    while (compiler->owners[number]) {
        if (++number == LEVEL_REGISTER) {
            raise_simple(compiler->machine, "representation_error", "max_registers");
        }
    }
    compiler->owners[number] = &compiler->temporary;
    return number;
}

void drop_register(struct compiler *compiler, int32_t number) {
    if (number < LEVEL_REGISTER && compiler->owners[number] == &compiler->temporary) {
        compiler->owners[number] = NULL;
    }
}

// Returns the register or the slot of a variable that is about to get its value.
static int32_t settle(struct compiler *compiler, struct variable *variable) {
    if (variable->is_void) {
        return VOID_REGISTER;
    }
    if (variable->home == NO_HOME) {
        const bool hinted = variable->hint != NO_HOME && !compiler->owners[variable->hint] &&
                            !compiler->placing_arguments;
        variable->home = hinted ? variable->hint : take_register(compiler);
        compiler->owners[variable->home] = variable;
    }
    variable->seen = true;
    return variable->home;
}

void use_variable(struct compiler *compiler, struct variable *variable) {
    variable->uses_in_call -= variable->uses_in_call > 0;
    if (--variable->remaining == 0 && !variable->in_frame && variable->home != NO_HOME &&
        compiler->owners[variable->home] == variable) {
        compiler->owners[variable->home] = NULL;
    }
}

int32_t define_begin(struct compiler *compiler, struct variable *variable) {
    const int32_t home = settle(compiler, variable);
    return variable->in_frame ? VOID_REGISTER : home;
}

void define_end(struct compiler *compiler, struct variable *variable, int32_t number) {
    if (variable->in_frame) {
        emit_code(compiler, OP_STORE, number, variable->home, 0);
    }
    use_variable(compiler, variable);
}

void initialise_variable(struct compiler *compiler, struct variable *variable) {
    emit_code(compiler, variable->in_frame ? OP_SET_VARIABLE_Y : OP_SET_VARIABLE, 0,
              settle(compiler, variable), 0);
}

struct operand load_operand(struct compiler *compiler, cell term) {
    struct variable *variable = as_variable(term);
    if (variable && variable->seen && !variable->in_frame) {
        return (struct operand){variable->home, variable};
    }
    const int32_t number = take_register(compiler);
    emit_put(compiler, term, number);
    return (struct operand){number, NULL};
}

void release_operand(struct compiler *compiler, struct operand operand) {
    if (operand.variable) {
        use_variable(compiler, operand.variable);
    } else {
        drop_register(compiler, operand.number);
    }
}

// One argument of a compound. `value` is SET_VALUE or UNIFY_VALUE, whose three siblings follow it.
static void emit_occurrence(struct compiler *compiler, enum opcode value,
                            struct variable *variable) {
    const enum opcode opcode = value + (variable->seen ? 0 : 2) + variable->in_frame;
    emit_code(compiler, opcode, 0, settle(compiler, variable), 0);
    use_variable(compiler, variable);
}

void emit_argument_match(struct compiler *compiler, struct variable *variable) {
    emit_occurrence(compiler, OP_UNIFY_VALUE, variable);
}

// ---- Building.

static size_t block_size(cell term) {
    if (has_tag(term, TAG_BOX)) {
        return box_words(*address_of(term)) + 1;
    }
    return is_pair(term) ? 2 : (size_t)arity_of(term) + 1;
}

// Lays the term out breadth first, so that every pointer's distance is known when it is written.
static void emit_blocks(struct compiler *compiler, cell root) {
    struct machine *machine = compiler->machine;
    cell *queue = machine->scratch_top;
    size_t ahead = block_size(root); // cells from the next to be written to the first free one
    scratch_push(machine, root);
    for (const cell *next = queue; next < machine->scratch_top; next++) {
        const cell *cells = address_of(*next);
        for (size_t index = 0; index < block_size(*next); index++, ahead--) {
            const bool raw = has_tag(*next, TAG_BOX);
            const cell term = raw ? cells[index] : follow(cells[index]);
            if (raw || !is_pointer(term)) {
                emit_code(compiler, OP_SET_CONSTANT, 0, 0, term);
            } else if (as_variable(term)) {
                emit_occurrence(compiler, OP_SET_VALUE, as_variable(term));
            } else {
                emit_code(compiler, OP_SET_POINTER, 0, 0, ahead * sizeof(cell) + tag_of(term));
                ahead += block_size(term);
                scratch_push(machine, term);
            }
        }
    }
    machine->scratch_top = queue;
}

static void put_variable(struct compiler *compiler, struct variable *variable, int32_t target) {
    const bool is_new = !variable->seen;
    const int32_t home = settle(compiler, variable);
    if (variable->in_frame) {
        emit_code(compiler, is_new ? OP_PUT_VARIABLE_Y : OP_LOAD, target, home, 0);
    } else if (variable->is_void) {
        emit_code(compiler, OP_PUT_VARIABLE, target, 0, 0);
    } else {
        if (is_new) {
            emit_code(compiler, OP_PUT_VARIABLE, home, 0, 0);
        }
        if (home != target) {
            emit_code(compiler, OP_MOVE, target, home, 0);
        }
    }
    use_variable(compiler, variable);
}

void emit_put(struct compiler *compiler, cell term, int32_t target) {
    if (as_variable(term)) {
        put_variable(compiler, as_variable(term), target);
    } else if (!is_pointer(term)) {
        emit_code(compiler, OP_PUT_CONSTANT, target, 0, term);
    } else if (is_float(term)) {
        emit_code(compiler, OP_PUT_FLOAT, target, 0, address_of(term)[1]);
    } else {
        emit_code(compiler, OP_PUT_POINTER, target, (int32_t)tag_of(term), 0);
        emit_blocks(compiler, term);
    }
}

void emit_builtin_arguments(struct compiler *compiler, cell goal) {
    for (uint32_t index = 0; index < arity_of(goal); index++) {
        emit_put(compiler, part(goal, index), BUILTIN_REGISTERS + (int32_t)index);
    }
}

// ---- The arguments of a call.

static bool can_place(const struct compiler *compiler, cell argument, uint32_t index) {
    const struct variable *owner = compiler->owners[index];
    return !owner || !owner->uses_in_call || owner == as_variable(argument);
}

// A variable that is moved out of an argument's way has its old home again after the call, for the
// branches that do not make it.
struct eviction {
    struct variable *variable;
    int32_t home;
};

static struct eviction evict(struct compiler *compiler, uint32_t index) {
    const struct eviction eviction = {compiler->owners[index], (int32_t)index};
    eviction.variable->home = take_register(compiler);
    compiler->owners[index] = NULL;
    emit_code(compiler, OP_MOVE, eviction.variable->home, eviction.home, 0);
    return eviction;
}

void emit_arguments(struct compiler *compiler, cell goal) {
    const struct variable_walk walk = walk_variables(compiler->machine, goal);
    for (cell found = walk_next(walk); found; found = walk_next(walk)) {
        as_variable(found)->uses_in_call++;
    }
    const uint32_t arity = arity_of(goal);
    bool placed[MAX_CALL_ARITY] = {false};
    struct eviction evictions[MAX_CALL_ARITY];
    size_t evicted = 0;
    compiler->placing_arguments = true;
    for (uint32_t left = arity, index = 0, stuck = 0; left > 0; index = (index + 1) % arity) {
        if (placed[index] || (!can_place(compiler, part(goal, index), index) && stuck++ < left)) {
            continue;
        }
        if (!can_place(compiler, part(goal, index), index)) {
            evictions[evicted++] = evict(compiler, index);
        }
        emit_put(compiler, part(goal, index), (int32_t)index);
        placed[index] = true;
        stuck = 0;
        left--;
    }
    compiler->placing_arguments = false;
    for (const struct eviction *each = evictions; each < evictions + evicted; each++) {
        drop_register(compiler, each->variable->home);
        each->variable->home = each->home;
        compiler->owners[each->home] = each->variable->remaining ? each->variable : NULL;
    }
}

// ---- Matching.

static bool is_large(struct machine *machine, cell term) {
    cell *queue = machine->scratch_top;
    scratch_push(machine, term);
    for (const cell *next = queue;
         next < machine->scratch_top && machine->scratch_top - queue <= LARGEST_MATCHED; next++) {
        for (uint32_t index = 0; is_compound(*next) && index < arity_of(*next); index++) {
            scratch_push(machine, part(*next, index));
        }
    }
    const bool large = machine->scratch_top - queue > LARGEST_MATCHED;
    machine->scratch_top = queue;
    return large;
}

// A list's GET and its two UNIFYs become one instruction where they can.
static void fuse_list(struct compiler *compiler) {
    struct instruction *last = &compiler->code.items[compiler->code.count - 3];
    const bool splits = last[1].opcode == OP_UNIFY_VARIABLE;
    if (last[0].opcode == OP_GET_LIST && last[2].opcode == OP_UNIFY_VARIABLE &&
        (splits || last[1].opcode == OP_UNIFY_VALUE)) {
        last[0].opcode = splits ? OP_SPLIT_LIST : OP_MATCH_LIST;
        last[0].b = last[1].b;
        last[0].c = (uint64_t)last[2].b;
        compiler->code.count -= 2;
    }
}

// Arguments that are compounds or boxes go on the scratch stack, each with its register.
static void match_compound(struct compiler *compiler, cell term, struct operand source) {
    emit_code(compiler, is_pair(term) ? OP_GET_LIST : OP_GET_STRUCTURE, source.number, 0,
              functor_of(term));
    release_operand(compiler, source);
    for (uint32_t index = 0; index < arity_of(term); index++) {
        const cell argument = part(term, index);
        if (as_variable(argument)) {
            emit_argument_match(compiler, as_variable(argument));
        } else if (!is_pointer(argument)) {
            emit_code(compiler, OP_UNIFY_CONSTANT, 0, 0, argument);
        } else {
            const int32_t number = take_register(compiler);
            emit_code(compiler, OP_UNIFY_VARIABLE, 0, number, 0);
            scratch_push(compiler->machine, argument);
            scratch_push(compiler->machine, (cell)number);
        }
    }
    if (is_pair(term)) {
        fuse_list(compiler);
    }
}

static void match_one(struct compiler *compiler, cell term, struct operand source) {
    struct variable *variable = as_variable(term);
    if (is_compound(term) && !is_large(compiler->machine, term)) {
        match_compound(compiler, term, source);
        return;
    }
    if (variable && !variable->seen) {
        const int32_t home = settle(compiler, variable);
        if (!variable->in_frame && !variable->is_void) {
            emit_code(compiler, OP_MOVE, home, source.number, 0);
        }
        define_end(compiler, variable, source.number);
    } else if (!is_pointer(term)) {
        emit_code(compiler, OP_GET_CONSTANT, source.number, 0, term);
    } else {
        const struct operand other = load_operand(compiler, term);
        emit_code(compiler, OP_GET_VALUE, source.number, other.number, 0);
        release_operand(compiler, other);
    }
    release_operand(compiler, source);
}

void emit_match(struct compiler *compiler, cell term, struct operand source) {
    struct machine *machine = compiler->machine;
    cell *queue = machine->scratch_top;
    match_one(compiler, term, source);
    for (const cell *next = queue; next < machine->scratch_top; next += 2) {
        match_one(compiler, next[0], (struct operand){(int32_t)next[1], NULL});
    }
    machine->scratch_top = queue;
}

// A variable that is a whole argument stays in that argument's register.
void emit_head(struct compiler *compiler) {
    const uint32_t arity = arity_of(compiler->head);
    for (uint32_t index = 0; index < arity; index++) {
        struct variable *variable = as_variable(part(compiler->head, index));
        if (!variable || variable->seen) {
            compiler->owners[index] = &compiler->temporary;
        } else if (!variable->is_void) {
            if (!variable->in_frame) {
                variable->home = (int32_t)index;
                compiler->owners[index] = variable;
            }
            variable->seen = true;
            define_end(compiler, variable, (int32_t)index);
        }
    }
    for (uint32_t index = 0; index < arity; index++) {
        if (compiler->owners[index] == &compiler->temporary) {
            emit_match(compiler, part(compiler->head, index),
                       (struct operand){(int32_t)index, NULL});
        }
    }
}

// Whether the term is a variable that has no value yet and does not occur in `other`.
static bool is_fresh_beside(struct compiler *compiler, cell term, cell other) {
    if (!as_variable(term) || as_variable(term)->seen) {
        return false;
    }
    const struct variable_walk walk = walk_variables(compiler->machine, other);
    cell found = walk_next(walk);
    while (found && found != term) {
        found = walk_next(walk);
    }
    walk_end(walk);
    return !found;
}

void emit_unify(struct compiler *compiler, cell left, cell right) {
    if (is_fresh_beside(compiler, right, left) || !as_variable(left)) {
        const cell other = left;
        left = right;
        right = other;
    }
    if (is_fresh_beside(compiler, left, right)) {
        const int32_t target = define_begin(compiler, as_variable(left));
        const int32_t built = target == VOID_REGISTER ? LEVEL_REGISTER : target;
        emit_put(compiler, right, built);
        define_end(compiler, as_variable(left), built);
    } else {
        emit_match(compiler, right, load_operand(compiler, left));
    }
}
