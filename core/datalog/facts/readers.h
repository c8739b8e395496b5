// One reader for each format. Each adds the rows of an input to `rows`, as facts_read describes.
#ifndef HORNPIPE_DATALOG_FACTS_READERS_H
#define HORNPIPE_DATALOG_FACTS_READERS_H

#include "core/datalog/facts/channel.h"

void delimited_rows_read(struct facts *facts, struct worker *leader, const struct channel *channel,
                         const bool *is_read, struct rows *rows);

void json_rows_read(struct facts *facts, struct worker *leader, const struct channel *channel,
                    const bool *is_read, struct rows *rows);

void sql_rows_read(struct facts *facts, struct worker *leader, const struct channel *channel,
                   const bool *is_read, struct rows *rows);

#endif
