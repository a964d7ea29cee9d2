"""Turns keywords into the flags of `landau build`, which checks them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike


class Flags(TypedDict, total=False):
    """The flags that both `load` and `Problem` take. `None` leaves the default."""

    define: Mapping[str, ArrayLike | os.PathLike[str]] | None
    at_run_time: str | Iterable[str] | None
    math: str | None
    cpu: str | None
    warnings_as_errors: bool | None
    limit_file_size: int | None
    limit_nesting: int | None
    limit_array_length: int | None
    limit_work: int | None


def names(keyword: str, value: str | Iterable[str] | None) -> list[str]:
    """One name may come without a list."""
    items = [] if value is None else [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]
    for item in items:
        if not isinstance(item, str):
            raise TypeError(f"`{keyword}` must be a str or a list of them, but is {value!r:.80}")
    return items


def words(flags: Flags, real: str = "double") -> list[str]:
    found = [f"--real={real}"]
    for keyword, value in flags.items():
        flag = "--" + keyword.replace("_", "-")
        if keyword not in Flags.__annotations__:
            raise TypeError(f"there is no keyword `{keyword}`; the compiler's are {', '.join(Flags.__annotations__)}")
        if value is None:
            continue
        if keyword == "define":
            if not isinstance(value, Mapping):
                raise TypeError(f"`define` must be a dict of constants by name, but is {value!r:.80}")
            found += [f"{flag}={name}={_definition(name, given, real)}" for name, given in value.items()]
        elif keyword == "at_run_time":
            found += [f"{flag}={name}" for name in names(keyword, flags["at_run_time"])]
        elif keyword == "warnings_as_errors":
            found += [flag] if value else []
        else:
            found.append(f"{flag}={value}")
    return found


def _definition(name: str, value: Any, real: str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, os.PathLike):
        return f"@{os.fspath(value)}"
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"cannot define `{name}`: its rows differ in shape") from error
    if array.dtype.kind not in "biuf":
        raise TypeError(f"cannot define `{name}`: it must hold floats, or ints of 64 bits, but is {value!r:.80}")
    if array.size == 0:
        raise ValueError(f"cannot define `{name}`: it is empty")
    if array.dtype.kind == "f":
        # The shortest digits that identify a float would be another number in a wider type.
        with np.errstate(over="ignore"):
            array = array.astype(np.float64 if real == "double" else np.longdouble)
        if not np.isfinite(array).all():
            raise ValueError(f"cannot define `{name}`: it is not finite")
    return _literal(array.tolist())


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return "{" + ",".join(map(_literal, value)) + "}"
    if isinstance(value, np.longdouble):
        return np.format_float_scientific(value, trim="0")
    return repr(value if isinstance(value, float) else int(value))
