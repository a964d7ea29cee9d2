"""What `Problem` adds to the solver: shapes, checks, externs, models, threads and pickles."""

from __future__ import annotations

import functools
import multiprocessing
import os
import pickle
import shutil
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

import landau
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import Case

GRID = """
real[2, 3] rhs(real t, real[2, 3] y, real[2, 3] k, real g, int power) { rhs = g * y^2 - k * y * power }
real[1, 2] observe(real[2, 3] y) { observe = {{y[0, 0], y[1, 2]}} }
real[2] due(real t) { due = t - {50, 20} }
real[2, 3] refill(real[2, 3] y) { refill = y + 1 }
"""
WINDY = """
extern real[2] wind(real t)
extern real idle()
real[2] rhs(real t, real[2] y, real k) { rhs = k * wind(t) }
real other() { other = idle() }
"""
CHAIN = """
const int N = 2
const real[N] lambda = 1
real[N] rhs(real[N] y, real k) {
  rhs = -k * lambda * y
  for i = [1 : N] { rhs[i] += y[i - 1] }
}
"""
K, TIMES = np.arange(1.0, 7).reshape(2, 3) / 4, np.array([0.0, 1, 2])
ARGUMENTS: dict[str, Any] = {"y": np.ones((2, 3)), "k": K, "g": 0, "power": 1}


@functools.cache
def grid() -> landau.Problem:
    return landau.Problem(
        GRID, "rhs", state="y", parameters=["k", "g"], time="t", output="observe", events=[("due", "refill")]
    )


def total(output: Any) -> tuple[float, Any]:
    return output.sum(), np.ones_like(output)


def steady(t: float) -> list[float]:
    return [1, 2]


class Results(Case):
    def test_a_solution_has_the_declared_shapes(self) -> None:
        solution = grid().solve(TIMES, ARGUMENTS, by=["g", "k", "y"])
        exact = np.exp(-np.multiply.outer(TIMES, K))
        assert_allclose(solution.state, exact, 1e-6)
        assert_array_equal(solution.output, solution.state[:, [[0, 1]], [[0, 2]]])
        self.assertEqual([it.shape for it in solution.by.values()], [(3, 2, 1), (3, 2, 6), (3, 2, 6)])
        assert_allclose(solution.by["k"][:, 1, 5], -TIMES * exact[:, 1, 2], 1e-5)
        assert_allclose(solution.by["y"][:, 0, 0], exact[:, 0, 0], 1e-5)
        self.assertTrue(solution.state.flags.writeable and solution.counts.rhs_calls >= solution.counts.steps > 0)

        nothing = grid().solve([], ARGUMENTS, by="k")
        self.assertEqual((nothing.state.shape, nothing.by["k"].shape), ((0, 2, 3), (0, 2, 6)))

    def test_events_are_listed(self) -> None:
        events = grid().solve([60], ARGUMENTS).events
        assert_allclose(events, [landau.Event(time=20, event=0, element=1), (50, 0, 0)])

    def test_a_gradient_has_its_arguments_shapes(self) -> None:
        solution = grid().solve(TIMES, ARGUMENTS, by=["k", "g"])
        for adjoint in True, False:
            value, gradient = grid().gradient(TIMES, ARGUMENTS, total, adjoint=adjoint)
            self.assertAlmostEqual(value, solution.output.sum(), 6)
            self.assertEqual({name: it.shape for name, it in gradient.items()}, {"k": (2, 3), "g": ()})
            for name, slopes in solution.by.items():
                assert_allclose(gradient[name].ravel(), slopes.sum((0, 1)), 1e-5, 1e-8)

    def test_any_layout_will_do(self) -> None:
        wanted = grid().solve(TIMES, ARGUMENTS).state
        for k in K.tolist(), K.ravel(), np.asfortranarray(K), K.astype(">f8"), K.astype(np.float32):
            assert_array_equal(grid().solve(range(3), {**ARGUMENTS, "k": k}).state, wanted)

    def test_options_reach_the_solver(self) -> None:
        solve = functools.partial(grid().solve, [2], ARGUMENTS)
        usual = solve().counts
        assert_allclose(solve(start=1).state[0], np.exp(-K), 1e-6)
        self.assertLess(solve(rtol=1e-3).counts.steps, usual.steps)
        self.assertLess(solve(atol=1e-2).counts.steps, usual.steps)
        self.assertLess(solve(method="dop853").counts.steps, usual.steps)
        self.assertGreaterEqual(solve(max_step=0.002).counts.steps, 1000)
        self.assertRaisesRegex(landau.SolveError, "steps", solve, max_steps=3)


