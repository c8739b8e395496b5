"""Runs small programs in a folder of their own."""

from tests.harness import engine, folder

ALONE = ["-j1"]
# Cuts files into pieces of a few bytes.
SHARED = engine.pool_flags(["-j4", *engine.STRAINED])


def copying(columns, reading="", writing="", types=""):
    """A program that reads A and writes it again."""
    return f"{types}\n.decl A({columns})\n.input A({reading})\n.output A({writing})\n"


def as_bytes(text):
    return text if isinstance(text, bytes) else text.encode()


class FactsTest(folder.FolderTest):
    maxDiff = None

    def put(self, name, text):
        (self.folder / name).write_bytes(as_bytes(text))

    def get(self, name):
        return (self.folder / name).read_bytes()

    def start(self, program, flags, **options):
        self.put("p.dl", program)
        return engine.run([*flags, "p.dl"], self.folder, **options)

    def accept(self, program, flags=SHARED, **options):
        done = self.start(program, flags, **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done

    def reject(self, program, *words, flags=SHARED, **options):
        done = self.start(program, flags, **options)
        said = done.stderr.decode(errors="replace")
        self.assertEqual(done.returncode, 1, said)
        for word in words:
            self.assertIn(word, said)
        return said

    def check_copy(self, program, facts, expected):
        """A.facts must become A.csv, with no warning, on one worker and on several."""
        self.put("A.facts", facts)
        for flags in (ALONE, SHARED):
            self.assertEqual(self.accept(program, flags).stderr, b"")
            self.assertEqual(self.get("A.csv"), as_bytes(expected))
