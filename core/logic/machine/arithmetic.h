// The evaluation of arithmetic expressions.
#ifndef HORNPIPE_LOGIC_MACHINE_ARITHMETIC_H
#define HORNPIPE_LOGIC_MACHINE_ARITHMETIC_H

#include "core/logic/term/number.h"

// Whether the functor is that of a function of one or two arguments.
bool arithmetic_is_function(cell functor);

cell arithmetic_evaluate(struct machine *machine, cell expression);

// The operands are expressions. A function of one argument ignores `right`.
cell arithmetic_apply(struct machine *machine, cell functor, cell left, cell right);
enum number_order arithmetic_compare(struct machine *machine, cell left, cell right);

#endif
