// Unification that wakes goals, and suspension. The design is in node.h.
#include "core/logic/kl1/node.h"

enum {
    LISTED_SLACK = 64
};

static bool is_hook(cell followed) {
    return has_tag(followed, TAG_FUTURE);
}

static bool is_unbound(cell followed) {
    return is_variable(followed) || is_hook(followed);
}

cell *kl1_hook(struct machine *machine, cell variable) {
    if (is_hook(variable)) {
        return address_of(variable);
    }
    cell *hook = heap_take(machine, HOOK_SIZE);
    hook[HOOK_VALUE] = tagged(hook, TAG_FUTURE);
    hook[HOOK_WAITERS] = ATOM(NIL);
    hook[HOOK_SHARED] = ATOM(NIL);
    *address_of(variable) = tagged(hook, TAG_VARIABLE);
    return hook;
}

static cell *first_suspension(cell list) {
    return arguments_of(arguments_of(list)[0]);
}

static void bind_hook(struct machine *machine, cell *hook, cell value) {
    hook[HOOK_VALUE] = storable(value);
    for (cell list = hook[HOOK_WAITERS]; is_pair(list); list = arguments_of(list)[1]) {
        cell *suspension = first_suspension(list);
        if (suspension[SUSPENDED_GOAL] != ATOM(NIL)) {
            kl1_enqueue(machine, suspension[SUSPENDED_GOAL],
                        small_value(suspension[SUSPENDED_PRIORITY]));
            suspension[SUSPENDED_GOAL] = suspension[SUSPENDED_ON] = ATOM(NIL);
            kl1_node_of(machine)->suspended--;
        }
    }
}

static void push_pair(struct machine *machine, cell left, cell right) {
    cell *pair = scratch_take(machine, 2);
    pair[0] = left;
    pair[1] = right;
}

// If another node has bound the variable first, the two values are left to be unified. A variable
// that nobody else refers to any more is not signalled, and so a stream becomes local again.
static void publish(struct machine *machine, struct shared_variable *variable, cell value) {
    const bool is_alone = atomic_load_explicit(&variable->references, memory_order_acquire) == 1;
    if (!is_alone && !future_value(&variable->future)) {
        struct shipment *shipment = kl1_export(machine, storable(value));
        if (future_signal(machine->runner->scheduler, &variable->future, shipment)) {
            return;
        }
        kl1_free_shipment(machine, shipment);
    }
    const struct shipment *earlier = future_value(&variable->future);
    if (earlier) {
        const cell term = kl1_import(machine, earlier);
        push_pair(machine, term, storable(value));
    }
}

// Of two hooks, the one of lower rank is bound: the node's own, and then the higher address.
static uintptr_t rank_of(const struct machine *machine, cell hook) {
    return -(uintptr_t)kl1_shared_of(machine, address_of(hook));
}

static void unify_hook(struct machine *machine, cell left, cell right) {
    if (!is_hook(left) || (is_hook(right) && rank_of(machine, right) < rank_of(machine, left))) {
        const cell other = left;
        left = right;
        right = other;
    }
    cell *hook = address_of(left);
    struct shared_variable *variable = kl1_shared_of(machine, hook);
    if (variable) {
        if (!is_hook(right) || kl1_shared_of(machine, address_of(right)) != variable) {
            publish(machine, variable, right);
        }
        kl1_detach(machine, hook);
    }
    bind_hook(machine, hook, right);
}

// Of two bound terms. Pushes the pairs of their arguments.
static bool match_principals(struct machine *machine, cell left, cell right) {
    if (!is_compound(left) || !is_compound(right)) {
        return unify(machine, left, right);
    }
    if (functor_of(left) != functor_of(right)) {
        return false;
    }
    for (size_t index = arity_of(left); index-- > 0;) {
        push_pair(machine, arguments_of(left)[index], arguments_of(right)[index]);
    }
    return true;
}

typedef bool pair_visitor(struct machine *machine, cell left, cell right);

static ALWAYS_INLINE bool visit_pairs(struct machine *machine, cell left, cell right,
                                      pair_visitor *visit) {
    cell *base = machine->scratch_top;
    for (;;) {
        left = follow(left);
        right = follow(right);
        if (left != right && !visit(machine, left, right)) {
            machine->scratch_top = base;
            return false;
        }
        if (machine->scratch_top == base) {
            return true;
        }
        right = scratch_pop(machine);
        left = scratch_pop(machine);
    }
}

