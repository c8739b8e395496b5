#include "tools/watch.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/message.h"
#include "tools/session.h"

enum {
    MOST_FIELDS = 4096
};

struct watcher {
    hp_datalog *datalog;
    unsigned long line;
    unsigned long first_staged_line; // 0 if there is none since the last commit
    bool is_spoiled;                 // a line since then was bad
    bool has_aborted;
    bool is_broken; // an answer could not be given in full
};

// ---- Answers.

struct line {
    const char *bytes;
    size_t length;
};

static int compare_lines(const void *left_line, const void *right_line) {
    const struct line *left = left_line;
    const struct line *right = right_line;
    int order = memcmp(left->bytes, right->bytes,
                       left->length < right->length ? left->length : right->length);
    return order != 0 ? order : (left->length > right->length) - (left->length < right->length);
}

// Prints lines in the order of their bytes, which does not depend on the workers.
static bool print_sorted(const char *prefix, const char *relation, const char *text, size_t size) {
    size_t count = 0;
    for (size_t at = 0; at < size; at++) {
        count += text[at] == '\n';
    }
    struct line *lines = calloc(count + 1, sizeof(*lines));
    if (lines == NULL) {
        return false;
    }
    for (size_t n = 0; n < count; n++) {
        lines[n] = (struct line){text, (size_t)((const char *)rawmemchr(text, '\n') - text)};
        text += lines[n].length + 1;
    }
    qsort(lines, count, sizeof(*lines), compare_lines);
    for (size_t n = 0; n < count; n++) {
        fputs(prefix, stdout);
        fputs(relation, stdout);
        fwrite(lines[n].bytes, 1, lines[n].length + 1, stdout);
    }
    free(lines);
    return true;
}

static const char exhausted[] = "error: out of memory";

// Returns what went wrong, or NULL. A stream in memory that cannot grow sets no error flag.
static const char *write_rows(const hp_datalog *datalog, hp_rows *rows, FILE *out) {
    const hp_value *row = NULL;
    hp_status status = HP_OK;
    while ((status = hp_rows_next(rows, &row)) == HP_OK && row != NULL) {
        size_t length = 0;
        const char *field = NULL;
        for (size_t column = 0; (field = hp_rows_field(rows, column, &length)) != NULL; column++) {
            if (memchr(field, '\t', length) != NULL || memchr(field, '\n', length) != NULL) {
                return "error: a symbol holds a tab or a line end, which --watch cannot show";
            }
            if (fputc('\t', out) == EOF || fwrite(field, 1, length, out) != length) {
                return exhausted;
            }
        }
        if (fputc('\n', out) == EOF) {
            return exhausted;
        }
    }
    return status == HP_OK ? NULL : hp_datalog_error(datalog);
}

static void print_rows(void *context, const char *relation, int appeared, hp_rows *rows) {
    struct watcher *watcher = context;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    const char *fault = out != NULL ? write_rows(watcher->datalog, rows, out) : exhausted;
    const bool is_whole = out != NULL && fclose(out) == 0 && text != NULL;
    if (fault == NULL && !(is_whole && print_sorted(appeared ? "+" : "-", relation, text, size))) {
        fault = exhausted;
    }
    free(text);
    if (fault != NULL && !session_was_interrupted()) {
        message_relay(fault);
    }
    watcher->is_broken |= fault != NULL;
}

static void end_answer(struct watcher *watcher, const char *word) {
    watcher->is_broken = watcher->is_broken || !message_save("-", word);
}

static void print_first_state(struct watcher *watcher) {
    const char *relation = NULL;
    for (size_t n = 0; (relation = hp_datalog_output(watcher->datalog, n)) != NULL; n++) {
        hp_rows *rows = NULL;
        if (hp_datalog_scan(watcher->datalog, relation, &rows) != HP_OK) {
            message_relay(hp_datalog_error(watcher->datalog));
            watcher->is_broken = true;
            return;
        }
        print_rows(watcher, relation, true, rows);
        hp_rows_free(rows);
    }
    end_answer(watcher, "commit\n");
}

// ---- Requests.

