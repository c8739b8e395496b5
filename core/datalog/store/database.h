// Every relation of a run, with the hidden ones that hold its tuples on their way in or out.
#ifndef HORNPIPE_DATALOG_STORE_DATABASE_H
#define HORNPIPE_DATALOG_STORE_DATABASE_H

#include "core/datalog/program.h"
#include "core/datalog/store/stored.h"

// Each has its relation's columns, and a number of its own that literals can name.
enum part {
    PART_MAIN,
    // Within a stratum.
    PART_LOADED,   // read from files or from the program
    PART_PROPOSED, // derived, and not yet let in
    PART_REJECTED, // proposed, but subsumed
    PART_ACCEPTED, // about to be added
    PART_DOOMED,   // about to be erased
    // Within a commit.
    PART_WITHDRAWN, // taken out, though it may come back
    PART_FRESH,     // put in, or back
    PART_ADDED,     // the net changes
    PART_REMOVED,
    // Before a commit.
    PART_TO_INSERT,
    PART_TO_RETRACT,
    PART_COUNT,
};

struct database {
    const struct program *program;
    struct stored **parts; // made on first use
    struct arena *arena;
    bool is_mutable; // any relation may lose tuples later
};

struct database database_create(struct arena *arena, const struct program *program);

static inline uint32_t part_number(const struct program *program, uint32_t relation,
                                   enum part part) {
    return (uint32_t)part * program->relation_count + relation;
}

// For the leader, between phases. Workers read `parts` directly.
struct stored *database_get(const struct database *database, uint32_t number);

static inline struct stored *database_part(const struct database *database, uint32_t relation,
                                           enum part part) {
    return database_get(database, part_number(database->program, relation, part));
}

#endif
