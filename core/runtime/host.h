// The host's private side of a pool.
#ifndef HORNPIPE_RUNTIME_HOST_H
#define HORNPIPE_RUNTIME_HOST_H

#include "core/runtime/crew.h"

// What the options come to on this machine.
struct blueprint {
    struct layout layout;
    uint32_t usable_cpus;
    size_t memory_limit;
    bool may_pin;
};

struct pool {
    struct arena arena; // private
    struct blueprint blueprint;
    struct segment *segment;
    struct control *control;
    struct crew crew;
    uint64_t job_nanoseconds;
    uint64_t uncounted_phases;
    bool is_torn;
    atomic_bool ignores_cancellation;
};

bool blueprint_draw(const struct pool_options *options, struct arena *arena,
                    struct blueprint *blueprint, struct failure *failure);

#endif
