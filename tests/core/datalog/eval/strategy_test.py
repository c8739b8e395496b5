#!/usr/bin/env python3
"""How much work the engine does, counted and not timed, on programs that punish a bad plan."""

import json
import random
import tempfile
import unittest
from pathlib import Path

from tests.harness import engine

EDGE = ".decl edge(from: number, to: number)\n.input edge\n"
CLOSURE = EDGE + """
.decl path(from: number, to: number)
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""


class Run:
    """One run, with its outputs as sets of rows, its plans, and each worker's count of tuples."""

    def __init__(self, program, flags=("-j1",), **facts):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "p.dl").write_text(program)
            for relation, rows in facts.items():
                text = "".join("\t".join(map(str, row)) + "\n" for row in rows)
                (folder / f"{relation}.facts").write_text(text)
            flags = engine.pool_flags([*flags, "-w", "--explain", "--stats=s.json", "p.dl"])
            done = engine.run(flags, folder)
            self.plans = done.stderr.decode()
            assert done.returncode == 0, self.plans
            self.sizes = {line.split()[0]: int(line.split()[1])
                          for line in done.stdout.decode().splitlines()}
            self.rows = {path.stem: [tuple(map(int, line.split()))
                                     for line in path.read_text().splitlines()]
                         for path in folder.glob("*.csv")}
            self.statistics = json.loads((folder / "s.json").read_text())
        self.tuples = [worker["tuples"] for worker in self.statistics["workers"]]
        self.work = sum(self.tuples)


def chain(length):
    return [(node, node + 1) for node in range(length)]


