#!/usr/bin/env python3
"""hornpipe --watch, as a program that talks to it sees it."""

import signal
import subprocess
import unittest

from tests.harness import engine
from tests.harness.folder import FolderTest

PROGRAM = """\
.type Pair = [name: symbol, weight: float]
.decl edge(x: number, y: number)
.input edge
.decl path(x: number, y: number)
.decl ratio(x: number)
.decl note(p: Pair, text: symbol)
.decl flag()
.output path, ratio, note, flag
.printsize path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
ratio(100 / y) :- edge(9, y).
"""
FIRST = "+path\t1\t2\ncommit\n"


class WatchTest(FolderTest):
    def setUp(self):
        super().setUp()
        self.write("p.dl", PROGRAM)
        self.write("edge.facts", "1\t2\n")

    def watch(self, requests, answers, *fragments):
        for layout in engine.layouts():
            done = engine.run([*layout, "-w", "--watch", "p.dl"], self.folder, requests.encode())
            self.assertEqual(done.stdout.decode(), FIRST + answers)
            self.assertEqual(done.returncode, 1 if fragments else 0)
            for fragment in fragments:
                self.assertIn(fragment, done.stderr.decode())
        self.assertEqual(self.names(), ["edge.facts", "p.dl"])

    def test_changes_and_their_consequences(self):
        self.watch("+edge\t2\t3\ncommit\n-edge\t1\t2\n+edge\t3\t4\ncommit\ncommit\n",
                   "+path\t1\t3\n+path\t2\t3\ncommit\n"
                   "-path\t1\t2\n-path\t1\t3\n+path\t2\t4\n+path\t3\t4\ncommit\ncommit\n")

    def test_the_later_of_two_changes_holds(self):
        self.watch("-edge\t1\t2\n+edge\t1\t2\n+edge\t5\t6\n-edge\t5\t6\ncommit\n", "commit\n")

    def test_records_empty_symbols_and_rows_without_columns(self):
        self.watch("+note\t[a b, 0.5]\t\n+note\tnil\t x \n+flag\ncommit\n"
                   '-note\t["a b", 0.5]\t\n-flag\t()\ncommit\n',
                   '+note\t["a b", 0.5]\t\n+note\tnil\t x \n+flag\ncommit\n'
                   '-note\t["a b", 0.5]\t\n-flag\ncommit\n')

    def test_text_as_windows_saves_it(self):
        self.watch("\ufeff-edge\t1\t2\r\n\r\ncommit", "-path\t1\t2\ncommit\n")

    def test_a_bad_line_aborts_its_commit_alone(self):
        bad = {"+egde\t1\t2": "no relation 'egde'", "+edge\t1": "2 columns, not 1",
               "+edge\t1\t2x": "column 2 of edge (y: number) is not a number",
               "+edge\t2147483648\t1": "out of range", "+edge 1 2": "tabs must separate",
               "+path\t1\t2": "derived by rules", "edge\t1\t2": "expected +Relation",
               "+edge\t1\t2\0": "NUL", "+note\t[a, b]\tc": "column 1 of note cannot be '[a, b]'",
               "+edge\t9\t0": "p.dl:12:"}
        self.watch("".join(f"+edge\t2\t3\n{line}\ncommit\n" for line in bad) + "+flag\ncommit\n",
                   "abort\n" * len(bad) + "+flag\ncommit\n", "<stdin>:2:1: error", *bad.values())

    def test_changes_with_no_commit_are_an_error(self):
        self.watch("commit\n\n+edge\t2\t3\n", "commit\n", "<stdin>:3:1:", "no commit")

    def test_each_answer_comes_at_once_and_ctrl_c_ends_the_wait(self):
        with engine.start(engine.pool_flags(["-j2", "-w", "--watch", "p.dl"]), self.folder,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
            self.assertEqual(process.stdout.read(len(FIRST)), FIRST)
            print("+flag\ncommit", file=process.stdin, flush=True)
            self.assertEqual(process.stdout.read(13), "+flag\ncommit\n")
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.wait(engine.TIMEOUT_SECONDS), -signal.SIGINT)


if __name__ == "__main__":
    unittest.main()
