#!/usr/bin/env python3
"""Compares the engine with a naive evaluator on random programs.

A program that fails is made as small as possible, and printed as a case for tests/cases.
"""

import contextlib
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.harness import case, engine  # noqa: E402
from tests.property import model, naive, programs  # noqa: E402
from tests.property.driver import draw_layouts, evaluate, main  # noqa: E402

SHRINKING_SECONDS = 20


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
    world = programs.draw_program(seed, steps)
    strata, rows = world.strata, world.evaluator.rows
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


if __name__ == "__main__":
    sys.exit(main(passes, __doc__, 30 if engine.SANITIZER else 150))
