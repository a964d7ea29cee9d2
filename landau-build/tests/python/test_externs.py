"""Python callables as externs."""

import signal
import unittest
from typing import Any

import model
import numpy as np
from numpy.testing import assert_array_equal


class Externs(unittest.TestCase):
    def test_an_extern_gets_arguments_of_its_own(self) -> None:
        calls = []

        def count(m: Any, a: Any, b: int) -> int:
            calls.append((m, a, b))
            return 100

        self.assertEqual(model.counted([[1, 2], [3, 4]], 6, count=count, wind=lambda t: [t, 10]), 111)
        model.counted(np.zeros((2, 2)), 0, lambda t: [0, 0], count)
        m, a, b = calls[0]
        assert_array_equal(m, np.array([[1.0, 2], [3, 4]]), strict=True)
        self.assertEqual((a.tolist(), repr(b)), ([4, 5], "6"))

    def test_an_extern_may_call_the_model(self) -> None:
        rate = model.drift(1, [0, 0], 2, lambda t: model.drift(t, [0, 0], 3, lambda t: [t, -t]))
        assert_array_equal(rate, [6, -6])

    def test_exceptions_reach_the_caller(self) -> None:
        for error in KeyError("no data"), KeyboardInterrupt(), StopIteration(), GeneratorExit(), SystemExit(3):

            def wind(t: float, error: BaseException = error) -> Any:
                raise error

            with self.assertRaises(type(error)) as caught:
                model.drift(0, [0, 0], 1, wind)
            self.assertIs(caught.exception, error)

    def test_a_wrong_extern_is_named(self) -> None:
        wrong: list[tuple[Any, type[Exception], str]] = [
            (lambda t: [1, 2, 3], ValueError, r"the result of `wind` must have the shape \(2,\)"),
            (lambda t: [None, 1], TypeError, "the result of `wind`"),
            ([1, 2], TypeError, "`wind` must be callable"),
        ]
        for wind, error, words in wrong:
            self.assertRaisesRegex(error, words, model.drift, 0, [0, 0], 1, wind)

    def test_no_interrupt_is_lost(self) -> None:
        fired = []

        def interrupt(*_: object) -> None:
            fired.append(True)
            raise KeyboardInterrupt

        self.addCleanup(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, interrupt))
        for attempt in range(1000):
            fired.clear()
            with self.assertRaises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 1e-4 + 1e-7 * attempt)
                while not fired:
                    model.drift(0, [0, 0], 1, lambda t: [t, t])
