"""Rings and doorbells between two workers, through signalling.c."""

import statistics
from functools import partial

from tools.bench.measure import Benchmark, Result, Settings, run_process

COUNTS = {"stream": 5_000_000, "ring-trip": 200_000, "doorbell-trip": 10_000}
UNAVAILABLE = 3  # the exit status where io_uring is denied


def run(settings: Settings, kind: str) -> list[Result]:
    count = max(int(COUNTS[kind] * settings.scale), 1)
    results = []
    for io in ("uring", "futex"):
        command = [str(settings.runfiles / "tools/bench/signalling"), kind, io, str(count)]
        runs = [run_process(command) for _ in range(settings.runs)]
        if runs[0].status != UNAVAILABLE:
            seconds = statistics.median(float(run.checked().stdout) for run in runs)
            results.append(Result(io, 2, seconds, operations=count))
    return results


def benchmarks(settings: Settings) -> list[Benchmark]:
    return [Benchmark(kind, partial(run, settings, kind)) for kind in COUNTS if not settings.data]
