// Counts the occurrences of each variable, and decides where it lives.
#include "core/logic/compiler/compiler.h"

enum {
    MOST_IN_REGISTERS = 256,
    FIRST_CHUNK = 1,
    NO_CHUNK = 0, // follows goals that never go on
};

static void note(const struct compiler *compiler, struct variable *variable, uint32_t chunk) {
    if (variable->remaining++ == 0) {
        variable->first_position = compiler->position;
        variable->chunk = chunk;
    }
    variable->last_position = compiler->position;
    variable->in_frame |= variable->chunk != chunk;
}

static void note_term(const struct compiler *compiler, cell term, uint32_t chunk) {
    const struct variable_walk walk = walk_variables(compiler->machine, term);
    for (cell found = walk_next(walk); found; found = walk_next(walk)) {
        note(compiler, as_variable(found), chunk);
    }
}

static void note_call(struct compiler *compiler, cell goal, uint32_t chunk) {
    const uint32_t arity = arity_of(goal);
    note_term(compiler, goal, chunk);
    compiler->first_temporary = (uint32_t)max_size(compiler->first_temporary, arity);
    for (uint32_t index = 0; index < arity; index++) {
        struct variable *variable = as_variable(part(goal, index));
        if (variable && variable->hint == NO_HOME) {
            variable->hint = (int32_t)index;
        }
    }
}

static uint32_t new_chunk(struct compiler *compiler) {
    return ++compiler->chunk_count;
}

static uint32_t analyse_goals(struct compiler *compiler, struct goal *goal, uint32_t chunk,
                              struct ending ending);

static uint32_t analyse_branches(struct compiler *compiler, struct goal *goal, uint32_t chunk,
                                 struct ending ending) {
    analyse_goals(compiler, goal->tests, chunk, (struct ending){0});
    const uint32_t first = analyse_goals(compiler, goal->first, chunk, ending);
    if (goal->kind == GOAL_OR) {
        compiler->has_frame = true;
        chunk = new_chunk(compiler);
    }
    const uint32_t second = analyse_goals(compiler, goal->second, chunk, ending);
    goal->last_position = compiler->position;
    if (first == NO_CHUNK || second == NO_CHUNK || first == second) {
        return first == NO_CHUNK ? second : first;
    }
    return new_chunk(compiler);
}

static uint32_t analyse_region(struct compiler *compiler, struct goal *goal, uint32_t chunk,
                               struct ending ending) {
    chunk = analyse_goals(compiler, goal->first, chunk, ending_of_region(goal, ending));
    if (chunk != NO_CHUNK) {
        compiler->position++;
        note(compiler, goal->level, chunk);
    }
    return chunk;
}

// Returns the chunk in which the next goal starts.
static uint32_t analyse_goal(struct compiler *compiler, struct goal *goal, uint32_t chunk,
                             struct ending ending) {
    switch (goal->kind) {
    case GOAL_CALL:
        note_call(compiler, goal->term, chunk);
        compiler->has_frame |= !ending.leaves_clause;
        return ending.leaves_clause ? chunk : new_chunk(compiler);
    case GOAL_FAIL:
        return NO_CHUNK;
    case GOAL_IF:
    case GOAL_OR:
        return analyse_branches(compiler, goal, chunk, ending);
    case GOAL_REGION:
        return analyse_region(compiler, goal, chunk, ending);
    case GOAL_CUT:
        if (chunk == FIRST_CHUNK) {
            goal->opcode = OP_NECK_CUT;
            return chunk;
        }
        break;
    default:
        break;
    }
    if (goal->level) {
        note(compiler, goal->level, chunk);
    } else {
        note_term(compiler, goal->term, chunk);
    }
    return chunk;
}

// Drops the goals that cannot be reached.
static uint32_t analyse_goals(struct compiler *compiler, struct goal *goal, uint32_t chunk,
                              struct ending ending) {
    for (; goal; goal = goal->next) {
        compiler->position++;
        if (!goal->next) {
            goal->ending = ending;
        }
        chunk = analyse_goal(compiler, goal, chunk, goal->ending);
        if (chunk == NO_CHUNK) {
            goal->next = NULL;
            return NO_CHUNK;
        }
    }
    if (ending.region) {
        note(compiler, ending.region, chunk);
    }
    return ending.leaves_clause ? NO_CHUNK : chunk;
}

void clause_analyse(struct compiler *compiler, struct goal *goals) {
    compiler->first_temporary = arity_of(compiler->head);
    compiler->chunk_count = FIRST_CHUNK;
    note_term(compiler, compiler->head, FIRST_CHUNK);
    analyse_goals(compiler, goals, FIRST_CHUNK, (struct ending){.leaves_clause = true});
    size_t in_registers = 0;
    for (size_t index = 0; index < compiler->variables.count; index++) {
        struct variable *variable = compiler->variables.items[index];
        variable->is_void = variable->remaining == 1;
        if (variable->remaining > 1 && (variable->in_frame || ++in_registers > MOST_IN_REGISTERS)) {
            variable->in_frame = true;
            variable->home = (int32_t)compiler->slot_count++;
            compiler->has_frame = true;
        }
    }
}
