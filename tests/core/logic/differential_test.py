#!/usr/bin/env python3
"""Hornpipe's answers beside SWI-Prolog's, for the goals of goals/ and for random programs."""

import os
import random
import subprocess
import unittest
from pathlib import Path

from tests.core.logic import random_programs
from tests.harness.folder import FolderTest

HERE = Path("tests/core/logic").absolute()


class DifferentialTest(FolderTest):
    maxDiff = None

    def compare(self, goals, *files, jobs=1):
        arguments = ["-g", f"answers('{goals}')", HERE / "answers.pl", *files]
        theirs = subprocess.run(["swipl", "-t", "halt", *arguments], cwd=self.folder, check=True,
                                capture_output=True, env={**os.environ, "LC_ALL": "C.UTF-8"})
        expected = theirs.stdout.decode().splitlines()
        output, messages = self.succeed(f"-j{jobs}", *arguments)
        found = output.splitlines()
        self.assertEqual(messages, "")
        self.assertGreater(len(expected), 20)
        self.assertEqual(len(found), len(expected))
        differences = [f"ours:   {a}\ntheirs: {b}" for a, b in zip(found, expected) if a != b]
        self.assertEqual(len(differences), 0, "\n" + "\n".join(differences))

    def test_goals(self):
        files = sorted((HERE / "goals").glob("*.pl"))
        self.assertTrue(files)
        for goals in files:
            with self.subTest(goals.name):
                self.compare(goals)

    def test_random_programs(self):
        seed = int(os.environ.get("SEED", "1"))
        program, goals = random_programs.generate(random.Random(seed), count=300)
        self.write("program.pl", program)
        self.write("goals.pl", goals)
        for jobs in (1, 3):
            self.compare("goals.pl", "program.pl", jobs=jobs)


if __name__ == "__main__":
    unittest.main()
