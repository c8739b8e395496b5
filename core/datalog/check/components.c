// Instantiates components without copying them. An instance is a prefix for names, and a list of
// parts: its component and that one's bases, each with its own parameters and overrides.
#include <string.h>

#include "core/datalog/check/checker.h"

enum {
    MAX_INSTANCE_DEPTH = 100, // of instances and bases together
    MAX_PARTS = 1 << 18,
    MAX_INSTANTIATED_STATEMENTS = 1 << 21,
    MAX_SEARCHED_BASES = 1000, // in one search for a name, which so ends despite any cycle
};

struct member_key {
    const struct component *owner;
    uint64_t name;
};

struct instantiation {
    struct checker *checker;
    struct names member_keys;
    VECTOR(const struct component *) members; // by the number of their key
    size_t searched_bases;
    size_t statements;
    bool is_past_limit;
};

typedef VECTOR(const struct component *) component_list;

static const char *name_of(const struct instantiation *state, const struct component *component) {
    return checker_name(state->checker, component->signature.name.name);
}

static bool mentions(const mention_list *list, uint32_t name) {
    FOR_EACH (mention, *list) {
        if (mention->name == name) {
            return true;
        }
    }
    return false;
}

// ---- Finding a component.

static void index_members(struct instantiation *state, const struct component *owner) {
    struct arena *arena = state->checker->arena;
    FOR_EACH (member, owner->components) {
        const struct member_key key = {owner, (*member)->signature.name.name};
        if (names_intern(&state->member_keys, arena, &key, sizeof key) == state->members.count) {
            VECTOR_PUSH(arena, &state->members, *member);
        }
        index_members(state, *member);
    }
}

static const struct component *search(struct instantiation *state, const struct component *scope,
                                      uint32_t name, const struct binding *binding);

static const struct component *search_members(struct instantiation *state,
                                              const struct component *owner, uint32_t name,
                                              const struct binding *binding) {
    const struct member_key key = {owner, name};
    const uint32_t number = names_find(&state->member_keys, &key, sizeof key);
    const struct component *found = number == NO_NAME ? NULL : state->members.items[number];
    for (size_t at = 0; !found && at < owner->bases.count; at++) {
        if (++state->searched_bases > MAX_SEARCHED_BASES) {
            break;
        }
        const uint32_t base_name = binding_apply(binding, owner->bases.items[at].name).name;
        const struct component *base = search(state, owner->parent, base_name, binding);
        found = base ? search_members(state, base, name, binding) : NULL;
    }
    return found;
}

static const struct component *search(struct instantiation *state, const struct component *scope,
                                      uint32_t name, const struct binding *binding) {
    const struct component *found = NULL;
    for (; scope && !found; scope = scope->parent) {
        found = search_members(state, scope, name, binding);
    }
    return found;
}

static const struct component *find(struct instantiation *state, const struct component *scope,
                                    struct mention name, const struct binding *binding) {
    state->searched_bases = 0;
    return search(state, scope, binding_apply(binding, name).name, binding);
}

static void report_unknown(struct instantiation *state, const struct component *scope,
                           struct mention name) {
    struct checker *checker = state->checker;
    struct suggestion suggestion = {.wanted = checker_name(checker, name.name)};
    for (; scope && checker->report->fault_count < MAX_MESSAGES; scope = scope->parent) {
        FOR_EACH (member, scope->components) {
            suggestion_offer(&suggestion, name_of(state, *member));
        }
    }
    report_error(checker->report, name.at, "unknown component '%s'%s", suggestion.wanted,
                 suggestion_text(&suggestion, checker->arena));
}

