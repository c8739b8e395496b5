// The names of one sort of thing (types, say), and how an instance of a component looks them up.
#ifndef HORNPIPE_DATALOG_CHECK_CATALOG_H
#define HORNPIPE_DATALOG_CHECK_CATALOG_H

#include "core/datalog/syntax/report.h"
#include "core/datalog/syntax/tree.h"

struct instance {
    const char *prefix; // "a.b." for the instance b within a, and "" for the program itself
    const struct instance *outer;
};

// What a component's parameters stand for.
struct binding {
    const struct mention *parameters;
    const struct mention *arguments;
    size_t count;
};

struct scope {
    const struct instance *instance;
    struct binding binding;
};

struct mention binding_apply(const struct binding *binding, struct mention mention);

// Things are numbered in the order of their declaration, under their full names.
struct catalog {
    const char *sort; // as messages call it
    struct report *report;
    const struct names *spellings;
    struct names full_names;
    VECTOR(position) positions;
    VECTOR(char) buffer;
};

struct catalog catalog_create(const char *sort, struct report *report,
                              const struct names *spellings);

// Returns the new number, or NO_NAME after reporting that the name is taken.
uint32_t catalog_declare(struct catalog *catalog, const struct instance *instance,
                         struct mention name);

// Looks from `instance` outwards. Returns NO_NAME after reporting the nearest known name.
uint32_t catalog_resolve(struct catalog *catalog, const struct instance *instance,
                         struct mention name);

static inline const char *catalog_name(const struct catalog *catalog, uint32_t number) {
    return catalog->full_names.list.items[number].bytes;
}

// Finds, among the names that it is offered, the one that was most likely meant.
struct suggestion {
    const char *wanted;
    const char *best;
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);

// "; did you mean 'name'?", or nothing.
const char *suggestion_text(const struct suggestion *suggestion, struct arena *arena);

#endif
