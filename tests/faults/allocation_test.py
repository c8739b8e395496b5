#!/usr/bin/env python3
"""Whichever allocation fails, a run is right or says that memory ran out, and leaks nothing."""

import unittest

from tests.faults.samples import EVERY, PARALLEL, SAMPLES, FaultTest, spread
from tests.harness import engine


class AllocationTest(FaultTest):
    def strike(self, sample, flags, fault, most):
        self.prepare(sample)
        self.assert_right(self.run_with(flags, FAULT="survey"))
        sites = [site for site, in self.report("site")]
        self.prepare(sample)
        self.assert_right(self.run_with(flags))
        count, blocks, descriptors = self.report("totals")[0]
        refusals = 0
        for number in spread(range(1, count + 1) if EVERY else sites, most):
            with self.subTest(arguments=flags + sample.arguments, FAULT=fault, AT=number):
                self.prepare(sample)
                done = self.run_with(flags, FAULT=fault, AT=number)
                if done.returncode == 0:
                    self.assert_right(done)
                else:
                    refusals += 1
                    self.assert_refused(done, "memory")
                self.assertLessEqual(self.report("totals")[0][1], blocks, "blocks are left")
                self.assertEqual(self.report("totals")[0][2], descriptors, "files are left open")
        self.assertGreater(refusals, 0)

    def strike_all(self, flags, fault, most):
        for sample in SAMPLES:
            self.strike(sample, flags, fault, most // 20 if engine.SANITIZER else most)

    @unittest.skipIf(engine.SANITIZER, "a sanitizer aborts when its part of a thread's start fails")
    def test_a_thread_that_cannot_be_allocated_says_so(self):
        refusals = []
        for number in range(1, 40):
            self.prepare(SAMPLES[-1])
            refusals.append(self.run_with([*PARALLEL, "--threads"], FAULT="fail", AT=number).stderr)
        refusals = [text for text in refusals if "cannot start worker" in text]
        self.assertTrue(refusals)
        for text in refusals:
            self.assertIn("memory", text)

    def test_one_allocation_fails(self):
        self.strike_all(["-j1"], "fail", 300)

    def test_all_fail_from_one_on(self):
        self.strike_all(["-j1"], "exhaust", 60)

    def test_one_fails_among_processes(self):
        self.strike_all(PARALLEL, "fail", 60)

    def test_one_fails_among_threads(self):
        self.strike_all([*PARALLEL, "--threads"], "fail", 40)


if __name__ == "__main__":
    unittest.main()