class JoinTest(unittest.TestCase):
    def test_atoms_written_as_a_cross_product_are_joined(self):
        run = Run(EDGE + """
            .decl far(a: number, d: number)
            .printsize far
            far(a, d) :- edge(a, b), edge(c, d), edge(b, c).""", edge=chain(3000))
        self.assertEqual(run.sizes, {"far": 2998})
        self.assertLess(run.work, 30 * 3000)

    def test_detached_atoms_are_checked_once(self):
        run = Run(EDGE + """
            .decl tick(n: number)
            .printsize tick
            tick(0).
            tick(n + 1) :- tick(n), n < 3000, edge(a, b), edge(b, c), a < c.""", edge=chain(3000))
        self.assertEqual(run.sizes, {"tick": 3001})
        self.assertLess(run.work, 30 * 3000)

    def test_a_delta_that_binds_nothing_starts_its_rule_once(self):
        run = Run(EDGE + """
            .decl tick, seen(n: number)
            .printsize tick, seen
            tick(0).
            tick(n + 1) :- tick(n), seen(n).
            seen(a) :- edge(a, _), tick(_).""", edge=chain(3000))
        self.assertEqual(run.sizes, {"tick": 3001, "seen": 3000})
        self.assertLess(run.work, 30 * 3000)

    def test_triangles_around_a_hub_take_linear_work(self):
        size = 4000
        star = [(0, n) for n in range(1, size)] + [(n, 0) for n in range(1, size)] + [(1, 2)]
        for body in ["edge(a, b), edge(b, c), edge(c, a)",
                     "tagged(a, b, t), tagged(b, c, u), tagged(c, a, v), t <= u + v"]:
            run = Run(EDGE + f"""
                .decl tagged(from: number, to: number, tag: number)
                tagged(a, b, 1) :- edge(a, b).
                .decl triangle(a: number, b: number, c: number)
                .output triangle
                triangle(a, b, c) :- {body}.""", edge=star)
            self.assertEqual(run.rows["triangle"], [(0, 1, 2), (1, 2, 0), (2, 0, 1)])
            self.assertLess(run.work, 60 * size)

    def test_a_heavy_key_that_no_delta_asks_for_does_not_deter_a_look_up(self):
        size, ways = 20000, 200
        run = Run(EDGE + """
            .decl member(group: number, node: number)
            .decl asked(node: number, group: number)
            .input member, asked
            .printsize asked
            asked(to, group) :- asked(from, group), edge(from, to), member(group, to).""",
                  asked=[(n, n % 20) for n in range(1000, size)],
                  edge=[*((n, n % ways + 1) for n in range(1000, size)),
                        *((0, n) for n in range(size))],
                  member=[(group, n + 1) for group in range(20) for n in range(ways)])
        self.assertEqual(run.sizes, {"asked": size - 1000 + ways})
        self.assertLess(run.plans.index("look up edge"), run.plans.index("look up member"))

    def test_paths_that_meet_again_are_not_multiplied(self):
        layers = [(60 * layer + a, 60 * layer + 60 + b)
                  for layer in range(4) for a in range(60) for b in range(60)]
        run = Run(EDGE + """
            .decl far(a: number, e: number)
            .printsize far
            far(a, e) :- edge(a, b), edge(b, c), edge(c, d), edge(d, e).""", edge=layers)
        self.assertEqual(run.sizes, {"far": 3600})
        self.assertLess(run.work, 60 ** 4 / 10)

    def test_inequalities_seek_and_do_not_scan(self):
        spans = [(7 * n, 7 * n + 10) for n in range(3000)]
        run = Run(EDGE + """
            .decl point(x: number)
            point(x) :- x = range(0, 30000, 5).
            .decl inside, after(low: number, x: number)
            .output inside, after
            inside(low, x) :- point(x), edge(low, high), low <= x, high > x.
            after(low, x) :- edge(low, _), x = min y : { point(y), y > low }.""", edge=spans)
        self.assertEqual(run.rows["inside"], [(low, x) for low, high in spans
                                              for x in range(low, high) if x % 5 == 0])
        self.assertEqual(run.rows["after"], [(low, low // 5 * 5 + 5) for low, _ in spans])
        self.assertLess(run.work, 30 * 6000)

    def test_a_new_point_seeks_the_intervals_around_it(self):
        run = Run(EDGE + """
            .decl reached(x: number)
            .printsize reached
            reached(1).
            reached(high + 1) :- reached(x), edge(low, high), low <= x, x < high.""",
                  edge=[(10 * n, 10 * n + 10) for n in range(3000)])
        self.assertEqual(run.sizes, {"reached": 3001})
        self.assertLess(run.work, 300 * 3000)

    def test_one_witness_is_enough(self):
        groups = [(0, n) for n in range(5000)] + [(1, 7)] + [(2, n) for n in range(300)]
        run = Run(EDGE + """
            .decl several(k: number)
            .output several
            several(k) :- edge(k, a), edge(k, b), a != b.""", edge=groups)
        self.assertEqual(run.rows["several"], [(0,), (2,)])
        self.assertLess(run.work, 30 * 5000)

    def test_a_witness_is_found_wherever_it_is_in_a_list(self):
        for place in (0, 3, 4, 299):
            rows = [(key, n, int(key == 1 and n == place)) for key in range(9) for n in range(300)]
            run = Run("""
                .decl pair(key: number, a: number, b: number)
                .input pair
                .decl hit(key: number)
                .output hit
                hit(key) :- pair(key, a, b), pair(key, c, d), b * d * (a + c + 1) != 0.""",
                      pair=rows)
            self.assertIn("look for one way", run.plans)
            self.assertEqual(run.rows["hit"], [(1,)])

    def test_a_seek_takes_the_two_zeros_for_equal(self):
        values = [(n, text) for n in range(100) for text in ("-0.0", "0.0", "1", "nan")]
        run = Run("""
            .decl value(id: number, x: float)
            .input value
            .decl level(a: number, x: float, b: number, y: float)
            .printsize level
            level(a, x, b, y) :- value(a, x), value(b, y), x <= y, y <= x.""", value=values)
        self.assertIn("seek", run.plans)
        self.assertEqual(run.sizes, {"level": 200 * 200 + 100 * 100})

    def test_joins_on_fields_and_sums_use_an_index(self):
        run = Run(EDGE + """
            .type Step = [from: number, to: number]
            .decl step(s: Step)
            step([a, b]) :- edge(a, b).
            .decl reached, doubled(n: number)
            .printsize reached, doubled
            reached(0).
            reached(b) :- step([a, b]), reached(a).
            doubled(0).
            doubled(2 * b) :- edge(a, b), doubled(2 * a).""", edge=chain(3000))
        self.assertEqual(run.sizes, {"reached": 3001, "doubled": 3001})
        self.assertLess(run.work, 60 * 3000)

    def test_a_heavy_group_is_aggregated_once(self):
        draw = random.Random(1)
        rows = [(0 if n % 2 else n, n) for n in range(40000)]
        draw.shuffle(rows)
        run = Run(EDGE + """
            .decl last(n: number)
            .printsize last
            last(n) :- edge(group, n), n = max m : edge(group, m).""", edge=rows)
        self.assertEqual(run.sizes, {"last": 20000})
        self.assertLess(run.work, 30 * 40000)

    def test_no_order_divides_by_a_value_that_the_rule_filters_out(self):
        # `small` is by far the cheapest start, and would bind x before `allowed` has seen it.
        for body in ["allowed(x, w), small(x), y = 60 / x, w > 0",
                     "small(x), y = 60 / x, allowed(x, w), w > 0, edge(y, _)",
                     "small(x), edge(0, w), x >= w, edge(60 / x, _), y = 60 / x"]:
            run = Run(EDGE + f"""
                .decl small(x: number)
                small(0). small(6).
                .decl allowed(x: number, w: number)
                allowed(b, a + 1) :- edge(a, b).
                .decl result(y: number)
                .output result
                result(y) :- {body}.""", edge=chain(2000))
            self.assertEqual(run.rows["result"], [(10,)])


class SubsumptionTest(unittest.TestCase):
    def test_labels_along_a_path_take_linear_work(self):
        size = 3000
        run = Run(EDGE + """
            .decl label(node: number, least: number)
            .output label
            label(n, n) :- edge(n, _).
            label(b, l) :- label(a, l), edge(a, b).
            label(n, l) <= label(n, m) :- m < l.""", edge=chain(size))
        self.assertEqual(run.rows["label"], [(node, 0) for node in range(size + 1)])
        self.assertLess(run.work, 300 * size)

    def test_shortest_paths_that_improve_in_every_round(self):
        size = 2000
        roads = [(n, n + 1, 1) for n in range(size)] + [(0, n, 3 * n) for n in range(2, size)]
        run = Run("""
            .decl road(from: number, to: number, length: number)
            .input road
            .decl distance(node: number, length: number)
            .output distance
            distance(0, 0).
            distance(b, d + l) :- distance(a, d), road(a, b, l), d + l < 100000.
            distance(n, d) <= distance(n, e) :- d > e.""", road=roads)
        self.assertEqual(run.rows["distance"], [(node, node) for node in range(size + 1)])
        self.assertLess(run.work, 300 * size)

    def test_a_rule_that_can_tell_worse_from_better_keeps_the_rounds(self):
        # Node -1 hears only of label 30 at node 60, which best-first order would never derive.
        program = EDGE + """
            .decl label(node: number, least: number)
            .output label
            label(n, n) :- edge(n, _).
            label(b, l) :- label(a, l), edge(a, b).
            label(-1, l) :- label(60, l), l >= 30.
            label(n, l) <= label(n, m) :- m < l."""
        self.assertEqual(Run(program, edge=chain(60)).rows["label"][0], (-1, 30))


class StorageTest(unittest.TestCase):
    def test_scattered_ids_come_back_as_they_were(self):
        ids = [n * 2654435761 % 2 ** 32 - 2 ** 31 for n in range(301)]
        expected = sorted((ids[a], ids[b]) for b in range(301) for a in range(b))
        edges = [(ids[a], ids[b]) for a, b in chain(300)]
        for flags in engine.layouts():
            self.assertEqual(Run(CLOSURE, flags, edge=edges).rows["path"], expected)

    def test_ids_that_a_rule_looks_at_keep_their_values(self):
        edges = [(a * 1000000, b * 1000000) for a, b in reversed(chain(300))]
        for body, count in [("path(a, b), a > b", 0), ("path(a, b), b = a + 2000000", 299),
                            ("path(a, b), a = 5000000", 295), ("path(a, b), b != 1000000", 45149),
                            ("edge(a, _), b = max c : path(a, c), edge(a, b)", 1)]:
            run = Run(CLOSURE + f""".decl some(a: number, b: number)
                                    .printsize some
                                    some(a, b) :- {body}.""", edge=edges)
            self.assertEqual(run.sizes, {"some": count}, body)

    def test_float_sums_are_exact_in_any_order(self):
        values = ["1e30", "-1e30", "16777216", "1e-45", "-1e-45"] + ["1"] * 4
        program = """
            .decl value(id: number, x: float)
            .input value
            .decl total(x: number)
            .output total
            total(to_number(t)) :- t = sum x : value(_, x)."""
        for flags in engine.layouts():
            run = Run(program, flags, value=list(enumerate(values)))
            self.assertEqual(run.rows["total"], [(16777220,)])


class SharingTest(unittest.TestCase):
    def test_a_carried_column_is_the_key(self):
        run = Run(CLOSURE.replace(".output", ".printsize"), ["-j2"], edge=chain(1500))
        self.assertEqual(run.sizes, {"path": 1500 * 1501 // 2})
        self.assertIn("insert into path[from -> to]", run.plans)

    def test_the_work_of_one_heavy_key_is_shared(self):
        size = 1500
        skewed = [(0, n) for n in range(1, size)] + [(n, n + 1) for n in range(1, size)]
        run = Run(EDGE + """
            .decl near(a: number, b: number)
            .printsize near
            near(a, b) :- edge(hub, a), edge(hub, b), (a * 31 + b) % 1000 = 0.""",
                  ["-j4"], edge=skewed)
        pairs = sum((a * 31 + b) % 1000 == 0 for a in range(1, size) for b in range(1, size))
        self.assertEqual(run.sizes["near"], pairs + ((size * 32) % 1000 == 0))
        self.assertGreater(sum(worker["steals"] for worker in run.statistics["workers"]), 0)

    def test_tuples_reach_their_owners_through_groups_of_unequal_size(self):
        # A worker that is alone in its group has a lane to every other, and still relays.
        tree = [((node - 1) // 2, node) for node in range(1, 511)]
        program = EDGE + """
            .decl peer(a: number, b: number)
            .printsize peer
            peer(a, b) :- edge(p, a), edge(p, b).
            peer(a, b) :- edge(p, a), peer(p, q), edge(q, b).
            peer(a, b) :- peer(a, c), edge(c, _), peer(b, c), a < 32."""
        for workers, groups in [(3, 2), (4, 3), (5, 4), (7, 4), (9, 9)]:
            run = Run(program, [f"-j{workers}", f"--groups={groups}", *engine.STRAINED], edge=tree)
            self.assertEqual(run.sizes, {"peer": sum(4 ** level for level in range(1, 9))})

    def test_tiny_rounds_wake_nobody(self):
        run = Run(""".decl tick(n: number)
                     .printsize tick
                     tick(0).
                     tick(n + 1) :- tick(n), n < 20000.""", ["-j4"])
        self.assertEqual(run.sizes, {"tick": 20001})
        self.assertEqual(run.tuples[1:], [0, 0, 0])


if __name__ == "__main__":
    unittest.main()
