// A directive with its parameters understood: where rows come from or go to, and in what format.
#ifndef HORNPIPE_DATALOG_FACTS_CHANNEL_H
#define HORNPIPE_DATALOG_FACTS_CHANNEL_H

#include "core/datalog/facts/state.h"

enum format {
    FORMAT_DELIMITED,
    FORMAT_JSON,
    FORMAT_SQLITE,
    FORMAT_SIZE, // only the number of rows
};

struct channel {
    const struct relation *relation;
    const struct directive *directive;
    enum format format;
    const char *name;  // of the relation, as files, tables and standard output have it
    const char *path;  // NULL for standard input or output
    const char *title; // the path, or what stands for it in messages
    bool is_uri;       // `path` is for SQLite to interpret
    bool is_compressed;
    bool has_objects; // JSON: fields go by name

    // Delimited text.
    const char *delimiter;
    bool is_quoted; // RFC 4180
    bool has_header;
    const char *header;     // the one to write, or NULL for the columns' names
    const uint32_t *fields; // the field that each column is read from, or NULL for the first ones
};

static inline uint32_t channel_field(const struct channel *channel, uint32_t column) {
    return channel->fields ? channel->fields[column] : column;
}

// Fails the job if a parameter is wrong.
struct channel channel_of(struct facts *facts, struct worker *leader,
                          const struct relation *relation, const struct directive *directive);

// Fails the job if the channel's file cannot be read, or written.
void channel_check_access(const struct channel *channel, struct worker *leader);

#endif
