# What every function needs in order to call the library. A model may use any name, `len` and `type` included, so the
# names here start with an underscore, and the built-in ones are reached through `_py`.
from __future__ import annotations

import builtins as _py
import ctypes as _ctypes
import functools as _functools
import importlib as _importlib
import math as _math
import os as _os
import struct as _struct
import sys as _sys
import types as _types
import typing as _t
import weakref as _weakref

import numpy as _np
import numpy.typing as _npt

_Array = _npt.NDArray[_t.Any]
_Extern = _t.Callable[..., _npt.ArrayLike]
_Address = _ctypes.c_char * 0
_pack_double = _struct.Struct("d").pack
# Up to this size, copying an argument is quicker than asking NumPy for its address.
_COPIED_BYTES = 32768


class _Value:
    """The name, element type and shape of an argument or a result."""

    def __init__(self, name: _py.str, element: _npt.DTypeLike, *shape: int) -> None:
        self.name, self.dtype, self.shape = name, _np.dtype(element), shape
        self.flat = (_math.prod(shape),)
        self.is_double = not shape and self.dtype == _np.float64
        self.is_copied = self.flat[0] * self.dtype.itemsize <= _COPIED_BYTES

    def check_shape(self, array: _Array, name: _py.str) -> None:
        if array.shape != self.shape and array.shape != self.flat:
            wanted = f"have the shape {self.shape}" if self.shape else "be a scalar"
            raise _py.ValueError(f"{name} must {wanted}, but has the shape {array.shape}")

    def convert(self, value: _t.Any) -> _Array:
        """Refuses what NumPy would quietly change: None, text, complex numbers, and reals or large ints for an int."""
        try:
            array = _np.asarray(value)
        except _py.ValueError as error:
            raise _py.ValueError(f"{self.name} must have the shape {self.shape}, but is no array") from error
        self.check_shape(array, self.name)
        if array.dtype is self.dtype:
            return array
        is_int, kind = self.dtype.kind == "i", array.dtype.kind
        if kind == "O":
            fits = _py.all(_py.hasattr(item, "__index__" if is_int else "__float__") for item in array.flat)
        else:
            fits = kind in ("biu" if is_int else "biuf")
        if not fits:
            raise _py.TypeError(f"{self.name} must hold {'ints' if is_int else 'real numbers'}, but is {value!r:.80}")
        bits = 8 * self.dtype.itemsize
        limit = 2 ** (bits - 1)
        if is_int and array.size and not -limit <= _py.int(array.min()) <= _py.int(array.max()) < limit:
            raise _py.ValueError(f"{self.name} must hold ints of {bits} bits, but is {value!r:.80}")
        return array.astype(self.dtype)

    def at(self, address: int) -> _Array:
        memory = (_ctypes.c_char * (self.flat[0] * self.dtype.itemsize)).from_address(address)
        return _np.ndarray(self.shape, self.dtype, _py.memoryview(memory))


class _Function:
    """A function of the library. It takes the address of its result, and that of each argument."""

    def __init__(self, entry: _t.Any, result: _Value, *arguments: _Value, like: int | None = None) -> None:
        self.entry, self.result, self.arguments = entry, result, arguments
        # If this argument comes flat, so does the result. That is how an integrator keeps a state and its rate.
        self.like = None if like is None else arguments[like]

    def call(self, values: _py.tuple[_t.Any, ...], out: _Array | None, *more: _t.Any) -> _t.Any:
        result, shape = self.result, self.result.shape
        passed: _py.list[_t.Any] = []
        for formal, value in _py.zip(self.arguments, values):
            if formal.is_double and _py.isinstance(value, float):
                passed.append(_pack_double(value))
                continue
            if _py.type(value) is not _np.ndarray or value.dtype is not formal.dtype or value.shape != formal.shape:
                value = formal.convert(value)
                if formal is self.like and value.shape != shape:
                    shape = result.flat
            if formal.is_copied or (out is not None and _np.may_share_memory(out, value)):
                passed.append(value.tobytes())
            else:
                passed.append((value if value.flags.c_contiguous and value.flags.aligned else value.copy()).ctypes)

        if out is None:
            array = _np.empty(shape, result.dtype)
        else:
            if not _py.isinstance(out, _np.ndarray) or out.dtype != result.dtype:
                raise _py.TypeError(f"`out` must be a NumPy array of {result.dtype}")
            result.check_shape(out, "`out`")
            if not out.flags.writeable:
                raise _py.ValueError("`out` is read-only")
            array = out if out.flags.carray else _np.empty(out.shape, result.dtype)
        status = self.entry(_Address.from_buffer(array.data), *passed, *more)
        if status == 1:
            raise _py.MemoryError(f"there is no memory for the scratch space of {result.name}")
        if status != 0:
            # `call_with` knows the cause, unless there was no room even to catch it.
            raise _py.RecursionError(f"the calls are nested too deeply to run an extern of {result.name}")
        if out is not None and out is not array:
            out[...] = array
        if not shape:
            return array.item()
        return array if out is None else out

    def call_with(self, values: _py.tuple[_t.Any, ...], out: _Array | None, *externs: _Supplied) -> _t.Any:
        for extern, function in externs:
            if not _py.callable(function):
                raise _py.TypeError(f"the extern `{extern.name}` must be callable, but is {function!r:.80}")
        raised: _py.list[_py.BaseException] = []
        server = _serve({extern.number: (extern, function) for extern, function in externs}, raised)
        _py.next(server)
        try:
            result = self.call(values, out, _resume, _ctypes.py_object(server))
        except _py.RecursionError:
            if not raised:
                raise
        finally:
            server.close()
        if raised:
            raise raised.pop()
        return result


