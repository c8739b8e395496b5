// Variables that several nodes know. The design is in node.h.
#include "core/logic/kl1/node.h"

#include "core/logic/machine/error.h"

static struct shared_variable **variables_of(const struct shipment *shipment) {
    return (struct shared_variable **)&shipment->cells[shipment->size];
}

static void let_go(struct shared_variable *variable, struct shared_variable **dead) {
    if (atomic_fetch_sub_explicit(&variable->references, 1, memory_order_acq_rel) == 1) {
        variable->next_dead = *dead;
        *dead = variable;
    }
}

static void take_apart(struct worker *worker, struct shipment *shipment,
                       struct shared_variable **dead) {
    for (size_t index = 0; index < shipment->variable_count; index++) {
        let_go(variables_of(shipment)[index], dead);
    }
    worker_free(worker, shipment, shipment->parcel.size);
}

// A whole stream may die at once, so this keeps a list instead of recursing.
static void bury(struct machine *machine, struct shared_variable *dead) {
    while (dead) {
        struct shared_variable *variable = dead;
        struct shipment *value = future_value(&variable->future);
        dead = variable->next_dead;
        if (value) {
            take_apart(machine->worker, value, &dead);
        }
        future_abandon(machine->runner->scheduler, &variable->future);
        worker_free(machine->worker, variable, sizeof *variable);
    }
}

void kl1_free_shipment(struct machine *machine, struct shipment *shipment) {
    struct shared_variable *dead = NULL;
    take_apart(machine->worker, shipment, &dead);
    bury(machine, dead);
}

// ---- Proxies.

static size_t take_proxy(struct machine *machine) {
    struct kl1_node *node = kl1_node_of(machine);
    if (node->free_proxy) {
        const size_t index = node->free_proxy - 1;
        node->free_proxy = node->proxies[index].next_free;
        return index;
    }
    const size_t count = machine->roots[ROOTS_WEAK].count;
    roots_push(machine, ROOTS_WEAK, NO_CELL);
    if (count == node->proxy_capacity) {
        node->proxy_capacity = machine->roots[ROOTS_WEAK].capacity;
        struct proxy *larger = worker_alloc(machine->worker, node->proxy_capacity * sizeof *larger);
        if (count) {
            memcpy(larger, node->proxies, count * sizeof *larger);
            worker_free(machine->worker, node->proxies, count * sizeof *larger);
        }
        node->proxies = larger;
    }
    return count;
}

static void attach(struct machine *machine, cell *hook, struct shared_variable *variable) {
    const size_t index = take_proxy(machine);
    atomic_fetch_add_explicit(&variable->references, 1, memory_order_relaxed);
    kl1_node_of(machine)->proxies[index] = (struct proxy){.variable = variable};
    machine->roots[ROOTS_WEAK].cells[index] = tagged(hook, TAG_VARIABLE);
    hook[HOOK_SHARED] = small_cell((int64_t)index);
}

static void free_proxy(struct machine *machine, size_t index) {
    struct kl1_node *node = kl1_node_of(machine);
    struct shared_variable *dead = NULL;
    let_go(node->proxies[index].variable, &dead);
    bury(machine, dead);
    node->proxies[index] = (struct proxy){.next_free = node->free_proxy};
    node->free_proxy = (uint32_t)index + 1;
    machine->roots[ROOTS_WEAK].cells[index] = NO_CELL;
}

struct shared_variable *kl1_shared_of(const struct machine *machine, const cell *hook) {
    return is_small(hook[HOOK_SHARED])
               ? kl1_node_of(machine)->proxies[small_value(hook[HOOK_SHARED])].variable
               : NULL;
}

void kl1_detach(struct machine *machine, cell *hook) {
    free_proxy(machine, (size_t)small_value(hook[HOOK_SHARED]));
    hook[HOOK_SHARED] = ATOM(NIL);
}

void kl1_sweep_proxies(struct machine *machine) {
    const struct root_set *hooks = &machine->roots[ROOTS_WEAK];
    for (size_t index = 0; index < hooks->count; index++) {
        if (!hooks->cells[index] && kl1_node_of(machine)->proxies[index].variable) {
            free_proxy(machine, index);
        }
    }
}

// ---- Shipments.

static struct shared_variable *share(struct machine *machine, cell variable) {
    cell *hook = kl1_hook(machine, follow(variable));
    if (!kl1_shared_of(machine, hook)) {
        attach(machine, hook, worker_alloc_zeroed(machine->worker, sizeof(struct shared_variable)));
        if (hook[HOOK_WAITERS] != ATOM(NIL)) { // now another node may be the one to wake them
            kl1_fetch(machine, hook);
        }
    }
    struct shared_variable *shared = kl1_shared_of(machine, hook);
    atomic_fetch_add_explicit(&shared->references, 1, memory_order_relaxed);
    return shared;
}

struct shipment *kl1_export(struct machine *machine, cell term) {
    cell variables = ATOM(NIL);
    cell plain = term_variables(machine, term, &variables);
    for (; is_pair(plain); plain = arguments_of(plain)[1]) {
        variables = NEW_TERM(machine, ATOM(DOT), arguments_of(plain)[0], variables);
    }
    const size_t count = expect_list(machine, variables);
    const struct flat_term flat =
        term_flatten_now(machine, NEW_TERM(machine, ATOM(DOT), term, variables));
    const size_t bytes = sizeof(struct shipment) + (flat.size + count) * sizeof(cell);
    if (bytes > UINT32_MAX) {
        raise_resource(machine, ATOM(MEMORY));
    }
    struct shipment *shipment = worker_alloc(machine->worker, bytes);
    *shipment = (struct shipment){{NULL, (uint32_t)bytes, 0}, 0, flat.size, count};
    memcpy(shipment->cells, flat.cells, flat.size * sizeof(cell));
    for (size_t index = 0; index < count; index++, variables = arguments_of(variables)[1]) {
        variables_of(shipment)[index] = share(machine, arguments_of(variables)[0]);
    }
    return shipment;
}

cell kl1_import(struct machine *machine, const struct shipment *shipment) {
    const cell *pair = arguments_of(term_unflatten(machine, shipment->cells, shipment->size));
    cell variables = pair[1];
    for (size_t index = 0; is_pair(variables); index++, variables = arguments_of(variables)[1]) {
        attach(machine, kl1_hook(machine, follow(arguments_of(variables)[0])),
               variables_of(shipment)[index]);
    }
    return pair[0];
}
