// Output files that have no name until all of them are complete, so that a run which fails or is
// killed leaves nothing behind and harms no older file. Functions return 0 or an errno value.
#ifndef HORNPIPE_IO_FILE_STAGE_H
#define HORNPIPE_IO_FILE_STAGE_H

#include "core/base/arena.h"
#include "io/file.h"

// Set the first two fields and zero the rest. For one thread.
struct file_stage {
    struct arena *arena;
    struct file_port *port;
    VECTOR(struct staged_file) files;
    size_t held_count;  // files that have a descriptor of their own
    struct file spool;  // the contents of the others, one after another
    struct file direct; // the pipe or device being written
};

// Tells whether `path` could be written, and changes nothing.
int file_stage_check(const char *path);

// Gives the file to write the contents of `path` to, until file_stage_end. A pipe or a device is
// written directly. A symbolic link stays, and its target is replaced.
int file_stage_begin(struct file_stage *stage, const char *path, struct file **file);
int file_stage_end(struct file_stage *stage, struct file *file);

// Names the files, in the order in which they were begun. On failure sets `*path` to the culprit.
int file_stage_commit(struct file_stage *stage, const char **path);

// Drops whatever has not been committed.
void file_stage_close(struct file_stage *stage);

#endif
