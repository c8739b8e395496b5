// Turns a body into a tree of goals, in which every control construct is spelt out with levels.
#include "core/logic/compiler/compiler.h"

// Where goals are being added.
struct scope {
    struct compiler *compiler;
    struct goal **end;
    struct variable *cut; // the level that `!` goes back to
    uint32_t depth;
    uint32_t chain; // the levels that are not in `depth`
};

static void add_body(struct scope *scope, cell body, bool is_last);

static struct goal *add(struct scope *scope, struct goal goal) {
    struct goal *added = arena_copy(&scope->compiler->arena, &goal, sizeof goal);
    *scope->end = added;
    scope->end = &added->next;
    return added;
}

static struct scope inside(const struct scope *scope, struct goal **list) {
    return (struct scope){scope->compiler, list, scope->cut, scope->depth + 1, scope->chain};
}

static struct variable *set_level(struct scope *scope, enum opcode opcode) {
    struct variable *level = compiler_new_variable(scope->compiler);
    add(scope, (struct goal){GOAL_SET_LEVEL, opcode, .level = level});
    return level;
}

static void use_level(struct scope *scope, enum opcode opcode, struct variable *level) {
    add(scope, (struct goal){GOAL_USE_LEVEL, opcode, .level = level});
}

// Whether a goal of this functor means what the library says, and so may be compiled in line.
static bool means_library(const struct compiler *compiler, cell functor) {
    struct predicate *library = predicate_find(compiler->machine, functor, true);
    if (compiler->in_library || !library) {
        return library != NULL;
    }
    if (predicate_resolve(compiler->machine, functor) != library) {
        return false;
    }
    library->is_inlined = true;
    return true;
}

static void add_call(struct scope *scope, cell term, bool in_library) {
    const struct compiler *compiler = scope->compiler;
    const cell functor = functor_of(term);
    struct predicate *library = predicate_find(compiler->machine, functor, true);
    if (library && library->builtin && (in_library || means_library(compiler, functor))) {
        add(scope, (struct goal){GOAL_BUILTIN, .term = term, .predicate = library});
    } else {
        add(scope,
            (struct goal){GOAL_CALL, .term = term,
                          .predicate = predicate_get(compiler->machine, functor, in_library)});
    }
}

// Adds a goal in which a cut is local. Returns whether it may leave a choice.
static bool add_opaque(struct scope *scope, cell goal, struct variable *level) {
    struct goal **start = scope->end;
    struct scope inner = {scope->compiler, start, level, scope->depth + 1, scope->chain};
    add_body(&inner, goal, false);
    scope->end = inner.end;
    for (const struct goal *each = *start; each; each = each->next) {
        if (each->kind == GOAL_CALL || each->kind == GOAL_IF || each->kind == GOAL_OR) {
            return true;
        }
    }
    return false;
}

static void add_once(struct scope *scope, cell goal) {
    struct variable *level = set_level(scope, OP_GET_LEVEL);
    if (add_opaque(scope, goal, level)) {
        use_level(scope, OP_CUT, level);
    }
}

static bool is_test(const struct compiler *compiler, cell goal) {
    return is_callable(goal) && is_inline_test(compiler, functor_of(goal));
}

static bool is_only_tests(const struct compiler *compiler, cell goal) {
    while (has_functor(goal, KNOWN(COMMA, 2)) && is_test(compiler, part(goal, 0))) {
        goal = part(goal, 1);
    }
    return is_test(compiler, goal);
}

struct conditional {
    cell condition; // NO_CELL for a disjunction
    cell then;
    cell otherwise;
    bool is_soft;
};

static void add_conditional(struct scope *scope, struct conditional parts, bool is_last) {
    const bool by_tests = parts.condition && is_only_tests(scope->compiler, parts.condition);
    struct variable *before = set_level(scope, OP_GET_LEVEL);
    struct goal *goal = add(scope, (struct goal){.kind = by_tests ? GOAL_IF : GOAL_OR});
    struct scope first = inside(scope, &goal->first);
    struct scope second = inside(scope, &goal->second);
    if (by_tests && second.chain < MAX_CHAIN) {
        second.chain++;
        second.depth--;
    }
    if (by_tests) {
        struct scope tests = inside(scope, &goal->tests);
        tests.depth = 0;
        add_body(&tests, parts.condition, false);
    } else if (parts.condition) {
        struct variable *own = set_level(&first, OP_GET_LEVEL);
        add_opaque(&first, parts.condition, own);
        use_level(&first, parts.is_soft ? OP_SOFT_CUT : OP_CUT, parts.is_soft ? own : before);
    }
    add_body(&first, parts.then, is_last);
    add_body(&second, parts.otherwise, is_last);
}

