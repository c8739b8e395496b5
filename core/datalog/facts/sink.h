// Where the text of an output goes: a staged file, perhaps through gzip, or standard output. For
// the leader.
#ifndef HORNPIPE_DATALOG_FACTS_SINK_H
#define HORNPIPE_DATALOG_FACTS_SINK_H

#include "core/datalog/facts/channel.h"

struct sink {
    struct facts *facts;
    const struct channel *channel;
    struct file *file;
    struct file standard_output;
    struct buffer waiting; // text too short to write yet, or not yet compressed
};

void sink_open(struct sink *sink, struct facts *facts, struct worker *leader,
               const struct channel *channel);

// May be called within a phase.
void sink_write(struct sink *sink, struct worker *leader, const char *bytes, size_t length);

// Between phases: compresses what has been written, if there is enough for every worker.
void sink_catch_up(struct sink *sink, struct worker *leader);

void sink_close(struct sink *sink, struct worker *leader);

#endif
