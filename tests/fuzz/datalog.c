// Datalog text, through checking and planning as with --check. A program that is refused must be
// told where it is wrong.
#include <string.h>

#include "core/datalog/syntax/source.h"
#include "tests/fuzz/fuzzer.h"

// The linker sends the library's calls here, so a program reaches no file and no library.
struct source *include_file(struct sources *sources, const char *path,
                            struct failure *failure) __asm__("__wrap_source_from_file");
int find_file(const char *path, int mode) __asm__("__wrap_access");
void *load_library(const char *path, int flags) __asm__("__wrap_dlopen");

struct source *include_file(struct sources *sources, const char *path, struct failure *failure) {
    static const char text[] = ".once\n.decl included(by: symbol)\nincluded(__INCL__).\n";
    return source_from_bytes(sources, path, text, strlen(text), failure);
}

int find_file(const char *path, int mode) {
    (void)path;
    (void)mode;
    return 0;
}

void *load_library(const char *path, int flags) {
    (void)flags;
    fuzzer_abort(__FILE__, __LINE__, "checking loads no library", path);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    hp_datalog *datalog = fuzzer_datalog((const char *[]){"one-shot", "explain", NULL});
    hp_status status = hp_datalog_load_text(datalog, "p.dl", (const char *)bytes, size);
    if (status == HP_OK) {
        status = hp_datalog_check(datalog);
    }
    const char *error = hp_datalog_error(datalog);
    INSIST(status == HP_OK || (status == HP_ERROR_INPUT && strstr(error, ": error: ") != NULL),
           error);
    hp_datalog_free(datalog);
    return 0;
}
