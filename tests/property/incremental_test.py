#!/usr/bin/env python3
"""Changes the inputs of random programs through --watch. After each commit, the changes that the
engine reports must be those between two runs of a naive evaluator from scratch.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.harness import case, engine  # noqa: E402
from tests.property import model, naive, programs  # noqa: E402
from tests.property.driver import draw_layouts, evaluate, main  # noqa: E402

COMMITS = 5


def line(sign, relation, row):
    texts = ((model.constant_text if kind in model.RECORD_FIELDS else model.file_text)(value, kind)
             for value, kind in zip(row, relation.kinds))
    return "\t".join([sign + relation.name, *texts]) + "\n"


def answer(relations, before, after):
    text = ""
    for relation in relations:
        if relation.directive == "output":
            old, new = before.get(relation.name, set()), after[relation.name]
            for sign, rows in (("-", old - new), ("+", new - old)):
                text += "".join(sorted(line(sign, relation, row) for row in rows))
    return text + "commit\n"


def draw_changes(world, relation, present, gone):
    """Changes to present rows, absent ones and ones that were there earlier, some of them twice."""
    count = world.random.choice((1, 1, 2, 5, len(present) // 8, len(present)))
    pools = [sorted(present, key=repr), gone, world.draw_facts(relation.kinds, count + 1)]
    if present:  # the columns of present rows, recombined
        pools.append([tuple(world.random.choice(pools[0])[n] for n in range(len(relation.kinds)))
                      for _ in range(count + 1)])
    bias = world.random.choice((0, 0.5, 0.5, 1))
    for _ in range(count):
        inserts = world.chance(bias)
        likely = pools[0] if not inserts and world.chance(0.8) else None
        yield inserts, world.random.choice(likely or world.random.choice([p for p in pools if p]))


def draw_history(world):
    """Returns the standard input and the expected standard output."""
    relations = world.relations()
    inputs = [relation for relation in relations if relation.has_fact_file or not relation.rules]
    fixed = {r.name: [] if r.has_fact_file else r.facts for r in inputs}
    present = {r.name: set(r.facts if r.has_fact_file else []) for r in inputs}
    gone = {r.name: [] for r in inputs}
    rows = world.evaluator.rows
    requests, answers = "", answer(relations, {}, rows)
    for _ in range(COMMITS):
        trial, lines = {name: set(some) for name, some in present.items()}, ""
        for relation in world.random.choices(inputs, k=world.random.choice((1, 1, 2, 3))):
            name = relation.name
            for inserts, row in draw_changes(world, relation, trial[name], list(gone[name])):
                (trial[name].add if inserts else trial[name].discard)(row)
                gone[name] += [row] * (not inserts)
                lines += line("+" if inserts else "-", relation, row)
        for relation in inputs:
            relation.facts = [*fixed[relation.name], *trial[relation.name]]
        try:
            after = evaluate(world.strata, world.steps)
        except naive.Unusable:
            continue
        requests += lines + "commit\n"
        answers += answer(relations, rows, after)
        present, rows = trial, after
    return requests.encode(), answers.encode()


def passes(seed, steps):
    world = programs.draw_program(seed, steps // 4)
    files = model.program_files(world.strata)
    requests, answers = draw_history(world)
    for layout in draw_layouts(seed):
        flags = " ".join(["--watch", "-w", *layout])
        try:
            case.check(case.Case(files, flags=flags.encode(), stdin=requests, stdout=answers), [])
        except AssertionError as fault:
            sections = {"flags": f"{flags}\n".encode(), "stdin": requests, "stdout": answers,
                        **{f"file {name}": files[name] for name in files.keys() - {case.PROGRAM}}}
            text = files[case.PROGRAM].decode() + "".join(
                f"-- {heading} --\n{body.decode()}" for heading, body in sections.items())
            print(f"FAILED --first={seed} --count=1 --steps={steps}: {fault}\n\n{text}")
            return False
    return True


if __name__ == "__main__":
    sys.exit(main(passes, __doc__, 20 if engine.SANITIZER else 80))
