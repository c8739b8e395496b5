// Reading relations in place.
//
// Numbers and symbols need no job. Records and algebraic values are written out as text by the
// leader, so a pass takes its rows a handful at a time.
#include <stdlib.h>
#include <string.h>

#include "core/api/datalog.h"
#include "core/datalog/facts/number.h"

enum {
    HANDFUL_WORDS = 2 * MAX_ARITY
};

// For the jobs of this file. It is in the segment.
struct read_request {
    uint32_t relation;
    uint32_t count; // of the rows in `words`
    uint32_t words[HANDFUL_WORDS];
    size_t ends[HANDFUL_WORDS]; // where each word's text ends in the job's `text`
    bool is_bound[MAX_ARITY];
    struct span keys[MAX_ARITY];
};

struct hp_rows {
    hp_datalog *datalog;
    uint32_t relation;
    uint32_t arity;
    const char *types;
    uint64_t generation;
    struct query query;
    bool is_spent; // the query is
    bool is_lent;
    bool has_compounds;

    uint32_t capacity; // of a handful, in rows
    uint32_t count;    // of the rows in this one
    uint32_t next;
    bool is_written; // `text` and `ends` are this handful's
    char *text;      // each compound value, with a NUL after it

    // These are in the same allocation.
    hp_value *values;
    size_t *ends; // for each word, if there are compounds
    uint32_t *key;
    uint32_t *words;
    char (*numerals)[NUMBER_TEXT_SIZE + 1];
    bool *is_bound;
};

static struct dictionary dictionary_of(const struct datalog_job *job) {
    return query_dictionary(session_engine(job->session));
}

// ---- Jobs.

static void write_job(struct worker *leader, void *argument) {
    struct datalog_job *job = argument;
    struct read_request *request = job->request;
    const struct relation *relation = &job->program->relations[request->relation];
    job->writer.worker = leader;
    job->writer.dictionary = dictionary_of(job);
    job->writer.relation = relation;
    job->writer.open.length = job->text.length = 0;
    for (size_t word = 0; word < (size_t)request->count * relation->arity; word++) {
        const struct type *type = relation->columns[word % relation->arity].type;
        if (value_is_compound(type)) {
            value_write(&job->writer, &job->text, STYLE_QUOTED, type, request->words[word]);
            buffer_add(&job->text, leader, "", 1);
        }
        request->ends[word] = job->text.length;
    }
    job->is_done = true;
}

static void parse_keys_job(struct worker *leader, void *argument) {
    struct datalog_job *job = argument;
    struct read_request *request = job->request;
    const struct relation *relation = &job->program->relations[request->relation];
    for (uint32_t column = 0; column < relation->arity; column++) {
        if (request->is_bound[column]) {
            request->words[column] =
                api_job_parse(job, leader, relation, column, request->keys[column]);
        }
    }
    job->is_done = true;
}

static void index_job(struct worker *leader, void *argument) {
    (void)leader;
    struct datalog_job *job = argument;
    const struct read_request *request = job->request;
    query_add_index(session_engine(job->session), request->relation, request->is_bound);
    job->is_done = true;
}

// May unwind to the handle's `exhausted`.
static struct read_request *request_for(const hp_rows *rows) {
    hp_datalog *datalog = rows->datalog;
    if (datalog->job->request == NULL) {
        datalog->job->request = ARENA_NEW(&datalog->shared_memory, struct read_request);
    }
    datalog->job->request->relation = rows->relation;
    return datalog->job->request;
}

// ---- Opening.

static void *carve(char **next, size_t size) {
    *next += size;
    return *next - size;
}