class Faults(Case):
    def test_a_faulty_problem_is_named(self) -> None:
        wrong: list[tuple[dict[str, Any], type[Exception], str]] = [
            ({"function": "rate"}, landau.CompileError, "no function `rate`"),
            ({"state": "z"}, landau.CompileError, "`z`"),
            ({"output": "see"}, landau.CompileError, "`see`"),
            ({"events": ("due", "refill")}, TypeError, "list of pairs"),
            ({"events": 3}, TypeError, "list of pairs"),
            ({"time": 0}, TypeError, "`time` must be a name"),
            ({"parameters": [1]}, TypeError, "`parameters`"),
            ({"externs": [steady]}, TypeError, "`externs`"),
            ({"real": "long-double"}, TypeError, "no keyword `real`"),
        ]
        for keywords, error, words in wrong:
            with self.subTest(keywords), self.assertRaisesRegex(error, words):
                landau.Problem(GRID, **{"function": "rhs", "state": "y", "time": "t", **keywords})

    def test_a_faulty_argument_is_named(self) -> None:
        wrong: list[tuple[dict[str, Any], type[Exception], str]] = [
            ({"K": K}, ValueError, "no argument `K`; the arguments are: y, k, g, power"),
            ({"k": K.T}, ValueError, r"`k` must have the shape \(2, 3\)"),
            ({"k": [[1], [2, 3]]}, ValueError, "`k`"),
            ({"k": K * np.nan}, ValueError, r"`k\[0, 0\]` is NaN"),
            ({"k": K * 1j}, TypeError, "`k` must hold real numbers"),
            ({"g": None}, TypeError, "`g`"),
            ({"g": "1"}, TypeError, "`g`"),
            ({"power": 1.5}, TypeError, "`power` must hold ints"),
            ({"power": 2**40}, ValueError, "32 bits"),
        ]
        for changes, error, words in wrong:
            with self.subTest(changes):
                self.assertRaisesRegex(error, words, grid().solve, TIMES, {**ARGUMENTS, **changes})
        self.assertRaisesRegex(ValueError, "`y` is missing", grid().solve, TIMES, {"k": K})
        self.assertRaisesRegex(TypeError, "dict by name", grid().solve, TIMES, (K,))

    def test_a_faulty_request_is_named(self) -> None:
        wrong: list[tuple[dict[str, Any], type[Exception], str]] = [
            ({"times": 1.0}, ValueError, "`times` must be a list"),
            ({"times": [[1], [2, 3]]}, ValueError, "`times` must be a list"),
            ({"times": [None]}, TypeError, "`times`"),
            ({"times": [2, 1]}, ValueError, "one way"),
            ({"by": ["power"]}, ValueError, "`power`"),
            ({"rtol": -1}, ValueError, "`rtol`"),
            ({"atol": [1e-8, 1e-8]}, TypeError, "`atol`"),
            ({"start": None}, TypeError, "`start`"),
            ({"method": "rk4"}, ValueError, "no method `rk4`"),
            ({"max_steps": -1}, ValueError, "`max_steps`"),
        ]
        for keywords, error, words in wrong:
            with self.subTest(keywords), self.assertRaisesRegex(error, words):
                grid().solve(**{"times": TIMES, "arguments": ARGUMENTS, **keywords})

    def test_a_faulty_loss_is_named(self) -> None:
        wrong: list[tuple[Any, type[Exception], str]] = [
            (None, TypeError, "`loss` must be callable"),
            (np.sum, TypeError, "a number and its derivative"),
            (lambda output: (output, output), ValueError, "the loss must be a scalar"),
            (lambda output: (0, output[0]), ValueError, r"must have the shape \(3, 1, 2\)"),
            (lambda output: (np.nan, output), ValueError, "not finite"),
            (lambda output: ARGUMENTS["absent"], KeyError, "absent"),
        ]
        for loss, error, words in wrong:
            for adjoint in True, False:
                self.assertRaisesRegex(error, words, grid().gradient, TIMES, ARGUMENTS, loss, adjoint=adjoint)

    def test_a_failure_has_its_time_and_pickles(self) -> None:
        with self.assertRaisesRegex(landau.SolveError, "^the solve failed at") as caught:
            grid().solve([1], {**ARGUMENTS, "g": 2, "power": 0})
        copy = pickle.loads(pickle.dumps(caught.exception))
        self.assertAlmostEqual(copy.time, 0.5, 3)
        self.assertEqual(str(copy), str(caught.exception))


