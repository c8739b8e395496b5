#include "core/datalog/plan/widen.h"

#include <string.h>

#include "core/datalog/plan/guards.h"
#include "core/datalog/plan/layout.h"
#include "core/datalog/plan/rewrite.h"
#include "core/datalog/plan/usage.h"

// The search takes time in the fourth power of a body's length.
enum {
    LONGEST_BODY = 48,
    MOST_VARIABLES = 256,
};

#define NO_ATOM UINT32_MAX

struct variables {
    bool has[MOST_VARIABLES];
};

struct widener {
    struct arena *arena;
    struct program *program;
    VECTOR(struct relation) relations;
    VECTOR(struct stratum) strata;
    VECTOR(uint32_t) members; // of the stratum at hand
    uint32_t stratum;         // its number as it was
    bool may_grow;            // its result does not depend on its rounds
};

// ---- What follows from what.

static bool is_known(const struct variables *known, struct term term) {
    return term.kind == TERM_VARIABLE && known->has[term.value];
}

// Returns whether any is new.
static bool learn(struct variables *known, const struct term *terms, uint32_t count) {
    bool is_news = false;
    for (uint32_t at = 0; at < count; at++) {
        if (terms[at].kind == TERM_VARIABLE) {
            is_news |= !known->has[terms[at].value];
            known->has[terms[at].value] = true;
        }
    }
    return is_news;
}

static bool knows_any(const struct variables *known, const struct term *terms, uint32_t count) {
    bool knows = false;
    for (uint32_t at = 0; at < count; at++) {
        knows |= is_known(known, terms[at]);
    }
    return knows;
}

static bool can_run(const struct variables *known, const struct literal *literal) {
    if (literal->kind != LITERAL_COMPUTE && literal->kind != LITERAL_RECORD) {
        return false;
    }
    bool knows_all = knows_any(known, literal->terms + 1, literal->term_count - 1);
    for (uint32_t at = 1; at < literal->term_count; at++) {
        knows_all &=
            literal->terms[at].kind == TERM_CONSTANT || is_known(known, literal->terms[at]);
    }
    return knows_all || (literal->kind == LITERAL_RECORD && is_known(known, literal->terms[0]));
}

// The literals that yield new values from the known ones, in an order in which they can run.
struct derivation {
    struct variables known;
    uint32_t literals[LONGEST_BODY];
    uint32_t count;
};

// What can fail is left out: it must stay behind its guards.
static struct derivation derive(const struct body *body, struct variables known) {
    struct derivation derivation = {.known = known};
    for (uint32_t before = UINT32_MAX; before != derivation.count;) {
        before = derivation.count;
        for (uint32_t at = 0; at < body->count; at++) {
            const struct literal *literal = &body->literals[at];
            if (can_run(&derivation.known, literal) && !literal_needs_guards(literal) &&
                learn(&derivation.known, literal->terms, literal->term_count)) {
                derivation.literals[derivation.count++] = at;
            }
        }
    }
    return derivation;
}

static struct derivation derive_from_atom(const struct body *body, uint32_t atom) {
    struct variables own = {0};
    learn(&own, body->literals[atom].terms, body->literals[atom].term_count);
    return derive(body, own);
}

// ---- Which atom needs more columns.

struct need {
    uint32_t atom;
    struct variables keys; // known, and computed from the atom, but of no use to look it up
};

static bool has_need(const struct rule *rule, const struct variables *known, struct need *need) {
    const struct literal *atom = &rule->body.literals[need->atom];
    struct variables usable = {0};
    for (uint32_t at = 0; at < atom->term_count; at++) {
        learn(&usable, &atom->terms[at], is_known(known, atom->terms[at]));
    }
    usable = derive(&rule->body, usable).known;
    need->keys = derive_from_atom(&rule->body, need->atom).known;
    bool has_any = false;
    for (uint32_t variable = 0; variable < rule->variable_count; variable++) {
        need->keys.has[variable] &= known->has[variable] && !usable.has[variable];
        has_any |= need->keys.has[variable];
    }
    return has_any;
}