// Returns NULL after reporting an error.
static const struct component *resolve(struct instantiation *state, const struct component *scope,
                                       const struct component_reference *reference,
                                       const struct binding *binding) {
    const struct component *component = find(state, scope, reference->name, binding);
    if (!component) {
        report_unknown(state, scope, binding_apply(binding, reference->name));
    } else if (component->signature.arguments.count != reference->arguments.count) {
        report_error(state->checker->report, reference->name.at,
                     "component '%s' is declared with %zu parameters, but given %zu",
                     name_of(state, component), component->signature.arguments.count,
                     reference->arguments.count);
        return NULL;
    }
    return component;
}

// ---- Checks that hold whether or not a component is instantiated.

static const struct binding NO_BINDING = {0};

static void check_reference(struct instantiation *state, const struct component *owner,
                            const struct component *scope,
                            const struct component_reference *reference) {
    if (!mentions(&owner->signature.arguments, reference->name.name)) {
        resolve(state, scope, reference, &NO_BINDING);
    }
}

static bool lists(const component_list *list, const struct component *component) {
    FOR_EACH (listed, *list) {
        if (*listed == component) {
            return true;
        }
    }
    return false;
}

static void add_bases(struct instantiation *state, const struct component *heir,
                      component_list *ancestors) {
    FOR_EACH (reference, heir->bases) {
        const struct component *base = find(state, heir->parent, reference->name, &NO_BINDING);
        if (base && !mentions(&heir->signature.arguments, reference->name.name) &&
            !lists(ancestors, base) && ancestors->count < MAX_SEARCHED_BASES) {
            VECTOR_PUSH(state->checker->brief, ancestors, base);
        }
    }
}

static void check_overrides(struct instantiation *state, const struct component *heir,
                            const struct component *declarer) {
    if (!heir->overrides.count) {
        return;
    }
    FOR_EACH (relation, declarer->relations) {
        if (mentions(&heir->overrides, relation->name.name) &&
            (declarer == heir || !(relation->qualifiers & QUALIFIER_OVERRIDABLE))) {
            report_error(state->checker->report, heir->signature.name.at,
                         "component '%s' overrides '%s', which %s", name_of(state, heir),
                         checker_name(state->checker, relation->name.name),
                         declarer == heir ? "it does not inherit" : "is not declared overridable");
        }
    }
}

static void check_inheritance(struct instantiation *state, const struct component *component) {
    component_list ancestors = {0};
    add_bases(state, component, &ancestors);
    for (size_t at = 0; at < ancestors.count; at++) {
        add_bases(state, ancestors.items[at], &ancestors);
        check_overrides(state, component, ancestors.items[at]);
    }
    check_overrides(state, component, component);
    if (lists(&ancestors, component)) {
        report_error(state->checker->report, component->signature.name.at,
                     "component '%s' inherits from itself", name_of(state, component));
    }
    arena_release(state->checker->brief);
}

static void check_component(struct instantiation *state, const struct component *component) {
    FOR_EACH (base, component->bases) {
        check_reference(state, component, component->parent, base);
    }
    check_inheritance(state, component);
    FOR_EACH (instance, component->instances) {
        check_reference(state, component, component, &instance->component);
    }
    FOR_EACH (member, component->components) {
        check_component(state, *member);
    }
}

// At the top level, a component or an instance may share its name with nothing else.
static void check_top_names(struct checker *checker) {
    const struct component *root = &checker->tree->root;
    position *taken = ARENA_ARRAY(checker->brief, position, checker->tree->names.list.count);
    mention_list names = {0};
    FOR_EACH (type, root->types) {
        taken[type->name.name] = type->name.at;
    }
    FOR_EACH (relation, root->relations) {
        taken[relation->name.name] = relation->name.at;
    }
    FOR_EACH (component, root->components) {
        VECTOR_PUSH(checker->brief, &names, (*component)->signature.name);
    }
    FOR_EACH (instance, root->instances) {
        VECTOR_PUSH(checker->brief, &names, instance->name);
    }
    FOR_EACH (name, names) {
        if (taken[name->name]) {
            report_error(checker->report, name->at, "the name '%s' is also declared at %s",
                         checker_name(checker, name->name),
                         report_where(checker->report, taken[name->name]));
        }
        taken[name->name] = name->at;
    }
    arena_release(checker->brief);
}

