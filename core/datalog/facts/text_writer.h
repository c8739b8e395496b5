// Writes an output as delimited text or as JSON.
#ifndef HORNPIPE_DATALOG_FACTS_TEXT_WRITER_H
#define HORNPIPE_DATALOG_FACTS_TEXT_WRITER_H

#include "core/datalog/facts/channel.h"
#include "core/datalog/facts/order.h"

void text_write(struct facts *facts, struct worker *leader, const struct channel *channel,
                const struct ordered_rows *rows);

#endif