class Externs(Case):
    def windy(self, **externs: Any) -> landau.Problem:
        return landau.Problem(WINDY, "rhs", state="y", parameters="k", time="t", externs=externs)

    def test_externs_are_checked_and_called(self) -> None:
        arguments: dict[str, Any] = {"y": [0, 0], "k": 3}
        problem = pickle.loads(pickle.dumps(self.windy(wind=steady)))
        assert_allclose(problem.solve([2], arguments, by="k").by["k"], [[[2], [4]]])
        self.assertAlmostEqual(problem.gradient([2], arguments, total, adjoint=True)[1]["k"], 6, 5)
        # An extern may solve too.
        nested = self.windy(wind=lambda t: problem.solve([1], arguments).state[0], idle=float)
        assert_allclose(nested.solve([1], arguments, method="dop853").state, [[9, 18]])

        self.assertRaisesRegex(ValueError, "the extern `wind` is missing", self.windy)
        self.assertRaisesRegex(ValueError, "no extern `wynd`", self.windy, wynd=steady)
        self.assertRaisesRegex(TypeError, "`wind` must be callable", self.windy, wind=[1, 2])
        self.assertRaisesRegex(ValueError, "result of `wind`", self.windy(wind=float).solve, [1], arguments)

        for error in KeyError("no data"), KeyboardInterrupt(), StopIteration(), RecursionError():

            def wind(t: float, error: BaseException = error) -> list[float]:
                if t > 0.5:
                    raise error
                return [1, 2]

            for method in "bdf", "dop853":
                with self.assertRaises(type(error)) as caught:
                    self.windy(wind=wind).solve([1], arguments, method=method)
                self.assertIs(caught.exception, error)


class Models(Case):
    def test_constants_come_with_the_arguments(self) -> None:
        problem = landau.Problem(CHAIN, "rhs", state="y", parameters=["k"], at_run_time=["N", "lambda"])
        for n in 1, 40, 3:
            rates = np.ones(n)
            arguments: dict[str, Any] = {"N": n, "lambda": rates, "y": np.eye(n)[0], "k": 1}
            solution = problem.solve([1], arguments, by="k")
            exact = np.exp(-1) / np.cumprod([1.0, *range(1, n)])
            assert_allclose([solution.state[0], -solution.by["k"][0, :, 0]], [exact, exact], atol=1e-6)
        # A model is not reused for an array that was changed in place.
        rates[0] = 2
        self.assertAlmostEqual(problem.solve([1], arguments).state[0, 0], np.exp(-2), 6)

        self.assertRaisesRegex(ValueError, "`lambda", problem.solve, [1], {**arguments, "N": 4})
        self.assertRaisesRegex(TypeError, "`N` must hold ints", problem.solve, [1], {**arguments, "N": 3.0})
        self.assertRaisesRegex(ValueError, "`N` is missing", problem.solve, [1], {"y": [1], "k": 1})

    def test_one_name_cannot_give_two_values(self) -> None:
        problem = landau.Problem("const real k = 1  real rhs(real y, real k) { rhs = k }", "rhs", "y", at_run_time="k")
        self.assertRaisesRegex(ValueError, "`k` is both", problem.solve, [1], {"y": 0, "k": 1})


class SideBySide(Case):
    def test_threads_share_a_problem(self) -> None:
        def solve(scale: int) -> Any:
            return grid().solve(TIMES, {**ARGUMENTS, "k": scale * K}, by="k").by["k"]

        wanted = [solve(scale) for scale in range(8)]
        with ThreadPoolExecutor(4) as pool:
            assert_array_equal([*pool.map(solve, range(8))], wanted)

    def test_another_process_needs_neither_the_source_nor_the_cache(self) -> None:
        problem = landau.Problem(self.write("windy.landau", WINDY), "rhs", "y", "k", time="t", externs={"wind": steady})
        os.remove("windy.landau")
        shutil.rmtree(self.cache)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            solution = pool.submit(problem.solve, [2], {"y": [0, 0], "k": 3}, by="k").result()
        assert_allclose([solution.state[0], solution.by["k"][0, :, 0]], [[6, 12], [2, 4]])

    def test_a_solve_lets_threads_run_and_stops_at_ctrl_c(self) -> None:
        endless: dict[str, Any] = {"max_step": 1e-9, "max_steps": 10**12}
        problem = grid()
        for run in problem.solve, functools.partial(problem.gradient, loss=total, adjoint=True):
            start = time.monotonic()
            threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
            self.assertRaises(KeyboardInterrupt, run, [10], ARGUMENTS, **endless)
            self.assertLess(time.monotonic() - start, 5)
