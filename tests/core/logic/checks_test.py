#!/usr/bin/env python3
"""Runs each file of checks/ on pools of several shapes."""

import unittest
from pathlib import Path

from tests.harness import engine
from tests.harness.folder import FolderTest

HERE = Path("tests/core/logic").absolute()
GROUPED = ["-j5", "--groups=2", "--ring-slots=2"]
POOLS = [GROUPED] if engine.SANITIZER else [["-j1"], ["-j2"], ["-j3", "--threads"], GROUPED]


class ChecksTest(FolderTest):
    def check(self, name, pools):
        for flags in pools:
            with self.subTest(flags=flags):
                files = [HERE / "checks.pl", HERE / "checks" / name]
                self.assertEqual(self.succeed(*flags, *files, "-g", "run_checks"), ("", ""))

    def test_machine(self):
        self.check("machine.pl", [["-j1"]])

    def test_conjunctions(self):
        self.check("conjunctions.pl", POOLS)

    def test_datalog(self):
        self.check("datalog.pl", POOLS)

    def test_children(self):
        self.check("children.pl", POOLS)


if __name__ == "__main__":
    unittest.main()
