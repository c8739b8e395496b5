#!/usr/bin/env python3
"""KL1: each program of kl1/ beside its output, and how runs go wrong."""

import json
import unittest
from pathlib import Path

from tests.harness import engine
from tests.harness.folder import FolderTest

PROGRAMS = Path("tests/core/logic/kl1").absolute()
GROUPED = ["-j5", "--groups=4", "--ring-slots=2"]
COLLECTING = [*GROUPED, "--suspension=collect"]
POOLS = [COLLECTING] if engine.SANITIZER else [
    ["-j1"], ["-j2"], ["-j3", "--threads", "--io=futex", "--suspension=collect"], GROUPED,
    COLLECTING]
DEMAND = """\
:- module main.
main :- ask(100, Slots, Tail), fill(Slots, 0)@node(1), take(Slots, Tail, %d).
ask(0, Slots, Tail) :- Slots = Tail.
ask(N, Slots, Tail) :- N > 0 | Slots = [_|Rest], ask(~(N - 1), Rest, Tail).
fill([], _).
fill([Slot|Slots], N) :- Slot = N, fill(Slots, ~(N + 1)).
take([N|_], Tail, N) :- Tail = [], builtin:print(N).
otherwise.
take([_|Slots], Tail, Last) :- Tail = [_|Next], take(Slots, Next, Last).
"""


class KL1Test(FolderTest):
    def run_text(self, text, *flags):
        self.write("p.kl1", text)
        done = engine.run(engine.pool_flags([*(flags or ["-j2"]), "p.kl1"]), self.folder)
        return done.returncode, done.stdout.decode(), done.stderr.decode().splitlines()

    def test_programs(self):
        programs = sorted(PROGRAMS.glob("*.kl1"))
        self.assertTrue(programs)
        for program in programs:
            for flags in POOLS:
                with self.subTest(program.name, flags=flags):
                    arguments = engine.pool_flags([*flags, program, "--", "made.kl1", "-absent"])
                    done = engine.run(arguments, self.folder, b"typed.\n")
                    self.assertEqual((done.returncode, done.stderr.decode(), done.stdout.decode()),
                                     (0, "", program.with_suffix(".out").read_text()))

    def test_a_failed_goal_names_its_module_and_worker(self):
        self.assertEqual(self.run_text("main :- m:p(2, _)@node(1).\n:- module m.\np(1, _).\n"), (
            1, "", ["p.kl1:3:1: error: a goal failed on worker 1: m:p(2,A)"]))
        self.assertEqual(self.run_text("main :- p(1).\np(X) :- X = 2.\n"), (
            1, "", ["p.kl1:2:1: error: a goal failed on worker 0: main:1=2"]))
        self.assertEqual(self.run_text("main :- X := Y + 1, p(Y, X).\np(Y, _) :- Y = a.\n"), (
            1, "", ["p.kl1:1:1: error: a goal failed on worker 0: main:A:=a+1"]))
        self.assertEqual(self.run_text("main :- p(0).\np(X) :- Y := 1 / X, p(Y).\n"), (
            1, "", ["error: on worker 0: arithmetic error: zero_divisor"]))

    def test_a_failure_stops_the_other_nodes(self):
        status, _, _ = self.run_text("main :- spin@node(1), p(2).\nspin :- spin.\np(1).\n")
        self.assertEqual(status, 1)
        text = "main :- p(_)@node(2), count(300000).\ncount(N) :- N > 0 | count(~(N - 1)).\np(1).\n"
        self.assertEqual(self.run_text(text, *COLLECTING)[0], 1)
        self.assertEqual(self.run_text("main :- spin@node(1), unix:exit(2).\nspin :- spin.\n"),
                         (2, "", []))

    def test_a_deadlock_across_groups_is_explained(self):
        text = ("main :- pass(A, B)@node(1), pass(B, C)@node(3), pass(C, A)@node(4), idle(_, _).\n"
                "pass(go, Next) :- Next = go.\nidle(1, _).\nidle(_, 2).\n")
        self.assertEqual(self.run_text(text, *COLLECTING), self.run_text(text, *GROUPED))
        self.assertEqual(self.run_text(text, *GROUPED), (3, "", [
            "error: global suspension: 4 goals wait for ever",
            "p.kl1:3:1: note: (1) main:idle(A,B) on worker 0 waits for B or A",
            "p.kl1:2:1: note: (2) main:pass(C,D) on worker 1 waits for C",
            "p.kl1:2:1: note: (3) main:pass(D,E) on worker 3 waits for D",
            "p.kl1:2:1: note: (4) main:pass(E,C) on worker 4 waits for E",
            "note: these goals wait for each other: 2 -> 4 -> 3 -> 2"]))

    def test_every_error_of_a_program_is_reported(self):
        text = (':- inline:"#include <stdio.h>".\nmain :- inline:"x" | true.\na :- b.\n'
                "c(X) :- odd(X) | true.\nd :- X := f(1).\ne(.\n")
        self.assertEqual(self.run_text(text), (2, "", [
            "p.kl1:1:1: error: inline C is not supported: Hornpipe runs no C compiler",
            "p.kl1:6:3: error: syntax error: unexpected end of clause",
            "p.kl1:3:1: error: unknown predicate main:b/0",
            "p.kl1:4:1: error: odd(A) is not a guard",
            "p.kl1:5:1: error: f(1) is not an expression of type integer",
            "p.kl1:2:1: error: inline C is not supported: Hornpipe runs no C compiler"]))
        self.assertEqual(self.run_text("other.\n"),
                         (2, "", ["error: the program has no main:main/0"]))

    def test_a_stream_driven_by_demand_takes_no_more_memory_as_it_goes(self):
        peaks = []
        for length in (1000, 60000):
            self.assertEqual(self.run_text(DEMAND % length, "-j2", "--stats=s.json"),
                             (0, f"{length}\n", []))
            peaks.append(json.loads(self.read("s.json"))["peak_memory"])
        self.assertLess(peaks[1] - peaks[0], 3 << 20)


if __name__ == "__main__":
    unittest.main()
