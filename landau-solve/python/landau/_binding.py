"""Joins a generated module to the solver, through the private parts of its runtime."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _landau
from ._program import model_class

T = TypeVar("T")
Extern = Callable[..., ArrayLike]


def checked_bytes(formal: Any, value: Any) -> bytes:
    """`formal` is a `_Value` of the module, so the rules and the messages are those of its functions."""
    if type(value) is not np.ndarray or value.dtype is not formal.dtype or value.shape != formal.shape:
        value = formal.convert(value)
    data: bytes = value.tobytes()
    return data


class Bound:
    """The solver for one set of constants, with the shapes that follow from them."""

    def __init__(self, module: ModuleType, model: Any) -> None:
        table = ctypes.addressof(ctypes.c_char.in_dll(module._library, "lnd_python_solver"))
        resume = ctypes.cast(module._resume, ctypes.c_void_p).value or 0
        held = 0 if model is None else model._held._as_parameter_.value
        self.solver = _landau.Solver(table, held, resume, (module, model))
        arguments, (state, self.state), (_, self.output) = self.solver.interface()
        self.shapes = {state: self.state, **dict(described for described, _ in arguments)}
        self.formals = {
            name: module._Value(f"`{name}`", np.intc if is_int else np.float64, *shape)
            for (name, shape), is_int in arguments
        }


class Binding:
    """A module with its externs. Threads may share it."""

    def __init__(self, module: ModuleType, externs: Mapping[str, Extern]) -> None:
        self._module = module
        declared, self._constants = module._solver
        known = [extern.name for extern, _ in declared]
        _check_names("extern", externs, [extern.name for extern, is_reached in declared if is_reached], known)
        for name, function in externs.items():
            if not callable(function):
                raise TypeError(f"the extern `{name}` must be callable, but is {function!r:.80}")
        self._externs = {it.number: (it, externs[it.name]) for it, is_reached in declared if is_reached}
        self._latest: tuple[object, Bound] | None = None if self._constants else ([], Bound(module, None))

    def reals(self, name: str, shape: tuple[int, ...], value: Any) -> bytes:
        return checked_bytes(self._module._Value(name, np.float64, *shape), value)

    def times(self, times: ArrayLike) -> bytes:
        try:
            array = np.asarray(times)
        except ValueError as error:
            raise ValueError("`times` must be a list of numbers, but is no array") from error
        # Before 1.24, NumPy takes rows of unequal length for a list of objects.
        if array.ndim != 1 or (array.dtype.hasobject and any(map(np.ndim, array))):
            raise ValueError(f"`times` must be a list of numbers, but is {times!r:.80}")
        return array.tobytes() if array.dtype == np.float64 else self.reals("`times`", array.shape, array)

    def arguments(self, given: Mapping[str, ArrayLike]) -> tuple[Bound, list[bytes]]:
        if not isinstance(given, Mapping):
            raise TypeError(f"the arguments must be a dict by name, but are {given!r:.80}")
        bound = self._bound(given)
        if given.keys() != bound.formals.keys() | self._constants.keys():
            names = [*bound.formals, *self._constants]
            _check_names("argument", given, names, names)
        return bound, [checked_bytes(formal, given[name]) for name, formal in bound.formals.items()]

    def _bound(self, given: Mapping[str, ArrayLike]) -> Bound:
        """Making a model checks every index, so the last one serves for as long as the constants are the same."""
        for name in self._constants:
            if name not in given:
                raise ValueError(f"the constant `{name}` is missing from the arguments")
        key, latest = [_fingerprint(given[name]) for name in self._constants], self._latest
        if latest is None or latest[0] != key:
            model = model_class(self._module)(**{keyword: given[name] for name, keyword in self._constants.items()})
            latest = key, Bound(self._module, model)
            if both := latest[1].formals.keys() & self._constants.keys():
                raise ValueError(f"`{min(both)}` is both an argument and a constant at run time; rename one of them")
            self._latest = latest
        return latest[1]

    def serving(self, call: Callable[..., T], *arguments: object) -> T:
        """Calls with one more argument: the generator that answers for the externs, or `None`."""
        if not self._externs:
            return call(*arguments, None)
        raised: list[BaseException] = []
        server = self._module._serve(self._externs, raised)
        next(server)
        try:
            result = call(*arguments, server)
        except RecursionError:
            if not raised:
                raise
        finally:
            server.close()
        if raised:
            raise raised.pop()
        return result


def _fingerprint(value: ArrayLike) -> object:
    """Equal only for equal constants. An array may have been changed in place."""
    try:
        array = np.asarray(value)
    except ValueError:
        return object()
    return object() if array.dtype.hasobject else (array.dtype, array.shape, array.tobytes())


def _check_names(kind: str, given: Mapping[str, object], needed: list[str], known: list[str]) -> None:
    listed = f"the {kind}s are: {', '.join(known) or 'none'}"
    for name in given:
        if name not in known:
            raise ValueError(f"there is no {kind} `{name}`; {listed}")
    for name in needed:
        if name not in given:
            raise ValueError(f"the {kind} `{name}` is missing; {listed}")
