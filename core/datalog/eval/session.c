#include "core/datalog/eval/session.h"

#include "core/datalog/eval/driver.h"
#include "core/datalog/eval/execute.h"
#include "core/datalog/eval/report.h"
#include "core/datalog/eval/transfer.h"
#include "core/datalog/eval/update.h"
#include "core/datalog/plan/sources.h"

struct session {
    struct arena arena;
    struct engine *engine;
    struct separation separation;
    struct journal_entry *journal;
    bool is_committing;
};

struct session *session_create(struct worker *leader, const struct program *program,
                               const struct evaluate_options *options, const bool *takes_rows,
                               bool is_incremental) {
    struct arena arena = worker_arena(leader);
    struct session *session = ARENA_NEW(&arena, struct session);
    session->arena = arena;
    session->separation = separate_sources(&session->arena, program, takes_rows, is_incremental);
    session->engine = driver_create(leader, session->separation.program, options, true);
    session->journal = ARENA_ARRAY(&session->arena, struct journal_entry,
                                   session->engine->program->relation_count);
    session->engine->database.is_mutable = is_incremental;
    return session;
}

bool session_takes_changes(const struct session *session, uint32_t relation) {
    return session->separation.source[relation] != NO_RELATION;
}

struct engine *session_engine(const struct session *session) {
    return session->engine;
}

void session_stage(struct session *session, struct worker *leader, uint32_t relation, bool inserts,
                   struct rows *rows) {
    struct engine *engine = session->engine;
    driver_resume(engine, leader);
    const uint32_t source = session->separation.source[relation];
    struct stored *loaded = database_part(&engine->database, source, PART_LOADED);
    loaded->bag = transfer_widen(leader, rows);
    struct stored *opposite =
        update_part(engine, source, inserts ? PART_TO_RETRACT : PART_TO_INSERT);
    if (stored_size(opposite)) {
        execute_copy(engine, loaded, (struct goal){.kind = GOAL_ERASE, .stored = opposite});
    }
    execute_copy(
        engine, loaded,
        goal_insert(update_part(engine, source, inserts ? PART_TO_INSERT : PART_TO_RETRACT)));
    execute_release(engine, loaded);
}

void session_run(struct session *session, struct worker *leader, struct evaluation *evaluation) {
    struct engine *engine = session->engine;
    driver_resume(engine, leader);
    driver_run(engine);
    query_prepare(engine);
    *evaluation = driver_results(engine);
    driver_publish(engine);
    engine->report = NULL;
    engine->facts = NULL;
    engine->keeps_indexes = true;
}

static struct stored *existing_part(const struct engine *engine, uint32_t relation,
                                    enum part part) {
    return engine->database.parts[part_number(engine->program, relation, part)];
}

static void clear_parts(struct engine *engine, enum part first, enum part last) {
    for (uint32_t relation = 0; relation < engine->program->relation_count; relation++) {
        for (enum part part = first; part <= last; part++) {
            if (existing_part(engine, relation, part)) {
                execute_clear(engine, existing_part(engine, relation, part));
            }
        }
    }
}

static void compact(struct engine *engine, uint32_t relation) {
    const struct stored *stored = existing_part(engine, relation, PART_MAIN);
    for (size_t at = 0; at < stored->indexes.count; at++) {
        table_compact(stored->indexes.items[at]->table, engine->leader);
    }
}

// The journal's parts are cleared only when the next commit starts. Nothing is left to do between a
// commit's last change and its end, so nothing can fail there.
void session_commit(struct session *session, struct worker *leader, struct evaluation *evaluation) {
    struct engine *engine = session->engine;
    driver_resume(engine, leader);
    clear_parts(engine, PART_WITHDRAWN, PART_REMOVED);
    for (uint32_t relation = 0; relation < engine->program->relation_count; relation++) {
        if (session->journal[relation].touch != TOUCH_NONE) {
            compact(engine, relation);
            session->journal[relation].touch = TOUCH_NONE;
        }
    }
    session->is_committing = true;
    for (uint32_t number = 0; number < engine->program->stratum_count; number++) {
        update_stratum(engine, session->journal, number);
    }
    clear_parts(engine, PART_TO_INSERT, PART_TO_RETRACT);
    *evaluation = driver_results(engine);
    session->is_committing = false;
}

