#!/usr/bin/env python3
"""Runs every example of the manual against an installed copy, and follows its links.

Each page runs in a folder of its own, which starts as a copy of docs/. A fenced block is one of:

    ```console         commands after `$ `, each with what it prints; `...` stands for any text
    ```LANGUAGE NAME   a file for those commands or, if docs/examples has NAME, an excerpt of it
    ```text            no example: a synopsis, a diagram or a formula
"""

import os
import re
import shutil
import subprocess
import sys
import unittest
from pathlib import Path

from tests.harness.folder import FolderTest

CONTENTS = [Path(name).absolute() for name in sys.argv[1:]]
PAGES = [Path("README.md"), *sorted(Path("docs").glob("*.md"))]
BLOCK = re.compile(r"^```(.*?)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def unindented(text):
    return "".join(line.strip() + "\n" for line in text.splitlines())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


class ManualTest(FolderTest):
    def setUp(self):
        super().setUp()
        prefix = self.folder / "prefix"
        subprocess.run(["tools/package/install", prefix, *CONTENTS], check=True)
        self.environment = {"PATH": f"{prefix}/bin:{os.environ['PATH']}", "LC_ALL": "C.UTF-8",
                            "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig",
                            "LD_LIBRARY_PATH": f"{prefix}/lib"}

    def enter(self, page):
        """The README's commands run from a checkout, and the others among the examples."""
        root = self.folder / page.stem
        shutil.copytree("docs", root / "docs")
        self.write(f"{page.stem}/tools/dev", '#!/bin/sh\n[ "$1" = run ] && shift && hornpipe "$@"')
        (root / "tools/dev").chmod(0o755)
        return root if page.name == "README.md" else root / "docs/examples"

    def shell(self, command, folder):
        return subprocess.run(["bash", "-c", command], cwd=folder, env=self.environment, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, timeout=60)

    def run_session(self, session, folder):
        self.assertTrue(session.startswith("$ "), session)
        for command, expected in COMMAND.findall(session):
            done = self.shell(command, folder)
            pattern = ".*".join(map(re.escape, expected.split("...")))
            self.assertTrue(re.fullmatch(pattern, done.stdout, re.DOTALL),
                            f"$ {command}\n{done.stdout}")
            self.assertEqual(done.returncode != 0, "error: " in expected, command)

    def provide(self, path, text):
        if path.exists():
            self.assertIn(unindented(text), unindented(path.read_text()))
        else:
            path.write_text(text)

    def run_page(self, page):
        folder = self.enter(page)
        self.addCleanup(self.shell, "hornpipe pool stop --socket my.sock", folder)
        blocks = BLOCK.findall(page.read_text())
        sessions = "".join(text for kind, text in blocks if kind == "console")
        for kind, text in blocks:
            if kind == "console":
                self.run_session(text, folder)
            elif kind != "text":
                self.assertRegex(kind, r"^\w+ \S+$", text)
                name = kind.split()[1]
                self.assertIn(name, sessions, "no command uses this file")
                self.provide(folder / name, text)

    def test_examples(self):
        for page in PAGES:
            with self.subTest(page=page):
                self.run_page(page)

    def test_links_within_the_manual(self):
        for page in PAGES:
            for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
                target = Path(os.path.normpath(page.parent / (name or page.name)))
                if target.parts[0] in ("docs", "README.md"):
                    with self.subTest(page=page, link=f"{name}#{anchor}"):
                        self.assertTrue(target.exists())
                        self.assertTrue(not anchor or anchor in anchors(target))

    def test_the_readme_lists_every_page(self):
        for page in PAGES[1:]:
            self.assertIn(f"]({page})", PAGES[0].read_text())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
