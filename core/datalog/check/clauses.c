// Takes each clause from its tree to the checked conjunctions that it stands for.
#include "core/datalog/check/ground.h"

// ---- Names.

struct resolution {
    struct checker *checker;
    const struct scope *scope;
    size_t aggregates;
};

static void expect_arguments(struct checker *checker, struct node *node,
                             const struct catalog *catalog, size_t expected) {
    if (node->count != expected) {
        report_error(checker->report, node->at, "%s '%s' takes %zu argument%s, not %u",
                     catalog->sort, catalog_name(catalog, node->value), expected,
                     expected == 1 ? "" : "s", node->count);
    }
}

// Replaces the node's name by a number, and returns whether the catalog has one.
static bool look_up(struct resolution *resolution, struct node *node, struct catalog *catalog) {
    node->value = catalog_resolve(catalog, resolution->scope->instance,
                                  (struct mention){node->value, node->at});
    return node->value != NO_NAME;
}

static void resolve_call(struct resolution *resolution, struct node *call) {
    struct checker *checker = resolution->checker;
    if (!look_up(resolution, call, &checker->functor_names)) {
        return;
    }
    const struct declared_functor *functor = &checker->functors.items[call->value];
    expect_arguments(checker, call, &checker->functor_names, functor->parameters.count);
    if (functor->syntax->is_stateful) {
        report_error(checker->report, call->at,
                     "functor '%s' is stateful, which needs Soufflé's C++ tables; only functors "
                     "with a C signature are supported",
                     catalog_name(&checker->functor_names, call->value));
    }
}

// Replaces the node's own name.
static void resolve_name(struct resolution *resolution, struct node *node) {
    struct checker *checker = resolution->checker;
    struct type_system *types = &checker->types;
    if (node_has_relation(node) && look_up(resolution, node, &checker->relation_names)) {
        expect_arguments(checker, node, &checker->relation_names,
                         checker_relation(checker, node)->columns.count);
    } else if (node->kind == NODE_BRANCH && look_up(resolution, node, &types->branch_names)) {
        expect_arguments(checker, node, &types->branch_names,
                         types->branches.items[node->value]->fields.count);
    } else if (node->kind == NODE_CAST) {
        const struct mention name = {node->value, node->at};
        node->value = binding_apply(&resolution->scope->binding, name).name;
        look_up(resolution, node, &types->names);
    } else if (node->kind == NODE_CALL) {
        resolve_call(resolution, node);
    }
}

// Soufflé reads a repeated literal once, which shows in a count over `a(_), a(_)`.
static void drop_repeated(struct node *conjunction) {
    uint32_t kept = 0;
    FOR_EACH (literal, *conjunction) {
        uint32_t earlier = 0;
        while (earlier < kept && !node_is_same(&conjunction->items[earlier], literal)) {
            earlier++;
        }
        if (earlier == kept) {
            conjunction->items[kept++] = *literal;
        }
    }
    conjunction->count = kept;
}

static void flatten_goal(struct resolution *resolution, struct node *aggregate) {
    struct checker *checker = resolution->checker;
    if (++resolution->aggregates == MAX_AGGREGATES + 1) {
        report_error(checker->report, aggregate->at,
                     "this rule has more aggregates than the limit of %d", MAX_AGGREGATES);
    }
    const node_list goals = list_alternatives(checker, &aggregate->items[PART_GOAL], aggregate->at);
    if (goals.count > 1) {
        report_error(
            checker->report, aggregate->at,
            "the body of an aggregate cannot have a disjunction; give it a relation of its "
            "own");
    } else if (goals.count) {
        aggregate->items[PART_GOAL] = goals.items[0];
        drop_repeated(&aggregate->items[PART_GOAL]);
    }
}

static void check_wildcards(struct checker *checker, const struct node *comparison) {
    for (size_t side = 0; side < 2; side++) {
        const struct node *other = &comparison->items[1 - side];
        if (comparison->items[side].kind == NODE_WILDCARD && other->kind != NODE_AGGREGATE &&
            other->kind != NODE_RECORD) {
            report_error(checker->report, comparison->items[side].at,
                         "'_' cannot be a side of a comparison");
        }
    }
}

static void resolve(struct resolution *resolution, struct node *node) {
    resolve_name(resolution, node);
    FOR_EACH (item, *node) {
        resolve(resolution, item);
    }
    if (node->kind == NODE_AGGREGATE) {
        flatten_goal(resolution, node);
    } else if (node->kind == NODE_COMPARISON) {
        check_wildcards(resolution->checker, node);
    }
}

// ---- Variables.

static void count_uses(uint32_t *uses, const struct node *node, uint32_t weight) {
    if (node->kind == NODE_VARIABLE) {
        uses[node->value] += weight;
    }
    FOR_EACH (item, *node) {
        count_uses(uses, item, weight);
    }
}

