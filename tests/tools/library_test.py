#!/usr/bin/env python3
"""Users' functors, from shared libraries."""

import os
import shutil
import signal
import subprocess
import unittest
from pathlib import Path

from tests.harness import engine
from tests.harness.folder import FolderTest

LIBRARY = Path("tests/tools/libfunctors.so").absolute()


def calling(functor, kind="number"):
    return f".functor {functor}(): {kind}\n.decl a(x: {kind})\n.output a\na(@{functor}()).\n"


class LibraryTest(FolderTest):
    def install(self, name):
        (self.folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(LIBRARY, self.folder / name)

    def test_every_type_of_argument_and_result(self):
        self.install("libfunctors.so")
        self.write("p.dl", """
            .functor negate(x: number): number
            .functor halve(x: unsigned): unsigned
            .functor scale(x: float, by: number): float
            .functor describe(a: symbol, b: number, c: unsigned, d: float, e: number, f: number,
                              g: number, h: number, i: symbol): symbol
            .decl n(x: number)
            n(x) :- x = range(0, 3000).
            .decl a(x: number, y: unsigned, z: float, text: symbol)
            .output a
            a(@negate(x), @halve(4294967295), @scale(0.5, x),
              @describe(to_string(x), -1, 4294967295, 0.25, x, 1, 2, 3, "end")) :- n(x).""")
        expected = "".join(f"{-x}\t2147483647\t{x / 2:g}\t{x} -1 4294967295 0.25 {x + 6} end\n"
                           for x in reversed(range(3000)))
        for layout in engine.layouts():
            self.succeed(*layout, "p.dl")
            self.assertTrue(self.read("a.csv") == expected, layout)

    @unittest.skipIf(engine.SANITIZER == "thread", "the workers are threads")
    def test_a_static_buffer_is_safe_with_many_workers_for_each_cpu(self):
        self.install("libfunctors.so")
        self.addCleanup(os.sched_setaffinity, 0, os.sched_getaffinity(0))
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        flags = ["-j12", "--parallel-threshold=1", "p.dl"]
        program = (".functor spell(x: number): symbol\n.functor nothing(): symbol\n"
                   ".decl n, a(x: number)\n.printsize a\nn(x) :- x = range(0, 20000).\n")
        self.write("p.dl", program + "a(x) :- n(x), @spell(x) = to_string(x).\n")
        self.assertEqual(self.succeed(*flags)[0], "a\t20000\n")
        self.write("p.dl", program + "a(x) :- n(x), @spell(x) != @nothing().\n")
        self.refuse(flags, "returned NULL")

    def test_ways_to_name_a_library(self):
        self.install("there/libmine.so")
        self.write("p.dl", calling("answer"))
        self.write("pragma.dl", '.pragma "libraries" "mine"\n.pragma "library-dir" "there"\n'
                   + calling("answer"))
        for arguments in (["-lmine", "-Lthere", "p.dl"],
                          ["-lm", "--libraries=mine", "-L.", "--library-dir=there", "p.dl"],
                          ["-l", "there/libmine.so", "p.dl"], ["pragma.dl"]):
            self.write("a.csv", "")
            self.succeed(*arguments)
            self.assertEqual(self.read("a.csv"), "42\n")
        self.refuse(["-lother", "pragma.dl"], "libother.so")

    def test_missing_library_or_function(self):
        self.write("p.dl", calling("absent"))
        self.refuse(["p.dl"], "p.dl:4:", "functor absent", "libfunctors.so", "-l")
        self.write("libfunctors.so", "not a library")
        self.refuse(["p.dl"], "p.dl:4:", "./libfunctors.so: file too short")
        self.install("libfunctors.so")
        self.refuse(["p.dl"], "p.dl:4:", "not in ./libfunctors.so")

    def test_a_functor_that_is_never_reached_needs_no_library(self):
        self.write("p.dl", ".functor f(x: number): number\n.decl a, b(x: number)\n.printsize a\n"
                   "b(1).\na(@f(x)) :- b(x), x > 1.\n")
        self.assertEqual(self.succeed("p.dl")[0], "a\t0\n")

    def test_null_symbol(self):
        self.install("libfunctors.so")
        self.write("p.dl", calling("nothing", "symbol"))
        self.refuse(["p.dl"], "p.dl:4:", "returned NULL")

    def test_what_a_functor_prints_is_not_lost(self):
        self.install("libfunctors.so")
        self.write("p.dl", ".functor announce(x: number): number\n.decl a, b(x: number)\n"
                   ".output a\nb(7).\na(@announce(x)) :- b(x).\n")
        self.assertEqual(self.succeed("-j2", "p.dl")[0], "saw 7\n")

    @unittest.skipIf(engine.SANITIZER == "thread", "the workers are threads")
    def test_a_functor_that_kills_its_worker(self):
        self.install("libfunctors.so")
        self.write("p.dl", calling("die"))
        self.refuse(["-j2", "p.dl"], "worker 0")

    def test_ctrl_c_ends_a_functor_that_never_returns(self):
        self.install("libfunctors.so")
        self.write("p.dl", calling("hang"))
        for jobs in ("-j1", "-j2"):
            with engine.start(engine.pool_flags([jobs, "p.dl"]), self.folder,
                              stdout=subprocess.PIPE) as process:
                self.assertEqual(process.stdout.readline(), b"hanging\n")
                process.send_signal(signal.SIGINT)
                self.assertEqual(process.wait(engine.TIMEOUT_SECONDS), -signal.SIGINT)
            self.assertEqual(self.names(), ["libfunctors.so", "p.dl"])


if __name__ == "__main__":
    unittest.main()
