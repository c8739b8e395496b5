#!/usr/bin/env python3
"""Times small jobs from the start of the command to its exit, on a standing pool and alone."""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

CLOSURE = """
.decl edge(x: number, y: number)
.input edge
.decl path(x: number, y: number)
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""
JOBS = {
    "nothing (--version)": ["--version"],
    "Datalog": ["closure.dl"],
    "Prolog": ["-g", "X is 6 * 7, write(X), nl"],
}


def milliseconds(command: list[str]) -> float:
    silence = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    began = time.perf_counter()
    _, status = os.waitpid(os.posix_spawn(command[0], command, os.environ, file_actions=silence), 0)
    ended = time.perf_counter()
    if status != 0:
        raise SystemExit(f"{' '.join(command)} failed")
    return 1000 * (ended - began)


def summary(command: list[str], runs: int) -> str:
    times = [milliseconds(command) for _ in range(runs)]
    return f"{statistics.median(times):8.2f} {statistics.quantiles(times, n=20)[-1]:8.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hornpipe", nargs="?", default="bazel-bin/tools/hornpipe")
    parser.add_argument("--workers", default="auto")
    parser.add_argument("--runs", type=int, default=200)
    options = parser.parse_args()
    hornpipe = os.path.abspath(options.hornpipe)
    workers = f"--jobs={options.workers}"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("closure.dl").write_text(CLOSURE)
        Path("edge.facts").write_text("".join(f"{n}\t{n + 1}\n" for n in range(10)))
        milliseconds([hornpipe, "pool", "start", "--socket=socket", "--detach", workers])
        try:
            print(f"{'ms':20}{'pool':>8} {'95 %':>8} {'alone':>8} {'95 %':>8}")
            for name, job in JOBS.items():
                print(f"{name:20}{summary([hornpipe, '--pool=socket', *job], options.runs)}",
                      summary([hornpipe, workers, *job], options.runs))
        finally:
            subprocess.run([hornpipe, "pool", "stop", "--socket=socket"], check=True)


if __name__ == "__main__":
    main()
