// Where the text of an output goes: a staged file, perhaps through gzip, or standard output. For
// the leader.
#ifndef HORNPIPE_DATALOG_FACTS_OUTLET_H
#define HORNPIPE_DATALOG_FACTS_OUTLET_H

#include "core/datalog/facts/channel.h"

struct outlet {
    struct facts *facts;
    const struct channel *channel;
    struct file *file;
    struct file standard_output;
    struct buffer waiting; // text too short to write yet, or not yet compressed
};

void outlet_open(struct outlet *outlet, struct facts *facts, struct worker *leader,
                 const struct channel *channel);

// May be called within a phase.
void outlet_write(struct outlet *outlet, struct worker *leader, const char *bytes, size_t length);

// Between phases: compresses what has been written, if there is enough for every worker.
void outlet_catch_up(struct outlet *outlet, struct worker *leader);

void outlet_close(struct outlet *outlet, struct worker *leader);

#endif
