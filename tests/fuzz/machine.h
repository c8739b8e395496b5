// A logic machine for a fuzzer, with the standard operators and no library.
#ifndef HORNPIPE_TESTS_FUZZ_MACHINE_H
#define HORNPIPE_TESTS_FUZZ_MACHINE_H

#include "core/logic/stream/stream.h"

// Calls `action` until it returns something other than RUN_YIELDED, so again after each exception.
// It finds the bytes as the stream that fuzzer_input returns.
void fuzzer_run_machine(const uint8_t *bytes, size_t size, machine_action *action);

struct stream *fuzzer_input(const struct machine *machine);

// Whether the terms are the same but for the names of their variables. Binds those of `left`.
bool fuzzer_is_variant(struct machine *machine, cell left, cell right);

#endif
