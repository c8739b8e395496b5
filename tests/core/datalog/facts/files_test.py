#!/usr/bin/env python3
"""Pipes, devices, limits and signals: a run gives whole files or leaves the old ones."""

import os
import resource
import signal
import subprocess
import threading
import unittest

from tests.core.datalog.facts.support import ALONE, SHARED, FactsTest, copying
from tests.harness import engine

ROWS = "".join(f"{n}\n" for n in range(20000)).encode()
# Has written A by the time that it writes B.
TWO_OUTPUTS = """
    .decl A(x: number) .input A .output A
    .decl B(x: number) .output B
    B(x) :- A(x), !A(x + 1000000)."""


def limited(kind, value):
    return lambda: resource.setrlimit(kind, (value, value))


class FilesTest(FactsTest):
    def test_fifos_in_and_out(self):
        os.mkfifo(self.folder / "A.facts")
        os.mkfifo(self.folder / "A.csv")
        found = []
        peers = [threading.Thread(target=self.put, args=("A.facts", ROWS), daemon=True),
                 threading.Thread(target=lambda: found.append(self.get("A.csv")), daemon=True)]
        for peer in peers:
            peer.start()
        self.accept(copying("x: number"))
        for peer in peers:
            peer.join()
        self.assertEqual(found, [ROWS])
        self.assertTrue((self.folder / "A.csv").is_fifo())

    def test_standard_streams_by_name(self):
        self.put("log", "before\n")
        program = copying("x: number", 'filename="/dev/stdin"', 'filename="/dev/stdout"')
        with open(self.folder / "log", "ab") as log:
            self.accept(program, stdin=ROWS, stdout=log)
        self.assertEqual(self.get("log"), b"before\n" + ROWS)

    def test_a_full_device_and_a_closed_pipe(self):
        self.put("A.facts", ROWS)
        self.reject(copying("x: number", "", 'filename="/dev/full"'), "/dev/full: No space left")
        reading, writing = os.pipe()
        os.close(reading)
        for flags in (ALONE, SHARED):
            self.reject(copying("x: number", "", "IO=stdout"), "standard output: Broken pipe",
                        flags=flags, stdout=writing)
        os.close(writing)

    def test_a_missing_folder_is_found_before_any_input_is_read(self):
        self.put("A.facts", "not a number\n")
        self.reject(copying("x: number"), "cannot write absent/A.csv", flags=["-D", "absent"])

    def test_a_failed_run_keeps_the_old_results(self):
        self.put("A.facts", ROWS)
        self.put("A.csv", "old\n")
        self.reject(TWO_OUTPUTS.replace(".output B", '.output B(filename="/dev/full")'))
        self.assertEqual(self.get("A.csv"), b"old\n")
        self.assertEqual(self.names(), ["A.csv", "A.facts", "p.dl"])

    def test_a_signal_leaves_nothing(self):
        self.put("A.facts", ROWS)
        self.put("A.csv", "old\n")
        self.put("p.dl", TWO_OUTPUTS.replace(".output B", ".output B(IO=stdout)"))
        for flags in (ALONE, SHARED):
            for number in (signal.SIGINT, signal.SIGKILL):
                with subprocess.Popen([engine.BINARY, *flags, "p.dl"], cwd=self.folder, bufsize=0,
                                      stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                                      pipesize=4096) as process:
                    self.assertEqual(process.stdout.read(1), b"-")
                    process.send_signal(number)
                    self.assertNotEqual(process.wait(engine.TIMEOUT_SECONDS), 0)
                self.assertEqual(self.get("A.csv"), b"old\n")
                self.assertEqual(self.names(), ["A.csv", "A.facts", "p.dl"])

    def test_more_outputs_than_descriptors(self):
        program = "".join(f".decl R{n}(x: number) R{n}({n}). .output R{n}\n" for n in range(300))
        self.accept(program, preexec_fn=limited(resource.RLIMIT_NOFILE, 64))
        self.assertEqual([self.get(f"R{n}.csv") for n in range(300)],
                         [b"%d\n" % n for n in range(300)])

    def test_outputs_that_replace_each_other_give_a_warning(self):
        for parameters in ('filename="both"', 'IO=sqlite, filename="database"'):
            done = self.accept(f".decl a, A(x: number) a(1). A(2). .output a, A({parameters})")
            self.assertIn(b"are both written to", done.stderr)

    def test_an_input_that_no_result_needs_may_be_missing(self):
        self.accept(".decl A(x: number) .input A .decl B(x: number) B(1). .output B")
        self.assertEqual(self.get("B.csv"), b"1\n")


if __name__ == "__main__":
    unittest.main()
