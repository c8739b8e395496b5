// Staging rows, and the jobs that apply them: the run and the commits.
//
// Staged rows wait in the segment, in batches that each hold insertions or retractions for one
// relation. A relation's batches are applied in order. Texts are interned only then, by the leader.
#include <string.h>

#include "core/api/datalog.h"
#include "core/datalog/facts/number.h"

enum {
    MOST_BATCH_WORDS = 1 << 18,
    MOST_TEXT_LENGTH = 1 << 30,
    INTERNED_AT_ONCE = 256,
};

struct batch {
    struct batch *next;
    uint32_t relation;
    bool inserts;
    uint32_t count;
    uint32_t capacity;
    uint32_t text_width; // the columns that are texts
    uint32_t *words;     // row after row; nothing in those columns
    struct span *texts;  // row after row
};

enum form {
    FORM_ROW,     // an hp_value for each column
    FORM_COLUMNS, // an array for each column
    FORM_FIELDS,  // a text for each column
};

// The rows to stage, as the host gave them.
struct source {
    enum form form;
    const void *items;
    size_t arity;
    size_t row_count;
};

static bool is_text(const struct relation *relation, uint32_t column) {
    return relation->columns[column].type->kind >= TYPE_SYMBOL;
}

// ---- Staging.

// Returns a batch with room for a row.
static struct batch *open_batch(hp_datalog *datalog, uint32_t number, bool inserts,
                                size_t rows_to_come) {
    struct batch *last = datalog->relations[number].last_batch;
    bool continues = last != NULL && last->inserts == inserts;
    if (continues && last->count < last->capacity) {
        return last;
    }
    const struct relation *relation = &datalog->program->relations[number];
    struct arena *arena = &datalog->staging_memory;
    struct batch *batch = ARENA_NEW(arena, struct batch);
    batch->relation = number;
    batch->inserts = inserts;
    batch->capacity = (uint32_t)min_size(max_size(rows_to_come, continues ? 8 * last->capacity : 8),
                                         MOST_BATCH_WORDS / (relation->arity + 1));
    for (uint32_t column = 0; column < relation->arity; column++) {
        batch->text_width += is_text(relation, column);
    }
    batch->words = ARENA_ARRAY(arena, uint32_t, (size_t)batch->capacity * relation->arity + 1);
    batch->texts = ARENA_ARRAY(arena, struct span, (size_t)batch->capacity * batch->text_width + 1);
    *(datalog->last_batch != NULL ? &datalog->last_batch->next : &datalog->job->first_batch) =
        batch;
    return datalog->last_batch = datalog->relations[number].last_batch = batch;
}

// Where a column's values start, each `sizeof(const char *)` or four bytes long.
static const void *source_column(const struct source *source, uint32_t column) {
    switch (source->form) {
    case FORM_ROW:
        return (const hp_value *)source->items + column;
    case FORM_FIELDS:
        return (const char *const *)source->items + column;
    default:
        return ((const void *const *)source->items)[column];
    }
}

static const char *source_text(const struct source *source, size_t row, uint32_t column) {
    return ((const char *const *)source_column(source, column))[row];
}

static struct number_scan scan_field(const char *text, enum type_kind kind) {
    size_t length = strlen(text);
    struct number_scan scan = kind == TYPE_FLOAT ? number_scan_float(text, length)
                              : kind == TYPE_NUMBER
                                  ? number_scan_signed(text, length, NUMBER_DECIMAL)
                                  : number_scan_unsigned(text, length, NUMBER_PREFIXED);
    if (scan.status == NUMBER_OK && scan.length + strspn(text + scan.length, " ") != length) {
        scan.status = NUMBER_MALFORMED;
    }
    return scan;
}

static uint32_t source_bits(const struct source *source, size_t row, uint32_t column,
                            enum type_kind kind) {
    if (source->form == FORM_FIELDS) {
        return scan_field(source_text(source, row, column), kind).value;
    }
    uint32_t bits = 0;
    memcpy(&bits, (const char *)source_column(source, column) + row * sizeof(bits), sizeof(bits));
    return bits;
}

