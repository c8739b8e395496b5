// The public pool, as the engines' handles see it.
#ifndef HORNPIPE_API_POOL_H
#define HORNPIPE_API_POOL_H

#include "core/api/outcome.h"
#include "core/datalog/eval/scalar.h"
#include "core/logic/logic.h"
#include "core/runtime/pool.h"

struct api_functor {
    struct functor_callback callback;
    hp_functor *function;
    void *context;
    char name[];
};

struct hp_pool {
    struct pool_options options;
    struct pool *_Atomic workers; // NULL until started; other threads read it
    struct outcome outcome;
    size_t user_count; // handles that have memory in the segment
    char *report;
    bool collects_weights;
    struct api_functor *functors;       // the latest first
    struct logic_predicate *predicates; // likewise; each is the start of a block from malloc
};

// Starts the workers if need be, for a handle that will keep memory in their segment until it calls
// api_pool_leave. Sets `outcome`, and returns NULL on failure.
struct pool *api_pool_join(hp_pool *pool, struct outcome *outcome);
void api_pool_leave(hp_pool *pool);

#endif
