#include "core/api/option.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char digits[] = "0123456789";

hp_status option_refuse(struct outcome *outcome, struct option_text option, const char *expected) {
    return outcome_fail(outcome, HP_ERROR_USAGE, "%s must be %s, not '%s'", option.name, expected,
                        option.value);
}

hp_status option_switch(struct outcome *outcome, struct option_text option, bool *result) {
    if (strcmp(option.value, "true") != 0 && strcmp(option.value, "false") != 0) {
        return option_refuse(outcome, option, "true or false");
    }
    *result = option.value[0] == 't';
    return outcome_clear(outcome);
}

hp_status option_count(struct outcome *outcome, struct option_text option, uint32_t most,
                       uint32_t *result) {
    size_t length = strspn(option.value, digits);
    unsigned long long count = strtoull(option.value, NULL, 10);
    bool is_count = length > 0 && option.value[length] == '\0' && count <= most;
    if (!is_count && strcmp(option.value, "auto") != 0) {
        char expected[64];
        snprintf(expected, sizeof(expected), "auto or a number from 1 to %u", most);
        return option_refuse(outcome, option, expected);
    }
    *result = (uint32_t)count;
    return outcome_clear(outcome);
}

// The bytes in the unit named by the whole of `text`, or 0.
static double unit_size(const char *text) {
    double size = 1;
    if (text[0] == '\0' || strcasecmp(text, "b") == 0) {
        return size;
    }
    if (text[1] != '\0' && strcasecmp(text + 1, "b") != 0 && strcasecmp(text + 1, "ib") != 0) {
        return 0;
    }
    for (const char *prefix = "kmgt"; *prefix != '\0'; prefix++) {
        size *= 1024;
        if (strncasecmp(text, prefix, 1) == 0) {
            return size;
        }
    }
    return 0;
}

hp_status option_bytes(struct outcome *outcome, struct option_text option, size_t *result) {
    // strtod would follow the host's locale.
    const char *next = option.value;
    double bytes = 0;
    for (; *next >= '0' && *next <= '9'; next++) {
        bytes = bytes * 10 + (*next - '0');
    }
    if (*next == '.') {
        double weight = 1;
        for (next++; *next >= '0' && *next <= '9'; next++) {
            weight /= 10;
            bytes += weight * (*next - '0');
        }
    }
    bytes *= unit_size(next);
    if (!(bytes >= 1 && bytes < 0x1p62) && strcmp(option.value, "auto") != 0) {
        return option_refuse(outcome, option, "a size such as 512M or 8G");
    }
    *result = (size_t)bytes;
    return outcome_clear(outcome);
}