// Returns NULL if memory runs out.
static hp_rows *create_rows(hp_datalog *datalog, uint32_t relation) {
    const char *types = datalog->relations[relation].types;
    size_t arity = datalog->program->relations[relation].arity;
    bool has_compounds = strchr(types, 'c') != NULL;
    size_t capacity = has_compounds ? HANDFUL_WORDS / arity : 1;
    size_t width = arity + 1; // a nullary relation still has a word
    size_t words = capacity * arity + 1;
    hp_rows *rows = malloc(sizeof(*rows) + words * (sizeof(size_t) + sizeof(uint32_t)) +
                           width * (sizeof(hp_value) + sizeof(uint32_t) + NUMBER_TEXT_SIZE + 2));
    if (rows == NULL) {
        api_datalog_exhausted(datalog);
        return NULL;
    }
    *rows = (hp_rows){.datalog = datalog,
                      .relation = relation,
                      .arity = (uint32_t)arity,
                      .types = types,
                      .generation = datalog->generation,
                      .has_compounds = has_compounds,
                      .capacity = (uint32_t)capacity};
    char *next = (char *)(rows + 1);
    rows->values = carve(&next, width * sizeof(hp_value));
    rows->ends = carve(&next, words * sizeof(size_t));
    rows->key = memset(carve(&next, width * sizeof(uint32_t)), 0, width * sizeof(uint32_t));
    rows->words = carve(&next, words * sizeof(uint32_t));
    rows->numerals = carve(&next, width * (NUMBER_TEXT_SIZE + 1));
    rows->is_bound = memset(carve(&next, width), 0, width);
    return rows;
}

static void destroy_rows(hp_rows *rows) {
    free(rows->text);
    free(rows);
}

void hp_rows_free(hp_rows *rows) {
    if (rows != NULL && !rows->is_lent) {
        destroy_rows(rows);
    }
}

static hp_status parse_compound_keys(hp_rows *rows, const hp_value *const *key) {
    hp_datalog *datalog = rows->datalog;
    struct read_request *request = request_for(rows);
    bool has_any = false;
    for (uint32_t column = 0; column < rows->arity; column++) {
        request->is_bound[column] = key[column] != NULL && rows->types[column] == 'c';
        if (request->is_bound[column]) {
            uint32_t length = (uint32_t)strlen(key[column]->text);
            request->keys[column] =
                (struct span){arena_text(&datalog->key_memory, key[column]->text, length), length};
            has_any = true;
        }
    }
    hp_status status = has_any ? api_datalog_do(datalog, parse_keys_job) : HP_OK;
    for (uint32_t column = 0; column < rows->arity; column++) {
        rows->key[column] = request->is_bound[column] ? request->words[column] : rows->key[column];
    }
    arena_release(&datalog->key_memory);
    return status;
}

static hp_status require_index(const hp_rows *rows) {
    hp_datalog *datalog = rows->datalog;
    struct relation_state *state = &datalog->relations[rows->relation];
    for (size_t n = 0; n < state->indexed.count; n++) {
        if (memcmp(state->indexed.items[n], rows->is_bound, rows->arity) == 0) {
            return HP_OK;
        }
    }
    memcpy(request_for(rows)->is_bound, rows->is_bound, rows->arity);
    if (api_datalog_attempt(datalog, index_job) == HP_OK) {
        const bool *copy = arena_copy(&datalog->private_memory, rows->is_bound, rows->arity + 1);
        VECTOR_PUSH(&datalog->private_memory, &state->indexed, copy);
    }
    return datalog->outcome.status;
}

static hp_status bind_key(hp_rows *rows, const hp_value *const *key) {
    hp_datalog *datalog = rows->datalog;
    for (uint32_t column = 0; column < rows->arity; column++) {
        if (key[column] == NULL) {
            continue;
        }
        rows->is_bound[column] = true;
        if (rows->types[column] != 's' && rows->types[column] != 'c') {
            rows->key[column] = key[column]->unsigned_number;
        } else if (key[column]->text == NULL) {
            return outcome_fail(&datalog->outcome, HP_ERROR_INPUT, "column %u of the key is NULL",
                                column + 1);
        } else if (rows->types[column] == 's') {
            struct span text = {key[column]->text, (uint32_t)strlen(key[column]->text)};
            rows->key[column] = interner_find(dictionary_of(datalog->job).symbols, text);
            rows->is_spent |= rows->key[column] == NO_NAME;
        }
    }
    if (rows->has_compounds && parse_compound_keys(rows, key) != HP_OK) {
        return datalog->outcome.status;
    }
    return require_index(rows);
}

