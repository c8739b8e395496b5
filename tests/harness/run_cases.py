#!/usr/bin/env python3
"""Runs each named .case file, or each one below a named folder, in every layout of workers."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.harness import case, engine  # noqa: E402


def passes(path):
    layout = []
    try:
        parsed = case.parse(path.read_bytes())
        for layout in engine.layouts():
            case.check(parsed, layout)
    except AssertionError as fault:
        print(f"FAILED {path} {' '.join(layout)}: {fault}\n")
        return False
    return True


def main():
    paths = [path for name in map(Path, sys.argv[1:])
             for path in (sorted(name.rglob("*.case")) if name.is_dir() else [name])]
    good = sum(map(passes, paths))
    print(f"{good} of {len(paths)} cases pass")
    return 0 if 0 < good == len(paths) else 1


if __name__ == "__main__":
    sys.exit(main())
