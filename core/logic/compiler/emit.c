// Writes a clause's control flow, and puts its code in the segment.
#include "core/logic/compiler/compiler.h"

static void land_here(struct compiler *compiler, size_t jump) {
    compiler->code.items[jump].b = (int32_t)(compiler->code.count - jump);
}

static void land_all_here(struct compiler *compiler, const jump_list *jumps) {
    for (size_t index = 0; index < jumps->count; index++) {
        land_here(compiler, jumps->items[index]);
    }
}

// Returns where the list starts among the others. `finish` turns that into a distance.
static int32_t list_live_slots(struct compiler *compiler) {
    const size_t start = compiler->live_lists.count;
    VECTOR_PUSH(&compiler->arena, &compiler->live_lists, 0);
    for (size_t index = 0; index < compiler->variables.count; index++) {
        const struct variable *variable = compiler->variables.items[index];
        if (variable->in_frame && variable->seen && variable->remaining) {
            VECTOR_PUSH(&compiler->arena, &compiler->live_lists, (uint32_t)variable->home);
            compiler->live_lists.items[start]++;
        }
    }
    return (int32_t)start;
}

// ---- Levels.

static int32_t load_level(struct compiler *compiler, struct variable *level) {
    if (level->in_frame) {
        emit_code(compiler, OP_LOAD, LEVEL_REGISTER, level->home, 0);
    }
    use_variable(compiler, level);
    return level->in_frame ? LEVEL_REGISTER : level->home;
}

static void emit_use_level(struct compiler *compiler, enum opcode opcode, struct variable *level) {
    if (opcode == OP_NECK_CUT) {
        emit_code(compiler, opcode, 0, 0, 0);
    } else if (opcode == OP_LEFT_RETURN || opcode == OP_LEFT_EXIT) {
        emit_code(compiler, opcode, 0, level->home, 0);
        use_variable(compiler, level);
    } else {
        emit_code(compiler, opcode, load_level(compiler, level), 0, 0);
    }
}

static void emit_set_level(struct compiler *compiler, enum opcode opcode, struct variable *level) {
    if (!level->is_void) {
        const int32_t target = define_begin(compiler, level);
        emit_code(compiler, opcode, target, 0, 0);
        define_end(compiler, level, target);
    }
}

// Both ways out of a SPARK must find the region in its home.
static size_t emit_spark(struct compiler *compiler, const struct goal *goal) {
    if (goal->level->in_frame || goal->level->is_void) {
        emit_set_level(compiler, OP_REGION, goal->level);
        return emit_code(compiler, OP_SPARK, VOID_REGISTER, 0, goal->flags);
    }
    const int32_t target = define_begin(compiler, goal->level);
    define_end(compiler, goal->level, target);
    return emit_code(compiler, OP_SPARK, target, 0, goal->flags);
}

// ---- Calls.

// Leaves the clause, by a last call unless `callee` is NULL.
static void emit_exit(struct compiler *compiler, struct variable *region,
                      const struct predicate *callee) {
    if (callee && compiler->has_frame && !region) {
        emit_code(compiler, OP_LEAVE_EXECUTE, 0, 0, (cell)callee);
        return;
    }
    const int32_t level = region ? load_level(compiler, region) : 0;
    if (compiler->has_frame) {
        emit_code(compiler, OP_DEALLOCATE, 0, 0, 0);
    }
    if (region) {
        emit_code(compiler, OP_TAIL_JOIN, level, 0, 0);
    }
    emit_code(compiler, callee ? OP_EXECUTE : OP_PROCEED, 0, 0, (cell)callee);
}

static void emit_builtin(struct compiler *compiler, const struct goal *goal) {
    if (has_functor(goal->term, KNOWN(SPAWN, 2)) && compiler->has_frame) {
        cell *flags = &arguments_of(goal->term)[1];
        *flags = small_cell(small_value(*flags) | SPAWN_IN_FRAME);
    }
    emit_builtin_arguments(compiler, goal->term);
    emit_code(compiler, OP_BUILTIN, BUILTIN_REGISTERS, 0, (cell)goal->predicate->builtin);
}

// ---- Branches. Each function returns whether control goes on to the next instruction.

static bool emit_goals(struct compiler *compiler, const struct goal *goal, struct ending ending);

// Wherever branches meet, the same variables have values.
static bool emit_branch(struct compiler *compiler, const struct goal *construct,
                        const struct goal *branch, struct ending ending) {
    if (!emit_goals(compiler, branch, ending)) {
        return false;
    }
    for (size_t index = 0; index < compiler->variables.count; index++) {
        struct variable *variable = compiler->variables.items[index];
        if (!variable->seen && variable->first_position <= construct->last_position &&
            variable->last_position > construct->last_position) {
            initialise_variable(compiler, variable);
        }
    }
    return true;
}

static bool *save_seen(struct compiler *compiler) {
    bool *seen = ARENA_ARRAY(&compiler->arena, bool, compiler->variables.count);
    for (size_t index = 0; index < compiler->variables.count; index++) {
        seen[index] = compiler->variables.items[index]->seen;
    }
    return seen;
}

static void restore_seen(struct compiler *compiler, const bool *seen) {
    for (size_t index = 0; index < compiler->variables.count; index++) {
        compiler->variables.items[index]->seen = seen[index];
    }
}

