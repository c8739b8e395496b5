#!/usr/bin/env python3
"""How a run ends when it is killed, interrupted or short of something, and what it leaves."""

import contextlib
import os
import pty
import resource
import signal
import subprocess
import time
import unittest
from pathlib import Path

from tests.harness import engine
from tests.harness.folder import FolderTest

# `early` is ready to be written long before the rest is done.
EARLY = """
.decl early(x: number)
.output early
early(1).
.printsize early
"""
ENDLESS = EARLY + """
.decl n(x: number)
n(x) :- early(y), x = range(y, 3000).
.decl never(x: number)
.output never
never(a) :- n(a), n(b), n(c), n(d), (a * b) bxor (c * d) = a - b - c - d - 9000.
"""
GROWING = EARLY + """
.decl huge(x: number, y: number, z: number)
.output huge
huge(x, x, x) :- early(y), x = range(y, 1000).
huge(x * 69069 + 1, y * 31 + n, z bxor x) :- huge(x, y, z), n = range(0, 2).
"""
CLOSURE = """
.decl edge(x: number, y: number)
edge(x, (x * k + 1) % {nodes}) :- x = range(0, {nodes}), k = range(2, 5).
.decl path(x: number, y: number)
.{directive} path
path(x, y) :- edge(x, y).
path(z, x) :- path(x, y), edge(y, z).
"""

needs_processes = unittest.skipIf(engine.SANITIZER == "thread", "the workers are threads")


def living(session):
    """The CPU ticks of each process of a session."""
    ticks = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            if int(fields[3]) == session and fields[0] != "Z":
                ticks[int(path.parent.name)] = int(fields[11])
    return ticks


def limited(which, limit):
    return lambda: resource.setrlimit(which, (limit, limit))


class ProcessTest(FolderTest):
    def setUp(self):
        super().setUp()
        self.write("early.csv", "old\n")

    def wait_until(self, condition):
        deadline = time.monotonic() + engine.TIMEOUT_SECONDS
        while not condition():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)

    @contextlib.contextmanager
    def busy(self, *flags):
        """A run in mid-computation. When it has been ended, nothing of it may remain."""
        self.write("p.dl", ENDLESS)
        with engine.start(engine.pool_flags([*flags, "p.dl"]), self.folder,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            self.wait_until(lambda: sum(living(process.pid).values()) >= 10)
            yield process
            self.wait_until(lambda: not living(process.pid))
        self.assert_unharmed()

    def assert_unharmed(self):
        self.assertEqual(self.names(), ["early.csv", "p.dl"])
        self.assertEqual(self.read("early.csv"), "old\n")

    @needs_processes
    def test_no_worker_outlives_a_killed_parent(self):
        for io in ("auto", "futex"):
            with self.busy("-j3", f"--io={io}") as process:
                self.assertGreaterEqual(len(living(process.pid)), 3)
                process.kill()

    @needs_processes
    def test_a_killed_worker_ends_the_run_and_is_named(self):
        for io, choose in (("auto", min), ("futex", max)):
            with self.busy("-j3", f"--io={io}") as process:
                victim = choose(living(process.pid).keys() - {process.pid})
                os.kill(victim, signal.SIGKILL)
                self.assertEqual(process.wait(engine.TIMEOUT_SECONDS), 1)
                self.assertRegex(process.stderr.read().decode(), rf"worker \d.*{victim}")

    def test_ctrl_c_and_termination_leave_nothing(self):
        for flags, number in ((["-j1"], signal.SIGINT), (["-j3"], signal.SIGINT),
                              (["-j2", "--threads"], signal.SIGINT), (["-j2"], signal.SIGTERM)):
            with self.subTest(flags=flags), self.busy(*flags) as process:
                os.killpg(process.pid, number)
                self.assertEqual(process.wait(engine.TIMEOUT_SECONDS), -number)
                self.assertEqual(process.stderr.read(), b"")

    def test_progress_shows_on_a_terminal_and_not_in_a_pipe(self):
        self.write("p.dl", ENDLESS)
        screen, terminal = pty.openpty()
        command = engine.pool_flags(["-j2", "p.dl"])
        with engine.start(command, self.folder, stdout=terminal, stderr=subprocess.PIPE) as piped, \
                engine.start(command, self.folder, stdout=terminal, stderr=terminal,
                             env={**os.environ, "TERM": "xterm"}) as shown:
            seen = b""
            while seen.count(b"MiB") < 2:
                seen += os.read(screen, 4096)
            for process in (piped, shown):
                process.terminate()
                process.wait(engine.TIMEOUT_SECONDS)
            self.assertEqual(piped.stderr.read(), b"")
        os.close(terminal)
        with contextlib.suppress(OSError):  # the way that a terminal ends
            while True:
                seen += os.read(screen, 4096)
        os.close(screen)
        self.assertEqual(seen.count(b"early\t1\r\n"), 2)
        self.assertRegex(seen, rb"stratum \d of \d, [\d.]+ . tuples, [\d.]+ ./s, \d+ MiB")
        self.assertTrue(seen.endswith(b"\r\033[K"))

    def test_a_late_error_harms_no_output(self):
        self.write("p.dl", EARLY + ".decl b(x: number)\n.output b\nb(1 / (x - 1)) :- early(x).\n")
        for layout in engine.layouts():
            self.refuse([*layout, "p.dl"], "p.dl:8:", "division by zero")
            self.assert_unharmed()

    def test_the_memory_limit_names_the_largest_relation(self):
        self.write("p.dl", GROWING)
        for jobs in ("-j1", "-j3"):
            self.refuse([jobs, "--memory-limit=48M", "p.dl"], "the limit is 48 MiB", "huge")
            self.assert_unharmed()

    @unittest.skipIf(engine.SANITIZER, "sanitizers reserve terabytes")
    def test_a_limit_on_address_space(self):
        for text, status in ((GROWING, 1), (EARLY, 0)):
            self.write("p.dl", text)
            done = engine.run(["-j2", "p.dl"], self.folder,
                              preexec_fn=limited(resource.RLIMIT_AS, 200 << 20))
            self.assertEqual(done.returncode, status, done.stderr)
            self.assertEqual(b"memory" in done.stderr, status == 1)

    @unittest.skipIf(engine.SANITIZER, "too slow")
    def test_many_workers_within_the_usual_limit_on_files(self):
        self.write("p.dl", EARLY)
        done = engine.run(["-j1024", "p.dl"], self.folder,
                          preexec_fn=limited(resource.RLIMIT_NOFILE, 1024))
        self.assertEqual((done.stdout, done.stderr), (b"early\t1\n", b""))

    def test_a_full_standard_output_is_an_error(self):
        self.write("p.dl", EARLY)
        for arguments in (["--help"], ["-j1", "-D-", "p.dl"], ["-j2", "-D-", "p.dl"]):
            with open("/dev/full", "wb") as full:
                done = engine.run(engine.pool_flags(arguments), self.folder, stdout=full)
            self.assertEqual(done.returncode, 1)
            self.assertIn(b"No space left", done.stderr)

    def test_a_reader_that_leaves_early_ends_the_run(self):
        self.write("p.dl", CLOSURE.format(nodes=400, directive="output"))
        for jobs in ("-j1", "-j2"):
            with engine.start(engine.pool_flags([jobs, "-D-", "p.dl"]), self.folder,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
                process.stdout.readline()
                process.stdout.close()
                self.assertIn(process.wait(engine.TIMEOUT_SECONDS), (1, -signal.SIGPIPE))
                self.assertNotIn(b"worker", process.stderr.read())


if __name__ == "__main__":
    unittest.main()
