"""Parallel Prolog: the speed-up of dp_and/1 and `&`, and their cost, beside SWI-Prolog."""

import math
import shutil
import statistics
from dataclasses import replace
from functools import partial
from itertools import product

from tools.bench.measure import Benchmark, Failure, Finished, Result, Settings, run_process

QUEENS = {6: 4, 7: 40, 8: 92, 9: 352, 10: 724, 11: 2680, 12: 14200, 13: 73712, 14: 365596}


def time_in_turn(settings: Settings, commands: dict[int, list[str]], expected: int) -> list[Result]:
    """Times a command for each number of workers, each of which prints one number. They take turns,
    so that a change in the machine's load falls on all of them."""
    runs: dict[int, list[Finished]] = {jobs: [] for jobs in commands}
    for _, (jobs, words) in product(range(settings.runs), commands.items()):
        run = run_process(words).checked()
        if run.stdout.strip() != str(expected):
            raise Failure(f"the answer is {run.stdout.strip()}, and not {expected}")
        runs[jobs].append(run)
    return [Result("hornpipe", jobs, statistics.median(run.seconds for run in some),
                   statistics.median(run.cpu_seconds for run in some),
                   max(run.megabytes for run in some)) for jobs, some in runs.items()]


def time_answer(settings: Settings, words: list[str], jobs: int, expected: int) -> Result:
    return time_in_turn(settings, {jobs: words}, expected)[0]


def prove(settings: Settings, program: str, predicate: str, size: int, jobs: int,
          expected: int) -> Result:
    return time_answer(settings, command(settings, program, predicate, size, jobs), jobs, expected)


def command(settings: Settings, program: str, predicate: str, size: int, jobs: int) -> list[str]:
    return [str(settings.hornpipe), f"-j{jobs}", "-g", f"{predicate}({size}, X), write(X)",
            str(settings.runfiles / "tools/bench/programs" / program)]


def prove_with_peer(settings: Settings, program: str, predicate: str, size: int,
                    expected: int) -> list[Result]:
    if not shutil.which("swipl"):
        return []
    jobs, programs = max(settings.jobs), settings.runfiles / "tools/bench/programs"
    goal = f"set_prolog_flag(cpu_count, {jobs}), {predicate}({size}, X), write(X)"
    words = ["swipl", "-O", "-g", goal, "-t", "halt", str(programs / "swi.pl"),
             str(programs / program)]
    return [replace(time_answer(settings, words, jobs, expected), engine="swipl -O", is_peer=True)]


def race(settings: Settings, program: str, predicate: str, size: int,
         expected: int) -> list[Result]:
    commands = {jobs: command(settings, program, predicate, size, jobs) for jobs in settings.jobs}
    return [*time_in_turn(settings, commands, expected),
            *prove_with_peer(settings, program, predicate, size, expected)]


def board_size(settings: Settings) -> int:
    return min(max(13 + round(math.log(settings.scale, 5)), min(QUEENS)), max(QUEENS))


def queens(settings: Settings) -> list[Result]:
    size = board_size(settings)
    return race(settings, "queens.pl", "queens", size, QUEENS[size])


def mandelbrot(settings: Settings) -> list[Result]:
    size = max(int(900 * math.sqrt(settings.scale)), 2)
    digest = run_process(command(settings, "mandelbrot.pl", "sequential", size, 1)).checked().stdout
    return race(settings, "mandelbrot.pl", "mandelbrot", size, int(digest))


def conjunctions(settings: Settings) -> list[Result]:
    """Goals this small stay on their worker, so dp_prove/2 shows what it costs to send one."""
    count = max(int(300_000 * settings.scale), 100)
    few = count // 100
    ours = [replace(prove(settings, "overheads.pl", predicate, count, jobs, count), engine=name)
            for name, predicate in (("dp_and", "conjunctions"), ("dp_prove", "round_trips"))
            for jobs in settings.jobs]
    theirs = prove_with_peer(settings, "overheads.pl", "conjunctions", few, few)
    return [replace(result, operations=few if result.is_peer else count)
            for result in ours + theirs]


def trivial_loop(settings: Settings) -> list[Result]:
    count = max(int(10_000_000 * settings.scale), 1)
    ways = [("comma", 1), *(("ampersand", jobs) for jobs in settings.jobs)]
    return [replace(prove(settings, "overheads.pl", f"with_{way}", count, jobs,
                          count * (count + 1) // 2), engine=way, operations=count)
            for way, jobs in ways]


def benchmarks(settings: Settings) -> list[Benchmark]:
    suite = {"queens": queens, "mandelbrot": mandelbrot, "dp-and": conjunctions,
             "trivial-loop": trivial_loop}
    return [Benchmark(name, partial(run, settings)) for name, run in suite.items()
            if not settings.data]
