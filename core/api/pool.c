#include "core/api/pool.h"

#include <stdlib.h>
#include <string.h>

#include "core/api/option.h"

const char *hp_version(void) {
    return HP_VERSION;
}

hp_pool *hp_pool_new(void) {
    return calloc(1, sizeof(hp_pool));
}

void hp_pool_free(hp_pool *pool) {
    if (pool == NULL) {
        return;
    }
    if (pool->workers != NULL) {
        pool_close(pool->workers);
    }
    outcome_clear(&pool->outcome);
    while (pool->functors != NULL) {
        struct api_functor *functor = pool->functors;
        pool->functors = (struct api_functor *)functor->callback.next;
        free(functor);
    }
    while (pool->predicates != NULL) {
        struct logic_predicate *predicate = pool->predicates;
        pool->predicates = (struct logic_predicate *)predicate->next;
        free(predicate);
    }
    free(pool->report);
    free(pool);
}

static hp_status set_io(hp_pool *pool, struct option_text option) {
    static const char *const names[] = {
        [POOL_IO_AUTO] = "auto", [POOL_IO_URING] = "uring", [POOL_IO_FUTEX] = "futex"};
    for (size_t io = 0; io < COUNT_OF(names); io++) {
        if (strcmp(option.value, names[io]) == 0) {
            pool->options.io = (enum pool_io)io;
            return outcome_clear(&pool->outcome);
        }
    }
    return option_refuse(&pool->outcome, option, "uring, futex or auto");
}

static hp_status set_suspension(hp_pool *pool, struct option_text option) {
    const bool collects = strcmp(option.value, "collect") == 0;
    if (!collects && strcmp(option.value, "return") != 0) {
        return option_refuse(&pool->outcome, option, "return or collect");
    }
    pool->collects_weights = collects;
    return outcome_clear(&pool->outcome);
}

hp_status hp_pool_set(hp_pool *pool, const char *option, const char *value) {
    struct outcome *outcome = &pool->outcome;
    struct option_text text = {option, value};
    if (option == NULL || value == NULL) {
        return outcome_fail(outcome, HP_ERROR_USAGE, "an option needs a name and a value");
    }
    if (pool->workers != NULL) {
        return outcome_fail(outcome, HP_ERROR_USAGE, "%s must be set before the workers start",
                            option);
    }
    if (strcmp(option, "jobs") == 0) {
        return option_count(outcome, text, POOL_MAX_WORKERS, &pool->options.workers);
    }
    if (strcmp(option, "groups") == 0) {
        return option_count(outcome, text, POOL_MAX_WORKERS, &pool->options.groups);
    }
    if (strcmp(option, "threads") == 0) {
        return option_switch(outcome, text, &pool->options.threads);
    }
    if (strcmp(option, "io") == 0) {
        return set_io(pool, text);
    }
    if (strcmp(option, "memory-limit") == 0) {
        return option_bytes(outcome, text, &pool->options.memory_limit);
    }
    if (strcmp(option, "suspension") == 0) {
        return set_suspension(pool, text);
    }
    if (strcmp(option, "ring-slots") == 0) {
        return option_count(outcome, text, POOL_MAX_RING_SLOTS, &pool->options.ring_slots);
    }
    return outcome_fail(outcome, HP_ERROR_USAGE, "a pool has no option '%s'", option);
}

static const char *call_functor(const struct functor_callback *callback,
                                const union functor_value *arguments, union functor_value *result) {
    _Static_assert(sizeof(hp_value) == sizeof(union functor_value), "they have one layout");
    const struct api_functor *functor = (const struct api_functor *)callback;
    return functor->function(functor->context, (const hp_value *)arguments, (hp_value *)result);
}

hp_status hp_pool_define_functor(hp_pool *pool, const char *name, hp_functor *function,
                                 void *context) {
    if (name == NULL || function == NULL || pool->workers != NULL) {
        return outcome_fail(&pool->outcome, HP_ERROR_USAGE,
                            "a functor needs a name and a function, before the workers start");
    }
    struct api_functor *functor = malloc(sizeof(*functor) + strlen(name) + 1);
    if (functor == NULL) {
        return outcome_fail(&pool->outcome, HP_ERROR_MEMORY, "out of memory");
    }
    functor->callback = (struct functor_callback){(const struct functor_callback *)pool->functors,
                                                  functor->name, call_functor};
    functor->function = function;
    functor->context = context;
    memcpy(functor->name, name, strlen(name) + 1);
    pool->functors = functor;
    return outcome_clear(&pool->outcome);
}

static hp_status start(hp_pool *pool, struct outcome *outcome) {
    if (pool->workers == NULL) {
        struct failure failure;
        pool->workers = pool_open(&pool->options, &failure);
        if (pool->workers == NULL) {
            return outcome_from_failure(outcome, &failure);
        }
    }
    return outcome_clear(outcome);
}

hp_status hp_pool_start(hp_pool *pool) {
    return start(pool, &pool->outcome);
}

void hp_pool_cancel(hp_pool *pool) {
    struct pool *workers = pool->workers;
    if (workers != NULL) {
        pool_cancel(workers);
    }
}

size_t hp_pool_memory(const hp_pool *pool) {
    const struct pool *workers = pool->workers;
    return workers != NULL ? pool_memory_in_use(workers) : 0;
}

const char *hp_pool_error(const hp_pool *pool) {
    return outcome_message(&pool->outcome);
}

struct pool *api_pool_join(hp_pool *pool, struct outcome *outcome) {
    if (start(pool, outcome) != HP_OK) {
        return NULL;
    }
    pool->user_count++;
    return pool->workers;
}

void api_pool_leave(hp_pool *pool) {
    if (--pool->user_count == 0) {
        pool_reset(pool->workers);
    }
}
