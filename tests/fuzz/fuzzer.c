#include "tests/fuzz/fuzzer.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

void fuzzer_abort(const char *file, int line, const char *condition, const char *detail) {
    dprintf(STDERR_FILENO, "%s:%d: %s does not hold:\n%s\n", file, line, condition, detail);
    abort();
}

hp_datalog *fuzzer_datalog(const char *const *switches) {
    static hp_pool *pool;
    if (pool == NULL) {
        pool = hp_pool_new();
        INSIST(hp_pool_set(pool, "jobs", "1") == HP_OK, hp_pool_error(pool));
        INSIST(hp_pool_set(pool, "memory-limit", "256M") == HP_OK, hp_pool_error(pool));
    }
    hp_datalog *datalog = hp_datalog_new(pool);
    INSIST(hp_datalog_set(datalog, "no-preprocessor", "true") == HP_OK, hp_datalog_error(datalog));
    for (; *switches != NULL; switches++) {
        INSIST(hp_datalog_set(datalog, *switches, "true") == HP_OK, hp_datalog_error(datalog));
    }
    return datalog;
}

char *fuzzer_read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "re");
    struct stat status;
    INSIST(file != NULL && fstat(fileno(file), &status) == 0, path);
    *size = (size_t)status.st_size;
    char *bytes = calloc(*size + 1, 1);
    INSIST(bytes != NULL && fread(bytes, 1, *size, file) == *size && fclose(file) == 0, path);
    return bytes;
}
