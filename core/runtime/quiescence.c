#include "core/runtime/quiescence.h"

#include <assert.h>

enum {
    TOKEN_BITS = 28, // the low bits of a group's holdings; the rest is its weight
    TOKEN_BATCH = 64,
};

// A group that only receives would overflow its word. Above this it hands some weight back.
#define WEIGHT_CEILING (UINT64_C(1) << 32)

static uint64_t tokens_in(uint64_t holdings) {
    return holdings & ((UINT64_C(1) << TOKEN_BITS) - 1);
}

static uint64_t weight_in(uint64_t holdings) {
    return holdings >> TOKEN_BITS;
}

// The store of the phase's number releases these.
void quiescence_begin(struct control *control) {
    const uint64_t weight = control->group_count > 1 ? control->weights.supply : 0;
    for (uint32_t index = 0; index < control->group_count; index++) {
        struct group *group = &control->groups[index];
        atomic_store_explicit(&group->holdings, weight << TOKEN_BITS | group->size,
                              memory_order_relaxed);
    }
    atomic_store_explicit(&control->detector_weight, -(int64_t)(weight * control->group_count),
                          memory_order_relaxed);
}

bool quiescence_is_reached(const struct control *control) {
    return control->group_count > 1 ? atomic_load(&control->detector_weight) == 0
                                    : atomic_load(&control->groups[0].holdings) == 0;
}

static void tell_leader(struct station *self, uint32_t event) {
    station_maybe_delay(self);
    station_ring(self, self->control->stations[0], event);
}

static void send_terminated(struct station *self, uint64_t weight) {
    self->statistics.terminated_messages++;
    station_maybe_delay(self);
    if (atomic_fetch_add(&self->control->detector_weight, (int64_t)weight) == -(int64_t)weight) {
        tell_leader(self, EVENT_LOOK);
    }
}

static void send_request(struct station *self) {
    const uint32_t id = self->worker.id;
    self->awaits_supply = true;
    self->statistics.request_messages++;
    atomic_fetch_or(&self->control->weight_requests[id / 64], UINT64_C(1) << id % 64);
    tell_leader(self, EVENT_REQUEST);
}

static void send_supply(struct station *leader, struct station *requester) {
    const uint32_t weight = leader->control->weights.supply;
    leader->statistics.supply_messages++;
    atomic_fetch_sub(&leader->control->detector_weight, weight);
    station_maybe_delay(leader);
    atomic_store(&requester->supplied_weight, weight);
    station_ring(leader, requester, EVENT_SUPPLY);
}

// Takes `wanted` from the group's weight if it has more than twice that, or else half: none of one.
static uint32_t split_weight(struct group *group, uint64_t wanted) {
    uint64_t holdings = atomic_load(&group->holdings);
    uint64_t taken = 0;
    do {
        taken = weight_in(holdings) > 2 * wanted ? wanted : weight_in(holdings) / 2;
    } while (taken && !atomic_compare_exchange_weak(&group->holdings, &holdings,
                                                    holdings - (taken << TOKEN_BITS)));
    return (uint32_t)taken;
}

static void add_weight(struct station *self, uint64_t weight) {
    const uint32_t token = self->tokens == 0;
    const uint64_t before = atomic_fetch_add(&self->group->holdings, weight << TOKEN_BITS | token);
    self->tokens += token;
    if (weight_in(before) > WEIGHT_CEILING) {
        send_terminated(self, split_weight(self->group, WEIGHT_CEILING / 4));
    }
}

bool quiescence_throw(struct station *self, const struct lane *lane, struct descriptor *message) {
    assert(self->tokens > 0);
    if (!lane->crosses_groups) {
        if (self->tokens == 1) {
            atomic_fetch_add(&self->group->holdings, TOKEN_BATCH);
            self->tokens += TOKEN_BATCH;
        }
        self->tokens--;
        message->weight = 0;
        return true;
    }
    const struct pool_weights *weights = &self->control->weights;
    message->weight =
        split_weight(self->group, message->kind == MESSAGE_WORK ? weights->large : weights->small);
    if (!message->weight && !self->awaits_supply) {
        send_request(self);
    }
    return message->weight != 0;
}

void quiescence_catch(struct station *self, const struct descriptor *message) {
    if (message->weight) {
        add_weight(self, message->weight);
    } else if (++self->tokens > 2 * TOKEN_BATCH) {
        atomic_fetch_sub(&self->group->holdings, TOKEN_BATCH);
        self->tokens -= TOKEN_BATCH;
    }
}

static void serve_requests(struct station *leader) {
    const struct control *control = leader->control;
    for (uint32_t first = 0; first < control->worker_count; first += 64) {
        for (uint64_t requests = atomic_exchange(&control->weight_requests[first / 64], 0);
             requests; requests &= requests - 1) {
            send_supply(leader, control->stations[first + (uint32_t)__builtin_ctzll(requests)]);
        }
    }
}

void quiescence_attend(struct station *self, uint32_t events) {
    if (events & EVENT_REQUEST) {
        serve_requests(self);
    }
    if (events & EVENT_SUPPLY) {
        add_weight(self, atomic_exchange(&self->supplied_weight, 0));
        self->awaits_supply = false;
    }
}

void quiescence_go_idle(struct station *self) {
    assert(self->tokens > 0 && !self->awaits_supply);
    station_maybe_delay(self);
    uint64_t holdings = atomic_load(&self->group->holdings);
    uint64_t left = 0;
    do {
        left = tokens_in(holdings) == self->tokens ? 0 : holdings - self->tokens;
    } while (!atomic_compare_exchange_weak(&self->group->holdings, &holdings, left));
    self->tokens = 0;
    if (left) {
        return;
    }
    if (self->control->group_count > 1) {
        send_terminated(self, weight_in(holdings));
    } else if (self->worker.id != 0) {
        tell_leader(self, EVENT_LOOK);
    }
}
