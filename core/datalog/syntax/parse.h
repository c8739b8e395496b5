// From a program's text to its tree.
#ifndef HORNPIPE_DATALOG_SYNTAX_PARSE_H
#define HORNPIPE_DATALOG_SYNTAX_PARSE_H

#include "core/datalog/syntax/preprocess.h"
#include "core/datalog/syntax/tree.h"

// Reports each syntax error, leaves out the statement that has it, and goes on. The tree is in the
// arena of the report's sources.
struct tree *parse_program(struct report *report, struct source *source,
                           struct texts include_directories);

#endif