// Follows the joins from one atom, for as long as some atom can be looked up with all that is known
// of it. Then returns one that could be with more columns, or NO_ATOM.
static struct need need_from(const struct rule *rule, uint32_t start) {
    const struct body *body = &rule->body;
    bool is_joined[LONGEST_BODY] = {false};
    struct variables known = {0};
    struct need first = {.atom = NO_ATOM};
    for (uint32_t next = start; next != NO_ATOM;) {
        is_joined[next] = true;
        learn(&known, body->literals[next].terms, body->literals[next].term_count);
        known = derive(body, known).known;
        next = first.atom = NO_ATOM;
        for (uint32_t at = 0; at < body->count && next == NO_ATOM; at++) {
            const struct literal *atom = &body->literals[at];
            struct need need = {.atom = at};
            if (atom->kind != LITERAL_ATOM || is_joined[at]) {
                continue;
            }
            if (has_need(rule, &known, &need)) {
                first = first.atom == NO_ATOM ? need : first;
            } else if (knows_any(&known, atom->terms, atom->term_count)) {
                next = at;
            }
        }
    }
    return first;
}

static bool is_recursive(const struct widener *widener, const struct literal *literal) {
    return literal_is_recursive(widener->program, literal, widener->stratum);
}

// A recursive rule starts from each of its recursive atoms, and any other from whichever is best.
static struct need find_need(const struct widener *widener, const struct rule *rule) {
    bool has_deltas = false;
    for (uint32_t at = 0; at < rule->body.count; at++) {
        has_deltas |= is_recursive(widener, &rule->body.literals[at]);
    }
    struct need found = {.atom = NO_ATOM};
    for (uint32_t at = 0; at < rule->body.count; at++) {
        const struct literal *start = &rule->body.literals[at];
        if (has_deltas ? !is_recursive(widener, start) : start->kind != LITERAL_ATOM) {
            continue;
        }
        const struct need need = need_from(rule, at);
        if (need.atom == NO_ATOM && !has_deltas) {
            return need;
        }
        if (need.atom != NO_ATOM &&
            (widener->may_grow || !is_recursive(widener, &rule->body.literals[need.atom]))) {
            found = need;
        }
    }
    return found;
}

// ---- Rewriting.

// Marks the atom, and the literals that lead from it to the keys.
static void mark_moved(const struct body *body, struct need need, bool *is_moved) {
    const struct derivation derivation = derive_from_atom(body, need.atom);
    is_moved[need.atom] = true;
    for (uint32_t position = derivation.count; position-- > 0;) {
        const struct literal *literal = &body->literals[derivation.literals[position]];
        struct variables before = {0};
        learn(&before, body->literals[need.atom].terms, body->literals[need.atom].term_count);
        for (uint32_t earlier = 0; earlier < position; earlier++) {
            const struct literal *source = &body->literals[derivation.literals[earlier]];
            learn(&before, source->terms, source->term_count);
        }
        bool yields_key = false;
        for (uint32_t at = 0; at < literal->term_count; at++) {
            yields_key |=
                is_known(&need.keys, literal->terms[at]) && !is_known(&before, literal->terms[at]);
        }
        if (yields_key) {
            is_moved[derivation.literals[position]] = true;
            learn(&need.keys, literal->terms, literal->term_count);
        }
    }
}

static struct body part_of(struct arena *arena, const struct body *body, const bool *is_moved,
                           bool moved) {
    struct literal *literals = ARENA_ARRAY(arena, struct literal, body->count);
    uint32_t count = 0;
    for (uint32_t at = 0; at < body->count; at++) {
        if (is_moved[at] == moved) {
            literals[count++] = body->literals[at];
        }
    }
    return (struct body){literals, count};
}

// The variables that the moved literals share with the rest of the rule.
static struct literal atom_for(const struct widener *widener, struct rule rest,
                               const struct body *moved) {
    const uint32_t *mentions = rule_mentions(widener->arena, widener->program, &rest);
    struct variables inside = {0};
    for (uint32_t at = 0; at < moved->count; at++) {
        learn(&inside, moved->literals[at].terms, moved->literals[at].term_count);
    }
    VECTOR(struct term) terms = {0};
    for (uint32_t variable = 0; variable < rest.variable_count; variable++) {
        if (inside.has[variable] && mentions[variable]) {
            VECTOR_PUSH(widener->arena, &terms, (struct term){TERM_VARIABLE, variable});
        }
    }
    return (struct literal){.kind = LITERAL_ATOM,
                            .terms = terms.items,
                            .term_count = (uint32_t)terms.count,
                            .relation = (uint32_t)widener->relations.count};
}