// What is wrong with a column of the source, or NULL.
static const char *find_fault(const struct source *source, const struct relation *relation,
                              uint32_t column) {
    if (source_column(source, column) == NULL) {
        return "is NULL";
    }
    if (!is_text(relation, column) && source->form != FORM_FIELDS) {
        return NULL;
    }
    for (size_t row = 0; row < source->row_count; row++) {
        const char *text = source_text(source, row, column);
        if (text == NULL || strnlen(text, MOST_TEXT_LENGTH) == MOST_TEXT_LENGTH) {
            return text == NULL ? "is NULL" : "is longer than 1 GiB";
        }
    }
    if (is_text(relation, column)) {
        return NULL;
    }
    enum type_kind kind = relation->columns[column].type->kind;
    enum number_status status = scan_field(source_text(source, 0, column), kind).status;
    return status == NUMBER_OK          ? NULL
           : status == NUMBER_MALFORMED ? "is not a number"
                                        : "is out of range";
}

static void stage_rows(hp_datalog *datalog, uint32_t number, bool inserts,
                       const struct source *source) {
    const struct relation *relation = &datalog->program->relations[number];
    for (size_t row = 0; row < source->row_count; row++) {
        struct batch *batch = open_batch(datalog, number, inserts, source->row_count - row);
        uint32_t *words = batch->words + (size_t)batch->count * relation->arity;
        struct span *span = batch->texts + (size_t)batch->count * batch->text_width;
        for (uint32_t column = 0; column < relation->arity; column++) {
            if (is_text(relation, column)) {
                const char *text = source_text(source, row, column);
                span->length = (uint32_t)strlen(text);
                span->bytes = arena_text(&datalog->staging_memory, text, span->length);
                span++;
            } else {
                words[column] =
                    source_bits(source, row, column, relation->columns[column].type->kind);
            }
        }
        batch->count++;
    }
}

static hp_status check_source(hp_datalog *datalog, uint32_t number, const struct source *source) {
    const struct relation *relation = &datalog->program->relations[number];
    struct outcome *outcome = &datalog->outcome;
    if (datalog->has_run && !datalog->job->is_incremental) {
        return outcome_fail(outcome, HP_ERROR_USAGE,
                            "the program has run, and was not set to be incremental");
    }
    if (datalog->has_run && !session_takes_changes(datalog->job->session, number)) {
        return outcome_fail(outcome, HP_ERROR_USAGE,
                            "%s is derived by rules; give it an .input to change its rows",
                            relation->name);
    }
    for (uint32_t column = 0; source->row_count > 0 && column < relation->arity; column++) {
        const char *fault = find_fault(source, relation, column);
        if (fault != NULL) {
            return outcome_fail(outcome, HP_ERROR_INPUT, "column %u of %s (%s: %s) %s", column + 1,
                                relation->name, relation->columns[column].name,
                                relation->columns[column].type->name, fault);
        }
    }
    return HP_OK;
}

// Stages all of the rows or none.
static hp_status stage_guarded(hp_datalog *datalog, uint32_t number, bool inserts,
                               const struct source *source) {
    struct batch *const volatile last = datalog->relations[number].last_batch;
    const volatile uint32_t count = last != NULL ? last->count : 0;
    struct batch *const volatile end = datalog->last_batch;
    if (setjmp(datalog->exhausted) == 0) {
        stage_rows(datalog, number, inserts, source);
        return HP_OK;
    }
    if (last != NULL) {
        last->count = count;
    }
    datalog->relations[number].last_batch = last;
    datalog->last_batch = end;
    *(end != NULL ? &end->next : &datalog->job->first_batch) = NULL;
    return api_datalog_exhausted(datalog);
}

static hp_status stage(hp_datalog *datalog, const char *name, bool inserts, struct source source) {
    if (source.items == NULL && source.arity > 0) {
        return outcome_fail(&datalog->outcome, HP_ERROR_USAGE, "the values to stage are NULL");
    }
    uint32_t number = api_datalog_find_with_arity(datalog, name, source.arity);
    if (number == NO_NAME || check_source(datalog, number, &source) != HP_OK) {
        return datalog->outcome.status;
    }
    return stage_guarded(datalog, number, inserts, &source);
}

hp_status hp_datalog_insert(hp_datalog *datalog, const char *relation, const hp_value *row,
                            size_t arity) {
    return stage(datalog, relation, true, (struct source){FORM_ROW, row, arity, 1});
}

hp_status hp_datalog_retract(hp_datalog *datalog, const char *relation, const hp_value *row,
                             size_t arity) {
    return stage(datalog, relation, false, (struct source){FORM_ROW, row, arity, 1});
}

