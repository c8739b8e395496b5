// Taking terms apart, comparing them and sorting them.
#include "core/logic/builtins/builtin.h"
#include "core/logic/term/record.h"

static void fill_with_variables(cell *cells, size_t count) {
    for (size_t index = 0; index < count; index++) {
        cells[index] = tagged(&cells[index], TAG_VARIABLE);
    }
}

static cell expect_name(struct machine *machine, cell name, size_t arity) {
    name = deref(machine, name);
    if (is_variable(name) || is_compound(name)) {
        raise_type(machine, "atomic", name);
    }
    return arity ? expect_atom(machine, name) : name;
}

static bool functor(struct machine *machine, const cell *arguments) {
    const cell term = deref(machine, arguments[0]);
    if (is_compound(term)) {
        return unify(machine, arguments[1], functor_name(functor_of(term))) &&
               unify(machine, arguments[2], small_cell(arity_of(term)));
    }
    if (!is_variable(term)) {
        return unify(machine, arguments[1], term) && unify(machine, arguments[2], small_cell(0));
    }
    const size_t arity = expect_count(machine, arguments[2]);
    cell built = expect_name(machine, arguments[1], arity);
    if (arity) {
        built = new_compound(machine, built, arity);
        fill_with_variables(arguments_of(built), arity);
    }
    bind(machine, term, built);
    return true;
}

static bool argument(struct machine *machine, const cell *arguments) {
    const cell index = deref(machine, arguments[0]);
    const cell term = deref(machine, arguments[1]);
    if (!is_compound(term)) {
        raise_type(machine, "compound", term);
    }
    return is_small(index) && (uint64_t)small_value(index) - 1 < arity_of(term) &&
           unify(machine, arguments[2], tagged(&arguments_of(term)[small_value(index) - 1], 0));
}

// Pushes the elements of a proper list on the scratch stack, and returns the first.
static cell *push_elements(struct machine *machine, cell list) {
    cell *first = scratch_take(machine, expect_list(machine, list));
    list = deref(machine, list);
    for (cell *next = first; is_pair(list); list = argument_at(machine, list, 1)) {
        *next++ = storable(follow(arguments_of(list)[0]));
    }
    return first;
}

static bool univ(struct machine *machine, const cell *arguments) {
    const cell term = deref(machine, arguments[0]);
    cell *first = machine->scratch_top;
    if (is_variable(term)) {
        push_elements(machine, arguments[1]);
        if (machine->scratch_top == first) {
            raise_domain(machine, "non_empty_list", ATOM(NIL));
        }
        const cell name = expect_name(machine, *first, (size_t)(machine->scratch_top - first - 1));
        const cell built = compound_from_scratch(machine, name, first + 1);
        machine->scratch_top = first;
        return unify(machine, term, built);
    }
    scratch_push(machine, is_compound(term) ? functor_name(functor_of(term)) : term);
    if (is_compound(term)) {
        copy_cells(scratch_take(machine, arity_of(term)), arguments_of(term), arity_of(term));
    }
    return unify(machine, arguments[1], list_from_scratch(machine, first, ATOM(NIL)));
}

static bool copy_term(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[1], term_copy(machine, arguments[0]));
}

static bool variables(struct machine *machine, const cell *arguments) {
    return unify(machine, arguments[1], term_variables(machine, arguments[0], NULL));
}

static bool ground(struct machine *machine, const cell *arguments) {
    return term_is_ground(machine, arguments[0]);
}

static bool unify_checked(struct machine *machine, const cell *arguments) {
    return unify_with_occurs_check(machine, arguments[0], arguments[1]);
}

// A term is cyclic if a path into it is longer than the heap.
static bool acyclic_term(struct machine *machine, const cell *arguments) {
    cell *base = machine->scratch_top;
    const cell longest = (cell)(machine->heap_top - machine->heap);
    cell depth = 0;
    scratch_push(machine, arguments[0]);
    scratch_push(machine, depth);
    while (machine->scratch_top > base && (depth = scratch_pop(machine)) <= longest) {
        const cell term = deref(machine, scratch_pop(machine));
        for (size_t index = is_compound(term) ? arity_of(term) : 0; index-- > 0;) {
            scratch_push(machine, arguments_of(term)[index]);
            scratch_push(machine, depth + 1);
        }
    }
    machine->scratch_top = base;
    return depth <= longest;
}

// ---- Lists.

// '$skip_list'(-Length, +List, -End).
static bool skip_list(struct machine *machine, const cell *arguments) {
    size_t length = 0;
    const cell end = list_skip(machine, arguments[1], &length);
    return unify(machine, arguments[0], small_cell((int64_t)length)) &&
           unify(machine, arguments[2], end);
}

static bool is_list(struct machine *machine, const cell *arguments) {
    size_t length = 0;
    return list_skip(machine, arguments[0], &length) == ATOM(NIL);
}

// ---- The standard order.

static int order(struct machine *machine, const cell *arguments) {
    return term_compare(machine, arguments[0], arguments[1]);
}

static bool precedes(struct machine *machine, const cell *arguments) {
    return order(machine, arguments) < 0;
}

static bool follows(struct machine *machine, const cell *arguments) {
    return order(machine, arguments) > 0;
}

static bool does_not_follow(struct machine *machine, const cell *arguments) {
    return order(machine, arguments) <= 0;
}

static bool does_not_precede(struct machine *machine, const cell *arguments) {
    return order(machine, arguments) >= 0;
}

