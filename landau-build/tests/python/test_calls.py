"""What a generated function takes, gives and refuses."""

import dis
import inspect
import math
import typing
import unittest
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from types import CodeType
from typing import Any

import model
import numpy as np
from numpy.testing import assert_array_equal

Y, K, RATE = [1.0, 2.0, 3.0], [0.5, 4.0, 2.0], [11.5, -27.5, 16.0]


def layouts(array: Any) -> Iterator[Any]:
    """The same numbers, stored in each way that NumPy has."""
    yield array.copy()
    yield np.asfortranarray(array)
    yield np.repeat(array, 2, axis=-1)[..., ::2]
    yield np.flip(np.flip(array).copy())
    unaligned = np.ndarray(array.shape, array.dtype, np.zeros(array.nbytes + 1, np.uint8).data, offset=1)
    unaligned[...] = array
    yield unaligned


class Calls(unittest.TestCase):
    def test_any_layout_and_any_type_of_number_will_do(self) -> None:
        matrix, long = np.arange(6.0).reshape(2, 3), np.arange(float(model.LONG))
        for function, given, wanted in (model.turned, matrix, matrix.T), (model.reversed, long, long[::-1]):
            others = [given.astype(element) for element in (">f8", np.float32, np.int64, object)]
            for same in [*layouts(given), *others, given.tolist(), np.broadcast_to(given, given.shape)]:
                assert_array_equal(function(same), wanted, strict=True)
        scalars: list[Any] = [2, 2.0, np.float32(2), np.array(2.0), [2], Fraction(2)]
        for y in scalars:
            self.assertEqual(repr(model.decay(0, y, 1.5)), "-3.0")

    def test_ints_stay_ints(self) -> None:
        assert_array_equal(model.shifted([1, -(2**31)], 3), np.array([4, 3 - 2**31], np.intc), strict=True)
        self.assertEqual(repr(model.twice(21)), "42")

    def test_a_flat_state_gets_a_flat_rate(self) -> None:
        square, flat = np.eye(2), np.eye(2).ravel()
        self.assertEqual(model.spin(0, flat, square, 1).shape, (4,))
        self.assertEqual(model.spin(0, square, flat, 1).shape, (2, 2))
        self.assertEqual(model.turned(range(6)).shape, (3, 2))

    def test_out_takes_any_layout_and_may_be_an_argument(self) -> None:
        matrix = np.arange(6.0).reshape(2, 3)
        for out in layouts(np.zeros((3, 2))):
            self.assertIs(model.turned(matrix, out=out), out)
            assert_array_equal(out, matrix.T)
        y, long, cell = np.array(Y), np.arange(float(model.LONG)), np.zeros(())
        assert_array_equal(model.rhs(0, y, K, out=y), RATE)
        assert_array_equal(model.reversed(long, out=long), np.arange(model.LONG)[::-1])
        self.assertEqual((model.one(out=cell), cell), (1, 1))

    def test_a_wrong_argument_is_named(self) -> None:
        wrong: list[tuple[Any, tuple[Any, ...], type[Exception], str]] = [
            (
                model.rhs,
                (0, [1, 2], K),
                ValueError,
                r"`y` of `rhs` must have the shape \(3,\), but has the shape \(2,\)",
            ),
            (model.rhs, (0, Y, np.zeros((3, 1))), ValueError, r"`k` of `rhs`.*\(3, 1\)"),
            (model.rhs, (0, 1.0, K), ValueError, "`y`"),
            (model.rhs, (Y, Y, K), ValueError, "`t` of `rhs` must be a scalar"),
            (model.turned, (np.zeros((3, 2)),), ValueError, r"\(2, 3\)"),
            (model.turned, ([[1, 2, 3], [4]],), ValueError, "`m`"),
            (model.rhs, (None, Y, K), TypeError, "`t` of `rhs` must hold real numbers"),
            (model.rhs, ("1", Y, K), TypeError, "`t`"),
            (model.rhs, (0, [1j, 0, 0], K), TypeError, "`y`"),
            (model.twice, (1.5,), TypeError, "must hold ints"),
            (model.twice, (2**31,), ValueError, "32 bits"),
            (model.shifted, ([2**70, 0], 1), ValueError, "32 bits"),
            (model.rhs_variational_initial, ([1, 2],), ValueError, "`state`"),
            (model.rhs_variational_view, (Y,), ValueError, "21 elements"),
        ]
        for function, arguments, error, words in wrong:
            with self.subTest(words):
                self.assertRaisesRegex(error, words, function, *arguments)

    def test_a_wrong_out_is_refused(self) -> None:
        wrong: list[tuple[Any, type[Exception]]] = [
            (np.zeros(2), ValueError),
            (np.broadcast_to(0.0, 3), ValueError),
            (np.zeros(3, np.float32), TypeError),
            ([0.0] * 3, TypeError),
        ]
        for out, error in wrong:
            self.assertRaisesRegex(error, "`out`", model.rhs, 0, Y, K, out=out)

    def test_threads_do_not_mix_their_results(self) -> None:
        with ThreadPoolExecutor(4) as pool:
            firsts = pool.map(lambda n: model.reversed(np.full(model.LONG, n))[0], range(200))
        self.assertEqual(list(firsts), list(range(200)))


class Interface(unittest.TestCase):
    def test_names_comments_and_hints_are_kept(self) -> None:
        assert_array_equal(model.rhs(k=K, y=Y, t=0), RATE)
        doc = inspect.getdoc(model.rhs) or ""
        self.assertTrue(doc.startswith('Robertson\'s "stiff" kinetics, as in \\cite{robertson}.\n'), doc)
        self.assertIn("y : float array of shape (3,)\n    the amounts\n", doc)
        self.assertIn("The wind at a time.", model.drift.__doc__ or "")
        hints = typing.get_type_hints(model.twice)
        self.assertEqual((hints["n"], hints["return"]), (int, int))
        self.assertIn(model.cpu_path(), ["avx512", "avx2", "portable"])

    def test_constants(self) -> None:
        self.assertEqual((repr(model.N), model.HUGE), ("3", math.inf))
        assert_array_equal(model.TURN, np.array([[0, -1], [1, 0.5]]), strict=True)
        self.assertFalse(model.TURN.flags.writeable)

    def test_a_name_changes_only_if_it_must(self) -> None:
        self.assertEqual(
            list(inspect.signature(model.lambda_).parameters), ["lambda_", "in_", "out", "λ", "_np_", "out_"]
        )
        self.assertEqual(model.lambda_(1, 10, 100, 1000, 10000), 54321)
        self.assertEqual((model.type(1, 10, 100), model.float_(2), model.v__getattr__()), (321, 2, 7))

    def test_no_name_of_a_model_can_hide_one_that_the_module_needs(self) -> None:
        def globals_of(code: CodeType) -> set[str]:
            inner = [globals_of(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
            return {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}.union(*inner)

        used = globals_of(compile(inspect.getsource(model), "model", "exec"))
        self.assertEqual({name for name in used if name[0] != "_" and not name.endswith("View")}, {"float"})