hp_status hp_datalog_insert_columns(hp_datalog *datalog, const char *relation,
                                    const void *const *columns, size_t arity, size_t row_count) {
    return stage(datalog, relation, true, (struct source){FORM_COLUMNS, columns, arity, row_count});
}

hp_status hp_datalog_retract_columns(hp_datalog *datalog, const char *relation,
                                     const void *const *columns, size_t arity, size_t row_count) {
    return stage(datalog, relation, false,
                 (struct source){FORM_COLUMNS, columns, arity, row_count});
}

hp_status hp_datalog_insert_fields(hp_datalog *datalog, const char *relation,
                                   const char *const *fields, size_t arity) {
    return stage(datalog, relation, true, (struct source){FORM_FIELDS, fields, arity, 1});
}

hp_status hp_datalog_retract_fields(hp_datalog *datalog, const char *relation,
                                    const char *const *fields, size_t arity) {
    return stage(datalog, relation, false, (struct source){FORM_FIELDS, fields, arity, 1});
}

void hp_datalog_discard(hp_datalog *datalog) {
    if (datalog->program == NULL) {
        return;
    }
    for (struct batch *batch = datalog->job->first_batch; batch != NULL; batch = batch->next) {
        datalog->relations[batch->relation].last_batch = NULL;
    }
    datalog->job->first_batch = datalog->last_batch = NULL;
    arena_release(&datalog->staging_memory);
}

// ---- In a job.

uint32_t api_job_parse(struct datalog_job *job, struct worker *leader,
                       const struct relation *relation, uint32_t column, struct span text) {
    job->parser.worker = leader;
    job->parser.dictionary = query_dictionary(session_engine(job->session));
    uint32_t value = 0;
    struct text_fault fault;
    if (!value_parse(&job->parser, relation->columns[column].type, text, &value, &fault)) {
        struct failure failure;
        fail(&failure, FAILURE_INPUT, "column %u of %s cannot be '%.*s': %s", column + 1,
             relation->name, (int)min_size(text.length, 200), text.bytes, fault.cause);
        worker_fail(leader, &failure);
    }
    return value;
}

// `texts` is the column's text in the batch's first row.
static void intern_column(struct datalog_job *job, struct worker *leader, const struct batch *batch,
                          uint32_t column, const struct span *texts, uint32_t *words) {
    const struct relation *relation = &job->program->relations[batch->relation];
    struct interner *symbols = query_dictionary(session_engine(job->session)).symbols;
    bool is_symbol = relation->columns[column].type->kind == TYPE_SYMBOL;
    for (size_t first = 0; first < batch->count; first += INTERNED_AT_ONCE) {
        size_t count = min_size(batch->count - first, INTERNED_AT_ONCE);
        struct span spans[INTERNED_AT_ONCE];
        uint32_t numbers[INTERNED_AT_ONCE];
        for (size_t n = 0; n < count; n++) {
            spans[n] = texts[(first + n) * batch->text_width];
            numbers[n] = is_symbol ? 0 : api_job_parse(job, leader, relation, column, spans[n]);
        }
        if (is_symbol) {
            interner_add_many(symbols, leader, spans, count, numbers);
        }
        for (size_t n = 0; n < count; n++) {
            words[(first + n) * relation->arity + column] = numbers[n];
        }
    }
}

static void apply_batches(struct datalog_job *job, struct worker *leader) {
    for (const struct batch *batch = job->first_batch; batch != NULL; batch = batch->next) {
        const struct relation *relation = &job->program->relations[batch->relation];
        const struct span *texts = batch->texts;
        for (uint32_t column = 0; column < relation->arity; column++) {
            if (is_text(relation, column)) {
                intern_column(job, leader, batch, column, texts++, batch->words);
            }
        }
        struct rows *rows = rows_create(leader, relation->arity);
        memcpy(rows_extend(rows, leader, batch->count), batch->words,
               (size_t)batch->count * relation->arity * sizeof(uint32_t));
        session_stage(job->session, leader, batch->relation, batch->inserts, rows);
        worker_poll(leader);
    }
}

static void run_job(struct worker *leader, void *argument) {
    struct datalog_job *job = argument;
    bool *takes_rows = worker_alloc_zeroed(leader, job->program->relation_count + 1);
    for (const struct batch *batch = job->first_batch; batch != NULL; batch = batch->next) {
        takes_rows[batch->relation] = true;
    }
    job->session =
        session_create(leader, job->program, job->options, takes_rows, job->is_incremental);
    apply_batches(job, leader);
    session_run(job->session, leader, &job->results);
    job->is_done = true;
}