// It joins the stratum at hand if its source is there, and otherwise comes just before.
static void add_relation(struct widener *widener, const struct literal *source,
                         const struct literal *atom, struct rule rule) {
    static const struct type any_value = {.kind = TYPE_UNSIGNED, .name = "unsigned"};
    struct arena *arena = widener->arena;
    struct field *columns = ARENA_ARRAY(arena, struct field, atom->term_count);
    for (uint32_t column = 0; column < atom->term_count; column++) {
        columns[column] = (struct field){arena_printf(arena, "%u", column + 1), &any_value};
    }
    rule.relation = atom->relation;
    rule.head = atom->terms;
    const struct relation relation = {
        .name = arena_printf(arena, "%s@wide", widener->relations.items[source->relation].name),
        .columns = columns,
        .arity = atom->term_count,
        .place = rule.place,
        .rules = arena_copy(arena, &rule, sizeof rule),
        .rule_count = 1,
        .stratum = is_recursive(widener, source) ? widener->stratum : UINT32_MAX,
    };
    if (relation.stratum == widener->stratum) {
        VECTOR_PUSH(arena, &widener->members, atom->relation);
    } else {
        const uint32_t *alone = arena_copy(arena, &atom->relation, sizeof *alone);
        VECTOR_PUSH(arena, &widener->strata, (struct stratum){alone, 1, false});
    }
    VECTOR_PUSH(arena, &widener->relations, relation);
    widener->program->relations = widener->relations.items;
    widener->program->relation_count++;
}

// The new atom takes the earliest of the places, so that it guards all that they did.
static struct rule widen(struct widener *widener, struct rule rule, struct need need) {
    bool is_moved[LONGEST_BODY] = {false};
    mark_moved(&rule.body, need, is_moved);
    const struct literal *source = &rule.body.literals[need.atom];
    struct rule hidden = rule;
    hidden.body = part_of(widener->arena, &rule.body, is_moved, true);
    rule.body = part_of(widener->arena, &rule.body, is_moved, false);
    struct literal atom = atom_for(widener, rule, &hidden.body);
    atom.place = source->place;
    add_relation(widener, source, &atom, hidden);
    struct literal *literals = ARENA_ARRAY(widener->arena, struct literal, rule.body.count + 1);
    uint32_t place = 0;
    while (!is_moved[place]) {
        place++;
    }
    for (uint32_t at = 0; at <= rule.body.count; at++) {
        literals[at] = at == place ? atom : rule.body.literals[at - (at > place)];
    }
    rule.body = (struct body){literals, rule.body.count + 1};
    return rule;
}

static bool is_candidate(const struct rule *rule) {
    uint32_t atoms = 0;
    bool computes = false;
    for (uint32_t at = 0; at < rule->body.count; at++) {
        const enum literal_kind kind = rule->body.literals[at].kind;
        atoms += kind == LITERAL_ATOM;
        computes |= kind == LITERAL_COMPUTE || kind == LITERAL_RECORD;
    }
    return atoms > 1 && computes && rule->body.count <= LONGEST_BODY &&
           rule->variable_count <= MOST_VARIABLES && !body_applies(&rule->body, OPERATION_AUTOINC);
}

// Each widening shortens the body, so this ends.
static void widen_rules(struct widener *widener, uint32_t number) {
    const uint32_t count = widener->relations.items[number].rule_count;
    struct rule *rules =
        arena_copy(widener->arena, widener->relations.items[number].rules, count * sizeof *rules);
    for (uint32_t at = 0; at < count; at++) {
        while (is_candidate(&rules[at])) {
            const struct need need = find_need(widener, &rules[at]);
            if (need.atom == NO_ATOM) {
                break;
            }
            rules[at] = widen(widener, rules[at], need);
        }
    }
    widener->relations.items[number].rules = rules;
}

static void widen_stratum(struct widener *widener, struct stratum stratum) {
    widener->may_grow = !stratum_depends_on_order(widener->program, widener->stratum);
    widener->members.count = 0;
    for (uint32_t at = 0; at < stratum.count; at++) {
        VECTOR_PUSH(widener->arena, &widener->members, stratum.relations[at]);
        widen_rules(widener, stratum.relations[at]);
    }
    stratum.count = (uint32_t)widener->members.count;
    stratum.relations =
        arena_copy(widener->arena, widener->members.items, stratum.count * sizeof(uint32_t));
    VECTOR_PUSH(widener->arena, &widener->strata, stratum);
}

void widen_atoms(struct arena *arena, struct program *program) {
    struct widener widener = {.arena = arena, .program = program};
    widener.relations.count = widener.relations.capacity = program->relation_count;
    program->relations = widener.relations.items =
        arena_copy(arena, program->relations, program->relation_count * sizeof(struct relation));
    for (; widener.stratum < program->stratum_count; widener.stratum++) {
        widen_stratum(&widener, program->strata[widener.stratum]);
    }
    program_set_strata(program, widener.relations.items, widener.strata.items,
                       (uint32_t)widener.strata.count);
}
