#!/usr/bin/env python3
"""A process is killed or stopped at one allocation after another, from a run's start to its end."""

import os
import signal
import unittest

from tests.faults.samples import PARALLEL, SAMPLES, FaultTest, spread, states
from tests.harness import engine


class SignalTest(FaultTest):
    def each_moment(self, most, check):
        for sample in SAMPLES:
            self.prepare(sample)
            self.assert_right(self.run_with(PARALLEL, FAULT="survey"))
            sites = [site for site, in self.report("site")]
            for number in spread(sites, 2 if engine.SANITIZER else most):
                with self.subTest(arguments=sample.arguments, AT=number):
                    self.prepare(sample)
                    check(number)

    def check_kill(self, fault, number):
        """The number of allocations varies, so the moment may never come."""
        done = self.run_with(PARALLEL, FAULT=fault, AT=number)
        if done.returncode == 0:
            self.assert_right(done)
            return
        if done.returncode != -signal.SIGKILL:
            self.assertIn(done.returncode, (1, 2))
            self.assertRegex(done.stderr, r"worker \d \(process \d+\) was ended by signal 9")
        outputs = self.outputs()
        passing = [name for name in outputs if name.startswith("out/.hornpipe-")]
        if passing and done.returncode == -signal.SIGKILL:
            # Linux cannot link over a name, so a kill can fall between the link and the rename.
            # That leaves one file, and a whole one.
            self.assertIn(outputs.pop(passing[0]), self.sample.written.values())
        self.assertLessEqual(self.older.keys(), outputs.keys())
        for name, text in outputs.items():
            self.assertIn(text, (self.older.get(name), self.sample.written.get(name)), name)

    def test_any_process_is_killed(self):
        self.each_moment(8, lambda number: self.check_kill("kill", number))

    def test_the_first_process_is_killed(self):
        self.each_moment(20, lambda number: self.check_kill("kill-host", number))

    def check_stop(self, number):
        reading, writing = os.pipe()
        os.write(writing, self.sample.stdin)
        os.close(writing)
        process = self.start(PARALLEL, variables={"FAULT": "stop", "AT": str(number)},
                             stdin=reading)
        os.close(reading)
        self.wait_until(lambda: process.poll() is not None or "T" in states(process.pid).values())
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGCONT)
        self.assert_right(self.finish(process))

    def test_any_process_is_stopped_and_continued(self):
        self.each_moment(8, self.check_stop)


if __name__ == "__main__":
    unittest.main()
