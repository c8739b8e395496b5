// Reads the values of options. Each function sets `outcome`, and changes `*result` only on success.
#ifndef HORNPIPE_API_OPTION_H
#define HORNPIPE_API_OPTION_H

#include <stdint.h>

#include "core/api/outcome.h"

struct option_text {
    const char *name;
    const char *value;
};

hp_status option_switch(struct outcome *outcome, struct option_text option, bool *result);

// From 1 to `most`. "auto" and, as in Soufflé, "0" give 0.
hp_status option_count(struct outcome *outcome, struct option_text option, uint32_t most,
                       uint32_t *result);

// Such as 4096, 512M, 1.5G or 2GiB. "auto" gives 0.
hp_status option_bytes(struct outcome *outcome, struct option_text option, size_t *result);

// Fails, and says what was `expected`.
hp_status option_refuse(struct outcome *outcome, struct option_text option, const char *expected);

#endif
