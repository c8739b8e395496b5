#!/usr/bin/env python3
"""Runs Hornpipe's benchmarks, checks every result, and prints time, memory and scaling."""

import argparse
import json
import os
import platform
import re
import statistics
import sys
from collections import defaultdict
from pathlib import Path

# Bazel starts this through a link, and keeps the files that it needs beside that.
RUNFILES = Path(sys.argv[0] + ".runfiles/hornpipe").absolute()
if not RUNFILES.is_dir():
    RUNFILES = Path(sys.argv[0]).absolute().parents[2]
sys.path.insert(0, str(RUNFILES))
sys.dont_write_bytecode = True

from tools.bench import chart, commits, datalog, kl1, prolog, signals  # noqa: E402
from tools.bench.measure import Failure, Result, Settings  # noqa: E402

SUITES = {"datalog": datalog.benchmarks, "commits": commits.benchmarks,
          "prolog": prolog.benchmarks, "kl1": kl1.benchmarks, "signals": signals.benchmarks}
HEADING = (f"{'benchmark':18} {'engine':22} {'jobs':>4} {'seconds':>9} {'cpu s':>8} {'MiB':>7}  "
           "comparison")


def counts(text: str) -> list[int]:
    return sorted({int(part) for part in text.split(",")})


def parse_arguments() -> argparse.Namespace:
    cpus = len(os.sched_getaffinity(0))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "hornpipe-bench"
    parser = argparse.ArgumentParser(prog="bazel run //tools/bench --", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="benchmarks or suites; the default is all")
    add("--list", action="store_true", help="print their names")
    add("-j", "--jobs", type=counts, metavar="N,N...",
        default=sorted({2**n for n in range(cpus.bit_length())} | {cpus}))
    add("--runs", type=int, default=3, help="timed runs, of which the median counts")
    add("--scale", type=float, default=1, help="multiplies the size of every result")
    add("--souffle", choices=("interpreted", "compiled", "off"), default="interpreted",
        help="how to run souffle, if it is on PATH; compiling takes minutes, once")
    add("--data", type=Path, metavar="DIR",
        help="instead, run each .dl in DIR and its folders, on the facts beside it or in facts/")
    add("--json", type=Path, metavar="FILE")
    add("--svg", type=Path, metavar="FILE")
    add("--hornpipe", type=Path, default=RUNFILES / "tools/hornpipe", metavar="BINARY")
    add("--cache", type=Path, default=cache, metavar="DIR", help="where generated inputs are kept")
    arguments = parser.parse_args()
    if min(arguments.runs, arguments.scale, *arguments.jobs) <= 0:
        parser.error("--runs, --scale and --jobs must be positive")
    return arguments


def widest(results: list[Result]) -> Result:
    return max((result for result in results if not result.is_peer), key=lambda r: r.jobs)


def comparison(result: Result, results: list[Result]) -> str:
    if result.remark:
        return result.remark
    if result.operations:
        return f"{result.seconds / result.operations * 1e6:,.3f} µs each"
    if result.is_peer:
        return f"hornpipe is {result.seconds / widest(results).seconds:.1f} times as fast"
    first = results[0]
    return "" if result is first else f"{first.seconds / result.seconds:.2f} times -j{first.jobs}"


def print_rows(name: str, results: list[Result]) -> None:
    for result in results:
        cpu = "" if result.cpu_seconds is None else f"{result.cpu_seconds:.2f}"
        memory = "" if result.megabytes is None else f"{result.megabytes:.0f}"
        print(f"{name:18} {result.engine:22} {result.jobs:4} {result.seconds:9.3f} {cpu:>8} "
              f"{memory:>7}  {comparison(result, results)}".rstrip(), flush=True)


def describe_machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return (f"{len(os.sched_getaffinity(0))} CPUs of {model[1] if model else platform.machine()}, "
            f"Linux {platform.release().split('-')[0]}")


def report(results: dict[str, list[Result]], arguments: argparse.Namespace) -> None:
    ratios = defaultdict(list)
    for some in results.values():
        for result in some:
            if result.is_peer and not result.operations:
                ratios[result.engine].append(result.seconds / widest(some).seconds)
    for peer, each in ratios.items():
        print(f"geometric mean: {statistics.geometric_mean(each):.1f} times as fast as {peer}")
    if arguments.json:
        whole = {"machine": describe_machine(), "scale": arguments.scale, "runs": arguments.runs,
                 "benchmarks": results}
        arguments.json.write_text(json.dumps(whole, indent=2, default=vars) + "\n")
    if arguments.svg:
        whole_runs = {name: some for name, some in results.items() if not some[0].operations}
        arguments.svg.write_text(chart.draw(whole_runs, f"Whole runs on {describe_machine()}"))


def main() -> int:
    os.chdir(os.environ.get("BUILD_WORKING_DIRECTORY", "."))
    arguments = parse_arguments()
    settings = Settings(arguments.hornpipe.absolute(), RUNFILES, arguments.cache.absolute(),
                        arguments.jobs, arguments.runs, arguments.scale, arguments.souffle,
                        arguments.data)
    every = [(suite, benchmark) for suite, find in SUITES.items() for benchmark in find(settings)]
    if arguments.list:
        print("\n".join(f"{suite}\t{benchmark.name}" for suite, benchmark in every))
        return 0
    unknown = set(arguments.names) - {*SUITES, *(benchmark.name for _, benchmark in every)}
    if unknown or not every:
        sys.exit(f"no such benchmark: {', '.join(sorted(unknown)) or arguments.data}; try --list")

    settings.cache.mkdir(parents=True, exist_ok=True)
    print(describe_machine(), HEADING, sep="\n", flush=True)
    results, status = {}, 0
    for suite, benchmark in every:
        if not arguments.names or {suite, benchmark.name} & set(arguments.names):
            try:
                results[benchmark.name] = benchmark.run()
                print_rows(benchmark.name, results[benchmark.name])
            except Failure as failure:
                print(f"{benchmark.name:18} FAILED: {failure}", flush=True)
                status = 1
    report(results, arguments)
    return status


if __name__ == "__main__":
    sys.exit(main())
