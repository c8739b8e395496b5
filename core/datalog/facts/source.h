// The text of an input from its start to its end, in UTF-8 with no byte-order mark, whether the
// file is plain, compressed with gzip, or in UTF-16 or UTF-32. For the leader.
#ifndef HORNPIPE_DATALOG_FACTS_SOURCE_H
#define HORNPIPE_DATALOG_FACTS_SOURCE_H

#include "core/datalog/facts/channel.h"

struct source;

struct source *source_open(struct facts *facts, struct worker *leader,
                           const struct channel *channel);
void source_close(struct source *source);

// Appends about `size` bytes to `text`. Returns false if that reached the end, or damage.
bool source_read(struct source *source, struct buffer *text, size_t size);

// Why the text ended early, or NULL. The caller reports it, after any fault in the text before it.
const char *source_damage(const struct source *source);

// The file, if the text is its very bytes and all that is before its position has been handed out.
const struct file *source_plain_file(const struct source *source);

#endif
