#include "core/logic/term/term.h"

#include "core/logic/machine/error.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/number.h"

cell new_variable(struct machine *machine) {
    cell *variable = heap_take(machine, 1);
    return *variable = tagged(variable, TAG_VARIABLE);
}

cell new_compound(struct machine *machine, cell name, size_t arity) {
    if (name == ATOM(DOT) && arity == 2) {
        return tagged(heap_take(machine, 2), TAG_LIST);
    }
    if (arity > MAX_FUNCTOR_ARITY) {
        raise_simple(machine, "representation_error", "max_arity");
    }
    cell *cells = heap_take(machine, arity + 1);
    cells[0] = FUNCTOR(name, arity);
    return tagged(cells, TAG_STRUCTURE);
}

cell new_term(struct machine *machine, cell name, const cell *arguments, size_t arity) {
    if (arity == 0) {
        return name;
    }
    const cell term = new_compound(machine, name, arity);
    memcpy(arguments_of(term), arguments, arity * sizeof(cell));
    return term;
}

cell new_indicator(struct machine *machine, cell functor) {
    return NEW_TERM(machine, ATOM(SLASH), functor_name(functor),
                    small_cell(functor_arity(functor)));
}

cell list_from_scratch(struct machine *machine, cell *first, cell tail) {
    const size_t count = (size_t)(machine->scratch_top - first);
    cell *pairs = heap_take(machine, 2 * count);
    for (size_t index = count; index-- > 0;) {
        pairs[2 * index] = first[index];
        pairs[2 * index + 1] = tail;
        tail = tagged(&pairs[2 * index], TAG_LIST);
    }
    machine->scratch_top = first;
    return tail;
}

cell compound_from_scratch(struct machine *machine, cell name, cell *first) {
    const cell term = new_term(machine, name, first, (size_t)(machine->scratch_top - first));
    machine->scratch_top = first;
    return term;
}

// A list with more pairs than the heap has cells is cyclic.
cell list_skip(struct machine *machine, cell list, size_t *length) {
    const size_t most = (size_t)(machine->heap_top - machine->heap);
    size_t count = 0;
    for (list = deref(machine, list); is_pair(list) && count <= most; count++) {
        list = argument_at(machine, list, 1);
    }
    *length = count;
    return list;
}

// ---- Walks over two terms at once. The scratch stack holds the argument lists still to visit.

struct pair_walk {
    struct machine *machine;
    const cell *base;
    const cell *left;
    const cell *right;
    size_t remaining;
    size_t steps;
};

enum {
    STEPS_BEFORE_CHECK = 1 << 24
};

static ALWAYS_INLINE void pair_enter(struct pair_walk *walk, cell left, cell right, size_t arity) {
    if (UNLIKELY(++walk->steps % STEPS_BEFORE_CHECK == 0)) {
        // Two cyclic terms would keep the walk going for ever.
        if (walk->steps > (size_t)(walk->machine->heap_limit - walk->machine->heap)) {
            raise_resource(walk->machine, ATOM(MEMORY));
        }
    }
    if (walk->remaining) {
        cell *saved = scratch_take(walk->machine, 3);
        saved[0] = tagged(walk->left, TAG_VARIABLE);
        saved[1] = tagged(walk->right, TAG_VARIABLE);
        saved[2] = walk->remaining;
    }
    walk->left = arguments_of(left);
    walk->right = arguments_of(right);
    walk->remaining = arity;
}

static ALWAYS_INLINE bool pair_next(struct pair_walk *walk, cell *left, cell *right) {
    if (!walk->remaining) {
        if (walk->machine->scratch_top == walk->base) {
            return false;
        }
        const cell *saved = walk->machine->scratch_top -= 3;
        walk->left = untag(saved[0], TAG_VARIABLE);
        walk->right = untag(saved[1], TAG_VARIABLE);
        walk->remaining = saved[2];
    }
    walk->remaining--;
    *left = *walk->left++;
    *right = *walk->right++;
    return true;
}

static bool boxes_equal(const cell *left, const cell *right) {
    return *left == *right && memcmp(left, right, (box_words(*left) + 1) * sizeof(cell)) == 0;
}

static bool occurs_in(struct machine *machine, cell variable, cell term) {
    const struct variable_walk walk = walk_variables(machine, term);
    cell found = walk_next(walk);
    while (found && deref(machine, found) != variable) {
        found = walk_next(walk);
    }
    walk_end(walk);
    return found != NO_CELL;
}

// The younger of two variables is bound, which seldom needs the trail. A variable may be bound to
// a future without waiting for it.
static ALWAYS_INLINE bool unify_step(struct pair_walk *walk, cell left, cell right, bool check) {
    struct machine *machine = walk->machine;
    if (is_variable(right) && (!is_variable(left) || right > left)) {
        const cell other = left;
        left = right;
        right = other;
    }
    if (is_variable(left)) {
        if (check && occurs_in(machine, left, storable(right))) {
            return false;
        }
        bind(machine, left, storable(right));
        return true;
    }
    if (is_pair(left) && is_pair(right)) {
        pair_enter(walk, left, right, 2);
        return true;
    }
    if (has_tag(left, TAG_STRUCTURE) && has_functor(right, *untag(left, TAG_STRUCTURE))) {
        pair_enter(walk, left, right, arity_of(left));
        return true;
    }
    left = deref(machine, left);
    right = deref(machine, right);
    return has_tag(left, TAG_BOX) && has_tag(right, TAG_BOX) &&
           boxes_equal(address_of(left), address_of(right));
}

