// What the fuzzers share. Each NAME.c defines the entry point, for libFuzzer or for replay.c.
#ifndef HORNPIPE_TESTS_FUZZ_FUZZER_H
#define HORNPIPE_TESTS_FUZZ_FUZZER_H

#include <stdbool.h>
#include <stdint.h>

#include "core/hornpipe.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

// Aborts unless the condition holds, with `detail` in the message.
#define INSIST(condition, detail)                                                                  \
    ((condition) ? (void)0 : fuzzer_abort(__FILE__, __LINE__, #condition, (detail)))
_Noreturn void fuzzer_abort(const char *file, int line, const char *condition, const char *detail);

// A handle on a pool of one worker. `switches` are turned on, and end with NULL. No program can
// start cpp.
hp_datalog *fuzzer_datalog(const char *const *switches);

// The whole of a file, with a NUL after it, from malloc.
char *fuzzer_read_file(const char *path, size_t *size);

#endif
