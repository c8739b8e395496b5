#!/usr/bin/env python3
"""The benchmarks run, at a small scale, and notice a wrong result."""

import json
import subprocess
import unittest
from pathlib import Path
from xml.etree import ElementTree

from tests.harness import engine
from tests.harness.folder import FolderTest

BENCH = Path("tools/bench/bench").absolute()


class BenchTest(FolderTest):
    def bench(self, *arguments):
        return subprocess.run([BENCH, "--scale=0.005", "--runs=1", "-j1,3", "--cache=cache",
                               "--souffle=off", *arguments],
                              cwd=self.folder, capture_output=True, text=True)

    def engine_behind(self, shell_command):
        """A stand-in for the binary that first runs a command."""
        self.write("wrong", f'#!/bin/sh\n{shell_command}\nexec {engine.BINARY} "$@"\n')
        (self.folder / "wrong").chmod(0o755)
        return "--hornpipe=wrong"

    def test_every_benchmark_is_checked_and_reported(self):
        done = self.bench("--json=all.json", "--svg=all.svg")
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        names = [line.split("\t")[1] for line in self.bench("--list").stdout.splitlines()]
        self.assertEqual(list(json.loads(self.read("all.json"))["benchmarks"]), names)
        self.assertRegex(done.stdout, r"queens +swipl")
        self.assertIn("closure", ElementTree.fromstring(self.read("all.svg")).itertext())

    def test_wrong_rows_of_the_right_number_are_noticed(self):
        done = self.bench("small-rounds", self.engine_behind("sed -i s/^1/4/ cache/*/start.facts"))
        self.assertEqual(done.returncode, 1)
        self.assertIn("walk has the wrong rows", done.stdout)

    def test_given_data(self):
        self.write("data/mine/copy.dl", ".decl a(x: number)\n.input a\n.output a\n")
        self.write("data/mine/facts/a.facts", "1\n")
        done = self.bench("--data=data")
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        self.assertIn("mine/copy", done.stdout)
        done = self.bench("--data=data", self.engine_behind("echo $$ >data/mine/facts/a.facts"))
        self.assertIn("two runs disagree", done.stdout)


if __name__ == "__main__":
    unittest.main()
