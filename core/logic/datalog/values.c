#include "core/logic/datalog/values.h"

#include <stdlib.h>

#include "core/datalog/facts/number.h"
#include "core/logic/term/atom.h"
#include "core/logic/term/number.h"
#include "core/logic/term/term.h"

// A place in a term that still needs its value.
struct hole {
    cell *place;
    const struct type *type;
    uint64_t value;
};

static void add_hole(struct machine *machine, cell *place, const struct type *type,
                     uint32_t value) {
    struct hole *hole = (struct hole *)scratch_take(machine, sizeof *hole / sizeof(cell));
    hole->place = place;
    hole->type = type;
    hole->value = value;
}

static cell open_compound(struct machine *machine, cell name, const struct branch *shape,
                          const uint32_t *values) {
    const cell term = shape->field_count ? new_compound(machine, name, shape->field_count) : name;
    for (uint32_t index = 0; index < shape->field_count; index++) {
        add_hole(machine, &arguments_of(term)[index], shape->fields[index].type, values[index]);
    }
    return term;
}

static cell open_list(struct machine *machine, const struct branch *shape, const uint32_t *values) {
    cell list = ATOM(NIL);
    for (uint32_t index = shape->field_count; index-- > 0;) {
        list = NEW_TERM(machine, ATOM(DOT), ATOM(NIL), list);
        add_hole(machine, arguments_of(list), shape->fields[index].type, values[index]);
    }
    return list;
}

static cell open_record(struct machine *machine, struct dictionary dictionary, struct hole hole) {
    const struct span span = interner_get(dictionary.records, (uint32_t)hole.value);
    const uint32_t *values = (const uint32_t *)span.bytes;
    const size_t count = span.length / sizeof *values;
    const struct branch *shape = hole.type->branches;
    if (hole.type->kind == TYPE_RECORD) {
        return count && count >= shape->field_count ? open_list(machine, shape, values) : ATOM(NIL);
    }
    if (!count || values[0] >= hole.type->branch_count || count <= shape[values[0]].field_count) {
        return ATOM(NIL);
    }
    shape += values[0];
    return open_compound(machine, atom_from(machine, shape->name), shape, values + 1);
}

// The float that a person would have written: 0.1, and not 0.10000000149011612.
static cell widen_float(struct machine *machine, uint32_t bits) {
    char text[NUMBER_TEXT_SIZE + 1];
    text[number_format_float_briefly(text, bits)] = '\0';
    return new_float(machine, strtod(text, NULL));
}

static cell fill(struct machine *machine, struct dictionary dictionary, struct hole hole) {
    const uint32_t value = (uint32_t)hole.value;
    switch (hole.type->kind) {
    case TYPE_NUMBER:
        return small_cell((int32_t)value);
    case TYPE_UNSIGNED:
        return small_cell(value);
    case TYPE_FLOAT:
        return widen_float(machine, value);
    case TYPE_SYMBOL: {
        const struct span span = interner_get(dictionary.symbols, value);
        return atom_intern(machine, span.bytes, span.length);
    }
    case TYPE_ENUMERATION:
        return value < hole.type->branch_count ? atom_from(machine, hole.type->branches[value].name)
                                               : small_cell(value);
    default:
        return open_record(machine, dictionary, hole);
    }
}

cell values_to_term(struct machine *machine, struct dictionary dictionary, cell name,
                    const struct branch *shape, const uint32_t *values) {
    const cell *base = machine->scratch_top;
    const cell term = open_compound(machine, name, shape, values);
    while (machine->scratch_top > base) {
        machine->scratch_top -= sizeof(struct hole) / sizeof(cell);
        const struct hole hole = *(const struct hole *)machine->scratch_top;
        *hole.place = fill(machine, dictionary, hole);
    }
    return term;
}

bool value_of_term(struct machine *machine, struct dictionary dictionary, const struct type *type,
                   cell term, uint32_t *value) {
    term = deref(machine, term);
    *value = 0;
    if (type->kind > TYPE_SYMBOL || is_variable(term)) {
        return false;
    }
    if (type->kind == TYPE_SYMBOL && is_atom(term)) {
        const struct atom *atom = atom_entry(machine, term);
        *value = interner_add(dictionary.symbols, machine->worker,
                              (struct span){atom->text, atom->size});
    } else if (is_small(term)) {
        *value = (uint32_t)small_value(term);
    } else if (is_float(term)) {
        const float narrow = (float)float_value(term);
        memcpy(value, &narrow, sizeof narrow);
    }
    return true;
}
