#include "core/datalog/store/database.h"

struct database database_create(struct arena *arena, const struct program *program) {
    return (struct database){
        .program = program,
        .parts = ARENA_ARRAY(arena, struct stored *, (size_t)program->relation_count * PART_COUNT),
        .arena = arena,
    };
}

struct stored *database_get(const struct database *database, uint32_t number) {
    if (!database->parts[number]) {
        const struct program *program = database->program;
        const struct relation *relation = &program->relations[number % program->relation_count];
        const bool is_main = number < program->relation_count;
        struct stored *stored = ARENA_NEW(database->arena, struct stored);
        *stored = (struct stored){
            .name = relation->name,
            .number = number,
            .width = relation->arity ? relation->arity : 1,
            .is_erasable = database->is_mutable ||
                           (is_main && (relation->subsumption_count || relation->is_equivalence)),
            .arena = database->arena,
        };
        database->parts[number] = stored;
    }
    return database->parts[number];
}
