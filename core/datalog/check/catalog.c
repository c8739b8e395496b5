#include "core/datalog/check/catalog.h"

#include <ctype.h>
#include <string.h>

enum {
    LONGEST_COMPARED = 100, // no longer name is suggested
    MOST_SUGGESTIONS = 100, // each searches all the names
};

struct mention binding_apply(const struct binding *binding, struct mention mention) {
    for (size_t at = 0; at < binding->count; at++) {
        if (binding->parameters[at].name == mention.name) {
            return (struct mention){binding->arguments[at].name, mention.at};
        }
    }
    return mention;
}

// Insertions, deletions, changes and swaps of neighbours, whatever the case of letters.
static size_t edit_distance(const char *left, const char *right) {
    const size_t width = strlen(right);
    size_t rows[3][LONGEST_COMPARED + 1] = {0};
    for (size_t column = 0; column <= width; column++) {
        rows[0][column] = column;
    }
    size_t row = 1;
    for (; left[row - 1]; row++) {
        size_t *current = rows[row % 3];
        const size_t *above = rows[(row + 2) % 3];
        current[0] = row;
        for (size_t column = 1; column <= width; column++) {
            const bool differs =
                tolower((unsigned char)left[row - 1]) != tolower((unsigned char)right[column - 1]);
            current[column] = min_size(above[column - 1] + differs,
                                       min_size(above[column], current[column - 1]) + 1);
            if (row > 1 && column > 1 && left[row - 1] == right[column - 2] &&
                left[row - 2] == right[column - 1]) {
                current[column] = min_size(current[column], rows[(row + 1) % 3][column - 2] + 1);
            }
        }
    }
    return rows[(row - 1) % 3][width];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate) {
    const size_t length = strlen(candidate);
    const size_t wanted = strlen(suggestion->wanted);
    const size_t longer = max_size(length, wanted);
    const size_t bound = suggestion->best ? suggestion->distance : (longer + 1) / 3 + 1;
    if (longer > LONGEST_COMPARED || longer - min_size(length, wanted) >= bound) {
        return;
    }
    const size_t distance = edit_distance(suggestion->wanted, candidate);
    if (distance < bound) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

const char *suggestion_text(const struct suggestion *suggestion, struct arena *arena) {
    return suggestion->best ? arena_printf(arena, "; did you mean '%s'?", suggestion->best) : "";
}

struct catalog catalog_create(const char *sort, struct report *report,
                              const struct names *spellings) {
    return (struct catalog){.sort = sort, .report = report, .spellings = spellings};
}

// The result lasts until the next call.
static struct name qualify(struct catalog *catalog, const struct instance *instance,
                           uint32_t name) {
    const struct name plain = catalog->spellings->list.items[name];
    if (!instance->outer) {
        return plain;
    }
    const size_t length = strlen(instance->prefix) + plain.length;
    if (length >= catalog->buffer.capacity) {
        catalog->buffer.capacity = 2 * length;
        catalog->buffer.items = arena_alloc(catalog->report->sources.arena, 2, length);
    }
    stpcpy(stpcpy(catalog->buffer.items, instance->prefix), plain.bytes);
    return (struct name){catalog->buffer.items, .length = (uint32_t)length};
}

uint32_t catalog_declare(struct catalog *catalog, const struct instance *instance,
                         struct mention name) {
    struct report *report = catalog->report;
    const struct name full = qualify(catalog, instance, name.name);
    const uint32_t number =
        names_intern(&catalog->full_names, report->sources.arena, full.bytes, full.length);
    if (number == catalog->positions.count) {
        VECTOR_PUSH(report->sources.arena, &catalog->positions, name.at);
        return number;
    }
    const position earlier = catalog->positions.items[number];
    report_error(report, name.at, "%s '%s' is already %s%s", catalog->sort, full.bytes,
                 earlier ? "declared at " : "built in",
                 earlier ? report_where(report, earlier) : "");
    return NO_NAME;
}

// Offers each name as it would be written within `instance`.
static void offer_all(const struct catalog *catalog, const struct instance *instance,
                      struct suggestion *suggestion) {
    const char *member = NULL; // of another instance, under the very name that is wanted
    FOR_EACH (full, catalog->full_names.list) {
        const struct instance *owner = instance;
        while (strncmp(full->bytes, owner->prefix, strlen(owner->prefix)) != 0) {
            owner = owner->outer;
        }
        const char *written = full->bytes + strlen(owner->prefix);
        const char *dot = strrchr(written, '.');
        if (dot && !member && strcmp(dot + 1, suggestion->wanted) == 0) {
            member = written;
        }
        suggestion_offer(suggestion, written);
    }
    suggestion->best = member ? member : suggestion->best;
}

uint32_t catalog_resolve(struct catalog *catalog, const struct instance *instance,
                         struct mention name) {
    const struct instance *owner = instance;
    do {
        const struct name full = qualify(catalog, owner, name.name);
        const uint32_t number = names_find(&catalog->full_names, full.bytes, full.length);
        if (number != NO_NAME) {
            return number;
        }
        owner = owner->outer;
    } while (owner);
    struct report *report = catalog->report;
    struct suggestion suggestion = {.wanted = catalog->spellings->list.items[name.name].bytes};
    if (report->fault_count < MOST_SUGGESTIONS) {
        offer_all(catalog, instance, &suggestion);
    }
    report_error(report, name.at, "unknown %s '%s'%s", catalog->sort, suggestion.wanted,
                 suggestion_text(&suggestion, report->sources.arena));
    return NO_NAME;
}