// ---- Rolling back. Each change to one set is whole or absent, wherever a job stops; but a tuple
// may be in some of its relation's indexes and not in others.

static void recover(struct engine *engine, struct stored *stored) {
    stored->feed = NULL;
    stored->is_growing = false;
    for (size_t at = 0; at < stored->indexes.count; at++) {
        struct index *index = stored->indexes.items[at];
        index->users = index->is_filled;
        table_recount(index->table);
    }
    execute_drop_unused_indexes(engine, stored);
    for (size_t at = 0; at < stored->indexes.count; at++) {
        stored->indexes.items[at]->users = 0;
    }
}

// Erasing reaches every index whether or not the primary has the tuple, and inserting only if it
// has not. So what is to come back is erased first.
static void undo(struct engine *engine, uint32_t relation, struct journal_entry entry) {
    struct stored *main = update_part(engine, relation, PART_MAIN);
    struct stored *withdrawn = update_part(engine, relation, PART_WITHDRAWN);
    const struct goal erase = {.kind = GOAL_ERASE, .stored = main};
    if (entry.touch == TOUCH_REPLACED) {
        execute_clear(engine, main);
    } else {
        execute_copy(engine, update_part(engine, relation, PART_FRESH), erase);
        execute_clear(engine, update_part(engine, relation, PART_FRESH));
        execute_copy(engine, withdrawn, erase);
    }
    execute_copy(engine, withdrawn, goal_insert(main));
    main->stands_for = entry.stood_for;
}

// A block that the leader frees for another worker is of use again once that worker has been awake.
static void let_workers_collect(struct engine *engine) {
    static const struct phase phase = {0};
    worker_run_phase(engine->leader, &phase, NULL);
}

void session_roll_back(struct session *session, struct worker *leader) {
    struct engine *engine = session->engine;
    driver_resume(engine, leader);
    engine_recover(engine);
    let_workers_collect(engine);
    const uint32_t count = engine->program->relation_count;
    for (uint32_t number = 0; number < count * PART_COUNT; number++) {
        struct stored *stored = engine->database.parts[number];
        if (stored) {
            recover(engine, stored);
        }
        if (stored && number >= count && number < count * PART_WITHDRAWN) {
            execute_release(engine, stored);
        }
    }
    clear_parts(engine, PART_ADDED, PART_TO_RETRACT);
    for (uint32_t relation = count; session->is_committing && relation-- > 0;) {
        if (session->journal[relation].touch != TOUCH_NONE) {
            undo(engine, relation, session->journal[relation]);
            session->journal[relation].touch = TOUCH_NONE;
        }
    }
    session->is_committing = false;
    clear_parts(engine, PART_WITHDRAWN, PART_FRESH);
    for (uint32_t relation = 0; relation < count; relation++) {
        compact(engine, relation);
    }
    let_workers_collect(engine);
}

uint64_t session_size(const struct session *session, uint32_t relation) {
    const struct stored *stored = existing_part(session->engine, relation, PART_MAIN);
    return session->engine->program->relations[relation].is_equivalence ? stored->stands_for
                                                                        : stored_size(stored);
}

void session_name_largest(const struct session *session, char *text, size_t size) {
    report_largest(session->engine, text, size);
}

struct table_cursor session_changes(const struct session *session, uint32_t relation, bool added) {
    const uint32_t reported = session->separation.reported[relation];
    const struct stored *changes =
        reported == NO_RELATION
            ? NULL
            : existing_part(session->engine, reported, added ? PART_ADDED : PART_REMOVED);
    if (changes && changes->primary) {
        return table_cursor_all(changes->primary->table);
    }
    return table_cursor_none(existing_part(session->engine, relation, PART_MAIN)->primary->table);
}
