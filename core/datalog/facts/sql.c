#include "core/datalog/facts/sql.h"

enum {
    BUSY_MILLISECONDS = 5000 // to wait for another program's lock
};

void sql_close(struct sql_database *database) {
    sqlite3_stmt *statement;
    while (database->connection && (statement = sqlite3_next_stmt(database->connection, NULL))) {
        sqlite3_finalize(statement);
    }
    sqlite3_close(database->connection);
    sqlite3_free(database->allocation);
    database->connection = NULL;
    database->allocation = NULL;
}

static void close_at_job_end(void *database) {
    sql_close(database);
}

struct sql_database *sql_open(struct facts *facts, struct worker *leader,
                              const struct channel *channel, const char *path, int flags) {
    struct sql_database *database = ARENA_NEW(&facts->arena, struct sql_database);
    *database = (struct sql_database){.facts = facts, .leader = leader, .channel = channel};
    worker_at_job_end(leader, close_at_job_end, database);
    flags |= SQLITE_OPEN_NOMUTEX | (channel->is_uri ? SQLITE_OPEN_URI : 0);
    sql_check(database, sqlite3_open_v2(path, &database->connection, flags, NULL));
    sqlite3_busy_timeout(database->connection, BUSY_MILLISECONDS);
    return database;
}

const char *sql_quote(const struct sql_database *database, const char *name) {
    const size_t size = 2 * strlen(name) + sizeof("\"\"");
    return sqlite3_snprintf((int)size, arena_alloc(&database->facts->arena, size, 1), "\"%w\"",
                            name);
}

void sql_check(const struct sql_database *database, int status) {
    const struct channel *channel = database->channel;
    if (status != SQLITE_OK) {
        facts_refuse(database->leader, channel->directive->place, "cannot %s `%s` in %s: %s",
                     channel->directive->kind == DIRECTIVE_INPUT ? "read" : "write", channel->name,
                     channel->title, sqlite3_errmsg(database->connection));
    }
}

sqlite3_stmt *sql_prepare(const struct sql_database *database, const char *sql) {
    sqlite3_stmt *statement;
    sql_check(database, sqlite3_prepare_v2(database->connection, sql, -1, &statement, NULL));
    return statement;
}

void sql_run(const struct sql_database *database, const char *sql) {
    sql_check(database, sqlite3_exec(database->connection, sql, NULL, NULL, NULL));
}

bool sql_step(const struct sql_database *database, sqlite3_stmt *statement) {
    const int status = sqlite3_step(statement);
    sql_check(database, status == SQLITE_ROW || status == SQLITE_DONE ? SQLITE_OK : status);
    return status == SQLITE_ROW;
}

bool sql_has(const struct sql_database *database, const char *type, const char *name) {
    sqlite3_stmt *query = sql_prepare(
        database, "SELECT 1 FROM sqlite_master WHERE type = ? AND name = ? COLLATE NOCASE");
    sql_check(database, sqlite3_bind_text(query, 1, type, -1, SQLITE_STATIC));
    sql_check(database, sqlite3_bind_text(query, 2, name, -1, SQLITE_STATIC));
    const bool found = sql_step(database, query);
    sqlite3_finalize(query);
    return found;
}
