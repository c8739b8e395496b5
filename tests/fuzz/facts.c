// Fact files. The first line of an input is three digits, which choose the format, the columns and
// the size of a piece; the rest is the file. One that is refused must be named. One that is
// accepted is written as CSV, which must read back as the same rows.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/compiler.h"
#include "tests/fuzz/fuzzer.h"

enum {
    HEAD_SIZE = 4
};

static const char copy_format[] = "rfc4180=true, headers=true";

static const char *const formats[] = {
    "IO=file",     "delimiter=\",\"", "delimiter=\"::\", headers=true", "rfc4180=true", copy_format,
    "IO=jsonfile", "columns=\"2:0\"", "rfc4180=true, delimiter=\"||\"",
};

static const char *const columns[] = {
    "x: number, y: symbol", "x: unsigned, y: float", "x: symbol", "", "x: List, y: Tree",
    "x: Colour, y: Point",  "x: number, y: number",
};

static const char types[] = ".type List = [head: symbol, tail: List]\n"
                            ".type Point = [x: float, y: unsigned, z: number]\n"
                            ".type Tree = Leaf {} | One {x: symbol} | Node {l: Tree, r: List}\n"
                            ".type Colour = Red {} | Green {}\n";

static const char *const file_names[] = {"given", "first", "second"};

static char folder[4096];

static const char *path_of(const char *name) {
    static char path[sizeof folder + 16];
    (void)snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static void remove_folder(void) {
    for (size_t at = 0; at < COUNT_OF(file_names); at++) {
        (void)unlink(path_of(file_names[at]));
    }
    (void)rmdir(folder);
}

static void make_folder(void) {
    const char *parent = getenv("TEST_TMPDIR");
    (void)snprintf(folder, sizeof folder, "%s/facts-XXXXXX", parent != NULL ? parent : "/tmp");
    INSIST(mkdtemp(folder) != NULL && atexit(remove_folder) == 0, folder);
}

static size_t choose(uint8_t digit, size_t count) {
    return (uint8_t)(digit - '0') % count;
}

// Copies the file at `step` of `file_names` to the next. Returns false if it is refused.
static bool copy(const uint8_t *head, size_t step) {
    char program[1024];
    (void)snprintf(program, sizeof program,
                   "%s.decl r(%s)\n.input r(filename=\"%s\", %s)\n.output r(filename=\"%s\", %s)",
                   types, columns[choose(head[1], COUNT_OF(columns))], file_names[step],
                   step == 0 ? formats[choose(head[0], COUNT_OF(formats))] : copy_format,
                   file_names[step + 1], copy_format);
    hp_datalog *datalog = fuzzer_datalog((const char *[]){"one-shot", NULL});
    INSIST(hp_datalog_set(datalog, "fact-dir", folder) == HP_OK &&
               hp_datalog_set(datalog, "output-dir", folder) == HP_OK &&
               hp_datalog_set(datalog, "parallel-threshold", choose(head[2], 2) ? "1" : "9999") ==
                   HP_OK &&
               hp_datalog_load_text(datalog, "p.dl", program, strlen(program)) == HP_OK,
           hp_datalog_error(datalog));
    (void)unlink(path_of(file_names[step + 1]));
    const hp_status status = hp_datalog_run(datalog);
    const char *error = hp_datalog_error(datalog);
    INSIST(status == HP_OK || (step == 0 && status == HP_ERROR_INPUT &&
                               (strstr(error, "/given") != NULL || strstr(error, "p.dl:") != NULL)),
           error);
    hp_datalog_free(datalog);
    return status == HP_OK;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    if (size < HEAD_SIZE) {
        return 0;
    }
    if (folder[0] == '\0') {
        make_folder();
    }
    (void)unlink(path_of(file_names[0]));
    FILE *given = fopen(path_of(file_names[0]), "we");
    INSIST(given != NULL &&
               fwrite(bytes + HEAD_SIZE, 1, size - HEAD_SIZE, given) == size - HEAD_SIZE &&
               fclose(given) == 0,
           folder);
    if (copy(bytes, 0) && copy(bytes, 1)) {
        size_t first_size = 0;
        size_t second_size = 0;
        char *first = fuzzer_read_file(path_of(file_names[1]), &first_size);
        char *second = fuzzer_read_file(path_of(file_names[2]), &second_size);
        INSIST(first_size == second_size && memcmp(first, second, first_size) == 0, first);
        free(first);
        free(second);
    }
    return 0;
}