// Also sets the counts back to zero.
static void warn_of_lone_variables(struct checker *checker, const struct node *node) {
    if (node->kind == NODE_VARIABLE) {
        const char *name = checker_name(checker, node->value);
        if (checker->name_notes[node->value] == 1 && *name != '_') {
            report_warning(checker->report, node->at, "variable '%s' occurs only once", name);
        }
        checker->name_notes[node->value] = 0;
    }
    FOR_EACH (item, *node) {
        warn_of_lone_variables(checker, item);
    }
}

static void number_variables(struct checker *checker, struct clause *clause, struct node *node) {
    if (node->kind == NODE_VARIABLE) {
        uint32_t *number = &checker->name_notes[node->value];
        if (!*number) {
            *number = clause_add_variable(checker->arena, clause, node->value, node->at).value + 1;
        }
        node->value = *number - 1;
    }
    FOR_EACH (item, *node) {
        number_variables(checker, clause, item);
    }
}

// ---- Rules.

static void check_conjunction(struct checker *checker, struct clause *clause, bool has_aggregates) {
    const size_t faults = checker->report->fault_count;
    number_variables(checker, clause, &clause->head);
    number_variables(checker, clause, &clause->body);
    FOR_EACH (name, clause->variable_names) {
        checker->name_notes[*name] = 0;
    }
    if (has_aggregates) {
        scope_aggregates(checker, clause);
    }
    if (checker->report->fault_count == faults) {
        const bool is_inline = checker_relation(checker, &clause->head)->is_inline;
        clause_is_grounded(checker, clause, is_inline ? GROUNDING_FROM_HEAD : GROUNDING_DEMAND);
    }
    infer_types(checker, clause);
    clause->is_faulty = checker->report->fault_count != faults;
}

// Moves the two atoms to the front of the body.
static void prepare_subsumption(struct checker *checker, struct node *rule) {
    struct node *heads = &rule->items[PART_HEADS];
    const struct declared_relation *relation = checker_relation(checker, &heads->items[0]);
    if (heads->items[0].value != heads->items[1].value) {
        report_error(checker->report, rule->at,
                     "a subsumption must compare tuples of one relation");
    } else if (!relation->columns.count || relation->syntax->qualifiers & QUALIFIERS_OF_STORAGE ||
               relation->is_inline) {
        report_error(checker->report, relation->syntax->name.at,
                     "'%s' has a subsumption, so it needs attributes and cannot be btree, brie, "
                     "eqrel or inline",
                     relation->name);
    }
    const struct node literals[] = {heads->items[0], heads->items[1], rule->items[PART_BODY]};
    rule->items[PART_BODY] = node_with(checker->arena, (struct node){NODE_AND, .at = rule->at},
                                       literals, COUNT_OF(literals));
    heads->count = 1;
    heads->items[0].count = 0;
}

// A faulty clause is kept for its dependencies.
static void add_clause(const struct resolution *resolution, struct clause clause) {
    struct checker *checker = resolution->checker;
    if (!clause.is_faulty) {
        check_conjunction(checker, &clause, resolution->aggregates > 0);
    }
    VECTOR_PUSH(checker->arena, &checker_relation(checker, &clause.head)->clauses, clause);
    arena_release(checker->brief);
}

static bool is_overridden(const struct part *part, const struct node *head) {
    FOR_EACH (name, part->overridden) {
        if (name->name == head->value) {
            return true;
        }
    }
    return false;
}

static void drop_overridden(const struct part *part, struct node *heads) {
    uint32_t kept = 0;
    FOR_EACH (head, *heads) {
        if (!is_overridden(part, head)) {
            heads->items[kept++] = *head;
        }
    }
    heads->count = kept;
}

// Returns whether the rule's names are all known, and rightly used.
static bool resolve_rule(struct resolution *resolution, struct node *rule) {
    struct checker *checker = resolution->checker;
    const size_t faults = checker->report->fault_count;
    struct node *heads = &rule->items[PART_HEADS];
    resolve(resolution, heads);
    resolve(resolution, &rule->items[PART_BODY]);
    FOR_EACH (head, *heads) {
        if (head->value != NO_NAME) {
            checker_relation(checker, head)->is_derived = true;
        }
    }
    if (rule->kind == NODE_SUBSUMPTION && checker->report->fault_count == faults) {
        prepare_subsumption(checker, rule);
    }
    return checker->report->fault_count == faults;
}