static void commit_job(struct worker *leader, void *argument) {
    struct datalog_job *job = argument;
    apply_batches(job, leader);
    session_commit(job->session, leader, &job->results);
    job->is_done = true;
}

static void roll_back_job(struct worker *leader, void *argument) {
    struct datalog_job *job = argument;
    session_roll_back(job->session, leader);
    job->is_done = true;
}

// ---- Running jobs.

static bool run(hp_datalog *datalog, job_function *function, struct failure *failure) {
    datalog->job->is_done = false;
    const bool has_ended = pool_run(datalog->workers, function, datalog->job, failure);
    if (datalog->has_run && pool_is_torn(datalog->workers)) {
        datalog->is_lost = true;
        datalog->generation++;
        return false;
    }
    return has_ended || (failure->kind == FAILURE_CANCELLED && datalog->job->is_done);
}

hp_status api_datalog_do(hp_datalog *datalog, job_function *function) {
    struct failure failure;
    pool_hold_back_memory(datalog->workers, datalog->job->is_incremental); // for rolling back
    bool is_done = run(datalog, function, &failure);
    pool_hold_back_memory(datalog->workers, false);
    if (is_done) {
        return outcome_clear(&datalog->outcome);
    }
    if (failure.kind == FAILURE_MEMORY && datalog->job->session != NULL) {
        session_name_largest(datalog->job->session, failure.text, sizeof(failure.text));
    }
    return outcome_from_failure(&datalog->outcome, &failure);
}

// A cancellation was meant for the job that is being rolled back, so it does not stop this. If it
// made this start again, a host that cancels until the call returns would wait for ever.
static bool roll_back(hp_datalog *datalog, struct failure *failure) {
    pool_ignore_cancellation(datalog->workers, true);
    do {
        datalog->needs_rolling_back = !run(datalog, roll_back_job, failure);
    } while (datalog->needs_rolling_back && failure->kind == FAILURE_CANCELLED &&
             !datalog->is_lost);
    pool_ignore_cancellation(datalog->workers, false);
    return !datalog->needs_rolling_back;
}

hp_status api_datalog_attempt(hp_datalog *datalog, job_function *function) {
    if (api_datalog_do(datalog, function) != HP_OK && !datalog->is_lost) {
        struct failure failure;
        datalog->generation++;
        roll_back(datalog, &failure); // if it fails too, the next use tries again
    }
    return datalog->outcome.status;
}

hp_status api_datalog_require_results(hp_datalog *datalog) {
    struct failure failure;
    if (!datalog->has_run) {
        return outcome_fail(&datalog->outcome, HP_ERROR_USAGE,
                            "the program has not run, or is one-shot");
    }
    if (datalog->is_lost) {
        return outcome_fail(&datalog->outcome, HP_ERROR_WORKER,
                            "a worker was killed as it changed the relations; load the program "
                            "again");
    }
    if (datalog->needs_rolling_back && !roll_back(datalog, &failure)) {
        return outcome_from_failure(&datalog->outcome, &failure);
    }
    return outcome_clear(&datalog->outcome);
}

hp_status api_changes_run(hp_datalog *datalog) {
    datalog->job->session = NULL;
    if (api_datalog_do(datalog, run_job) == HP_OK) {
        datalog->has_run = true;
        hp_datalog_discard(datalog);
        api_datalog_keep_results(datalog);
    }
    return datalog->outcome.status;
}

hp_status hp_datalog_commit(hp_datalog *datalog, hp_change_callback *callback, void *context) {
    if (datalog->is_reporting) {
        return outcome_fail(&datalog->outcome, HP_ERROR_USAGE, "a change callback cannot commit");
    }
    if (!datalog->has_run || !datalog->job->is_incremental) {
        return outcome_fail(
            &datalog->outcome, HP_ERROR_USAGE,
            "only a program that was set to be incremental, and has run, can commit");
    }
    datalog->generation++;
    datalog->reports = (struct evaluation){0};
    bool is_done = api_datalog_require_results(datalog) == HP_OK &&
                   api_datalog_attempt(datalog, commit_job) == HP_OK;
    hp_datalog_discard(datalog);
    if (!is_done) {
        return datalog->outcome.status;
    }
    api_datalog_keep_results(datalog);
    return callback != NULL ? api_rows_report_changes(datalog, callback, context) : HP_OK;
}
