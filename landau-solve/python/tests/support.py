"""What the tests share."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from unittest import mock

# A shell's background job ignores Ctrl-C, and the tests that send it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

# It shows faults in the generated C, and without optimisation it builds several times sooner.
CFLAGS = "-O0 -std=c99 -pedantic -Wall -Wextra -Werror"


class Case(unittest.TestCase):
    """Runs in an empty folder, with an empty cache."""

    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)
        self.cache = Path("cache").absolute()
        self.set_variables(LANDAU_CACHE_DIR=str(self.cache), CFLAGS=CFLAGS)
        self.addCleanup(self.forget_modules)

    def forget_modules(self) -> None:
        for name in [name for name in sys.modules if name.startswith("landau._built")]:
            del sys.modules[name]

    def set_variables(self, **variables: str) -> None:
        patch = mock.patch.dict(os.environ, variables)
        patch.start()
        self.addCleanup(patch.stop)

    def write(self, name: str, text: str) -> Path:
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def python(self, *arguments: str) -> str:
        """What another process prints."""
        done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False, timeout=120)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout.strip()
