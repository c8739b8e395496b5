// Stands in for libFuzzer: gives a fuzzer the files that the arguments name, and their prefixes.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzzer.h"

enum {
    PREFIXES = 32
};

// A block of the exact size lets AddressSanitizer see a read past the end.
static void replay(const char *bytes, size_t size) {
    uint8_t *copy = malloc(size);
    INSIST(copy != NULL, "out of memory");
    LLVMFuzzerTestOneInput(memcpy(copy, bytes, size), size);
    free(copy);
}

int main(int argument_count, char **arguments) {
    INSIST(argument_count > 1, "the corpus is empty");
    for (int at = 1; at < argument_count; at++) {
        fprintf(stderr, "%s\n", arguments[at]);
        size_t size = 0;
        char *bytes = fuzzer_read_file(arguments[at], &size);
        for (size_t cut = 0; cut < size; cut += size / PREFIXES + 1) {
            replay(bytes, size - cut);
        }
        free(bytes);
    }
    return EXIT_SUCCESS;
}
