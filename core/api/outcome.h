// The error message that each public handle keeps, and the status that goes with it.
#ifndef HORNPIPE_API_OUTCOME_H
#define HORNPIPE_API_OUTCOME_H

#include "core/base/failure.h"
#include "core/hornpipe.h"

// All zeros is success.
struct outcome {
    hp_status status;
    char *message; // from malloc; NULL after a failure only if memory ran out
};

// Each replaces the outcome, and returns its status.
hp_status outcome_clear(struct outcome *outcome);
hp_status outcome_fail(struct outcome *outcome, hp_status status, const char *format, ...)
    PRINTF_LIKE(3, 4);
hp_status outcome_from_failure(struct outcome *outcome, const struct failure *failure);

// `message` is already in the form that hp_pool_error describes, but may end in a newline.
hp_status outcome_set(struct outcome *outcome, hp_status status, const char *message);

const char *outcome_message(const struct outcome *outcome);

#endif
