// Carries out a relation's .input, .output and .printsize directives. A job's leader calls these
// between phases; they run phases of their own when there is enough to do. A fault in a file fails
// the job.
#ifndef HORNPIPE_DATALOG_FACTS_FACTS_H
#define HORNPIPE_DATALOG_FACTS_FACTS_H

#include "core/datalog/program.h"
#include "core/datalog/store/interner.h"
#include "core/datalog/store/rows.h"

struct facts_options {
    const char *fact_directory;   // -F
    const char *output_directory; // -D; "-" for standard output
    bool numbers_in_file_order;   // one worker interns, so that `ord` is the same in every run

    // The bytes that a worker takes at a time. 0 selects the default; tests pass a few, so that
    // small files use every worker.
    uint32_t piece_size;
};

struct facts;

// Checks every directive's parameters and that its files and folders can be reached, so that a
// mistake shows before the evaluation and not after it. The relations given to the functions below
// are those of `program`.
struct facts *facts_open(struct worker *leader, const struct program *program,
                         struct dictionary dictionary, const struct facts_options *options);

// Adds the rows of all the relation's inputs to `rows`. A column whose `is_read` is false is still
// checked, but is not interned, and is 0 in every row.
void facts_read(struct facts *facts, struct worker *leader, const struct relation *relation,
                const bool *is_read, struct rows *rows);

// Writes distinct `rows` to all the relation's outputs, sorted by value (symbols by their bytes),
// and destroys them.
void facts_write(struct facts *facts, struct worker *leader, const struct relation *relation,
                 struct rows *rows);

void facts_print_size(struct facts *facts, struct worker *leader, const struct relation *relation,
                      uint64_t size);

// Gives the output files their names. Until then no older file has been touched.
void facts_commit(struct facts *facts, struct worker *leader);

// Whole lines about what was read or ignored, or NULL if there are none. In the segment.
const char *facts_warnings(const struct facts *facts);

#endif
