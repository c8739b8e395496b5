// The lines of --watch. Every run ends with a whole answer, and one that fails says why.
#include "tools/watch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzzer.h"

static const char program[] = ".type List = [head: symbol, tail: List]\n"
                              ".type Tree = Leaf {} | Node {left: Tree, value: number}\n"
                              ".decl e, path(x: number, y: number)\n"
                              ".decl v(x: unsigned, y: float, z: symbol)\n"
                              ".decl c(x: List, y: Tree)\n"
                              ".decl on()\n"
                              ".decl share(x: number)\n"
                              ".output path, v, c, on, share\n"
                              "path(x, y) :- e(x, y), !on().\n"
                              "path(x, z) :- path(x, y), e(y, z).\n"
                              "share(60 / n) :- n = 3 - count : e(1, _).\n";

struct capture {
    char *text;
    size_t size;
};

static bool ends_with(struct capture capture, const char *end) {
    return capture.size >= strlen(end) &&
           strcmp(capture.text + capture.size - strlen(end), end) == 0;
}

// glibc lets a program assign to its standard streams.
static bool watch_bytes(hp_datalog *datalog, const uint8_t *bytes, size_t size,
                        struct capture *answers, struct capture *errors) {
    FILE *const before[] = {stdin, stdout, stderr};
    stdin = fmemopen((void *)bytes, size, "r");
    stdout = open_memstream(&answers->text, &answers->size);
    stderr = open_memstream(&errors->text, &errors->size);
    const bool is_good = watch(datalog);
    INSIST(fclose(stdin) == 0 && fclose(stdout) == 0 && fclose(stderr) == 0, "");
    stdin = before[0];
    stdout = before[1];
    stderr = before[2];
    return is_good;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    hp_datalog *datalog = fuzzer_datalog((const char *[]){"incremental", "no-output", NULL});
    INSIST(hp_datalog_load_text(datalog, "p.dl", program, strlen(program)) == HP_OK &&
               hp_datalog_run(datalog) == HP_OK,
           hp_datalog_error(datalog));
    struct capture answers = {0};
    struct capture errors = {0};
    const bool is_good = watch_bytes(datalog, bytes, size, &answers, &errors);
    INSIST(is_good == (strstr(errors.text, "error: ") == NULL), errors.text);
    INSIST(ends_with(answers, "\ncommit\n") || (!is_good && ends_with(answers, "\nabort\n")),
           errors.text);
    free(answers.text);
    free(errors.text);
    hp_datalog_free(datalog);
    return 0;
}
