#!/usr/bin/env python3
"""Where the system refuses or skimps, a run is right or names the cause, and harms no older file.

Closed pipes and full devices for Datalog are in tests/tools and tests/core/datalog/facts.
"""

import contextlib
import dataclasses
import fcntl
import os
import resource
import shutil
import signal
import unittest

from tests.faults.samples import (DATALOG, FORMATS, KL1, PARALLEL, PROLOG, SAMPLES, WATCH,
                                  FaultTest, Sample)
from tests.harness import engine

NOBODY = 65534
LAYOUTS = (["-j1"], PARALLEL)
LOGIC = (PROLOG, KL1)

# Writes more than a pipe holds, to a file if it is given one.
CHATTY = b"chat(Out) :- forall(between(1, 20000, N), (write(Out, N), nl(Out)))."
CHAT = "".join(f"{n}\n" for n in range(1, 20001)).encode()


def chat(goal):
    return Sample(["p.pl", "-g", goal], {"p.pl": CHATTY}, CHAT)


def limited(which, limit):
    return lambda: resource.setrlimit(which, (limit, limit))


class SystemTest(FaultTest):
    def each(self, samples, check, layouts=LAYOUTS, **options):
        for sample in samples:
            for flags in layouts:
                with self.subTest(arguments=flags + sample.arguments):
                    self.prepare(sample)
                    check(self.finish(self.start(flags, **{"binary": engine.BINARY, **options})))

    def each_faulty(self, variables, layouts):
        for sample in SAMPLES:
            for flags in layouts:
                with self.subTest(arguments=flags + sample.arguments, **variables):
                    self.prepare(sample)
                    self.assert_right(self.run_with(flags, **variables))

    def refused(self, cause):
        return lambda done: self.assert_refused(done, cause)

    def right_or_refused(self, cause):
        return lambda done: (self.assert_refused(done, cause) if done.returncode
                             else self.assert_right(done))

    def test_short_and_interrupted_transfers(self):
        self.each_faulty({"FAULT": "short"}, (["-j1"], [*PARALLEL, "--io=futex"]))

    def test_system_calls_are_denied(self):
        for calls in ("io_uring_setup,mbind,get_mempolicy,move_pages,sched_setaffinity",
                      "io_uring_enter,linkat"):
            self.each_faulty({"DENY": calls}, LAYOUTS)

    def test_io_uring_is_denied_but_demanded(self):
        self.prepare(DATALOG)
        self.assert_refused(self.run_with(["-j2", "--io=uring"], DENY="io_uring_setup"),
                            "io_uring.*not permitted")

    @unittest.skipIf(engine.SANITIZER, "sanitizers reserve terabytes")
    def test_two_gigabytes_of_address_space(self):
        limit = limited(resource.RLIMIT_AS, 2000000 << 10)
        self.each(SAMPLES, self.assert_right, (["-j1"], ["-j16"], ["-j4", "--threads"]),
                  preexec_fn=limit)
        self.each(SAMPLES, self.right_or_refused("address space"), (["-j16", "--threads"],),
                  preexec_fn=limit)

    def test_sixty_four_descriptors(self):
        self.each(SAMPLES, self.assert_right, (["-j32"], ["-j70"]),
                  preexec_fn=limited(resource.RLIMIT_NOFILE, 64))

    @unittest.skipIf(engine.SANITIZER, "sanitizers need descriptors")
    def test_too_few_descriptors(self):
        for count in range(4, 12):
            with self.subTest(count=count):
                self.each(SAMPLES, self.right_or_refused("Too many open files|memory_or_files"),
                          preexec_fn=limited(resource.RLIMIT_NOFILE, count))

    def test_a_limit_on_the_size_of_files(self):
        self.each((DATALOG, FORMATS, chat("open(big, write, S), chat(S), close(S)")),
                  self.refused("File too large"), preexec_fn=limited(resource.RLIMIT_FSIZE, 8))

    def test_a_closed_standard_output_is_not_mistaken_for_a_file(self):
        self.each(SAMPLES, self.refused("Bad file descriptor"), preexec_fn=lambda: os.close(1))

    def test_a_full_standard_output(self):
        with open("/dev/full", "wb") as full:
            self.each((WATCH, *LOGIC, chat("write(lost), write(user_error, note)")),
                      self.refused("No space left"), stdout=full)

    def test_a_closed_pipe(self):
        def check(done):
            if done.returncode != -signal.SIGPIPE:
                self.assert_refused(done, "Broken pipe")

        reading, writing = os.pipe()
        os.close(reading)
        self.each((WATCH, *LOGIC, chat("repeat, chat(user_output), fail")), check, stdout=writing)
        os.close(writing)

    def test_streams_that_do_not_block(self):
        echo = Sample(["-D-", "p.dl"], {"p.dl": b".decl a(x: number) .input a(IO=stdin) .output a"},
                      b"---------------\na\nx\n===============\n" + CHAT + b"===============\n",
                      stdin=CHAT)
        terms = dataclasses.replace(chat("read(T), T == go, chat(user_output)"),
                                    stdin=b" " * 100000 + b"go.\n")

        def unblock():
            for stream in (0, 1):
                fcntl.fcntl(stream, fcntl.F_SETFL, os.O_NONBLOCK)

        self.each((echo, terms), self.assert_right, preexec_fn=unblock, pipesize=4096)

    def as_another_user(self):
        """Root's own files may be out of that user's reach, so the command runs from a copy."""
        if os.geteuid() != 0:
            return {}
        try:
            os.chown(self.folder, NOBODY, NOBODY)
        except OSError:
            self.skipTest("there is no other user")
        shutil.copy(engine.BINARY, self.folder / "hornpipe")

        def become():
            for name in ("out", *self.older):
                with contextlib.suppress(FileNotFoundError):
                    os.chown(name, NOBODY, NOBODY)
            os.setgroups([])
            os.setgid(NOBODY)
            os.setuid(NOBODY)
            resource.setrlimit(resource.RLIMIT_MEMLOCK, (0, 0))  # which io_uring may count against

        return {"binary": "./hornpipe", "preexec_fn": become}

    def test_a_user_who_is_not_root(self):
        self.each(SAMPLES, self.assert_right, **self.as_another_user())

    def test_a_folder_that_may_not_be_written(self):
        options = self.as_another_user()
        self.prepare(DATALOG)
        (self.folder / "out").chmod(0o555)
        self.addCleanup((self.folder / "out").chmod, 0o755)
        done = self.finish(self.start(["-j2"], **{"binary": engine.BINARY, **options}))
        self.assert_refused(done, "out/path.csv: Permission denied")


if __name__ == "__main__":
    unittest.main()
