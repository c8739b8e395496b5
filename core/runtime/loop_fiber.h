// A stack of its own for a spark that is a plain function, so that it can wait in the middle.
//
// The runtime's failures unwind the worker's own stack, so a fiber must call nothing of the
// runtime: it pauses, and has its spark make the call.
#ifndef HORNPIPE_RUNTIME_LOOP_FIBER_H
#define HORNPIPE_RUNTIME_LOOP_FIBER_H

#include <stdbool.h>

struct fiber;

// In private memory. Returns NULL if there is no room.
struct fiber *fiber_create(void);

// It may be paused, and is then abandoned.
void fiber_destroy(struct fiber *fiber);

// For a fiber that is new, or whose last function has returned.
void fiber_assign(struct fiber *fiber, void (*function)(void *argument), void *argument);

// Runs it until it pauses. Returns true if its function has returned.
bool fiber_resume(struct fiber *fiber);

// From within it.
void fiber_pause(struct fiber *fiber);

#endif
