"""A model with the parts that a solver needs."""

from __future__ import annotations

import math
import os
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _landau
from ._binding import Binding, Extern
from ._flags import Flags, names, words
from ._program import Program, translate
from ._solution import Counts, Event, Solution

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Problem:
    """An ODE that is compiled with the derivatives that its solves need. Threads may share it, and it can be pickled.

    Parameters
    ----------
    source : path or str
        A file, or the text of a program.
    function : str
        The right-hand side.
    state : str
        Its argument that is the state.
    parameters : list of str
        The arguments that a solve may differentiate by.
    time : str
        The argument that is the time. Without it, the system is autonomous.
    initial : str
        A function that gives the first state. Without it, that state is among the arguments of a solve.
    output : str
        A function that gives what is observed. Without it, the output is the state.
    events : list of (str, str)
        Guards with their resets. When an element of a guard rises through zero, its reset gives the new state.
    mass : str
        A constant matrix, or its diagonal, in M·y′ = f.
    externs : dict
        A callable for each `extern` that these functions can reach.
    at_run_time : list of str
        Constants whose values are among the arguments of a solve.
    define, math, cpu, warnings_as_errors, limit_file_size, limit_nesting, limit_array_length, limit_work
        As for `load`.

    Raises
    ------
    CompileError
        If the program is faulty, or these parts do not fit it.
    """

    __module__ = "landau"

    def __init__(
        self,
        source: str | os.PathLike[str],
        function: str,
        state: str,
        parameters: str | Iterable[str] = (),
        *,
        time: str | None = None,
        initial: str | None = None,
        output: str | None = None,
        events: Iterable[Sequence[str]] | None = None,
        mass: str | None = None,
        externs: Mapping[str, Extern] | None = None,
        **flags: Unpack[Flags],
    ) -> None:
        if not isinstance(externs, (Mapping, type(None))):
            raise TypeError(f"`externs` must be a dict of callables by name, but is {externs!r:.80}")
        parameters = names("parameters", parameters)
        pairs = [*events] if isinstance(events, Iterable) else events or []
        parts = {"time": time, "initial": initial, "output": output, "events": pairs, "mass": mass}
        ode = _landau.Ode({"function": function, "state": state, "parameters": parameters, **parts})
        self._bind(translate(source, words(flags), ode=ode), function, parameters, dict(externs or {}))

    def _bind(self, program: Program, function: str, parameters: list[str], externs: dict[str, Extern]) -> None:
        self._program, self._function, self._parameters, self._externs = program, function, parameters, externs
        self._binding = Binding(program.load(), externs)

    def __repr__(self) -> str:
        return f"<landau.Problem `{self._function}` of {self._program.name}>"

    def __getstate__(self) -> tuple[Any, ...]:
        return _landau.VERSION, self._program, self._function, self._parameters, self._externs

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        if state[0] != _landau.VERSION:
            raise pickle.UnpicklingError(f"this problem is from Landau {state[0]}, not {_landau.VERSION}; make it anew")
        self._bind(*state[1:])

    def solve(
        self,
        times: ArrayLike,
        arguments: Mapping[str, ArrayLike],
        *,
        by: str | Iterable[str] | None = None,
        start: float = 0.0,
        rtol: float = 1e-8,
        atol: float = 1e-10,
        method: str = "bdf",
        max_steps: int | None = None,
        max_step: float | None = None,
    ) -> Solution:
        """The state and the output at each time, with the output's derivatives.

        Parameters
        ----------
        times : list of float
            They run one way from `start`, and may repeat.
        arguments : dict
            Each argument of the problem's functions but the time, and each constant that comes at run time.
        by : list of str
            What to differentiate by: parameters, or the state for its initial value. By default, nothing.
        start : float
            The time of the first state.
        rtol, atol : float
            The tolerances of a step.
        method : "bdf" or "dop853"
            The first suits stiff systems, and the second orbits.
        max_steps : int
            The most steps between neighbouring times or jumps, and the most jumps between times.
        max_step : float
            The longest step.

        Raises
        ------
        SolveError
            If the integration cannot go on.
        """
        binding, by = self._binding, names("by", by)
        moments, (bound, values) = binding.times(times), binding.arguments(arguments)
        steps = {"method": method, "rtol": rtol, "atol": atol, "max_steps": max_steps, "max_step": max_step}
        options = _landau.Options({"by": by, "start": start, "adjoint": None, **steps})
        state, output, blocks, events, counts = binding.serving(bound.solver.solve, moments, values, options)
        count, outputs = len(moments) // 8, math.prod(bound.output)
        return Solution(
            _array(state, count, *bound.state),
            _array(output, count, *bound.output),
            {name: _array(block, count, outputs, math.prod(bound.shapes[name])) for name, block in zip(by, blocks)},
            [*map(Event._make, events)],
            Counts._make(counts),
        )

    def gradient(
        self,
        times: ArrayLike,
        arguments: Mapping[str, ArrayLike],
        loss: Callable[[NDArray[np.float64]], tuple[ArrayLike, ArrayLike]],
        *,
        by: str | Iterable[str] | None = None,
        adjoint: bool | None = None,
        start: float = 0.0,
        rtol: float = 1e-8,
        atol: float = 1e-10,
        method: str = "bdf",
        max_steps: int | None = None,
        max_step: float | None = None,
    ) -> tuple[float, dict[str, NDArray[np.float64]]]:
        """A loss, and its derivatives by each name in `by`, in that argument's shape.

        Parameters
        ----------
        loss : callable
            Takes what `Solution.output` would be. Returns a number, and its derivative in the shape of that output.
        by : list of str
            By default, all the parameters.
        adjoint : bool
            Whether to use the adjoint method. By default, it is used where it is the cheaper.
        times, arguments, start, rtol, atol, method, max_steps, max_step
            As for `solve`.
        """
        if not callable(loss):
            raise TypeError(f"`loss` must be callable, but is {loss!r:.80}")
        binding, by = self._binding, self._parameters if by is None else names("by", by)
        moments, (bound, values) = binding.times(times), binding.arguments(arguments)
        steps = {"method": method, "rtol": rtol, "atol": atol, "max_steps": max_steps, "max_step": max_step}
        options = _landau.Options({"by": by, "start": start, "adjoint": adjoint, **steps})
        shape = len(moments) // 8, *bound.output

        def checked(output: bytearray) -> tuple[bytes, bytes]:
            pair: object = loss(_array(output, *shape))
            if not isinstance(pair, (tuple, list)) or len(pair) != 2:
                raise TypeError(f"`loss` must return a number and its derivative, but returned {pair!r:.80}")
            return binding.reals("the loss", (), pair[0]), binding.reals("the derivative of the loss", shape, pair[1])

        value, blocks = binding.serving(bound.solver.gradient, moments, values, options, checked)
        return value, {name: _array(block, *bound.shapes[name]) for name, block in zip(by, blocks)}


def _array(data: bytearray, *shape: int) -> NDArray[np.float64]:
    return np.ndarray(shape, np.float64, data)
