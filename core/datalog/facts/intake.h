// The text of an input from its start to its end, in UTF-8 with no byte-order mark, whether the
// file is plain, compressed with gzip, or in UTF-16 or UTF-32. For the leader.
#ifndef HORNPIPE_DATALOG_FACTS_INTAKE_H
#define HORNPIPE_DATALOG_FACTS_INTAKE_H

#include "core/datalog/facts/channel.h"

struct intake;

struct intake *intake_open(struct facts *facts, struct worker *leader,
                           const struct channel *channel);
void intake_close(struct intake *intake);

// Appends about `size` bytes to `text`. Returns false if that reached the end, or damage.
bool intake_read(struct intake *intake, struct buffer *text, size_t size);

// Why the text ended early, or NULL. The caller reports it, after any fault in the text before it.
const char *intake_damage(const struct intake *intake);

// The file, if the text is its very bytes and all that is before its position has been handed out.
const struct file *intake_plain_file(const struct intake *intake);

#endif
