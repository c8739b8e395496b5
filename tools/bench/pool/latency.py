#!/usr/bin/env python3
"""Times small jobs on a standing pool, through the header and the command, and without one."""

import argparse
import ctypes
import functools
import os
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

CLOSURE = """
.decl edge(x: number, y: number)
.input edge
.decl path(x: number, y: number)
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""
ANSWER = """
:- module main.
main :- X := 6 * 7, wait_and_print(X).
wait_and_print(X) :- wait(X) | builtin:print(X).
"""
JOBS = {
    "--version": ["--version"],
    "Datalog, printed": ["closure.dl", "-D-"],
    "Datalog, to a file": ["closure.dl"],
    "Prolog": ["-g", "X is 6 * 7, write(X), nl"],
    "KL1": ["answer.kl1"],
}


def command(words: list[str]) -> Callable[[], object]:
    """Returns something true if the command fails."""
    silence = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    spawn = functools.partial(os.posix_spawn, words[0], words, dict(os.environb))
    return lambda: os.waitpid(spawn(file_actions=silence), 0)[1]


def request(library: ctypes.CDLL, words: list[str]) -> Callable[[], object]:
    library.hp_client_new.restype = ctypes.c_void_p
    client = ctypes.c_void_p(library.hp_client_new(b"socket"))
    arguments = (ctypes.c_char_p * (len(words) + 1))(*(word.encode() for word in words))
    streams = (ctypes.c_int * 3)(0, os.open(os.devnull, os.O_WRONLY), 2)
    status = ctypes.c_int()
    return lambda: library.hp_client_run(client, arguments, streams, ctypes.byref(status)) or status


def summaries(ways: list[Callable[[], object]], runs: int) -> list[str]:
    """The ways take turns, so that they meet the same disturbances."""
    times: list[list[float]] = [[] for _ in ways]
    for _ in range(runs):
        for way, taken in zip(ways, times):
            began = time.perf_counter()
            if way():
                raise SystemExit("a job failed")
            taken.append(1000 * (time.perf_counter() - began))
    return [f"{statistics.median(taken):.1f} ({min(taken):.1f})" for taken in times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="bazel-bin/tools/hornpipe")
    parser.add_argument("--library", default="bazel-bin/tools/package/libhornpipe.so.0")
    parser.add_argument("--workers", default="auto")
    parser.add_argument("--runs", type=int, default=200)
    options = parser.parse_args()
    hornpipe = os.path.abspath(options.binary)
    library = ctypes.CDLL(os.path.abspath(options.library))
    workers = f"--jobs={options.workers}"
    row = "{:20}{:>16}{:>16}{:>16}"
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the pool is stopped
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("closure.dl").write_text(CLOSURE)
        Path("answer.kl1").write_text(ANSWER)
        Path("edge.facts").write_text("".join(f"{n}\t{n + 1}\n" for n in range(10)))
        subprocess.run([hornpipe, "pool", "start", "--socket=socket", "--detach", workers],
                       stdout=subprocess.DEVNULL, check=True)
        try:
            print(row.format("median (least), ms", "hp_client_run", "--pool", "no pool"))
            for name, job in JOBS.items():
                ways = [request(library, job), command([hornpipe, "--pool=socket", *job]),
                        command([hornpipe, workers, *job])]
                print(row.format(name, *summaries(ways, options.runs)))
        finally:
            subprocess.run([hornpipe, "pool", "stop", "--socket=socket"], check=True)


if __name__ == "__main__":
    main()