static void add_disjunction(struct scope *scope, cell left, cell right, bool is_last) {
    const bool is_soft = has_functor(left, KNOWN(SOFT_ARROW, 2));
    if (is_soft || has_functor(left, KNOWN(ARROW, 2))) {
        add_conditional(scope, (struct conditional){part(left, 0), part(left, 1), right, is_soft},
                        is_last);
    } else {
        add_conditional(scope, (struct conditional){NO_CELL, left, right, false}, is_last);
    }
}

static void add_negation(struct scope *scope, cell goal) {
    add_conditional(scope, (struct conditional){goal, ATOM(FAIL), ATOM(TRUE), false}, false);
}

static void add_findall(struct scope *scope, cell findall) {
    struct machine *machine = scope->compiler->machine;
    const cell bag = tagged(compiler_new_variable(scope->compiler), TAG_FUTURE);
    add_call(scope, NEW_TERM(machine, ATOM(BAG_OPEN), bag), true);
    struct goal *goal = add(scope, (struct goal){.kind = GOAL_OR});
    struct scope first = inside(scope, &goal->first);
    struct scope second = inside(scope, &goal->second);
    add_opaque(&first, part(findall, 1), set_level(&first, OP_GET_LEVEL));
    add_call(&first, NEW_TERM(machine, ATOM(BAG_ADD), part(findall, 0)), true);
    add(&first, (struct goal){.kind = GOAL_FAIL});
    add_call(&second, NEW_TERM(machine, ATOM(BAG_CLOSE), bag, part(findall, 2), ATOM(NIL)), true);
}

// ---- `&`

// Hands the goal out as a task if that is worth it, and otherwise runs it here.
static void add_spark(struct scope *scope, cell goal, struct variable *region, uint32_t flags) {
    struct compiler *compiler = scope->compiler;
    flags |=
        (uint32_t)(hash_cell(functor_of(compiler->head)) + compiler->site_count++) % SITE_COUNT;
    struct goal *choice = add(scope, (struct goal){.kind = GOAL_IF});
    struct scope tests = inside(scope, &choice->tests);
    struct scope spawned = inside(scope, &choice->first);
    struct scope here = inside(scope, &choice->second);
    add(&tests, (struct goal){GOAL_SPARK, .level = region, .flags = flags});
    add_call(&spawned, NEW_TERM(compiler->machine, ATOM(SPAWN), goal, small_cell(flags)), true);
    add_once(&here, goal);
}

static bool is_recursive(const struct compiler *compiler, cell goal) {
    return is_callable(goal) && functor_of(goal) == functor_of(compiler->head);
}

static bool recurses_on_the_left(const struct compiler *compiler, cell left, cell right) {
    while (has_functor(right, KNOWN(COMMA, 2)) || has_functor(right, KNOWN(AMPERSAND, 2))) {
        if (is_recursive(compiler, part(right, 0))) {
            return false;
        }
        right = part(right, 1);
    }
    return is_recursive(compiler, left) && !is_recursive(compiler, right);
}

// In left recursion the frames gather the right-hand goals. Each is handed out as the recursion
// returns, innermost first, and only the outermost call waits for them.
static void add_parallel(struct scope *scope, cell left, cell right, bool is_last) {
    if (is_last && recurses_on_the_left(scope->compiler, left, right)) {
        struct variable *region = set_level(scope, OP_REGION);
        add_call(scope, left, scope->compiler->in_library);
        use_level(scope, OP_LEFT_RETURN, region);
        add_spark(scope, right, compiler_new_variable(scope->compiler), SPAWN_LEFT_LOOP);
        use_level(scope, OP_LEFT_EXIT, region);
        return;
    }
    struct variable *region = compiler_new_variable(scope->compiler);
    struct goal *goal = add(scope, (struct goal){GOAL_REGION, .level = region});
    struct scope inner = inside(scope, &goal->first);
    add_spark(&inner, left, region, is_last ? SPAWN_RIGHT_LOOP : 0);
    inner.cut = region;
    add_body(&inner, right, is_last);
}

