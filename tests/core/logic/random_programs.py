"""Random Prolog programs that always end. A few make a cyclic term."""

import random

PRELUDE = """\
pick(a).
pick(f(b)).
pick([1]).
tidy :- ( current_prolog_flag(dialect, hornpipe) -> garbage_collect ; true ).
pair(X, Y, X-Y).
:- if(current_prolog_flag(dialect, hornpipe)).
:- set_prolog_flag(stack_limit, 4000000).
% Enough work for a goal to be worth a task.
spin(N) :- ( N > 0 -> M is N - 1, spin(M) ; true ).
:- else.
:- op(950, xfy, &).
A & B :- once(A), once(B).
spin(_).
:- endif.
"""
INPUTS, OUTPUTS = ["A", "B", "C"], ["P", "Q", "R", "S"]


class Clause:
    """Inputs are ground, and an output is unified with terms of earlier variables."""

    def __init__(self, chance: random.Random, callees: list[str]) -> None:
        self.chance, self.callees = chance, callees

    def term(self, variables: list[str], depth: int = 2) -> str:
        kind = self.chance.randrange(8 if depth else 5)
        if kind < 3 and variables:
            return self.chance.choice(variables)
        if kind < 5:
            return self.chance.choice(["a", "b", "1", "2", "[]", "1.5", "100000000000000000000"])
        left, right = self.term(variables, depth - 1), self.term(variables, depth - 1)
        return [f"f({left})", f"g({left},{right})", f"[{left}|{right}]"][kind - 5]

    def plain(self) -> str:
        choice = self.chance.choice
        at = self.chance.randrange(len(OUTPUTS))
        output, lower = OUTPUTS[at], INPUTS + OUTPUTS[:at]
        value, other = choice(INPUTS), choice(INPUTS)
        goals = [
            f"{output} = {self.term(lower)}", f"{self.term(lower)} = {output}", f"pick({output})",
            f"pair({value}, {other}, {output})", f"{value} \\== {other}", f"atomic({value})",
            f"{choice(['var', 'nonvar', 'compound'])}({output})", f"{output} \\= {value}",
            f"( integer({value}), {value} < 2 -> {output} is {value} * 3 - 1 ; true )",
            "tidy", f"write({self.chance.randrange(10)})",
            choice(["!", "true", "fail", "throw(oops)", "true"]),
        ]
        if self.callees:
            arguments = ", ".join(self.term(INPUTS, 1) for _ in INPUTS)
            goals += [f"{choice(self.callees)}({arguments}, {output})"] * 3
        return choice(goals)

    def body(self, depth: int) -> str:
        return ", ".join(self.goal(depth) for _ in range(self.chance.randint(1, 3)))

    def goal(self, depth: int) -> str:
        if depth == 0 or self.chance.random() < 0.6:
            return self.plain()
        shape = self.chance.choice([
            "( {} ; {} )", "( {} -> {} ; {} )", "( {} -> {} ; true )", "( {} *-> {} ; {} )",
            "\\+ ( {} )", "( once(( {} )) ; {} )", "catch(( {} ), oops, ( {} ))",
            "( findall(x, ( {} ), [_|_]) -> true ; {} )", "( ( spin(2500), {} ) & ( {} ) )",
            "( ( {}, spin(2500) ) & ( spin(2500), {} ) & ( {} ) )"])
        return shape.format(*(self.body(depth - 1) for _ in range(3)))

    def text(self, name: str) -> str:
        order = self.chance.sample(INPUTS, len(INPUTS))
        head = [self.chance.choice([each] * 4 + [f"f({each})", f"[{each}|_]"]) for each in order]
        result = self.term(INPUTS + OUTPUTS * 3)
        shape = self.chance.choice(["{0}, Result = {1}", "Result = {1}, {0}"])
        body = shape.format(self.body(2), result)
        return f"{name}({', '.join(head)}, Result) :- {body}.\n"


def generate(chance: random.Random, count: int) -> tuple[str, str]:
    """Returns a program of `count` predicates, and goals that call each."""
    program, goals, leaves = [PRELUDE], [], []
    for number in range(count):
        name, is_leaf = f"p{number}", number % 2 == 0
        clause = Clause(chance, [] if is_leaf else leaves[-3:])
        program += [clause.text(name) for _ in range(chance.randint(1, 3))]
        for _ in range(3):
            goals.append(f"{name}({', '.join(clause.term([]) for _ in INPUTS)}, X).\n")
        leaves += [name] * is_leaf
    return "".join(program), "".join(goals)