// Calls a function that may run out of memory.
static hp_status guard(hp_status (*function)(hp_rows *, const hp_value *const *), hp_rows *rows,
                       const hp_value *const *key) {
    if (setjmp(rows->datalog->exhausted) != 0) {
        return api_datalog_exhausted(rows->datalog);
    }
    return function(rows, key);
}

// `relation` may be NO_NAME, and `key` NULL.
static hp_status open_rows(hp_datalog *datalog, uint32_t relation, const hp_value *const *key,
                           hp_rows **result) {
    *result = NULL;
    if (relation == NO_NAME || api_datalog_require_results(datalog) != HP_OK) {
        return datalog->outcome.status;
    }
    hp_rows *rows = create_rows(datalog, relation);
    if (rows == NULL || (key != NULL && guard(bind_key, rows, key) != HP_OK)) {
        hp_rows_free(rows);
        return datalog->outcome.status;
    }
    rows->query =
        query_open(session_engine(datalog->job->session), relation, rows->is_bound, rows->key);
    *result = rows;
    return HP_OK;
}

hp_status hp_datalog_scan(hp_datalog *datalog, const char *relation, hp_rows **rows) {
    return open_rows(datalog, api_datalog_find(datalog, relation), NULL, rows);
}

hp_status hp_datalog_lookup(hp_datalog *datalog, const char *relation, const hp_value *const *key,
                            size_t arity, hp_rows **rows) {
    return open_rows(datalog, api_datalog_find_with_arity(datalog, relation, arity), key, rows);
}

hp_status hp_datalog_count(hp_datalog *datalog, const char *relation, uint64_t *count) {
    uint32_t number = api_datalog_find(datalog, relation);
    bool can_read = number != NO_NAME && api_datalog_require_results(datalog) == HP_OK;
    *count = can_read ? session_size(datalog->job->session, number) : 0;
    return datalog->outcome.status;
}

// ---- Reading.

static void take_handful(hp_rows *rows) {
    rows->count = rows->next = 0;
    rows->is_written = !rows->has_compounds;
    while (!rows->is_spent && rows->count < rows->capacity) {
        uint32_t *tuple = rows->words + (size_t)rows->count * rows->arity;
        memcpy(tuple, rows->key, rows->arity * sizeof(*tuple));
        rows->is_spent = !query_next(&rows->query, rows->is_bound, tuple);
        rows->count += !rows->is_spent;
    }
}

static hp_status write_handful(hp_rows *rows, const hp_value *const *unused) {
    (void)unused;
    hp_datalog *datalog = rows->datalog;
    struct read_request *request = request_for(rows);
    size_t words = (size_t)rows->count * rows->arity;
    request->count = rows->count;
    memcpy(request->words, rows->words, words * sizeof(uint32_t));
    if (api_datalog_do(datalog, write_job) != HP_OK) {
        return datalog->outcome.status;
    }
    char *text = realloc(rows->text, datalog->job->text.length);
    if (text == NULL) {
        return api_datalog_exhausted(datalog);
    }
    rows->text = text;
    memcpy(text, datalog->job->text.bytes, datalog->job->text.length);
    memcpy(rows->ends, request->ends, words * sizeof(size_t));
    rows->is_written = true;
    return HP_OK;
}

