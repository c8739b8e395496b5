#!/usr/bin/env python3
"""Compares the engine with a naive evaluator on random programs.

A program that fails is made as small as possible, and printed as a case for tests/cases.
"""

import argparse
import contextlib
import random
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.harness import case, engine  # noqa: E402
from tests.property import model, naive, programs  # noqa: E402

SHRINKING_SECONDS = 20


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


def sort_key(value):
    """Outputs are sorted by value, with nil before any record."""
    return () if value is None else tuple(map(sort_key, value)) if type(value) is tuple else value


def expected_outputs(strata, rows):
    """The lines of each output file, and of standard output."""
    outputs = {"stdout": []}
    for relation in (relation for stratum in strata for relation in stratum):
        if relation.directive == "output":
            ordered = sorted(rows[relation.name], key=sort_key)
            outputs[f"{relation.name}.csv"] = list(map(relation.row_text, ordered))
        elif relation.directive == "printsize":
            outputs["stdout"].append(f"{relation.name}\t{len(rows[relation.name])}")
    return outputs


def check(strata, rows, layout):
    """Returns the outputs' bytes, or raises AssertionError."""
    with tempfile.TemporaryDirectory() as directory:
        case.write_files(directory, model.program_files(strata))
        done = engine.run([*layout, "-w", case.PROGRAM], directory)
        files = {**case.read_files(directory), "stdout": done.stdout}
    assert done.returncode == 0, done.stderr.decode()
    for name, expected in expected_outputs(strata, rows).items():
        actual = files.get(name, b"no file").decode().splitlines()
        assert sorted(actual) == sorted(expected), (
            f"{name} has {len(actual)} rows for {len(expected)}; "
            f"missing {sorted(set(expected) - set(actual))[:5]}, "
            f"extra {sorted(set(actual) - set(expected))[:5]}")
    return files


def evaluate(strata, steps):
    evaluator = naive.Evaluator()
    for stratum in strata:
        evaluator.evaluate(stratum, 4 * steps)
    return evaluator.rows


def remove_what_is_possible(items, still_fails):
    """Deletes ever shorter runs of `items`, in place."""
    length = len(items)
    while length > 0:
        for start in reversed(range(0, len(items), length)):
            removed = items[start:start + length]
            del items[start:start + length]
            if not still_fails():
                items[start:start] = removed
        length //= 2


def shrink(strata, layout, steps):
    deadline = time.monotonic() + SHRINKING_SECONDS

    def still_fails():
        if time.monotonic() > deadline:
            return False
        try:
            check(strata, evaluate(strata, steps), layout)
        except AssertionError as fault:
            return "not declared" not in str(fault)
        except (naive.Unusable, KeyError):  # KeyError: a rule reads a stratum that has gone
            pass
        return False

    for part in ("rules", "facts"):
        for stratum in reversed(strata):
            for relation in stratum:
                remove_what_is_possible(getattr(relation, part), still_fails)
        text = "\n".join(str(rule) for stratum in strata for r in stratum for rule in r.rules)
        strata[:] = [stratum for stratum in strata
                     if any(r.rules or f"{r.name}(" in text for r in stratum)] or strata


def as_case(strata, rows, layout):
    files = model.program_files(strata)
    text = files.pop(case.PROGRAM).decode() + f"-- flags --\n{' '.join(layout)}\n"
    text += "".join(f"-- file {name} --\n{content.decode()}" for name, content in files.items())
    for name, lines in expected_outputs(strata, rows).items():
        text += "-- stdout --\n" if name == "stdout" else f"-- expect {name} --\n"
        text += "".join(f"{line}\n" for line in lines)
    return text


def passes(seed, steps):
    strata, rows = programs.draw_program(seed, steps)
    first = None
    for layout in draw_layouts(seed):
        try:
            files = check(strata, rows, layout)
            first = first or files
            assert files == first, "the rows are right, but their order depends on the workers"
        except AssertionError as fault:
            print(f"FAILED --first={seed} --count=1 --steps={steps}, with {' '.join(layout)}: "
                  f"{fault}", flush=True)
            with contextlib.suppress(naive.Unusable):
                shrink(strata, layout, steps)
                print(as_case(strata, evaluate(strata, steps), layout), flush=True)
            return False
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=40 if engine.SANITIZER else 150)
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


if __name__ == "__main__":
    sys.exit(main())
