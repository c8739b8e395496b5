// Telling when a phase is over: no worker has work, and no message is in transit.
//
// Within a group, every active worker and every message holds at least one token, and one atomic
// word counts them. Workers draw and return tokens in batches, so most messages leave it alone.
//
// Between groups it is weighted throw counting (Rokusawa and others). The detector holds a negative
// weight, each active group and each message between groups a positive one, and the sum is always
// zero. A message takes its weight from the sender's group and adds it to the receiver's. A group
// that is down to one cannot divide it: the sender holds its messages back, sends `request`, and
// stays active until `supply` arrives. Whoever returns a group's last token sends all its weight
// back in `terminated`. The phase is over when the detector's weight is zero.
//
// A group's weight and tokens share a word, so that it cannot be reactivated between returning its
// last token and giving up its weight. The leader is the detector. Weight messages bypass the
// rings, where they could wait behind the very messages that need them: each kind has a word in
// which they add up, and `terminated` wakes the leader only if it is the last.
//
// tests/models/quiescence.pml is the model.
#ifndef HORNPIPE_RUNTIME_QUIESCENCE_H
#define HORNPIPE_RUNTIME_QUIESCENCE_H

#include "core/runtime/station.h"

// Gives every group its weight, and a token for each member to claim as it joins.
void quiescence_begin(struct control *control);

// Acquires all that the workers wrote before quiescence_go_idle.
bool quiescence_is_reached(const struct control *control);

// Gives a message that is about to go down `lane` its token or its weight. Returns false if it
// must wait for more weight.
bool quiescence_throw(struct station *self, const struct lane *lane, struct descriptor *message);

// Takes over a message's token or weight. The worker is active afterwards.
void quiescence_catch(struct station *self, const struct descriptor *message);

// Handles EVENT_REQUEST and EVENT_SUPPLY.
void quiescence_attend(struct station *self, uint32_t events);

void quiescence_go_idle(struct station *self);

#endif
