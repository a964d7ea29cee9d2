"""`landau.load`, with its keywords, errors and warnings."""

from __future__ import annotations

import os
import pickle
import shutil
import signal
import threading
import time
from pathlib import Path
from typing import Any

import landau
import numpy as np
from numpy.testing import assert_array_equal
from support import Case

DECAY = "const int N = 2\nreal[N] rhs(real t, real[N] y, real k) { rhs = -k * y }"
TABLES = "const real[2, 4] R = 0  const int[2] I = 0  const real S = 0  const int[2] D = 0  const int[2] L = 0"


class Load(Case):
    def test_a_file_gives_the_module_of_the_command(self) -> None:
        # Only a file called `math.py` would hide Python's own.
        module = landau.load(self.write("math.landau", DECAY), ode="rhs:y:k", define={"N": 3}, cpu="portable")
        assert_array_equal(module.rhs_jacobian(0, [1, 1, 1], 2), -2 * np.eye(3))
        self.assertEqual(module.cpu_path(), "portable")
        self.assertIs(landau.load("math.landau", ode=["rhs:y:k"], define={"N": 3}, cpu="portable"), module)

    def test_text_imports_from_the_current_folder(self) -> None:
        self.write("lib/g.landau", "const real G = 9.5")
        self.assertEqual(landau.load('import "lib/g.landau"\nreal f() { f = 2 * G }').f(), 19)

    def test_out_dir_gets_the_files(self) -> None:
        landau.load(self.write("decay.landau", DECAY), out_dir=".")
        self.assertEqual(self.python("-c", "import decay; print(decay.rhs(0, [1, 2], 1))"), "[-1. -2.]")

    def test_definitions_keep_every_digit(self) -> None:
        reals = np.array([[0.1, -0.0, 5e-324, 1e22], [np.pi, -1.7976931348623157e308, 1e-5, 1 / 3]], order="F")
        data = self.write("a=b.csv", "4,5")
        define: Any = {"R": reals, "I": [2**62 + 1, -1], "S": np.float32(0.1), "D": data, "L": "{6, 7}"}
        module = landau.load(TABLES, define=define)
        self.assertEqual(module.R.tobytes(), reals.tobytes())
        self.assertEqual([*module.I, *module.D, *module.L], [2**62 + 1, -1, 4, 5, 6, 7])
        self.assertEqual(module.S, float(np.float32(0.1)))

        thirds = np.arange(-4, 4, dtype=np.longdouble).reshape(2, 4) / 3
        module = landau.load(TABLES + " real[2, 4] r() { r = R }", define={"R": thirds, "S": 0.1}, real="long-double")
        assert_array_equal(module.r(), thirds)
        self.assertEqual(module.S, np.longdouble(0.1))

    def test_bad_requests_are_named(self) -> None:
        wrong: list[tuple[dict[str, Any], type[Exception], str]] = [
            ({"define": {"N": None}}, TypeError, "cannot define `N`"),
            ({"define": {"N": 1j}}, TypeError, "cannot define `N`"),
            ({"define": {"N": [1, np.nan]}}, ValueError, "not finite"),
            ({"define": {"N": []}}, ValueError, "empty"),
            ({"define": {"N": Path("none.csv")}}, ValueError, "cannot read none.csv"),
            ({"define": {"M": 1}}, landau.CompileError, "no constant `M`"),
            ({"define": ["N"]}, TypeError, "must be a dict"),
            ({"ode": "rhs"}, ValueError, "FUNCTION:STATE"),
            ({"ode": 3}, TypeError, "`ode` must be a str"),
            ({"math": "fast"}, ValueError, "fast"),
            ({"limit_work": -1}, ValueError, "limit-work"),
            ({"limit_array_length": 1}, landau.CompileError, "limit"),
            ({"lang": "c"}, TypeError, "no keyword `lang`"),
        ]
        for keywords, error, words in wrong:
            with self.subTest(keywords):
                self.assertRaisesRegex(error, words, landau.load, DECAY, **keywords)
        self.assertRaises(FileNotFoundError, landau.load, "a=1/none.landau")
        self.assertRaisesRegex(TypeError, "a path or the text", landau.load, None)

    def test_a_fault_is_rendered(self) -> None:
        with self.assertRaises(landau.CompileError) as caught:
            landau.load(self.write("bad.landau", "real f(real x) {\n  f = z\n}"))
        self.assertRegex(str(caught.exception), r"(?s)^error: .*`z`.*bad.landau:2:7.*f = z")
        copy = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((type(copy), str(copy)), (landau.CompileError, str(caught.exception)))

        self.set_variables(CC="no-such-compiler")
        self.assertRaisesRegex(landau.CompileError, "cannot run the C compiler", landau.load, DECAY)

    def test_warnings_come_from_the_cache_too(self) -> None:
        source = "real f(real x) { f = 1 / 2 * x }"
        for _ in range(2):
            with self.assertWarnsRegex(landau.CompileWarning, "(?s)truncates.*<source>:1") as caught:
                landau.load(source)
            self.assertEqual(caught.filename, __file__)
        self.assertRaisesRegex(landau.CompileError, "truncates", landau.load, source, warnings_as_errors=True)

    def test_functions_and_models_reach_another_process(self) -> None:
        module = landau.load(DECAY + "\nreal twice(real x) { twice = 2 * x }", at_run_time="N")
        script = "import pickle; it = pickle.load(open('it', 'rb')); print({})"
        Path("it").write_bytes(pickle.dumps(module.twice))
        self.assertEqual(self.python("-c", script.format("it(2)")), "4.0")
        Path("it").write_bytes(pickle.dumps(module.Model(N=1)))
        shutil.rmtree(self.cache)
        self.assertEqual(self.python("-c", script.format("it.rhs(0, [2], 3)")), "[-6.]")

    def test_a_build_lets_threads_run_and_stops_at_ctrl_c(self) -> None:
        # This compiler waits until it is told to go.
        self.write("slow", "touch started\nwhile [ -e started ]; do sleep 0.02; done")
        self.set_variables(CC="sh slow")

        def interrupt() -> None:
            while not os.path.exists("started"):
                time.sleep(0.01)
            signal.raise_signal(signal.SIGINT)

        threading.Thread(target=interrupt, daemon=True).start()
        self.assertRaises(KeyboardInterrupt, landau.load, DECAY)
        os.remove("started")
