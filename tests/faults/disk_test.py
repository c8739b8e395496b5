#!/usr/bin/env python3
"""A disk that is full or read-only. The test needs a mount namespace, and is skipped without."""

import contextlib
import os
import sqlite3
import subprocess
import sys
import unittest

from tests.faults.samples import DATALOG, FORMATS, PARALLEL, FaultTest, Sample, database

LAYOUTS = (["-j1"], PARALLEL)
UNSHARE = ["unshare", "--map-root-user", "--mount"]


@unittest.skipUnless(os.environ.get("HAS_OWN_MOUNTS"), "namespaces are not allowed")
class DiskTest(FaultTest):
    def mount(self, *arguments):
        subprocess.run(["mount", *arguments, self.folder / "out"], check=True)

    def setUp(self):
        super().setUp()
        (self.folder / "out").mkdir()
        self.mount("-t", "tmpfs", "-o", "size=64k", "none")
        self.addCleanup(subprocess.run, ["umount", self.folder / "out"])

    def test_a_disk_with_any_number_of_pages_free(self):
        filler = self.folder / "out/filler"
        for sample in (DATALOG, FORMATS):
            statuses = set()
            for pages in range(7):
                self.prepare(sample)
                free = os.statvfs(filler.parent)
                filler.write_bytes(bytes((free.f_bavail - pages) * free.f_frsize))
                done = self.run_with(LAYOUTS[pages % 2])
                filler.unlink()
                statuses.add(done.returncode)
                if done.returncode:
                    self.assert_refused(done, "cannot write out/.*No space left")
                else:
                    self.assert_right(done)
            self.assertEqual(statuses, {0, 1})

    def test_a_database_that_outgrows_the_disk_keeps_its_tables(self):
        self.prepare(Sample(["-Dout", "p.dl"], {
            "p.dl": b".decl b(x: number) b(x) :- x = range(0, 50000). .output b(IO=sqlite)",
            "out/b.sqlite": database("CREATE TABLE _b (x); INSERT INTO _b VALUES ('old');"
                                     "CREATE VIEW b AS SELECT * FROM _b")}, b""))
        self.older = {"out/b.sqlite": b"old\n"}
        self.assert_refused(self.run_with(["-j2"]), "out/b.sqlite.*disk is full")

    def test_statistics_that_do_not_fit_harm_no_file(self):
        self.prepare(Sample(["-g", "true"], {"out/old.json": b"old\n"}, b""))
        free = os.statvfs(self.folder / "out")
        (self.folder / "out/filler").write_bytes(bytes(free.f_bavail * free.f_frsize))
        self.older = self.outputs()
        for name in ("old", "new"):
            self.assert_refused(self.run_with(["-j32", f"--stats=out/{name}.json"]), "No space")

    def test_a_logic_program_fills_the_disk(self):
        goal = "open('out/log', write, S), forall(between(1, 50000, N), write(S, N))"
        for flags in LAYOUTS:
            self.prepare(Sample(["-g", goal], {}, b""))
            done = self.run_with(flags[:1])
            self.assertEqual(done.returncode, 2)
            self.assertIn("No space left", done.stderr)

    def test_a_read_only_disk_can_be_read_but_not_written(self):
        self.prepare(FORMATS)
        with contextlib.closing(sqlite3.connect(self.folder / "out/b.sqlite")) as connection:
            connection.executescript("CREATE TABLE b (x); INSERT INTO b VALUES ('old')")
        self.older["out/b.sqlite"] = b"old\n"
        self.mount("-o", "remount,ro")
        self.assert_refused(self.run_with(["-j2"]), "cannot write out/.*Read-only file system")
        self.write("q.dl", ".decl b(x: symbol) .input b(IO=sqlite) .output b(IO=stdout)")
        self.assertIn("\nold\n", self.succeed("-Fout", "q.dl")[0])


if __name__ == "__main__":
    if not os.environ.get("HAS_OWN_MOUNTS") and subprocess.run([*UNSHARE, "true"]).returncode == 0:
        os.execvpe(UNSHARE[0], [*UNSHARE, sys.executable, *sys.argv],
                   {**os.environ, "HAS_OWN_MOUNTS": "1"})
    unittest.main()
