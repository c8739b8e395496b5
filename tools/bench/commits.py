"""Incremental commits of one fact each, through --watch, beside the run from scratch."""

import random
import statistics
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

from tools.bench import datalog, fingerprint, workloads
from tools.bench.measure import Benchmark, Failure, Result, Settings, run_process

# For each workload, the input relation that changes.
CHANGING = {"closure": "edge", "points-to": "assign", "negation": "writes",
            "aggregates": "payment", "symbols": "imports"}
TIMED_FACTS, CHECKED_FACTS = 9, 2


def converse(settings: Settings, program: Path, facts: Path,
             changes: list[str]) -> list[tuple[float, list[str]]]:
    """Commits each change. Returns the time and the lines of each answer, the first state's too."""
    command = [str(settings.hornpipe), "--watch", "-w", f"-j{max(settings.jobs)}", f"-F{facts}",
               str(program)]
    answers = []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                          bufsize=1) as process:
        assert process.stdin and process.stdout
        for request in ["", *(f"{change}\ncommit\n" for change in changes)]:
            start, lines = time.perf_counter(), []
            process.stdin.write(request)
            while (line := process.stdout.readline()) != "commit\n":
                if line in ("", "abort\n"):
                    raise Failure(f"no commit after {request!r}")
                lines.append(line.rstrip("\n"))
            answers.append((time.perf_counter() - start, lines))
    return answers


def take_out_and_put_back(facts: Path, relation: str, count: int) -> list[str]:
    rows = sorted(set((facts / f"{relation}.facts").read_text().splitlines()))
    chosen = random.Random(1).sample(rows, min(count, len(rows)))
    return [f"{sign}{relation}\t{row}" for row in chosen for sign in "-+"]


def check(settings: Settings, program: Path, facts: Path, expected: workloads.Expected,
          changes: list[str]) -> None:
    """Whenever every fact is back, the checksums must be the known ones."""
    with tempfile.NamedTemporaryFile("w", suffix=".dl") as checking:
        print(program.read_text(), fingerprint.checksum_rules(expected), file=checking, flush=True)
        answers = converse(settings, Path(checking.name), facts, changes)
    state: set[str] = set()
    for turn, (_, lines) in enumerate(answers):
        state ^= {line[1:] for line in lines}
        if turn % 2 == 0 and state != {f"{name}_checksum\t{wanted.checksum}"
                                       for name, wanted in expected.items()}:
            raise Failure(f"the rows are wrong after {turn} commits")


def measure(settings: Settings, program: Path, facts: Path, changes: list[str]) -> list[Result]:
    jobs = max(settings.jobs)
    command = [str(settings.hornpipe), "-w", f"-j{jobs}", f"-F{facts}", "-D-", str(program)]
    whole = statistics.median(run_process(command).checked().seconds for _ in range(settings.runs))
    seconds = [taken for taken, _ in converse(settings, program, facts, changes)[1:]]
    return [Result("run from scratch", jobs, whole, operations=1),
            Result("retract one fact", jobs, statistics.median(seconds[0::2]), operations=1),
            Result("insert one fact", jobs, statistics.median(seconds[1::2]), operations=1)]


def run(settings: Settings, name: str) -> list[Result]:
    facts, expected = datalog.prepare(settings, name)
    program = datalog.PROGRAMS / workloads.WORKLOADS[name].program
    changes = take_out_and_put_back(facts, CHANGING[name], TIMED_FACTS)
    check(settings, program, facts, expected, changes[:2 * CHECKED_FACTS])
    return measure(settings, program, facts, changes)


def benchmarks(settings: Settings) -> list[Benchmark]:
    return [Benchmark(f"commit-{name}", partial(run, settings, name))
            for name in CHANGING if not settings.data]