class _Outside:
    """An extern, with its place among those of the model."""

    def __init__(self, number: int, name: _py.str, result: _Value, *arguments: _Value) -> None:
        self.number, self.name, self.result, self.arguments = number, name, result, arguments


_Supplied = _py.tuple[_Outside, _Extern]


class _Request(_ctypes.Structure):
    _fields_ = (("status", _ctypes.c_int), ("number", _ctypes.c_int), ("places", _ctypes.POINTER(_ctypes.c_void_p)))


def _serve(externs: _py.dict[int, _Supplied], raised: _py.list[_py.BaseException]) -> _t.Generator[None, int, None]:
    """Answers the library's requests for externs.

    ctypes drops an exception that leaves a callback, and Ctrl-C can raise one in a function before its `try` begins.
    A generator is resumed within its `try`.
    """
    try:
        while True:
            request = _Request.from_address((yield))
            (extern, function), places = externs[request.number], request.places
            arrays = [formal.at(places[1 + index]) for index, formal in _py.enumerate(extern.arguments)]
            answer = function(*[array.copy() if array.shape else array.item() for array in arrays])
            extern.result.at(places[0])[...] = extern.result.convert(answer).reshape(extern.result.shape)
            request.status = 0
    except _py.BaseException as error:
        # `close` raises this here, and not in an extern.
        if _py.isinstance(error, _py.GeneratorExit) and error.__traceback__ and not error.__traceback__.tb_next:
            raise
        raised.append(error)
    while True:
        yield


_resume = _ctypes.CFUNCTYPE(None, _ctypes.py_object, _ctypes.c_void_p)(_types.GeneratorType.send)


def _load(stem: _py.str, mark: _py.str, real: _npt.DTypeLike) -> _ctypes.CDLL:
    """Only the library that was built with this module has the symbol `mark`. Another could overrun an array."""
    suffix = {"win32": "dll", "darwin": "dylib"}.get(_sys.platform, "so")
    path = _os.path.join(_os.path.dirname(_os.path.abspath(__file__)), f"lib{stem}.{suffix}")
    advice = "run `landau build --lang python` again"
    try:
        library = _ctypes.CDLL(path)
        if not _py.hasattr(library, mark) or _is_replaced(library, path):
            # After a rebuild and a reload, the system still has the old library under that path.
            with _importlib.import_module("tempfile").NamedTemporaryFile(suffix=f"{mark}.{suffix}") as copy:
                _importlib.import_module("shutil").copyfile(path, copy.name)
                library = _ctypes.CDLL(copy.name)
    except _py.OSError as error:
        raise _py.ImportError(f"cannot load {path} ({error}); {advice}") from error
    if not _py.hasattr(library, mark):
        raise _py.ImportError(f"{path} is from another build than {__file__}; {advice}")
    thirds = _np.arange(1, 3, dtype=real) / 3
    sample = (_ctypes.c_char * thirds.nbytes).in_dll(library, "lnd_python_thirds")
    with _np.errstate(invalid="ignore"):
        if (_np.frombuffer(sample.raw, real) != thirds).any():
            cause = f"the reals of {path} are not of the type numpy.{thirds.dtype.type.__name__}"
            raise _py.ImportError(f"{cause}; {advice}, with a `CC` and `CFLAGS` that agree with NumPy's")
    return library


def _is_replaced(library: _ctypes.CDLL, path: _py.str) -> _py.bool:
    """Whether the file has changed since this process first loaded it, as it does with other flags for the same C."""
    status, first = _os.stat(path), _ctypes.c_int64.in_dll(library, "lnd_python_file")
    now = _py.hash((status.st_ino, status.st_size, status.st_mtime_ns))
    first.value = first.value or now
    return first.value != now


