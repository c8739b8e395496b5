// Soufflé's layout, but with values that SQL can use: a float is a REAL, an unsigned number is
// never negative, and a record is its text.
#include "core/datalog/facts/sql_writer.h"

#include <math.h>
#include <unistd.h>

#include "core/datalog/facts/outlet.h"
#include "core/datalog/facts/sql.h"
#include "core/datalog/facts/value_writer.h"

struct table_writer {
    struct sql_database *database;
    struct worker *leader;
    const struct ordered_rows *rows;
    const struct relation *relation;
    sqlite3_stmt *insert;
    sqlite3_stmt *find_symbol;
    sqlite3_stmt *add_symbol;
    int64_t *symbol_ids; // by rank; 0 until known
    struct value_writer values;
    struct buffer text;
};

// ---- The schema.

// A float's column has no type, so that SQLite converts nothing, and the reader can tell a REAL
// from the integer bits that Soufflé may put in the same table.
static const char *sql_type(const struct type *type) {
    if (type->kind == TYPE_FLOAT) {
        return "";
    }
    return value_is_compound(type) ? "TEXT" : "INTEGER";
}

static PRINTF_LIKE(2, 3) void add_sql(struct table_writer *writer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const char *sql = arena_vprintf(&writer->database->facts->arena, format, arguments);
    va_end(arguments);
    buffer_add_text(&writer->text, writer->leader, sql);
}

static const char *take_sql(struct table_writer *writer) {
    *buffer_room(&writer->text, writer->leader, 1) = '\0';
    writer->text.length = 0;
    return writer->text.bytes;
}

static void create_table(struct table_writer *writer, const char *table) {
    add_sql(writer, "DROP TABLE IF EXISTS %s; CREATE TABLE %s (", table, table);
    for (uint32_t n = 0; n < writer->relation->arity; n++) {
        add_sql(writer, "%s\"%u\" %s", n ? ", " : "", n,
                sql_type(writer->relation->columns[n].type));
    }
    add_sql(writer, "); CREATE TABLE IF NOT EXISTS " SYMBOL_TABLE
                    " (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE)");
    sql_run(writer->database, take_sql(writer));
}

// Symbols come from subqueries, because a join takes at most 64 tables.
static void create_view(struct table_writer *writer, const char *view, const char *table) {
    add_sql(writer, "DROP VIEW IF EXISTS %s; CREATE VIEW %s AS SELECT ", view, view);
    for (uint32_t n = 0; n < writer->relation->arity; n++) {
        const struct field *column = &writer->relation->columns[n];
        const bool is_symbol = column->type->kind == TYPE_SYMBOL;
        add_sql(writer, "%s%s%s.\"%u\"%s AS %s", n ? ", " : "",
                is_symbol ? "(SELECT symbol FROM " SYMBOL_TABLE " WHERE id = " : "", table, n,
                is_symbol ? ")" : "", sql_quote(writer->database, column->name));
    }
    add_sql(writer, " FROM %s", table);
    sql_run(writer->database, take_sql(writer));
}

static void prepare_statements(struct table_writer *writer, const char *table) {
    struct sql_database *database = writer->database;
    add_sql(writer, "INSERT INTO %s VALUES (?", table);
    for (uint32_t n = 1; n < writer->relation->arity; n++) {
        add_sql(writer, ", ?");
    }
    add_sql(writer, ")");
    writer->insert = sql_prepare(database, take_sql(writer));
    writer->find_symbol = sql_prepare(database, "SELECT id FROM " SYMBOL_TABLE " WHERE symbol = ?");
    writer->add_symbol = sql_prepare(database, "INSERT INTO " SYMBOL_TABLE " VALUES (NULL, ?)");
}

// ---- Rows.

static bool step_with_symbol(const struct table_writer *writer, sqlite3_stmt *statement,
                             struct span symbol) {
    sqlite3_reset(statement);
    sql_check(writer->database, sqlite3_bind_text64(statement, 1, symbol.bytes, symbol.length,
                                                    SQLITE_STATIC, SQLITE_UTF8));
    return sql_step(writer->database, statement);
}

static int64_t symbol_id(const struct table_writer *writer, const struct type *type,
                         uint32_t value) {
    const struct span symbol = interner_get(writer->values.dictionary.symbols, value);
    if (!symbol.bytes) {
        value_refuse(writer->leader, writer->relation, type, value);
    }
    if (step_with_symbol(writer, writer->find_symbol, symbol)) {
        return sqlite3_column_int64(writer->find_symbol, 0);
    }
    step_with_symbol(writer, writer->add_symbol, symbol);
    return sqlite3_last_insert_rowid(writer->database->connection);
}

// SQLite would turn NaN into NULL, so that one goes as text.
static int bind_value(struct table_writer *writer, const uint32_t *row, uint32_t column) {
    const struct type *type = writer->relation->columns[column].type;
    const uint32_t value = ordered_value(writer->rows, row, column);
    const int position = (int)column + 1;
    float real;
    memcpy(&real, &value, sizeof(real));
    if (type->kind == TYPE_SYMBOL) {
        int64_t *id = &writer->symbol_ids[row[column]];
        *id = *id ? *id : symbol_id(writer, type, value);
        return sqlite3_bind_int64(writer->insert, position, *id);
    }
    if (type->kind == TYPE_NUMBER || type->kind == TYPE_UNSIGNED) {
        return sqlite3_bind_int64(writer->insert, position,
                                  type->kind == TYPE_NUMBER ? (int32_t)value : (int64_t)value);
    }
    if (type->kind == TYPE_FLOAT && !isnan(real)) {
        return sqlite3_bind_double(writer->insert, position, real);
    }
    writer->text.length = 0;
    value_write(&writer->values, &writer->text, STYLE_QUOTED, type, value);
    return sqlite3_bind_text64(writer->insert, position, writer->text.bytes, writer->text.length,
                               SQLITE_TRANSIENT, SQLITE_UTF8);
}

