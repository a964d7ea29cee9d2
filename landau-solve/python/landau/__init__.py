"""Compiles ODE models with their derivatives, and solves them with sensitivities."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from ._errors import CompileError, CompileWarning
from ._landau import VERSION

__all__ = ["CompileError", "CompileWarning", "load"]
__version__ = VERSION

if TYPE_CHECKING:
    from ._load import load
else:
    # These import NumPy, which would slow each start of the command and of the language server's workers.
    _LAZY = {"load": "._load"}

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module 'landau' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_LAZY[name], __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
