// Writes the outputs that go to SQLite, all at the end of a run.
#ifndef HORNPIPE_DATALOG_FACTS_SQL_WRITER_H
#define HORNPIPE_DATALOG_FACTS_SQL_WRITER_H

#include "core/datalog/facts/channel.h"
#include "core/datalog/facts/order.h"

struct table_output {
    const struct channel *channel; // NULL once written
    const struct ordered_rows *rows;
};

// Writes `facts->tables`. A new database becomes a staged file. One that exists keeps its other
// tables, and changes in a single transaction.
void sql_write_all(struct facts *facts, struct worker *leader);

#endif