static void insert_bucket(struct table_writer *writer, struct sorted_bucket bucket) {
    for (size_t n = 0; n < bucket.count; n++) {
        for (uint32_t column = 0; column < writer->relation->arity; column++) {
            sql_check(writer->database, bind_value(writer, bucket.rows[n].row, column));
        }
        sql_step(writer->database, writer->insert);
        sqlite3_reset(writer->insert);
    }
}

static size_t symbol_count(const struct table_writer *writer) {
    for (uint32_t column = 0; column < writer->relation->arity; column++) {
        if (writer->relation->columns[column].type->kind == TYPE_SYMBOL) {
            return writer->rows->columns[column].owned;
        }
    }
    return 0;
}

static void write_table(struct sql_database *database, const struct table_output *output) {
    struct facts *facts = database->facts;
    struct worker *leader = database->leader;
    const struct relation *relation = output->channel->relation;
    struct table_writer writer = {
        .database = database,
        .leader = leader,
        .rows = output->rows,
        .relation = relation,
        .values = {.worker = leader, .dictionary = facts->dictionary, .relation = relation},
    };
    const char *name = output->channel->name;
    const char *table = sql_quote(database, arena_printf(&facts->arena, "_%s", name));
    const size_t ids_size = (symbol_count(&writer) + 1) * sizeof(int64_t);
    database->channel = output->channel;
    if (sql_has(database, "table", name)) {
        facts_refuse(leader, output->channel->directive->place,
                     "%s has a table `%s`, which an output would hide; name= in the .output "
                     "gives the output another name",
                     output->channel->title, name);
    }
    create_table(&writer, table);
    create_view(&writer, sql_quote(database, name), table);
    prepare_statements(&writer, table);
    writer.symbol_ids = worker_alloc_zeroed(leader, ids_size);
    for (size_t bucket = 0; bucket < buckets_count(writer.rows->buckets); bucket++) {
        insert_bucket(&writer, buckets_sort(writer.rows->buckets, leader, bucket));
        worker_poll(leader);
    }
    sql_finalize(database, database->statements.count);
    worker_free(leader, writer.symbol_ids, ids_size);
    value_writer_free(&writer.values, leader);
    buffer_free(&writer.text, leader);
}

// ---- Databases.

static bool goes_to(const struct table_output *output, const struct channel *channel) {
    return output->channel && strcmp(output->channel->path, channel->path) == 0;
}

// Writes every table that has the channel's file, but to `path`.
static struct sql_database *write_tables(struct facts *facts, struct worker *leader,
                                         const struct channel *channel, const char *path) {
    struct sql_database *database =
        sql_open(facts, leader, channel, path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
    sql_run(database, "BEGIN IMMEDIATE");
    for (size_t n = 0; n < facts->tables.count; n++) {
        if (goes_to(&facts->tables.items[n], channel)) {
            write_table(database, &facts->tables.items[n]);
        }
    }
    sql_run(database, "COMMIT");
    return database;
}

// The empty path is SQLite's private temporary database. Returns false if the result is too large
// for SQLite to hand over, which is from 2 GB on.
static bool stage_database(struct facts *facts, struct worker *leader,
                           const struct channel *channel) {
    struct sql_database *database = write_tables(facts, leader, channel, "");
    sqlite3_int64 size;
    database->allocation = sqlite3_serialize(database->connection, "main", &size, 0);
    const bool is_staged = database->allocation != NULL;
    if (is_staged) {
        struct outlet outlet;
        outlet_open(&outlet, facts, leader, channel);
        outlet_write(&outlet, leader, database->allocation, (size_t)size);
        outlet_close(&outlet, leader);
    }
    sql_close(database);
    return is_staged;
}

// Whether another output may lead to the same file under another path, which staging would replace.
static bool may_have_alias(const struct facts *facts, const struct channel *channel) {
    for (size_t n = 0; n < facts->tables.count; n++) {
        const struct channel *other = facts->tables.items[n].channel;
        if (other && strcmp(other->path, channel->path) != 0 &&
            (other->is_uri || strcmp(basename(other->path), basename(channel->path)) == 0)) {
            return true;
        }
    }
    return false;
}

static void write_database(struct facts *facts, struct worker *leader,
                           const struct channel *channel) {
    const bool is_new = !channel->is_uri && access(channel->path, F_OK) != 0;
    if (!is_new || may_have_alias(facts, channel) || !stage_database(facts, leader, channel)) {
        sql_close(write_tables(facts, leader, channel, channel->path));
    }
    for (size_t n = 0; n < facts->tables.count; n++) {
        if (goes_to(&facts->tables.items[n], channel)) {
            facts->tables.items[n].channel = NULL;
        }
    }
}

void sql_write_all(struct facts *facts, struct worker *leader) {
    for (size_t n = 0; n < facts->tables.count; n++) {
        if (facts->tables.items[n].channel) {
            write_database(facts, leader, facts->tables.items[n].channel);
        }
    }
}
