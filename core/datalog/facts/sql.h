// SQLite databases in Soufflé's layout. A relation R is a view R over a table _R, whose symbols are
// numbers in the table __SymbolTable. For the leader.
#ifndef HORNPIPE_DATALOG_FACTS_SQL_H
#define HORNPIPE_DATALOG_FACTS_SQL_H

#include <sqlite3.h>

#include "core/datalog/facts/channel.h"

#define SYMBOL_TABLE "__SymbolTable"

// Closed, with its statements and any open transaction undone, however the job ends.
struct sql_database {
    struct facts *facts;
    struct worker *leader;
    const struct channel *channel;
    sqlite3 *connection;
    void *allocation; // SQLite's, and freed with the connection
    // Not sqlite3_next_stmt's list, which also holds those that virtual tables finalize themselves.
    VECTOR(sqlite3_stmt *) statements;
};

// `path` need not be the channel's, which messages name.
struct sql_database *sql_open(struct facts *facts, struct worker *leader,
                              const struct channel *channel, const char *path, int flags);
void sql_close(struct sql_database *database);

// The name as an SQL identifier.
const char *sql_quote(const struct sql_database *database, const char *name);

// Each fails the job with SQLite's message.
void sql_check(const struct sql_database *database, int status);
sqlite3_stmt *sql_prepare(struct sql_database *database, const char *sql);
void sql_run(const struct sql_database *database, const char *sql);

// Finalizes the statements that were prepared last.
void sql_finalize(struct sql_database *database, size_t count);

// Returns whether there was another row.
bool sql_step(const struct sql_database *database, sqlite3_stmt *statement);

// Whether a table, or with `type` "view" a view, has that name.
bool sql_has(struct sql_database *database, const char *type, const char *name);

#endif
