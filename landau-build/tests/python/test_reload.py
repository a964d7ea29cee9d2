"""`importlib.reload` after a rebuild. The variable `LANDAU` names the command."""

import importlib
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

from numpy.testing import assert_array_equal


class Reload(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        sys.path.insert(0, folder.name)
        self.addCleanup(sys.path.remove, folder.name)
        self.addCleanup(sys.modules.pop, "edited", None)

    def load(self, text: str, *options: str, flags: str = "") -> Any:
        (self.folder / "edited.landau").write_text(text)
        command = [os.environ["LANDAU"], "build", "edited.landau", "--lang", "python", *options]
        subprocess.run(command, cwd=self.folder, env={**os.environ, "CFLAGS": flags}, check=True)
        importlib.invalidate_caches()
        return importlib.reload(sys.modules["edited"]) if "edited" in sys.modules else importlib.import_module("edited")

    def test_an_earlier_function_keeps_its_own_code(self) -> None:
        f = self.load("real f(real x) { f = 2 * x }").f
        module = self.load("real g(real x) { g = 3 * x }  real f(real x) { f = 4 * x }")
        self.assertEqual((f(1), module.g(1), module.f(1)), (2, 3, 4))
        self.load("real f(real x, real y, real[9] z) { f = x + y + sum(z) }")
        self.assertEqual(f(1), 2)

    def test_an_earlier_function_keeps_the_shapes_of_its_externs(self) -> None:
        f = self.load("extern real[1, 2] g()  real f() { f = sum(g()) }").f
        self.load("extern real[2, 1] g()  real f() { f = sum(g()) }")
        self.assertEqual(f(lambda: [[1, 2]]), 3)

    def test_earlier_companions_keep_their_patterns_and_fields(self) -> None:
        module = self.load("real[2] f(real[2] y, real a, real b) { f = a * b * y }", "--ode", "f:y:a,b")
        sparse, view = module.f_jacobian_csr, module.f_variational_view
        self.load("real[2] f(real[2] y, real b, real a) { f = {a * y[1], b * y[0]} }", "--ode", "f:y:b,a")
        assert_array_equal(view(range(10)).by_a, [6, 7])
        assert_array_equal(sparse([1, 1], 2, 3).toarray(), [[6, 0], [0, 6]])

    def test_other_flags_are_another_build(self) -> None:
        header = self.folder / "tan.h"
        for function, wanted in ("sin", 0), ("cos", 1), ("sin", 0):
            header.write_text(f"#include <math.h>\n#define tan {function}\n")
            self.assertEqual(self.load("real f(real x) { f = tan(x) }", flags=f"-include {header}").f(0), wanted)