// The text of a symbol or a compound value in the present row.
static struct span text_of(const hp_rows *rows, size_t column) {
    size_t word = (size_t)(rows->next - 1) * rows->arity + column;
    if (rows->types[column] == 'c') {
        size_t start = word > 0 ? rows->ends[word - 1] : 0;
        return (struct span){rows->text + start, (uint32_t)(rows->ends[word] - start - 1)};
    }
    struct span span = interner_get(dictionary_of(rows->datalog->job).symbols, rows->words[word]);
    return span.bytes != NULL ? span : (struct span){"", 0};
}

hp_status hp_rows_next(hp_rows *rows, const hp_value **row) {
    hp_datalog *datalog = rows->datalog;
    *row = NULL;
    if (rows->generation != datalog->generation) {
        return outcome_fail(&datalog->outcome, HP_ERROR_USAGE,
                            "a commit or a failure has ended this pass over rows");
    }
    if (rows->next == rows->count) {
        take_handful(rows);
    }
    if (rows->count > 0 && !rows->is_written && guard(write_handful, rows, NULL) != HP_OK) {
        return datalog->outcome.status;
    }
    if (rows->count > 0) {
        const uint32_t *words = rows->words + (size_t)rows->next++ * rows->arity;
        for (uint32_t column = 0; column < rows->arity; column++) {
            if (rows->types[column] == 's' || rows->types[column] == 'c') {
                rows->values[column].text = text_of(rows, column).bytes;
            } else {
                rows->values[column].unsigned_number = words[column];
            }
        }
        *row = rows->values;
    }
    return outcome_clear(&datalog->outcome);
}

static struct span numeral_of(hp_rows *rows, size_t column) {
    char *text = rows->numerals[column];
    uint32_t bits = rows->values[column].unsigned_number;
    size_t length = rows->types[column] == 'n'   ? number_format_signed(text, bits)
                    : rows->types[column] == 'u' ? number_format_unsigned(text, bits)
                                                 : number_format_float(text, bits);
    text[length] = '\0';
    return (struct span){text, (uint32_t)length};
}

const char *hp_rows_field(hp_rows *rows, size_t column, size_t *length) {
    struct span span = {0};
    if (rows->next > 0 && column < rows->arity) {
        bool is_text = rows->types[column] == 's' || rows->types[column] == 'c';
        span = is_text ? text_of(rows, column) : numeral_of(rows, column);
    }
    if (length != NULL) {
        *length = span.length;
    }
    return span.bytes;
}

// ---- Changes.

static bool report_one(hp_datalog *datalog, uint32_t relation, bool appeared,
                       hp_change_callback *callback, void *context) {
    const struct relation *declared = &datalog->program->relations[relation];
    struct query query = {.cursor = session_changes(datalog->job->session, relation, appeared),
                          .arity = declared->arity};
    struct table_cursor probe = query.cursor;
    uint32_t tuple[MAX_ARITY];
    if (!table_cursor_next(&probe, tuple)) {
        return true;
    }
    hp_rows *rows = create_rows(datalog, relation);
    if (rows == NULL) {
        return false;
    }
    rows->query = query;
    rows->is_lent = true;
    callback(context, declared->name, appeared, rows);
    destroy_rows(rows);
    return true;
}

hp_status api_rows_report_changes(hp_datalog *datalog, hp_change_callback *callback,
                                  void *context) {
    uint64_t generation = datalog->generation;
    bool is_whole = true;
    datalog->is_reporting = true;
    for (size_t n = 0; is_whole && n < 2 * datalog->outputs.count; n++) {
        is_whole = report_one(datalog, datalog->outputs.items[n / 2], n % 2, callback, context) &&
                   generation == datalog->generation;
    }
    datalog->is_reporting = false;
    return is_whole ? outcome_clear(&datalog->outcome)
                    : outcome_fail(&datalog->outcome, HP_ERROR_UNREPORTED,
                                   "the commit holds, but not all of its changes were reported: %s",
                                   generation == datalog->generation
                                       ? "out of memory"
                                       : "a call from the callback failed");
}
