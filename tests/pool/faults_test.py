#!/usr/bin/env python3
"""What befalls one client or one process of a standing pool harms no other."""

import os
import random
import shutil
import signal
import socket
import unittest

from tests.pool import standing
from tests.pool.standing import ECHO, RUN, SPIN, PoolTest, eventually, is_alive, request

needs_processes = unittest.skipUnless(standing.HAS_PROCESSES, "the workers are threads")


class FaultsTest(PoolTest):
    def test_a_client_that_is_interrupted_or_killed_loses_its_job(self):
        for layout in (["-j1"], ["-j2", "--io=futex"], ["-j2"]):
            pool = self.start(*layout)
            for number in (signal.SIGINT, signal.SIGKILL):
                client = pool.begin(SPIN)
                client.send_signal(number)
                # The pipes end only when the job has let go of them.
                self.assertEqual(self.finish(client), (-number, "", ""))
                self.assert_serves(pool)
            pool.stop()

    def test_a_job_that_never_looks_up_is_killed(self):
        shutil.copy("tests/tools/libfunctors.so", self.folder)
        self.write("p.dl", ".functor hang(): number\n.decl a(x: number)\n.output a\na(@hang()).\n")
        self.write("a.csv", "older\n")
        pool = self.start()
        client = pool.launch("p.dl")
        self.assertEqual(client.stdout.readline(), b"hanging\n")
        client.send_signal(signal.SIGINT)
        self.assertEqual(self.finish(client), (-signal.SIGINT, "", ""))
        self.assertEqual(self.read("a.csv"), "older\n")
        self.assert_serves(pool)

    def test_a_queued_job_whose_client_goes_never_runs(self):
        pool = self.start()
        running = pool.begin(standing.SPIN_UNTIL_GO)
        queued = pool.launch("-g", "open(trace, write, _)")
        pool.await_status(jobs_queued=1)
        queued.kill()
        pool.await_status(jobs_queued=0, jobs_running=1)
        self.write("go", "")
        self.assertEqual(self.finish(running)[0], 0)
        pool.stop()
        self.assertEqual(self.names(), ["go"])

    @needs_processes
    def test_a_killed_process_fails_only_its_job(self):
        pool = self.start()
        bystander = pool.begin(ECHO)
        for index, name in ((0, "the workers' host"), (1, "worker 0"), (2, "worker 1")):
            client = pool.begin(SPIN)
            queued = pool.launch("-g", "write(next)")
            pool.await_status(jobs_queued=1)
            [team] = [team for team in pool.status()["teams"] if team["client_pid"] == client.pid]
            victim = [team["pid"], *team["worker_pids"]][index]
            os.kill(victim, signal.SIGKILL)
            message = f"{name} (process {victim}) was ended by signal 9 (Killed)"
            self.assertEqual(self.finish(client), (2, "", f"hornpipe: error: {message}\n"))
            self.assertEqual(self.finish(queued), (0, "next", ""))
        self.assertEqual(self.finish(bystander, b"unharmed.\n"), (0, "unharmed\n", ""))
        pool.stop()

    def test_an_idle_process_that_is_killed_fails_no_job(self):
        pool = self.start()
        for index in (1, -1):
            before = standing.processes(pool.settled())
            os.kill(before[index], signal.SIGKILL)
            eventually(lambda: not any(os.path.exists(f"/proc/{pid}") for pid in before[1:]),
                       "the team is replaced, and leaves no zombie")
            self.assertEqual(len(standing.processes(pool.settled())), len(before))
            self.assert_serves(pool)

    def test_a_job_that_its_team_never_began_runs_on_another(self):
        pool = self.start()
        host = pool.settled()["teams"][0]["pid"]
        os.kill(host, signal.SIGSTOP)
        client = pool.launch("-g", "write(once)")
        pool.await_status(jobs_running=1)
        self.assert_serves(pool)
        os.kill(host, signal.SIGKILL)
        self.assertEqual(self.finish(client), (0, "once", ""))
        self.assertFalse(is_alive(host))

    def test_silence_and_garbage(self):
        for io in ("--io=auto", "--io=futex"):
            pool = self.start("-j2", io)
            server = pool.server.pid
            count = len(os.listdir(f"/proc/{server}/fd"))
            silent = [pool.connect() for _ in range(100)]
            self.send_garbage(pool)
            self.assert_serves(pool)
            for connection in silent:
                connection.close()
            eventually(lambda: len(os.listdir(f"/proc/{server}/fd")) == count, "all is closed")
            self.assertEqual(pool.status()["teams_started"], 1)
            pool.connect()
            pool.stop()

    def send_garbage(self, pool):
        null = self.stack.enter_context(open(os.devnull, "wb")).fileno()
        job = standing.job_bytes(["-g", "true"])
        for connection, fragment in [
                (pool.send(b"GET / HTTP/1.0\r\n\r\n"), "not in Hornpipe's format"),
                (pool.send(random.Random(1).randbytes(50000)), "more than the pool can take"),
                (pool.send(request(RUN), [null] * 40), "more than the pool can take"),
                (pool.send(request(RUN, version=2)), "version 2, and only version 1 is known"),
                (pool.send(request(99)), "no request 99"),
                (pool.send(request(RUN), [null]), "came with 8 and 1"),
                (pool.send(request(standing.STOP) + b"!"), "came with 9 and 0"),
                (pool.send(request(RUN), [null] * 5), "directory: Not a directory"),
                (pool.submit(job, null, is_sealed=False), "not in sealed shared memory"),
                (pool.submit(b"", null), "not in sealed shared memory"),
                (pool.submit(job[:-1], null), "fewer texts"),
                (pool.submit(job + b"x", null), "bytes after")]:
            status, _, message = standing.hear(connection)
            self.assertNotEqual(status, standing.OK)
            self.assertIn(fragment, message)
        pool.send(b"", [null]).close()
        pool.send(request(standing.STATUS)).close()

    def test_a_client_that_stops_sending_is_told_of_the_cancellation(self):
        pool = self.start()
        near, far = socket.socketpair()
        with near, far:
            job = pool.submit(standing.job_bytes(["-g", SPIN]), far.fileno())
            self.assertEqual(near.recv(3), b"up\n")
            job.shutdown(socket.SHUT_WR)
            self.assertEqual(standing.hear(job),
                             (standing.ERROR_CANCELLED, 0, "the job was cancelled"))


if __name__ == "__main__":
    unittest.main()
