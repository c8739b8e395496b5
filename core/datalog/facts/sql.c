#include "core/datalog/facts/sql.h"

enum {
    BUSY_MILLISECONDS = 5000 // to wait for another program's lock
};

void sql_finalize(struct sql_database *database, size_t count) {
    for (; count > 0; count--) {
        sqlite3_finalize(database->statements.items[--database->statements.count]);
    }
}

void sql_close(struct sql_database *database) {
    sql_finalize(database, database->statements.count);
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

// SQLite's own words for these do not say what the system refused.
static int system_error(const struct sql_database *database, int status) {
    return status == SQLITE_CANTOPEN || status == SQLITE_IOERR
               ? sqlite3_system_errno(database->connection)
               : 0;
}

void sql_check(const struct sql_database *database, int status) {
    if (status == SQLITE_OK) {
        return;
    }
    const struct channel *channel = database->channel;
    const char *action = channel->directive->kind == DIRECTIVE_INPUT ? "read" : "write";
    if (status == SQLITE_NOMEM) {
        struct failure failure;
        fail(&failure, FAILURE_MEMORY, "cannot %s %s: out of memory", action, channel->title);
        worker_fail(database->leader, &failure);
    }
    const int error = system_error(database, status);
    facts_refuse(database->leader, channel->directive->place, "cannot %s `%s` in %s: %s%s%s",
                 action, channel->name, channel->title, sqlite3_errmsg(database->connection),
                 error ? ": " : "", error ? strerror(error) : "");
}

sqlite3_stmt *sql_prepare(struct sql_database *database, const char *sql) {
    VECTOR_PUSH(&database->facts->arena, &database->statements, NULL);
    sqlite3_stmt **statement = &database->statements.items[database->statements.count - 1];
    sql_check(database, sqlite3_prepare_v2(database->connection, sql, -1, statement, NULL));
    return *statement;
}

void sql_run(const struct sql_database *database, const char *sql) {
    sql_check(database, sqlite3_exec(database->connection, sql, NULL, NULL, NULL));
}

bool sql_step(const struct sql_database *database, sqlite3_stmt *statement) {
    const int status = sqlite3_step(statement);
    sql_check(database, status == SQLITE_ROW || status == SQLITE_DONE ? SQLITE_OK : status);
    return status == SQLITE_ROW;
}

bool sql_has(struct sql_database *database, const char *type, const char *name) {
    sqlite3_stmt *query = sql_prepare(
        database, "SELECT 1 FROM sqlite_master WHERE type = ? AND name = ? COLLATE NOCASE");
    sql_check(database, sqlite3_bind_text(query, 1, type, -1, SQLITE_STATIC));
    sql_check(database, sqlite3_bind_text(query, 2, name, -1, SQLITE_STATIC));
    const bool found = sql_step(database, query);
    sql_finalize(database, 1);
    return found;
}
