// Gives work to a neighbour that has none: chunks of a delta, or, when one row has turned into very
// many, frames from the middle of a plan. The taker reads the same indexes and sends the heads to
// the same owners, so it makes no difference who runs a piece.
#ifndef HORNPIPE_DATALOG_EVAL_SHARE_H
#define HORNPIPE_DATALOG_EVAL_SHARE_H

#include "core/datalog/eval/frame.h"

// Offers some of the queued chunks.
void share_deltas(struct machine *machine);

// Offers a frame that `step` has filled. Returns whether a neighbour took it.
bool share_frame(struct machine *machine, const struct step *step, struct frame frame);

// Takes a MESSAGE_DELTA or a MESSAGE_FRAME, for later.
void share_receive(struct machine *machine, struct message message);

// Runs one frame that was taken. Returns false if there is none.
bool share_run_parcel(struct machine *machine);

// Between phases, for a machine that is to start afresh: frees the frames that it has not run.
void share_discard(struct machine *machine, struct worker *leader);

// Keep the books by which takers are chosen: on the leader before a phase, and after each step.
void share_begin_phase(struct engine *engine);
void share_note_work(const struct machine *machine);

#endif