// ---- Bodies.

// Returns false if the goal is not a control construct.
static bool add_control(struct scope *scope, cell goal, bool is_last) {
    struct machine *machine = scope->compiler->machine;
    const cell functor = functor_of(goal);
    switch (functor) {
    case KNOWN(COMMA, 2): {
        struct scope inner = inside(scope, scope->end);
        add_body(&inner, goal, is_last);
        scope->end = inner.end;
        return true;
    }
    case KNOWN(SEMICOLON, 2):
        add_disjunction(scope, part(goal, 0), part(goal, 1), is_last);
        return true;
    case KNOWN(ARROW, 2):
    case KNOWN(SOFT_ARROW, 2):
        add_disjunction(scope, goal, ATOM(FAIL), is_last);
        return true;
    case KNOWN(NOT, 1):
        add_negation(scope, part(goal, 0));
        return true;
    case KNOWN(NOT_UNIFY, 2):
        add_negation(scope, new_term(machine, ATOM(UNIFY), arguments_of(goal), 2));
        return true;
    case KNOWN(ONCE, 1):
        add_once(scope, part(goal, 0));
        return true;
    case KNOWN(FINDALL, 3):
        add_findall(scope, goal);
        return true;
    case KNOWN(FORALL, 2):
        if (!means_library(scope->compiler, functor)) {
            return false;
        }
        add_negation(scope, NEW_TERM(machine, ATOM(COMMA), part(goal, 0),
                                     NEW_TERM(machine, ATOM(NOT), part(goal, 1))));
        return true;
    case KNOWN(AMPERSAND, 2):
        if (!means_library(scope->compiler, functor)) {
            return false;
        }
        add_parallel(scope, part(goal, 0), part(goal, 1), is_last);
        return true;
    default:
        return false;
    }
}

static void add_plain(struct scope *scope, cell goal) {
    const cell functor = functor_of(goal);
    if (functor == KNOWN(UNIFY, 2)) {
        add(scope, (struct goal){GOAL_UNIFY, .term = goal});
    } else if (functor == KNOWN(IS, 2)) {
        add(scope, (struct goal){GOAL_IS, .term = goal});
    } else if (is_test(scope->compiler, goal)) {
        add(scope, (struct goal){GOAL_TEST, .term = goal});
    } else if (goal == ATOM(FAIL) || goal == ATOM(FALSE)) {
        add(scope, (struct goal){.kind = GOAL_FAIL});
    } else if (goal == ATOM(CUT) && scope->cut == scope->compiler->barrier) {
        add(scope, (struct goal){GOAL_CUT, OP_CUT, .level = scope->cut});
    } else if (goal == ATOM(CUT)) {
        use_level(scope, OP_CUT, scope->cut);
    } else if (goal != ATOM(TRUE)) {
        add_call(scope, goal, scope->compiler->in_library);
    }
}

static void add_goal(struct scope *scope, cell goal, bool is_last) {
    struct machine *machine = scope->compiler->machine;
    if (!is_callable(goal)) {
        add_call(scope, NEW_TERM(machine, ATOM(CALL), goal), true);
    } else if (scope->depth > MAX_NESTING) {
        const cell level = tagged(scope->cut, TAG_FUTURE);
        add_call(scope, NEW_TERM(machine, ATOM(CONTROL), goal, level), true);
    } else if (!add_control(scope, goal, is_last)) {
        add_plain(scope, goal);
    }
}

static void add_body(struct scope *scope, cell body, bool is_last) {
    for (; has_functor(body, KNOWN(COMMA, 2)); body = part(body, 1)) {
        add_goal(scope, part(body, 0), false);
    }
    add_goal(scope, body, is_last);
}

struct goal *goals_of_body(struct compiler *compiler, cell body) {
    struct goal *goals = NULL;
    struct scope scope = {compiler, &goals, compiler->barrier, 0, 0};
    add(&scope, (struct goal){GOAL_SET_LEVEL, OP_GET_BARRIER, .level = compiler->barrier});
    add_body(&scope, follow(body), true);
    return goals;
}