// ---- Instantiation.

static bool is_within_limits(struct instantiation *state, size_t depth, position at) {
    const bool is_too_large =
        state->checker->parts.count >= MAX_PARTS || state->statements > MAX_INSTANTIATED_STATEMENTS;
    if (!state->is_past_limit && depth > MAX_INSTANCE_DEPTH) {
        report_error(state->checker->report, at,
                     "instances and bases are nested past the limit of %d; does a component "
                     "instantiate itself?",
                     MAX_INSTANCE_DEPTH);
    } else if (!state->is_past_limit && is_too_large) {
        report_error(state->checker->report, at,
                     "components expand past the limit of %d instances or %d statements", MAX_PARTS,
                     MAX_INSTANTIATED_STATEMENTS);
    }
    state->is_past_limit |= depth > MAX_INSTANCE_DEPTH || is_too_large;
    return !state->is_past_limit;
}

static void add_part(struct instantiation *state, struct part part, size_t depth);

// `part` has the instance and the overrides, and the binding under which `reference` is written.
static void add_referred(struct instantiation *state, struct part part,
                         const struct component *scope, const struct component_reference *reference,
                         size_t depth) {
    if (!is_within_limits(state, depth, reference->name.at)) {
        return;
    }
    part.component = resolve(state, scope, reference, &part.scope.binding);
    if (!part.component) {
        return;
    }
    const size_t count = reference->arguments.count;
    struct mention *arguments = ARENA_ARRAY(state->checker->arena, struct mention, count);
    for (size_t at = 0; at < count; at++) {
        arguments[at] = binding_apply(&part.scope.binding, reference->arguments.items[at]);
    }
    part.scope.binding =
        (struct binding){part.component->signature.arguments.items, arguments, count};
    state->statements += part.component->clauses.count + part.component->relations.count +
                         part.component->types.count + part.component->directives.count;
    add_part(state, part, depth);
}

static void add_part(struct instantiation *state, struct part part, size_t depth) {
    struct arena *arena = state->checker->arena;
    const struct component *component = part.component;
    FOR_EACH (syntax, component->instances) {
        struct instance *instance = ARENA_NEW(arena, struct instance);
        instance->outer = part.scope.instance;
        instance->prefix = arena_printf(arena, "%s%s.", instance->outer->prefix,
                                        checker_name(state->checker, syntax->name.name));
        add_referred(state, (struct part){.scope = {instance, part.scope.binding}}, component,
                     &syntax->component, depth + 1);
    }
    struct part inherited = {.scope = part.scope};
    FOR_EACH (name, part.overridden) {
        VECTOR_PUSH(arena, &inherited.overridden, *name);
    }
    FOR_EACH (name, component->overrides) {
        VECTOR_PUSH(arena, &inherited.overridden, *name);
    }
    FOR_EACH (base, component->bases) {
        add_referred(state, inherited, component->parent, base, depth + 1);
    }
    VECTOR_PUSH(arena, &state->checker->parts, part);
}

bool instantiate_components(struct checker *checker) {
    static const struct instance PROGRAM = {"", NULL};
    const struct component *root = &checker->tree->root;
    struct instantiation state = {.checker = checker};
    const size_t faults = checker->report->fault_count;
    index_members(&state, root);
    check_top_names(checker);
    check_component(&state, root);
    add_part(&state, (struct part){root, .scope = {.instance = &PROGRAM}}, 0);
    // The program's own statements come before those of its instances.
    struct part *parts = checker->parts.items;
    const struct part own = parts[checker->parts.count - 1];
    memmove(parts + 1, parts, (checker->parts.count - 1) * sizeof *parts);
    parts[0] = own;
    return checker->report->fault_count == faults;
}