static bool compare(struct machine *machine, const cell *arguments) {
    static const cell names[] = {ATOM(LESS), ATOM(UNIFY), ATOM(GREATER)};
    const cell given = deref(machine, arguments[0]);
    if (!is_variable(given) && expect_atom(machine, given) != names[0] && given != names[1] &&
        given != names[2]) {
        raise_domain(machine, "order", given);
    }
    const int sign = order(machine, arguments + 1);
    return unify(machine, given, names[1 + (sign > 0) - (sign < 0)]);
}

struct sorting {
    struct machine *machine;
    size_t key;    // the argument to sort on, or zero for the whole element
    int direction; // 1 or -1
    bool is_unique;
    bool on_pairs;
};

struct entry {
    cell key;
    cell element;
};

static ALWAYS_INLINE int compare_keys(const struct sorting *sorting, cell left, cell right) {
    if (is_small(left) && is_small(right)) {
        return (((int64_t)left > (int64_t)right) - ((int64_t)left < (int64_t)right)) *
               sorting->direction;
    }
    const int sign = term_compare(sorting->machine, left, right);
    return sorting->direction > 0 ? sign : (sign < 0) - (sign > 0);
}

static void merge(const struct sorting *sorting, struct entry *to, const struct entry *from,
                  size_t middle, size_t end) {
    size_t left = 0;
    size_t right = middle;
    while (left < middle && right < end) {
        *to++ =
            from[compare_keys(sorting, from[left].key, from[right].key) <= 0 ? left++ : right++];
    }
    memcpy(to, from + left, (middle - left) * sizeof *to);
    memcpy(to + middle - left, from + right, (end - right) * sizeof *to);
}

static cell key_for(const struct sorting *sorting, cell element) {
    struct machine *machine = sorting->machine;
    element = deref(machine, element);
    if (!sorting->key) {
        return element;
    }
    if (sorting->on_pairs ? !has_functor(element, KNOWN(MINUS, 2)) : !is_compound(element)) {
        raise_type(machine, sorting->on_pairs ? "pair" : "compound", element);
    }
    if (sorting->key > arity_of(element)) {
        raise_existence(machine, "argument", element);
    }
    return argument_at(machine, element, sorting->key - 1);
}

// A stable merge sort, from the bottom up.
static bool sort_list(struct sorting sorting, const cell *arguments) {
    struct machine *machine = sorting.machine;
    cell *elements = push_elements(machine, arguments[0]);
    const size_t count = (size_t)(machine->scratch_top - elements);
    struct entry *from = (struct entry *)scratch_take(machine, 2 * count);
    struct entry *to = (struct entry *)scratch_take(machine, 2 * count);
    for (size_t index = 0; index < count; index++) {
        from[index] = (struct entry){key_for(&sorting, elements[index]), elements[index]};
    }
    for (size_t width = 1; width < count; width *= 2) {
        for (size_t start = 0; start < count; start += 2 * width) {
            merge(&sorting, to + start, from + start, min_size(width, count - start),
                  min_size(2 * width, count - start));
        }
        struct entry *merged = to;
        to = from;
        from = merged;
    }
    size_t kept = 0;
    for (size_t index = 0; index < count; index++) {
        if (!sorting.is_unique || index == 0 ||
            compare_keys(&sorting, from[index - 1].key, from[index].key) != 0) {
            elements[kept++] = from[index].element;
        }
    }
    machine->scratch_top = elements + kept;
    return unify(machine, arguments[1], list_from_scratch(machine, elements, ATOM(NIL)));
}

static bool sort(struct machine *machine, const cell *arguments) {
    return sort_list((struct sorting){machine, 0, 1, .is_unique = true}, arguments);
}

static bool msort(struct machine *machine, const cell *arguments) {
    return sort_list((struct sorting){machine, .direction = 1}, arguments);
}

static bool keysort(struct machine *machine, const cell *arguments) {
    return sort_list((struct sorting){machine, 1, 1, .on_pairs = true}, arguments);
}

// sort(+Key, +Order, +List, -Sorted).
static bool sort_by(struct machine *machine, const cell *arguments) {
    static const char *const orders[] = {"@<", "@>", "@=<", "@>=", "<", ">", "=<", ">="};
    const size_t key = expect_count(machine, arguments[0]);
    const char *name = atom_text(machine, expect_atom(machine, arguments[1]));
    for (size_t index = 0; index < COUNT_OF(orders); index++) {
        if (strcmp(name, orders[index]) == 0) {
            return sort_list(
                (struct sorting){machine, key, index % 2 ? -1 : 1, index % 4 < 2, false},
                arguments + 2);
        }
    }
    raise_domain(machine, "order", arguments[1]);
}

const struct builtin builtins_for_terms[] = {
    {"functor", 3, PURE, functor},
    {"$arg", 3, PURE, argument},
    {"=..", 2, PURE, univ},
    {"copy_term", 2, PURE, copy_term},
    {"term_variables", 2, PURE, variables},
    {"ground", 1, PURE, ground},
    {"acyclic_term", 1, PURE, acyclic_term},
    {"unify_with_occurs_check", 2, PURE, unify_checked},
    {"$skip_list", 3, PURE, skip_list},
    {"is_list", 1, PURE, is_list},
    {"@<", 2, PURE, precedes},
    {"@>", 2, PURE, follows},
    {"@=<", 2, PURE, does_not_follow},
    {"@>=", 2, PURE, does_not_precede},
    {"compare", 3, PURE, compare},
    {"sort", 2, PURE, sort},
    {"msort", 2, PURE, msort},
    {"keysort", 2, PURE, keysort},
    {"sort", 4, PURE, sort_by},
    {0},
};
