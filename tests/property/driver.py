"""What the property tests share."""

import argparse
import random

from tests.harness import engine
from tests.property import naive


def draw_layouts(seed):
    """One worker, and three pools of random shape."""
    draw = random.Random(seed)
    layouts = [["-j1"]] if engine.SANITIZER != "thread" else []
    for sync in ([], ["--sync"], []):
        jobs = draw.choice((2, 2, 3, 4, 7, 18))
        flags = [f"-j{jobs}", f"--groups={draw.choice((1, 2, 3, jobs))}"] if jobs > 2 else ["-j2"]
        flags = flags[:1] if jobs > 16 else flags
        for flag, probability in (("--parallel-threshold=1", 0.75), ("--ring-slots=2", 0.6),
                                  ("--io=futex", 0.3), ("--threads", 0.2)):
            flags += [flag] * (draw.random() < probability)
        layouts.append(engine.pool_flags(flags + sync))
    return layouts


def evaluate(strata, steps):
    evaluator = naive.Evaluator()
    for stratum in strata:
        evaluator.evaluate(stratum, 4 * steps)
    return evaluator.rows


def main(passes, description, count):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=count)
    parser.add_argument("--steps", type=int, default=20000,
                        help="the naive evaluator's budget for a stratum; more gives more data")
    arguments = parser.parse_args()
    for seed in range(arguments.first, arguments.first + arguments.count):
        if not passes(seed, arguments.steps):
            return 1
        if seed % 100 == 99:
            print(f"seed {seed} passed", flush=True)
    print(f"{arguments.count} programs agree")
    return 0
