#include "core/logic/syntax/reader.h"
#include "core/logic/term/atom.h"

static uint16_t operand_priority(char letter, uint16_t priority) {
    return priority && letter == 'x' ? priority - 1 : priority;
}

bool operator_define(struct machine *machine, cell name, uint16_t priority, const char *type) {
    static const char *const types[] = {"fx", "fy", "xfx", "xfy", "yfx", "xf", "yf"};
    for (size_t index = 0; index < COUNT_OF(types); index++) {
        if (strcmp(type, types[index]) == 0) {
            const size_t last = strlen(type) - 1;
            const enum fixity affix = type[0] == 'f' ? PREFIX : POSTFIX;
            const struct operator_definition definition = {
                priority, operand_priority(type[0], priority),
                operand_priority(type[last], priority), 0};
            atom_entry(machine, name)->operators[last == 2 ? INFIX : affix] = definition;
            return true;
        }
    }
    return false;
}

void operators_create(struct machine *machine) {
    static const struct {
        uint16_t priority;
        const char *type;
        const char *names;
    } standard[] = {
        {1200, "xfx", ":- -->"},
        {1200, "fx", ":- ?-"},
        {1150, "fx", "dynamic discontiguous initialization multifile meta_predicate table"},
        {1105, "xfy", "|"},
        {1100, "xfy", ";"},
        {1050, "xfy", "-> *->"},
        {1000, "xfy", ","},
        {990, "xfx", ":="},
        {950, "xfy", "&"},
        {900, "fy", "\\+"},
        {700, "xfx", "= \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= =@= \\=@="},
        {600, "xfy", ":"},
        {500, "yfx", "+ - /\\ \\/ xor"},
        {400, "yfx", "* / // mod rem div << >>"},
        {200, "xfx", "**"},
        {200, "xfy", "^"},
        {200, "fy", "- + \\"},
    };
    for (size_t index = 0; index < COUNT_OF(standard); index++) {
        for (const char *name = standard[index].names; *name; name += *name == ' ') {
            const size_t size = strcspn(name, " ");
            operator_define(machine, atom_intern(machine, name, size), standard[index].priority,
                            standard[index].type);
            name += size;
        }
    }
}
