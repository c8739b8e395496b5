#include "core/datalog/plan/parts.h"

const struct rule *parts_rule(struct arena *arena, const struct program *program, uint32_t relation,
                              enum part head, const struct part_atom *atoms, uint32_t count) {
    const struct relation *declared = &program->relations[relation];
    struct term *terms = ARENA_ARRAY(arena, struct term, declared->arity);
    for (uint32_t column = 0; column < declared->arity; column++) {
        terms[column] = (struct term){TERM_VARIABLE, column};
    }
    struct literal *literals = ARENA_ARRAY(arena, struct literal, count);
    for (uint32_t at = 0; at < count; at++) {
        literals[at] = (struct literal){.kind = atoms[at].kind,
                                        .terms = terms,
                                        .term_count = declared->arity,
                                        .relation = part_number(program, relation, atoms[at].part),
                                        .place = declared->place};
    }
    const struct rule rule = {part_number(program, relation, head),
                              terms,
                              {literals, count},
                              declared->arity,
                              declared->place};
    return arena_copy(arena, &rule, sizeof rule);
}