// `message` may have a place of its own.
static void complain(struct watcher *watcher, const char *message) {
    if (strncmp(message, "error: ", strlen("error: ")) == 0) {
        fprintf(stderr, "<stdin>:%lu:1: %s\n", watcher->line, message);
    } else {
        message_relay(message);
    }
    watcher->is_spoiled = true;
}

static void commit(struct watcher *watcher) {
    hp_datalog *datalog = watcher->datalog;
    hp_status status =
        watcher->is_spoiled ? HP_OK : hp_datalog_commit(datalog, print_rows, watcher);
    if (status != HP_OK && !session_was_interrupted()) {
        complain(watcher, hp_datalog_error(datalog));
    } else if (!watcher->is_spoiled) {
        fputs(hp_datalog_report(datalog, HP_DATALOG_WARNINGS), stderr);
    }
    watcher->is_broken |=
        status == HP_ERROR_UNREPORTED || status == HP_ERROR_WORKER || status == HP_ERROR_CANCELLED;
    hp_datalog_discard(datalog);
    end_answer(watcher, watcher->is_spoiled ? "abort\n" : "commit\n");
    watcher->has_aborted |= watcher->is_spoiled;
    watcher->is_spoiled = false;
    watcher->first_staged_line = 0;
}

static void stage(struct watcher *watcher, bool inserts, char *text) {
    const char *relation = strsep(&text, "\t");
    const char *types = NULL;
    if (hp_datalog_types(watcher->datalog, relation, &types) != HP_OK) {
        complain(watcher, text == NULL && strpbrk(relation, " ,(") != NULL
                              ? "error: tabs must separate a relation and its values"
                              : hp_datalog_error(watcher->datalog));
        return;
    }
    if (types[0] == '\0' && text != NULL && strcmp(text, "()") == 0) {
        text = NULL;
    }
    const char *fields[MOST_FIELDS];
    size_t count = 0;
    while (text != NULL && count < MOST_FIELDS) {
        fields[count++] = strsep(&text, "\t");
    }
    if ((inserts ? hp_datalog_insert_fields : hp_datalog_retract_fields)(watcher->datalog, relation,
                                                                         fields, count) != HP_OK) {
        complain(watcher, hp_datalog_error(watcher->datalog));
    }
}

static void take_line(struct watcher *watcher, char *line, size_t length) {
    static const char byte_order_mark[] = "\xEF\xBB\xBF";
    length -= length > 0 && line[length - 1] == '\n';
    length -= length > 0 && line[length - 1] == '\r';
    line[length] = '\0';
    bool has_nul = strlen(line) != length;
    if (watcher->line == 1 && strncmp(line, byte_order_mark, strlen(byte_order_mark)) == 0) {
        line += strlen(byte_order_mark);
    }
    if (!has_nul && line[strspn(line, " \t")] == '\0') {
        return;
    }
    if (watcher->first_staged_line == 0) {
        watcher->first_staged_line = watcher->line;
    }
    if (has_nul) {
        complain(watcher, "error: the line holds a NUL byte; is it UTF-16?");
    } else if (strcmp(line, "commit") == 0) {
        commit(watcher);
    } else if (line[0] == '+' || line[0] == '-') {
        stage(watcher, line[0] == '+', line + 1);
    } else {
        complain(watcher, "error: expected +Relation<TAB>values, -Relation<TAB>values or commit");
    }
}

bool watch(hp_datalog *datalog) {
    struct watcher watcher = {.datalog = datalog};
    print_first_state(&watcher);
    char *line = NULL;
    size_t capacity = 0;
    ssize_t length = 0;
    while (!watcher.is_broken && !session_was_interrupted() &&
           (length = getline(&line, &capacity, stdin)) >= 0) {
        watcher.line++;
        take_line(&watcher, line, (size_t)length);
    }
    int error = errno;
    free(line);
    if (watcher.is_broken || session_was_interrupted()) {
        return false;
    }
    if (!feof(stdin)) {
        message_error("cannot read standard input: %s", strerror(error));
        return false;
    }
    if (watcher.first_staged_line != 0) {
        watcher.line = watcher.first_staged_line;
        complain(&watcher, "error: the input ends with no commit for the changes from here on");
    }
    return !watcher.has_aborted && !watcher.is_spoiled;
}
