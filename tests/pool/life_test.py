#!/usr/bin/env python3
"""How a standing pool starts, reports and stops, and whose socket it is."""

import contextlib
import json
import os
import resource
import shutil
import signal
import socket
import stat
import subprocess
import sys
import unittest

from tests.harness import engine
from tests.pool import standing
from tests.pool.standing import SOCKET, PoolTest, eventually, is_alive

NOBODY = 65534
GUEST = """import socket, sys
end = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
end.connect(sys.argv[1])
print(end.recv(4096)[12:].decode())"""


def allow_few_files():
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))


class LifeTest(PoolTest):
    def command(self, *arguments, **options):
        done = engine.run(["pool", *arguments], self.folder, **options)
        return done.returncode, done.stdout.decode(), done.stderr.decode()

    def assert_refused(self, arguments, fragment, **options):
        status, _, errors = self.command(*arguments, **options)
        self.assertEqual(status, 1, arguments)
        self.assertIn(fragment, errors)

    def test_a_detached_pool_on_the_default_socket(self):
        folder = os.open(self.folder, os.O_RDONLY)
        self.addCleanup(os.close, folder)
        short_name = f"/proc/{os.getpid()}/fd/{folder}"
        options = {"env": {**os.environ, "XDG_RUNTIME_DIR": short_name}}
        started = self.command("start", "--detach", *engine.pool_flags(["-j2"]), umask=0, **options)
        self.addCleanup(self.command, "stop", **options)
        self.assertEqual(started, (0, f"{short_name}/hornpipe.sock\n", ""))
        self.assertEqual((self.folder / "hornpipe.sock").stat().st_mode, stat.S_IFSOCK | 0o600)

        status = json.loads(self.command("status", "--json", **options)[1])
        self.assertEqual((status["workers"], status["teams"][0]["state"]), (2, "idle"))
        self.assertIn("jobs: 0 running, 0 queued, 0 finished", self.command("status", **options)[1])
        self.assertEqual(self.command("stop", **options), (0, "", ""))
        self.assertEqual(os.listdir(self.folder), [])
        self.assertFalse(any(map(is_alive, standing.processes(status)[1:])))
        self.assert_refused(["status"], "no pool is listening", **options)

    def test_a_live_socket_stays_and_a_stale_one_is_replaced(self):
        pool = self.start()
        self.assert_refused(["start", "--detach", "--socket", SOCKET], "is in use")
        self.assert_serves(pool)
        old = standing.processes(pool.status())
        client = pool.begin(standing.SPIN)
        pool.server.kill()
        self.assert_serves(self.start())
        self.assertEqual(self.finish(client), (
            2, "", f"hornpipe: error: the pool at {SOCKET} ended before it answered\n"))
        eventually(lambda: not any(map(is_alive, old)), "the old pool's processes end")

    def test_of_many_that_start_at_once_one_gets_the_socket(self):
        with socket.socket(socket.AF_UNIX) as stale, contextlib.chdir(self.folder):
            stale.bind(SOCKET)
        arguments = ["pool", "start", "-j1", "--socket", SOCKET]
        rivals = [self.stack.enter_context(engine.start(arguments, self.folder, **standing.PIPES))
                  for _ in range(3)]
        self.assertEqual(sorted(bool(rival.stdout.readline()) for rival in rivals),
                         [False, False, True])

    def test_a_pool_removes_only_its_own_socket(self):
        old = self.start()
        (self.folder / SOCKET).unlink()
        new = self.start()
        old.server.terminate()
        self.assertEqual(old.server.wait(engine.TIMEOUT_SECONDS), 0)
        self.assert_serves(new)

    def test_what_cannot_start_says_why_and_leaves_nothing(self):
        self.write("notes", "precious")
        self.addCleanup(self.command, "stop", "--socket", SOCKET)
        start = ["start", "--socket", SOCKET]
        for arguments, fragment in [
                (["start", "--socket=notes"], "notes exists, and is not a socket"),
                (["start", "--socket=no/such", "--detach"], "no/such: No such file"),
                (["start", "--socket", "x" * 200], "File name too long"),
                ([*start, "-jmany"], "many"),
                ([*start, "-j100", "--io=uring", "--detach"], "io_uring for 100 workers"),
                ([*start, "--json"], "--json is for hornpipe pool status"),
                ([*start, "-x"], "-x is not an option"),
                (["stop", "--socket", SOCKET, "-j2"], "--jobs is for hornpipe pool start"),
                (["stop", "--socket", SOCKET, "now"], "takes no argument such as now"),
                (["status", "--socket"], "--socket needs a value"),
                ([], "start, status or stop")]:
            self.assert_refused(arguments, fragment, preexec_fn=allow_few_files)
        self.assertEqual(os.listdir(self.folder), ["notes"])
        self.assertEqual(self.read("notes"), "precious")

    def test_sigterm_drains(self):
        pool = self.start()
        members = standing.processes(pool.status())
        running = pool.begin(standing.SPIN_UNTIL_GO)
        queued = pool.launch("-g", "write(later)")
        pool.await_status(jobs_queued=1)
        pool.server.terminate()
        pool.await_status(state="stopping")
        late = pool.run("-g", "true")
        self.assertEqual(late.returncode, 2)
        self.assertIn(b"the pool is stopping", late.stderr)
        self.write("go", "")
        self.assertEqual(self.finish(running), (0, "", ""))
        self.assertEqual(self.finish(queued), (0, "later", ""))
        self.assertEqual(self.finish(pool.server), (0, "", ""))
        self.assertEqual(os.listdir(self.folder), ["go"])
        self.assertFalse(any(map(is_alive, members)))

    def test_a_second_signal_cancels_the_jobs(self):
        pool = self.start()
        clients = [pool.begin(standing.SPIN), pool.launch("-g", "true")]
        pool.await_status(jobs_queued=1)
        pool.server.send_signal(signal.SIGINT)
        pool.await_status(state="stopping")
        pool.server.send_signal(signal.SIGINT)
        for client in clients:
            self.assertEqual(self.finish(client),
                             (2, "", "hornpipe: error: the job was cancelled\n"))
        self.assertEqual(self.finish(pool.server), (0, "", ""))

    def test_more_clients_than_descriptors_wait(self):
        with open(self.folder / "log", "ab") as log:
            pool = self.start(preexec_fn=allow_few_files)
            silent = [pool.connect() for _ in range(8)]
            jobs = [pool.submit(standing.job_bytes(["-g", "write(x)"]), log.fileno())
                    for _ in range(10)]
            self.assertEqual([standing.hear(job) for job in jobs], [(standing.OK, 0, "")] * 10)
        self.assertEqual(self.read("log"), "x" * 10)
        self.assertIn("no request came in time", standing.hear(silent[0])[2])
        pool.stop()

    @unittest.skipUnless(os.geteuid() == 0, "only root can act as two users")
    def test_both_ends_check_the_user_whatever_the_mode(self):
        pool = self.start()
        self.folder.chmod(0o755)
        (self.folder / SOCKET).chmod(0o666)
        shutil.copy(engine.BINARY, self.folder / "hornpipe")
        options = {"cwd": self.folder, "user": NOBODY, "capture_output": True, "text": True,
                   "timeout": engine.TIMEOUT_SECONDS}
        guest = subprocess.run([sys.executable, "-I", "-c", GUEST, SOCKET], **options)
        self.assertEqual(guest.stdout, "the pool belongs to another user\n", guest.stderr)
        client = subprocess.run(["./hornpipe", "--pool", SOCKET, "-g", "true"], **options)
        self.assertIn(f"the pool at {SOCKET} belongs to another user", client.stderr)
        self.assertEqual(pool.status()["jobs_finished"], 0)


if __name__ == "__main__":
    unittest.main()