def _constant(element: _npt.DTypeLike, shape: _py.tuple[int, ...], values: _py.list[_t.Any]) -> _Array:
    array = _np.array(values, element).reshape(shape)
    array.flags.writeable = False
    return array


class _Pattern:
    """Fills the row offsets and the columns of a sparse Jacobian."""

    def __init__(self, entry: _t.Any, height: int, entries: int) -> None:
        self.entry, self.height, self.entries = entry, height, entries

    def fill(self) -> _py.tuple[_Array, _Array]:
        row_offsets, columns = _np.empty(self.height + 1, _np.intc), _np.empty(self.entries, _np.intc)
        self.entry(row_offsets.ctypes, columns.ctypes)
        return row_offsets, columns


def _csr(entries: _Array, row_offsets: _Array, columns: _Array) -> _t.Any:
    shape = (row_offsets.size - 1, row_offsets.size - 1)
    return _importlib.import_module("scipy.sparse").csr_array((entries, columns, row_offsets), shape=shape)


def _initial(state: _Value, value: _npt.ArrayLike, length: int, *, by_initial: _py.bool = True) -> _Array:
    (size,), packed = state.flat, _np.zeros(length, state.dtype)
    packed[:size] = state.convert(value).ravel()
    if by_initial:
        packed[size : size + size * size : size + 1] = 1
    return packed


def _blocks(packed: _npt.ArrayLike, *shapes: _py.tuple[int, ...]) -> _py.list[_Array]:
    array, ends = _np.asarray(packed), _np.cumsum([_math.prod(shape) for shape in shapes])
    if array.shape[:1] != (ends[-1],):
        raise _py.ValueError(
            f"`packed` must have {ends[-1]} elements on its first axis, but has the shape {array.shape}"
        )
    return [block.reshape(shape + array.shape[1:]) for block, shape in _py.zip(_np.split(array, ends[:-1]), shapes)]


class _Given:
    """A constant that a model is made from, before its shape is known."""

    def __init__(self, name: _py.str, element: _npt.DTypeLike, value: _t.Any, *, is_scalar: _py.bool) -> None:
        try:
            shape = () if is_scalar else _np.shape(value)
        except _py.ValueError as error:
            raise _py.ValueError(f"`{name}` is no array") from error
        is_empty = 0 in shape
        self.name, converted = name, _Value(f"`{name}`", element, *shape).convert(_np.zeros(shape, element) if is_empty else value)
        self.array = _np.array(converted, order="C")


class _Held:
    """Owns a model of the library. Whatever uses the model keeps this alive."""

    def __init__(self, library: _ctypes.CDLL, *given: _Given) -> None:
        self.library, self.given, self._as_parameter_ = library, given, _ctypes.c_void_p()
        values = (_ctypes.c_void_p * _py.len(given))(*[constant.array.ctypes.data for constant in given])
        lengths = (_ctypes.c_size_t * _py.len(given))(*[constant.array.size for constant in given])
        message = _ctypes.create_string_buffer(4096)
        status = library.lnd_python_model_new(_ctypes.byref(self._as_parameter_), values, lengths, message)
        if status != 0:
            raise (_py.MemoryError if status == 1 else _py.ValueError)(message.value.decode(errors="replace"))
        _weakref.finalize(self, library.lnd_python_model_free, self._as_parameter_).atexit = False
        library.lnd_python_model_size.restype = _ctypes.c_size_t
        library.lnd_python_model_table.restype = _ctypes.c_void_p

    def size(self, slot: int) -> int:
        return _t.cast(_py.int, self.library.lnd_python_model_size(self, slot))

    def table(self, slot: int, value: _Value) -> _t.Any:
        """A copy that cannot be changed. If the table was given, it must have been in this shape, or flat."""
        for constant in self.given:
            if f"`{constant.name}`" == value.name:
                value.check_shape(constant.array, value.name)
        array = value.at(self.library.lnd_python_model_table(self, slot)).copy()
        array.flags.writeable = False
        return array if array.shape else array.item()

    def bound(self, entry: _t.Any) -> _t.Any:
        return _functools.partial(entry, self)


class _Model:
    """A model is never changed, so threads may share it. It is pickled as its constants."""

    _entries: _py.list[_Function]
    _held: _Held

    def __setattr__(self, name: _py.str, value: _t.Any) -> None:
        if "_entries" in _py.vars(self):
            raise _py.AttributeError(f"a model cannot be changed; make another for a new `{name}`")
        _py.vars(self)[name] = value

    def __reduce__(self) -> _py.tuple[_t.Any, ...]:
        return _functools.partial(_py.type(self), **{it.name: it.array for it in self._held.given}), ()
