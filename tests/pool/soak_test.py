#!/usr/bin/env python3
"""Runs mixed jobs from many clients on a standing pool whose workers are killed at random.

Every job must give its own right answer or name the worker that died, no kill may fail more than
one job, and the pool must end with the memory and the open files that it began with.
"""

import argparse
import contextlib
import os
import random
import re
import signal
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.harness import engine
from tests.pool import standing

PROGRAMS = {
    "closure.dl": """
        .decl edge(x: number, y: number)
        .input edge
        .decl path(x: number, y: number)
        .output path
        path(x, y) :- edge(x, y).
        path(x, z) :- path(x, y), edge(y, z).""",
    "total.dl": """
        .decl item(x: number)
        .input item(IO=stdin)
        .decl total(x: number)
        .output total(filename="/dev/stdout")
        total(n) :- n = sum x : item(x).""",
    "sum.pl": "sum(0, S, S) :- !.\nsum(N, A, S) :- B is A + N, M is N - 1, sum(M, B, S).\n",
    "echo.kl1": """
        :- module main.
        main :- echo@node(1).
        echo :- unix:argv([Word]), unix:unix([stdout(normal([fwrite(Word)]))]).""",
}
DEATH = re.compile(r"hornpipe: error: worker \d+ \(process (\d+)\) was ended by signal 9 .*\n")

# In each process: how deep its stack has been, and where malloc's few blocks lie, vary by chance.
ALLOWED_GROWTH_KIB = 48


def closure(run, folder, n):
    (folder / "edge.facts").write_text("".join(f"{x}\t{x + 1}\n" for x in range(n)))
    (folder / "path.csv").write_text("older\n")
    done = run("../closure.dl", "--parallel-threshold=8")
    paths = "".join(f"{x}\t{y}\n" for x in range(n) for y in range(x + 1, n + 1))
    result = (folder / "path.csv").read_text()
    assert result == paths or (result == "older\n" and done.returncode != 0), result
    return done, (0, "")


def total(run, _, n):
    done = run("../total.dl", stdin="".join(f"{x}\n" for x in range(n)).encode())
    return done, (0, f"{sum(range(n))}\n")


def counting(run, _, n):
    done = run("../sum.pl", "-g", f"sum({100 * n}, 0, S), write(S)")
    return done, (0, str(sum(range(100 * n + 1))))


def halting(run, _, n):
    return run("-g", f"write({n}), halt(3)"), (3, str(n))


def echoing(run, _, n):
    return run("../echo.kl1", "--", f"word {n}"), (0, f"word {n}")


def faulty(run, folder, n):
    (folder / "bad.dl").write_text("\n" * n + "a(1).\n")
    done = run("bad.dl")
    assert done.stderr.startswith(f"bad.dl:{n + 1}:1: error: ".encode()), done.stderr
    return done, (1, "")


KINDS = [closure, total, counting, halting, echoing, faulty]


class Soak:
    def __init__(self, pool, seed):
        self.pool = pool
        self.seed = seed
        self.lock = threading.Lock()
        self.killed = []
        self.blamed = []

    def run_job(self, client, kind, size):
        def run(*arguments, **options):
            return self.pool.run(*arguments, within=client, start_new_session=True, **options)
        (self.pool.folder / client).mkdir(exist_ok=True)
        done, expected = kind(run, self.pool.folder / client, size)
        death = DEATH.fullmatch(done.stderr.decode())
        if death:
            assert done.returncode != 0
            self.blamed.append(int(death[1]))
        else:
            assert (done.returncode, done.stdout.decode()) == expected, (done, expected)
            assert kind is faulty or not done.stderr, done

    def kill_a_worker(self, chance):
        def attempt():
            teams = self.pool.status()["teams"]
            workers = [pid for team in teams if team["state"] != "ending"
                       for pid in team["worker_pids"] if pid not in self.killed]
            with contextlib.suppress(IndexError, ProcessLookupError):
                victim = chance.choice(workers)
                os.kill(victim, signal.SIGKILL)
                return victim
        with self.lock:
            self.killed.append(standing.eventually(attempt, "a worker to kill"))

    def run_client(self, number, plan):
        """`plan` says of each job whether a kill comes before it."""
        chance = random.Random(f"{self.seed} {number}")
        for kills in plan:
            if kills:
                self.kill_a_worker(chance)
            self.run_job(f"client{number}", chance.choice(KINDS), chance.randrange(1, 80))

    def warm_up(self):
        """A new process has not yet touched the pages of stack and static data that jobs use."""
        self.pool.settled()
        for kind in KINDS:
            self.run_job("warm-up", kind, 79)


def holdings(pool):
    """The pool's processes, their open files, and their resident data in KiB."""
    pids = standing.processes(pool.settled())
    time.sleep(0.1)  # for the server to close the connection that asked
    files = sum(len(os.listdir(f"/proc/{pid}/fd")) for pid in pids)
    statuses = "".join(Path(f"/proc/{pid}/status").read_text() for pid in pids)
    return len(pids), files, sum(map(int, re.findall(r"Rss(?:Anon|Shmem):\s*(\d+)", statuses)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("jobs", 160), ("clients", 8), ("kills", 6), ("workers", 2), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    kills = options.kills if standing.HAS_PROCESSES and options.workers > 1 else 0
    plan = [n < kills for n in range(options.jobs)]
    random.Random(options.seed).shuffle(plan)

    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for name, text in PROGRAMS.items():
            (folder / name).write_text(text)
        pool = standing.Pool(stack, folder, f"-j{options.workers}")
        soak = Soak(pool, options.seed)
        fresh = holdings(pool)
        soak.warm_up()
        before = holdings(pool)
        with ThreadPoolExecutor(options.clients) as clients:
            shares = [plan[n::options.clients] for n in range(options.clients)]
            list(clients.map(soak.run_client, range(options.clients), shares))
        soak.warm_up()
        after = holdings(pool)
        finished = pool.status()["jobs_finished"] - 2 * len(KINDS)
        pool.stop()

    print(f"{finished} jobs, {len(soak.killed)} workers killed, {len(soak.blamed)} jobs failed")
    for row in zip(("processes", "open files", "KiB of data"), fresh, before, after):
        print("{}: {} when new, {} after one job of each kind, {} at the end".format(*row))
    assert finished == options.jobs
    assert len(set(soak.blamed)) == len(soak.blamed) and set(soak.blamed) <= set(soak.killed)
    assert after[:2] == before[:2] == fresh[:2]
    assert engine.SANITIZER or after[2] - before[2] <= ALLOWED_GROWTH_KIB * before[0]


if __name__ == "__main__":
    main()