static ALWAYS_INLINE bool unify_walk(struct machine *machine, cell left, cell right, bool check) {
    cell *base = machine->scratch_top;
    struct pair_walk walk = {.machine = machine, .base = base};
    do {
        left = follow(left);
        right = follow(right);
        if (left != right && !unify_step(&walk, left, right, check)) {
            machine->scratch_top = base;
            return false;
        }
    } while (pair_next(&walk, &left, &right));
    return true;
}

bool unify(struct machine *machine, cell left, cell right) {
    return unify_walk(machine, left, right, false);
}

bool unify_with_occurs_check(struct machine *machine, cell left, cell right) {
    return unify_walk(machine, left, right, true);
}

static int order_of(uint64_t left, uint64_t right) {
    return (left > right) - (left < right);
}

// The order of UTF-8 bytes is that of code points.
static int compare_atoms(const struct machine *machine, cell left, cell right) {
    const struct atom *first = atom_entry(machine, left);
    const struct atom *second = atom_entry(machine, right);
    const int order = memcmp(first->text, second->text, min_size(first->size, second->size));
    return order ? order : order_of(first->size, second->size);
}

static int compare_step(struct pair_walk *walk, cell left, cell right) {
    static const uint8_t ranks[TAG_MASK + 1] = {
        [TAG_SMALL] = 1, [TAG_BOX] = 1, [TAG_ATOM] = 2, [TAG_STRUCTURE] = 3, [TAG_LIST] = 3};
    if (ranks[tag_of(left)] != ranks[tag_of(right)]) {
        return order_of(ranks[tag_of(left)], ranks[tag_of(right)]);
    }
    if (is_variable(left)) {
        return order_of(left, right);
    }
    if (is_number(left)) {
        return number_standard_order(left, right);
    }
    if (is_atom(left)) {
        return compare_atoms(walk->machine, left, right);
    }
    const cell first = functor_of(left);
    const cell second = functor_of(right);
    if (first == second) {
        pair_enter(walk, left, right, functor_arity(first));
        return 0;
    }
    const int order = order_of(functor_arity(first), functor_arity(second));
    return order ? order : compare_atoms(walk->machine, functor_name(first), functor_name(second));
}

int term_compare(struct machine *machine, cell left, cell right) {
    cell *base = machine->scratch_top;
    struct pair_walk walk = {.machine = machine, .base = base};
    int order = 0;
    do {
        left = deref(machine, left);
        right = deref(machine, right);
        order = left == right ? 0 : compare_step(&walk, left, right);
    } while (order == 0 && pair_next(&walk, &left, &right));
    machine->scratch_top = base;
    return order;
}

// ---- Variables.

struct variable_walk walk_variables(struct machine *machine, cell term) {
    const struct variable_walk walk = {machine, machine->scratch_top};
    scratch_push(machine, term);
    return walk;
}

cell walk_next(struct variable_walk walk) {
    struct machine *machine = walk.machine;
    for (ptrdiff_t budget = machine->heap_limit - machine->heap; machine->scratch_top > walk.base;
         budget--) {
        const cell term = follow(scratch_pop(machine));
        if (is_variable(term) || has_tag(term, TAG_FUTURE)) {
            return term;
        }
        if (budget < 0) { // the term is cyclic
            raise_resource(machine, ATOM(MEMORY));
        }
        for (size_t index = is_compound(term) ? arity_of(term) : 0; index-- > 0;) {
            scratch_push(machine, arguments_of(term)[index]);
        }
    }
    return NO_CELL;
}

void walk_end(struct variable_walk walk) {
    walk.machine->scratch_top -= walk.machine->scratch_top - walk.base;
}

bool term_is_ground(struct machine *machine, cell term) {
    const struct variable_walk walk = walk_variables(machine, term);
    const cell found = walk_next(walk);
    walk_end(walk);
    return !found || !is_variable(deref(machine, found));
}

static cell list_from_trail(struct machine *machine, const cell *entries, size_t count,
                            enum tag tag) {
    cell *first = machine->scratch_top;
    for (size_t index = 0; index < count; index++) {
        if (has_tag(entries[index], tag)) {
            scratch_push(machine, storable(entries[index]));
        }
    }
    return list_from_scratch(machine, first, ATOM(NIL));
}

// Each variable is bound when it is met, so that it is met once; the trail then lists them.
cell term_variables(struct machine *machine, cell term, cell *futures) {
    cell *mark = machine->brief_bindings = machine->trail_top;
    const struct variable_walk walk = walk_variables(machine, term);
    for (cell found = walk_next(walk); found; found = walk_next(walk)) {
        bind_briefly(machine, futures ? found : deref(machine, found), ATOM(NIL));
    }
    const size_t count = (size_t)(machine->trail_top - mark);
    undo_brief_bindings(machine);
    if (futures) {
        *futures = list_from_trail(machine, mark, count, TAG_FUTURE);
    }
    return list_from_trail(machine, mark, count, TAG_VARIABLE);
}
