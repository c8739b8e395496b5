#!/usr/bin/env python3
"""What is installed or packaged works away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import unittest
from pathlib import Path

from tests.harness.folder import FolderTest

EXAMPLES = Path("docs/examples/embedding").absolute()
CONTENTS = [Path(name).absolute() for name in sys.argv[1:]]
PATHS = [f"{x} reaches {y}" for x in range(1, 4) for y in range(x + 1, 5)]


class InstallTest(FolderTest):
    def setUp(self):
        super().setUp()
        self.prefix = self.folder / "prefix"
        subprocess.run(["tools/package/install", self.prefix, *CONTENTS], check=True)

    def shell(self, command):
        environment = {"PATH": f"{self.prefix}/bin:{os.environ['PATH']}",
                       "PKG_CONFIG_PATH": f"{self.prefix}/lib/pkgconfig", "LC_ALL": "C.UTF-8"}
        done = subprocess.run(["bash", "-ec", command], cwd=self.folder, env=environment,
                              capture_output=True, text=True)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def test_the_c_example_builds_as_its_comment_says(self):
        shutil.copy(EXAMPLES / "closure.c", self.folder)
        lines = self.read("closure.c").splitlines()
        self.assertLess(len(lines), 25)
        self.assertEqual(sorted(self.shell(lines[0].removeprefix("//")).splitlines()), PATHS)
        self.assertIn("[libhornpipe.so.0]", self.shell("readelf -d a.out"))

    def test_the_static_library(self):
        output = self.shell(f"rm prefix/lib/*.so*; cc -std=c11 -pedantic {EXAMPLES}/closure.c "
                            "$(pkg-config --static --cflags --libs hornpipe); ./a.out")
        self.assertEqual(sorted(output.splitlines()), PATHS)

    def test_the_python_example(self):
        output = self.shell(f"LD_LIBRARY_PATH=prefix/lib {EXAMPLES}/updates.py")
        self.assertEqual(output.splitlines(), ["-needs(app, regex)", "-needs(json, regex)",
                                               "+needs(app, scanner)", "+needs(json, scanner)"])

    def test_the_libraries_export_the_header_and_nothing_else(self):
        declared = re.findall(r"^HP_API [^(]*?(hp_\w+)\(", self.read("prefix/include/hornpipe.h"),
                              re.MULTILINE)
        for command in ("nm -D prefix/lib/libhornpipe.so", "nm -g prefix/lib/libhornpipe.a"):
            defined = re.findall(r"^\w+ [^A] ([\w.]+)", self.shell(command), re.MULTILINE)
            self.assertEqual(sorted(defined), sorted(declared))

    def test_the_library_never_exits(self):
        used = set(re.findall(r" U (\w+)", self.shell("nm -D prefix/lib/libhornpipe.so")))
        self.assertIn("memfd_create", used)
        self.assertEqual(used & {"exit", "atexit", "perror"}, set())

    def test_the_binary_needs_no_other_file(self):
        self.write("p.dl", ".decl a(x: number)\n.printsize a\na(1).\n")
        self.write("p.pl", "main :- append([a], [b], L), write(L), nl.\n")
        self.assertEqual(self.shell("mv prefix/bin/hornpipe .; rm -r prefix; ./hornpipe p.dl; "
                                    "./hornpipe p.pl -g main"), "a\t1\n[a,b]\n")

    def test_the_man_page_has_every_flag_of_the_help(self):
        page = self.shell("groff -man -ww -Tutf8 -P-cbou -rHY=0 prefix/share/man/man1/hornpipe.1")
        for flag in re.findall(r"(?<![\w-])--?[A-Za-z][a-z-]*", self.shell("hornpipe --help")):
            self.assertIn(flag, page)

    def test_completion(self):
        self.write("plan.dl", "")
        for words, expected in ((["--mem"], "--memory-limit"), (["--io", "=", "f"], "futex"),
                                (["-F", "p"], "prefix"), (["pl"], "plan.dl")):
            words = ["hornpipe", *words]
            self.assertEqual(self.shell(
                f". prefix/share/bash-completion/completions/hornpipe; "
                f"COMP_WORDS=({' '.join(words)}); COMP_CWORD={len(words) - 1}; "
                f"_hornpipe hornpipe {words[-1]} {words[-2]}; echo ${{COMPREPLY[*]}}"),
                expected + "\n")

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "this is not Debian")
    def test_the_debian_package(self):
        subprocess.run(["tools/package/make-deb", self.folder / "h.deb", *CONTENTS], check=True)
        needs = self.shell("dpkg-deb --field h.deb Depends")
        for package in ("cpp", "libc6", "liburing", "libnuma", "libsqlite3", "libpcre2"):
            self.assertIn(package, needs)
        self.assertRegex(self.shell("dpkg-deb -x h.deb root; root/usr/bin/hornpipe --version"),
                         self.shell("dpkg-deb --field h.deb Version"))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
