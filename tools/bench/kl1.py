"""KL1: speed-up, streams between workers, and the messages that detect quiescence."""

import json
import math
from dataclasses import replace
from functools import partial
from itertools import product

from tools.bench.measure import Benchmark, Result, Settings
from tools.bench.prolog import QUEENS, board_size, time_answer, time_in_turn

GROUPS = 4


def command(settings: Settings, program: str, size: int, jobs: int, *flags: str) -> list[str]:
    programs = settings.runfiles / "tools/bench/programs"
    return [str(settings.hornpipe), f"-j{jobs}", *flags, str(programs / f"{program}.kl1"),
            str(programs / "size.kl1"), "--", str(size)]


def run(settings: Settings, program: str, size: int, jobs: int, expected: int,
        *flags: str) -> Result:
    return time_answer(settings, command(settings, program, size, jobs, *flags), jobs, expected)


def queens(settings: Settings) -> list[Result]:
    size = board_size(settings)
    commands = {jobs: command(settings, "queens", size, jobs) for jobs in settings.jobs}
    return time_in_turn(settings, commands, QUEENS[size])


def stream(settings: Settings) -> list[Result]:
    count = max(int(2_000_000 * settings.scale), 1)
    return [replace(run(settings, "stream", count, jobs, count), operations=count)
            for jobs in (1, 2)]


def weights(settings: Settings) -> list[Result]:
    """Each worker is a group, so that every message carries a weight."""
    size, limit = board_size(settings), max(int(20_000 * settings.scale), 2)
    primes = sum(all(n % d for d in range(2, math.isqrt(n) + 1)) for n in range(2, limit + 1))
    path = settings.cache / "weights.json"
    results = []
    examples = [("queens", size, QUEENS[size]), ("sieve", limit, primes),
                ("stream", limit * 10, limit * 10)]
    for (program, argument, expected), scheme in product(examples, ("return", "collect")):
        result = run(settings, program, argument, GROUPS, expected, f"--groups={GROUPS}",
                     f"--suspension={scheme}", f"--stats={path}")
        counts = json.loads(path.read_text())
        results.append(replace(result, engine=f"{program}, {scheme}", remark=(
            f"{counts['weight_messages']:,} weight messages for "
            f"{counts['acknowledgements_replaced']:,} acknowledgements")))
    return results


def benchmarks(settings: Settings) -> list[Benchmark]:
    suite = {"kl1-queens": queens, "kl1-stream": stream, "kl1-weights": weights}
    return [Benchmark(name, partial(measure, settings)) for name, measure in suite.items()
            if not settings.data]
