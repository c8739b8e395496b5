// Any table or view can be read. A value is taken as its text would be in a fact file.
#include <inttypes.h>

#include "core/datalog/facts/readers.h"
#include "core/datalog/facts/sql.h"
#include "core/datalog/facts/value_parser.h"

enum {
    ROWS_BETWEEN_POLLS = 4096
};

struct table_reader {
    struct sql_database *database;
    sqlite3_stmt *query;
    bool is_in_layout; // Soufflé's
    uint64_t row;      // from 1
    struct value_parser values;
};

// Soufflé stores a float or an unsigned number as the signed integer with the same bits.
static bool holds_bits(const struct table_reader *reader, int column, enum type_kind kind) {
    if (!reader->is_in_layout || (kind != TYPE_FLOAT && kind != TYPE_UNSIGNED) ||
        sqlite3_column_type(reader->query, column) != SQLITE_INTEGER) {
        return false;
    }
    const int64_t number = sqlite3_column_int64(reader->query, column);
    return number == (int32_t)number;
}

static uint32_t read_value(struct table_reader *reader, int column, bool is_read) {
    const struct channel *channel = reader->database->channel;
    const struct field *field = &channel->relation->columns[column];
    if (holds_bits(reader, column, field->type->kind)) {
        return is_read ? (uint32_t)sqlite3_column_int(reader->query, column) : 0;
    }
    const bool is_null = sqlite3_column_type(reader->query, column) == SQLITE_NULL;
    const char *bytes = (const char *)sqlite3_column_text(reader->query, column);
    if (!bytes && sqlite3_errcode(reader->database->connection) == SQLITE_NOMEM) {
        sql_check(reader->database, SQLITE_NOMEM);
    }
    const struct span text = {bytes ? bytes : "",
                              (uint32_t)sqlite3_column_bytes(reader->query, column)};
    uint32_t value = 0;
    struct text_fault fault;
    if (!value_parse(&reader->values, field->type, text, is_read ? &value : NULL, &fault)) {
        facts_refuse(reader->database->leader, channel->directive->place,
                     "row %" PRIu64 " of `%s` in %s has %s%.100s%s for column `%s`: %s",
                     reader->row, channel->name, channel->title, is_null ? "NULL" : "`", text.bytes,
                     is_null ? "" : "`", field->name, fault.cause);
    }
    return value;
}

static void check_width(const struct table_reader *reader) {
    const struct sql_database *database = reader->database;
    const struct channel *channel = database->channel;
    const uint32_t width = (uint32_t)sqlite3_column_count(reader->query);
    const uint32_t arity = channel->relation->arity;
    if (width < arity) {
        facts_refuse(database->leader, channel->directive->place,
                     "%s needs %u columns, but `%s` in %s has %u", channel->relation->name, arity,
                     channel->name, channel->title, width);
    }
    if (width > arity) {
        facts_warn(database->facts, database->leader, channel->directive->place,
                   "`%s` in %s has %u columns, and %s takes only the first %u", channel->name,
                   channel->title, width, channel->relation->name, arity);
    }
}

void sql_rows_read(struct facts *facts, struct worker *leader, const struct channel *channel,
                   const bool *is_read, struct rows *rows) {
    // Only a connection that may write can undo the transaction of a writer that was killed. SQLite
    // opens a protected file all the same.
    struct sql_database *database =
        sql_open(facts, leader, channel, channel->path, SQLITE_OPEN_READWRITE);
    const char *name = channel->name;
    if (!sql_has(database, "view", name) && !sql_has(database, "table", name)) {
        facts_refuse(leader, channel->directive->place,
                     "%s has no table or view `%s`; name= in the .input names another",
                     channel->title, name);
    }
    struct table_reader reader = {
        .database = database,
        .query = sql_prepare(
            database, arena_printf(&facts->arena, "SELECT * FROM %s", sql_quote(database, name))),
        .is_in_layout = sql_has(database, "table", SYMBOL_TABLE) &&
                        sql_has(database, "table", arena_printf(&facts->arena, "_%s", name)),
        .values = {.worker = leader, .dictionary = facts->dictionary},
    };
    check_width(&reader);
    for (reader.row = 1; sql_step(database, reader.query); reader.row++) {
        uint32_t *row = rows_extend(rows, leader, 1);
        for (uint32_t column = 0; column < rows->arity; column++) {
            row[column] = read_value(&reader, (int)column, is_read[column]);
        }
        if (reader.row % ROWS_BETWEEN_POLLS == 0) {
            worker_poll(leader);
        }
    }
    value_parser_free(&reader.values, leader);
    sql_close(database);
}
