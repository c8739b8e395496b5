#include "core/api/outcome.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

hp_status outcome_clear(struct outcome *outcome) {
    free(outcome->message);
    *outcome = (struct outcome){0};
    return HP_OK;
}

hp_status outcome_set(struct outcome *outcome, hp_status status, const char *message) {
    size_t length = strlen(message);
    char *copy = strndup(message, length - (length > 0 && message[length - 1] == '\n'));
    free(outcome->message);
    outcome->status = status;
    outcome->message = copy;
    return status;
}

hp_status outcome_fail(struct outcome *outcome, hp_status status, const char *format, ...) {
    char message[FAILURE_TEXT_SIZE] = "error: ";
    size_t used = strlen(message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + used, sizeof(message) - used, format, arguments);
    va_end(arguments);
    return outcome_set(outcome, status, message);
}

hp_status outcome_from_failure(struct outcome *outcome, const struct failure *failure) {
    static const hp_status statuses[] = {
        [FAILURE_NONE] = HP_ERROR_SYSTEM,         [FAILURE_INPUT] = HP_ERROR_INPUT,
        [FAILURE_SYSTEM] = HP_ERROR_SYSTEM,       [FAILURE_MEMORY] = HP_ERROR_MEMORY,
        [FAILURE_CANCELLED] = HP_ERROR_CANCELLED, [FAILURE_WORKER] = HP_ERROR_WORKER,
    };
    hp_status status = statuses[failure->kind];
    return failure->has_place ? outcome_set(outcome, status, failure->text)
                              : outcome_fail(outcome, status, "%s", failure->text);
}

const char *outcome_message(const struct outcome *outcome) {
    if (outcome->status == HP_OK) {
        return "";
    }
    return outcome->message != NULL ? outcome->message : "error: out of memory";
}
