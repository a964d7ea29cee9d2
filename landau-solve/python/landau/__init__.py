"""Compiles ODE models with their derivatives, and solves them with sensitivities."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from ._errors import CompileError, CompileWarning, SolveError
from ._landau import VERSION

__all__ = ["CompileError", "CompileWarning", "Counts", "Event", "Problem", "Solution", "SolveError", "load"]
__version__ = VERSION

if TYPE_CHECKING:
    from ._load import load
    from ._problem import Problem
    from ._solution import Counts, Event, Solution
else:
    # These import NumPy, which would slow each start of the command and of the language server's workers.
    _LAZY = {"load": "._load", "Problem": "._problem"} | dict.fromkeys(["Counts", "Event", "Solution"], "._solution")

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'landau' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_LAZY[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
