"""A model as a Python module."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from ._flags import Flags, names, words
from ._program import translate

if TYPE_CHECKING:
    from typing_extensions import Unpack


def load(
    source: str | os.PathLike[str],
    *,
    ode: str | Iterable[str] | None = None,
    real: str = "double",
    prefix: str | None = None,
    out_dir: str | os.PathLike[str] | None = None,
    **flags: Unpack[Flags],
) -> ModuleType:
    """Returns the module that `landau build --lang python` writes. It is built only if the cache lacks it.

    Parameters
    ----------
    source : path or str
        A file, or the text of a program.
    ode : str or list of str
        Right-hand sides to derive functions from, as in "rhs:y:k".
    real : "double" or "long-double"
    prefix : str
        Has no effect on a Python module.
    out_dir : path
        A folder that also gets the module and its library, as from the command.
    define : dict
        Other values for constants: numbers, lists, arrays, Landau literals as str, or the paths of data files.
    at_run_time : list of str
        The constants that the module's `Model` is made from.
    math, cpu, warnings_as_errors, limit_file_size, limit_nesting, limit_array_length, limit_work
        As the flags of those names.

    Raises
    ------
    CompileError
        If the program is faulty, or the C compiler fails.
    """
    own = [f"--ode={request}" for request in names("ode", ode)]
    return translate(source, own + words(flags, real), out_dir=None if out_dir is None else Path(out_dir)).load()