static void check_rule(struct checker *checker, const struct part *part, struct node *rule) {
    const struct node *heads = &rule->items[PART_HEADS];
    // A lone variable of a head gets an error instead.
    count_uses(checker->name_notes, heads, 2);
    count_uses(checker->name_notes, &rule->items[PART_BODY], 1);
    warn_of_lone_variables(checker, rule);
    drop_overridden(part, &rule->items[PART_HEADS]);
    if (heads->count < (rule->kind == NODE_SUBSUMPTION ? 2U : 1U)) {
        return;
    }
    struct resolution resolution = {checker, .scope = &part->scope};
    const bool is_sound = resolve_rule(&resolution, rule);
    const node_list bodies = list_alternatives(checker, &rule->items[PART_BODY], rule->at);
    for (uint32_t at = heads->count; at-- > 0;) { // the first head takes the bodies themselves
        const struct node *head = &heads->items[at];
        for (size_t body = 0; body < bodies.count && head->value != NO_NAME; body++) {
            const struct node *original = &bodies.items[body];
            const size_t copied = (at ? node_size(original) : 0) + (body ? node_size(head) : 0);
            if (copied && !afford_copies(checker, copied, rule->at)) {
                return;
            }
            add_clause(&resolution,
                       (struct clause){node_copy(checker->arena, head),
                                       at ? node_copy(checker->arena, original) : *original,
                                       rule->items[PART_PLAN],
                                       .is_subsumption = rule->kind == NODE_SUBSUMPTION,
                                       .is_faulty = !is_sound});
        }
    }
}

// ---- Facts.

static bool settle_fields(struct checker *checker, struct node *node, const field_list *fields);

// Types a constant without the cost of inference. Returns false at anything unusual.
static bool settle_constant(struct checker *checker, struct node *node,
                            const struct declared_type *type) {
    switch (node->kind) {
    case NODE_NUMERAL:
        return numeral_settle(node, type->kind);
    case NODE_STRING:
        return type->kind == TYPE_SYMBOL;
    case NODE_NIL:
        return type->kind == TYPE_RECORD;
    case NODE_RECORD:
        return type->kind == TYPE_RECORD &&
               settle_fields(checker, node, &type->branches.items[0]->fields);
    case NODE_BRANCH: {
        const struct declared_branch *branch = checker->types.branches.items[node->value];
        return branch->owner == type && settle_fields(checker, node, &branch->fields);
    }
    default:
        return false;
    }
}

static bool settle_fields(struct checker *checker, struct node *node, const field_list *fields) {
    bool is_settled = node->count == fields->count;
    for (uint32_t at = 0; is_settled && at < node->count; at++) {
        const struct declared_type *type = fields->items[at].type;
        is_settled = type && settle_constant(checker, &node->items[at], type);
    }
    return is_settled;
}

static void check_constant(struct checker *checker, const struct node *node) {
    if (node_is_counter(node) || node->kind == NODE_VARIABLE || node->kind == NODE_WILDCARD) {
        report_error(checker->report, node->at, "the arguments of a fact must be constant%s",
                     node->kind == NODE_VARIABLE ? "; a symbol is written in double quotes" : "");
    }
    FOR_EACH (item, *node) {
        check_constant(checker, item);
    }
}

static void check_fact(struct checker *checker, const struct part *part, struct node *fact) {
    if (is_overridden(part, fact)) {
        return;
    }
    const size_t faults = checker->report->fault_count;
    struct resolution resolution = {checker, .scope = &part->scope};
    resolve(&resolution, fact);
    if (fact->value == NO_NAME) {
        return;
    }
    struct declared_relation *relation = checker_relation(checker, fact);
    relation->is_derived = true;
    if (checker->report->fault_count == faults &&
        settle_fields(checker, fact, &relation->columns)) {
        VECTOR_PUSH(checker->arena, &relation->facts, fact);
        return;
    }
    if (!resolution.aggregates) {
        check_constant(checker, fact);
    }
    add_clause(&resolution, (struct clause){*fact,
                                            {NODE_AND, .at = fact->at},
                                            .is_faulty = checker->report->fault_count != faults});
}

static void check_sources(struct checker *checker, const struct declared_relation *relation) {
    const bool has_source =
        relation->is_derived || relation_has_directive(relation, DIRECTIVE_INPUT);
    const struct relation_syntax *syntax = relation->syntax;
    if (syntax->delta_of.at && has_source) {
        report_error(checker->report, syntax->name.at,
                     "debug_delta relation '%s' cannot have rules, facts or input", relation->name);
    } else if (!syntax->delta_of.at && !has_source && !checker->tree->lacks_clauses &&
               !pragma_lists(checker, "suppress-warnings", relation->name)) {
        report_warning(checker->report, syntax->name.at,
                       "relation '%s' has no rules, facts or input", relation->name);
    }
}

void check_clauses(struct checker *checker) {
    FOR_EACH (part, checker->parts) {
        FOR_EACH (written, part->component->clauses) {
            struct node *clause = written;
            if (part->component->parent) { // other instances need it as it was written
                clause = ARENA_NEW(checker->arena, struct node);
                *clause = node_copy(checker->arena, written);
            }
            (clause->kind == NODE_ATOM ? check_fact : check_rule)(checker, part, clause);
        }
    }
    FOR_EACH (relation, checker->relations) {
        check_sources(checker, *relation);
    }
}