// A variable that has a value on one way only keeps none where they meet, unless it is needed
// there, and then emit_branch gives it one on both.
static void merge_seen(struct compiler *compiler, const bool *other) {
    for (size_t index = 0; index < compiler->variables.count; index++) {
        compiler->variables.items[index]->seen &= other[index];
    }
}

static bool emit_branches(struct compiler *compiler, const struct goal *goal,
                          struct ending ending) {
    jump_list to_second = {0};
    if (goal->kind == GOAL_OR) {
        const size_t jump = emit_code(compiler, OP_BRANCH, 0, 0, 0);
        VECTOR_PUSH(&compiler->arena, &to_second, jump);
    }
    const bool *before = save_seen(compiler);
    for (const struct goal *test = goal->tests; test; test = test->next) {
        if (test->kind == GOAL_SPARK) {
            const size_t jump = emit_spark(compiler, test);
            VECTOR_PUSH(&compiler->arena, &to_second, jump);
            before = save_seen(compiler);
        } else {
            emit_test(compiler, test->term, &to_second);
        }
    }
    const bool first_goes_on = emit_branch(compiler, goal, goal->first, ending);
    const size_t to_end = first_goes_on ? emit_code(compiler, OP_JUMP, 0, 0, 0) : 0;
    const bool *after_first = save_seen(compiler);

    restore_seen(compiler, before);
    land_all_here(compiler, &to_second);
    if (goal->kind == GOAL_OR) {
        emit_code(compiler, OP_RESUME, 0, list_live_slots(compiler), 0);
    }
    const bool second_goes_on = emit_branch(compiler, goal, goal->second, ending);
    if (first_goes_on) {
        land_here(compiler, to_end);
        (second_goes_on ? merge_seen : restore_seen)(compiler, after_first);
    }
    return first_goes_on || second_goes_on;
}

static bool emit_goal(struct compiler *compiler, const struct goal *goal, struct ending ending) {
    switch (goal->kind) {
    case GOAL_CALL:
        emit_arguments(compiler, goal->term);
        if (ending.leaves_clause) {
            emit_exit(compiler, ending.region, goal->predicate);
            return false;
        }
        emit_code(compiler, OP_CALL, 0, list_live_slots(compiler), (cell)goal->predicate);
        break;
    case GOAL_BUILTIN:
        emit_builtin(compiler, goal);
        break;
    case GOAL_UNIFY:
        emit_unify(compiler, part(goal->term, 0), part(goal->term, 1));
        break;
    case GOAL_IS:
        emit_is(compiler, part(goal->term, 0), part(goal->term, 1));
        break;
    case GOAL_TEST:
        emit_test(compiler, goal->term, &compiler->to_failure);
        break;
    case GOAL_FAIL:
        emit_code(compiler, OP_FAIL, 0, 0, 0);
        return false;
    case GOAL_SET_LEVEL:
        emit_set_level(compiler, goal->opcode, goal->level);
        break;
    case GOAL_IF:
    case GOAL_OR:
        return emit_branches(compiler, goal, ending);
    case GOAL_REGION:
        if (!emit_goals(compiler, goal->first, ending_of_region(goal, ending))) {
            return false;
        }
        emit_use_level(compiler, OP_JOIN, goal->level);
        break;
    default:
        emit_use_level(compiler, goal->opcode, goal->level);
    }
    return true;
}

static bool emit_goals(struct compiler *compiler, const struct goal *goal, struct ending ending) {
    for (; goal; goal = goal->next) {
        if (!emit_goal(compiler, goal, goal->ending)) {
            return false;
        }
    }
    if (ending.leaves_clause) {
        emit_exit(compiler, ending.region, NULL);
    }
    return !ending.leaves_clause;
}

// The lists of live slots follow the instructions.
static struct code_block *finish(const struct compiler *compiler) {
    const size_t count = compiler->code.count;
    const size_t list_bytes = compiler->live_lists.count * sizeof(uint32_t);
    const size_t size = sizeof(struct code_block) + count * sizeof(struct instruction) + list_bytes;
    struct code_block *block = worker_alloc(compiler->machine->worker, size);
    block->size = size;
    for (size_t index = 0; index < count; index++) {
        struct instruction instruction = compiler->code.items[index];
        if (instruction.opcode == OP_CALL || instruction.opcode == OP_RESUME) {
            instruction.b = (int32_t)((count - index) * sizeof instruction +
                                      (size_t)instruction.b * sizeof(uint32_t));
        }
        block->code[index] = instruction;
    }
    if (list_bytes) {
        memcpy(&block->code[count], compiler->live_lists.items, list_bytes);
    }
    return block;
}

struct code_block *emit_clause(struct compiler *compiler, const struct goal *goals) {
    if (compiler->has_frame) {
        emit_code(compiler, OP_ALLOCATE, 0, (int32_t)compiler->slot_count, 0);
    }
    emit_head(compiler);
    emit_goals(compiler, goals, (struct ending){.leaves_clause = true});
    if (compiler->to_failure.count) {
        land_all_here(compiler, &compiler->to_failure);
        emit_code(compiler, OP_FAIL, 0, 0, 0);
    }
    return finish(compiler);
}
