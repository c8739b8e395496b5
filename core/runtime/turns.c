#include "core/runtime/turns.h"

void turns_reset(struct turns *turns) {
    lock_init(&turns->lock, true);
    turns->running = turns->capacity;
    turns->waiting = 0;
    turns->head = turns->watched_head = 0;
}

// Under the lock. The worker that it returns, if any, counts as running.
static struct doorbell *next_in_turn(struct turns *turns, uint32_t limit) {
    if (!turns->waiting || turns->running >= limit) {
        return NULL;
    }
    turns->running++;
    turns->waiting--;
    return turns->queue[turns->head++ % turns->capacity];
}

static void unlock_and_wake_next(struct turns *turns, struct doorbell *own) {
    struct doorbell *next = next_in_turn(turns, turns->limit);
    lock_release(&turns->lock);
    if (next) {
        doorbell_wake(own, next);
    }
}

void turns_wake(struct turns *turns, struct doorbell *own, struct doorbell *sleeper) {
    if (!turns->limit) {
        doorbell_wake(own, sleeper);
        return;
    }
    lock_acquire(&turns->lock);
    turns->queue[(turns->head + turns->waiting++) % turns->capacity] = sleeper;
    unlock_and_wake_next(turns, own);
}

void turns_pass_on(struct turns *turns, struct doorbell *own) {
    if (turns->limit) {
        lock_acquire(&turns->lock);
        turns->running--;
        unlock_and_wake_next(turns, own);
    }
}

// The host must not wait for a lock whose holder may be dead.
void turns_watch(struct turns *turns, struct doorbell *own) {
    if (!turns->limit || !lock_try(&turns->lock)) {
        return;
    }
    while (turns->head == turns->watched_head && turns->waiting) {
        doorbell_wake(own, next_in_turn(turns, UINT32_MAX));
        turns->watched_head++;
    }
    turns->watched_head = turns->head;
    lock_release(&turns->lock);
}