static ALWAYS_INLINE bool unify_pair(struct machine *machine, cell left, cell right) {
    if (is_variable(left) && !(is_variable(right) && right > left)) {
        *address_of(left) = storable(right);
    } else if (is_variable(right)) {
        *address_of(right) = storable(left);
    } else if (is_hook(left) || is_hook(right)) {
        unify_hook(machine, left, right);
    } else {
        return match_principals(machine, left, right);
    }
    return true;
}

bool kl1_unify(struct machine *machine, cell left, cell right) {
    return visit_pairs(machine, left, right, unify_pair);
}

static bool compare_pair(struct machine *machine, cell left, cell right) {
    if (!is_unbound(left) && !is_unbound(right)) {
        return match_principals(machine, left, right);
    }
    if (is_hook(left) && is_hook(right) && rank_of(machine, left) &&
        rank_of(machine, left) == rank_of(machine, right)) {
        return true;
    }
    if (is_unbound(left)) {
        roots_push(machine, ROOTS_MISSED, storable(left));
    }
    if (is_unbound(right)) {
        roots_push(machine, ROOTS_MISSED, storable(right));
    }
    return true;
}

bool kl1_equal(struct machine *machine, cell left, cell right) {
    struct root_set *missed = &machine->roots[ROOTS_MISSED];
    const size_t before = missed->count;
    if (!visit_pairs(machine, left, right, compare_pair)) {
        missed->count = before;
        return false;
    }
    return missed->count == before;
}

bool kl1_fetch(struct machine *machine, cell *hook) {
    struct shared_variable *variable = kl1_shared_of(machine, hook);
    if (!variable) {
        return false;
    }
    const uint32_t index = (uint32_t)small_value(hook[HOOK_SHARED]);
    struct proxy *proxy = &kl1_node_of(machine)->proxies[index];
    if (!proxy->is_subscribed) {
        proxy->is_subscribed = true;
        future_subscribe(machine->runner->scheduler, &variable->future, index + 1);
    }
    const struct shipment *shipment = future_value(&variable->future);
    if (shipment) {
        const cell value = kl1_import(machine, shipment);
        kl1_detach(machine, hook);
        bind_hook(machine, hook, follow(value));
    }
    return shipment != NULL;
}

// Takes the suspensions that have been woken out of a list: all, or those at its start.
static void prune(cell *link, bool all) {
    while (is_pair(*link)) {
        if (first_suspension(*link)[SUSPENDED_GOAL] == ATOM(NIL)) {
            *link = arguments_of(*link)[1];
        } else if (all) {
            link = &arguments_of(*link)[1];
        } else {
            return;
        }
    }
}

static void hang(struct machine *machine, cell goal, cell variables) {
    struct kl1_node *node = kl1_node_of(machine);
    const cell suspension =
        NEW_TERM(machine, ATOM(TASK), goal, small_cell(node->priority), variables);
    for (; is_pair(variables); variables = arguments_of(variables)[1]) {
        cell *hook = address_of(follow(arguments_of(variables)[0]));
        prune(&hook[HOOK_WAITERS], false);
        hook[HOOK_WAITERS] = NEW_TERM(machine, ATOM(DOT), suspension, hook[HOOK_WAITERS]);
    }
    cell *all = &machine->roots[ROOTS_STRONG].cells[ROOT_SUSPENSIONS];
    if (node->listed > 2 * node->suspended + LISTED_SLACK) {
        prune(all, true);
        node->listed = node->suspended;
    }
    *all = NEW_TERM(machine, ATOM(DOT), suspension, *all);
    node->suspended++;
    node->listed++;
}

void kl1_suspend(struct machine *machine, cell goal) {
    const struct root_set *missed = &machine->roots[ROOTS_MISSED];
    cell variables = ATOM(NIL);
    for (size_t index = 0; index < missed->count; index++) {
        const cell variable = follow(missed->cells[index]);
        cell *hook = is_unbound(variable) ? kl1_hook(machine, variable) : NULL;
        if (!hook || kl1_fetch(machine, hook)) {
            kl1_enqueue(machine, goal, kl1_node_of(machine)->priority);
            return;
        }
        if (!is_pair(variables) || arguments_of(variables)[0] != tagged(hook, TAG_VARIABLE)) {
            variables = NEW_TERM(machine, ATOM(DOT), tagged(hook, TAG_VARIABLE), variables);
        }
    }
    hang(machine, goal, variables);
}
