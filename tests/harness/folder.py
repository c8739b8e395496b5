"""A unittest case that runs the engine in a folder of its own."""

import tempfile
import unittest
from pathlib import Path

from tests.harness import case, engine


class FolderTest(unittest.TestCase):
    def setUp(self):
        temporary = tempfile.TemporaryDirectory()
        self.addCleanup(temporary.cleanup)
        self.folder = Path(temporary.name)

    def write(self, name, text):
        case.write_files(self.folder, {name: text.encode()})

    def read(self, name):
        return (self.folder / name).read_text()

    def names(self):
        return sorted(case.read_files(self.folder))

    def succeed(self, *arguments):
        """Returns standard output and standard error."""
        done = engine.run(engine.pool_flags(arguments), self.folder)
        self.assertEqual(done.returncode, 0, done.stderr.decode())
        return done.stdout.decode(), done.stderr.decode()

    def refuse(self, arguments, *fragments):
        """The run must exit 1, with each fragment in its message."""
        done = engine.run(engine.pool_flags(arguments), self.folder)
        self.assertEqual(done.returncode, 1, arguments)
        for fragment in fragments:
            self.assertIn(fragment, done.stderr.decode())
