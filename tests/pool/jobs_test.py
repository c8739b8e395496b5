#!/usr/bin/env python3
"""A job on a standing pool does what it would do by itself, in its turn."""

import json
import os
import pty
import select
import shutil
import subprocess
import unittest

from tests.harness import engine
from tests.pool import standing
from tests.pool.standing import PoolTest

COPY = ".decl a(x: number)\n.input a\n.decl b(x: number)\n.output b\nb(x + 1) :- a(x).\n"
FILTER = """.decl a(x: number)\n.input a(IO=stdin)
.decl b(x: number)\n.output b(IO=file, filename="/dev/stdout")\nb(2 * x) :- a(x).\n"""
CALL = ".functor answer(): number\n.decl a(x: number)\n.output a\na(@answer()).\n"
FAR = """:- module main.
main :- show@node(1).
show :- unix:argv([Name, Word]), klicio:klicio([read_open(Name, normal([gett(Term)]))]),
    klicio:klicio([stdout(normal([putt([Term, Word]), nl]))]).
"""


class JobsTest(PoolTest):
    def test_every_layout_gives_what_a_single_run_gives(self):
        self.write("copy.dl", '.pragma "jobs" "3"\n' + COPY)
        self.write("a.facts", "".join(f"{n}\n" for n in range(5000)))
        self.write("filter.dl", FILTER)
        self.write("bad.dl", ".decl a(x: number)\na(y).\n")
        self.write("p.pl", "p(1).\np(2).\n")
        self.write("far.kl1", FAR)
        jobs = [(["copy.dl", "-D-", "--parallel-threshold=1"], b""), (["filter.dl"], b"1\n2\n"),
                (["bad.dl"], b""), (["missing.dl"], b""),
                (["far.kl1", "--", "p.pl", "-j"], b""),
                (["p.pl", "-g", "p(3)"], b""),
                (["--watch", "copy.dl"], b"+a\t-5\ncommit\n-a\t7\ncommit\n"),
                (["p.pl", "-g", "throw(oops)"], b""), (["p.pl"], b"p(2).\n"),
                (["-g", "read(X), write(X), halt(3)"], b"'a b\\n\xc3\xa9'.\n")]
        alone = [engine.run(engine.pool_flags(flags), self.folder, text) for flags, text in jobs]
        self.assertEqual({done.returncode for done in alone}, {0, 1, 2, 3})
        for layout in (["-j1"], ["-j2"], ["-j3", "--threads", "--io=futex"], ["-j5", "--groups=2"]):
            pool = self.start(*layout)
            for (flags, text), expected in zip(jobs, alone):
                done = pool.run(*flags, stdin=text)
                self.assertEqual((done.returncode, done.stdout, done.stderr),
                                 (expected.returncode, expected.stdout, expected.stderr),
                                 (layout, flags))
            self.assertEqual(pool.status()["teams_started"], 1, "the same workers ran them all")
            pool.stop()

    def test_the_directory_and_umask_are_the_clients(self):
        pool = self.start()
        for name, mask in (("one", 0o027), ("two", 0o002)):
            self.write(f"{name}/p.dl", COPY)
            self.write(f"{name}/a.facts", f"{mask}\n")
            self.assertEqual(pool.run("p.dl", within=name, umask=mask).returncode, 0)
            self.assertEqual(self.read(f"{name}/b.csv"), f"{mask + 1}\n")
            self.assertEqual((self.folder / name / "b.csv").stat().st_mode & 0o777, 0o666 & ~mask)
        for pid in standing.processes(pool.settled())[1:]:
            self.assertEqual(os.readlink(f"/proc/{pid}/cwd"), "/")
            self.assertEqual(os.readlink(f"/proc/{pid}/fd/1"), "/dev/null")

    def test_the_environment_is_the_clients(self):
        self.write("bin/cpp", "#!/bin/sh\necho \".decl a(x: number) .output a a($N).\"\n")
        (self.folder / "bin/cpp").chmod(0o755)
        self.write("p.dl", "#define ANYTHING\n")
        pool = self.start(env={**os.environ, "N": "1"})
        path = str(self.folder / "bin")
        self.assertEqual(pool.run("p.dl", env={"PATH": path, "N": "2"}).returncode, 0)
        self.assertEqual(self.read("a.csv"), "2\n")
        self.assertEqual(pool.run("p.dl", env={"PATH": path}).returncode, 1)

    def test_jobs_see_nothing_of_each_other(self):
        pool = self.start()
        first = pool.run("-g", "assertz(secret(1)), op(700, xfx, likes), read(_)", stdin=b"a. b.\n")
        self.assertEqual(first.returncode, 0)
        goal = "\\+ catch(secret(_), _, fail), \\+ current_op(_, _, likes), read(end_of_file)"
        self.assertEqual(pool.run("-g", goal).returncode, 0)

        self.write("p.dl", COPY)
        tuples = []
        for count in (1, 5000, 1):
            self.write("a.facts", "".join(f"{n}\n" for n in range(count)))
            tuples.append(json.loads(pool.run("p.dl", "--stats=-").stdout)["total"]["tuples"])
        self.assertEqual(tuples[0], tuples[2])
        self.assertLess(tuples[0], tuples[1])

    def test_a_library_does_not_outlive_its_job(self):
        self.write("with/p.dl", CALL)
        self.write("without/p.dl", CALL)
        shutil.copy("tests/tools/libfunctors.so", self.folder / "with")
        pool = self.start()
        before = standing.processes(pool.settled())[1:]
        self.assertEqual(pool.run("p.dl", within="with").returncode, 0)
        self.assertEqual(self.read("with/a.csv"), "42\n")
        self.assertIn(b"cannot find the functor", pool.run("p.dl", within="without").stderr)
        self.assertFalse(set(before) & set(standing.processes(pool.settled())))

    def test_the_workers_are_the_pools_own(self):
        pool = self.start("-j3")
        self.assertIn(b"workers: 3,", pool.run("-j7", "--topology").stdout)
        done = pool.run("--memory-limit=1G", "p.dl")
        self.assertEqual(done.returncode, 1)
        self.assertIn(b"--memory-limit is fixed when a pool starts", done.stderr)

    def test_only_the_standard_streams_reach_a_job(self):
        pool = self.start()
        program = b".decl a(x: number)\n.printsize a\na(1).\n"
        self.assertEqual(pool.run("/dev/fd/0", stdin=program).stdout, b"a\t1\n")
        self.assertIn(b"cannot use /dev/fd/5", pool.run("/dev/fd/5").stderr)

    def test_a_toplevel_reads_the_clients_terminal(self):
        self.start()
        near, far = pty.openpty()
        self.addCleanup(os.close, near)
        self.addCleanup(os.close, far)
        self.write("p.pl", "p(X) :- X is 6 * 7.\n")
        with engine.start(["--pool", standing.SOCKET, "p.pl"], self.folder, stdin=far, stdout=far,
                          stderr=far) as client:
            for awaited, typed in ((b"?- ", b"p(X).\n"), (b"X = 42", b""), (b"?- ", b"halt(5).\n")):
                shown = b""
                while not shown.endswith(awaited):
                    self.assertTrue(select.select([near], [], [], engine.TIMEOUT_SECONDS)[0], shown)
                    shown += os.read(near, 1)
                os.write(near, typed)
            self.assertEqual(client.wait(engine.TIMEOUT_SECONDS), 5)

    def test_closed_streams_stay_closed(self):
        pool = self.start()
        self.write("p.dl", ".decl a(x: number)\n.output a\na(1).\n")
        done = pool.run("p.dl", "-D-", preexec_fn=lambda: os.closerange(0, 2))
        self.assertEqual(done.returncode, 1)
        self.assertIn(b"standard output", done.stderr)
        reading, writing = os.pipe()
        os.close(reading)
        self.assertEqual(pool.run("p.dl", "-D-", stdout=writing).returncode, 1)
        os.close(writing)
        self.assertEqual(pool.status()["teams_started"], 1)

    def test_a_client_with_many_jobs_takes_turns_with_others(self):
        pool = self.start()
        blocker = pool.begin(standing.SPIN_UNTIL_GO)
        log = self.stack.enter_context(open(self.folder / "log", "ab"))
        many = []
        for name in "abcd":
            many.append(pool.submit(standing.job_bytes(["-g", f"write({name})"]), log.fileno()))
            pool.await_status(jobs_queued=len(many))
        for count, name in enumerate("xy", start=5):
            self.stack.enter_context(engine.start(
                ["--pool", standing.SOCKET, "-g", f"write({name})"], self.folder, stdout=log))
            pool.await_status(jobs_queued=count, jobs_running=1)
        self.write("go", "")
        self.assertEqual(self.finish(blocker)[0], 0)
        self.assertEqual([standing.hear(job) for job in many], [(standing.OK, 0, "")] * 4)
        self.assertEqual(self.read("log"), "axybcd")

    def test_a_job_that_waits_for_input_gives_up_its_turn(self):
        self.write("filter.dl", FILTER)
        pool = self.start()
        arguments = ["--pool", standing.SOCKET, "filter.dl"]
        with engine.start(arguments, self.folder, **standing.PIPES) as last:
            pool.await_status(jobs_running=1)
            first = pool.run("filter.dl", stdin=b"1\n2\n", stdout=last.stdin)
            self.assertEqual(first.returncode, 0)
            self.assertEqual(self.finish(last), (0, "4\n8\n", ""))
        pool.settled()
        pool.stop()

    def test_a_pool_that_is_not_there_is_never_taken_for_false(self):
        for arguments, status in ((["p.dl"], 1), (["p.pl"], 2), (["p.kl1"], 2), (["-gtrue"], 2)):
            done = engine.run(["--pool=none", *arguments], self.folder, stdout=subprocess.DEVNULL)
            self.assertEqual((done.returncode, done.stderr),
                             (status, b"hornpipe: error: no pool is listening at none\n"))


if __name__ == "__main__":
    unittest.main()
