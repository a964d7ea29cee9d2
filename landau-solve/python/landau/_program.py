"""From a source to generated code, and from that to a module."""

from __future__ import annotations

import copyreg
import functools
import hashlib
import importlib.util
import os
import platform
import sys
import sysconfig
import warnings
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from . import _cache, _landau
from ._errors import CompileWarning


@dataclass(frozen=True, repr=False)
class Program:
    """What the compiler makes of a source. It suits any machine with a C compiler, so pickles carry it."""

    name: str
    python: str
    c: str

    def load(self) -> ModuleType:
        compiler, flags = os.environ.get("CC", ""), os.environ.get("CFLAGS", "")
        # Machines may share a home folder.
        host = platform.node() if "native" in compiler + flags else ""
        machine = sysconfig.get_platform(), *platform.libc_ver(), host
        parts = _landau.VERSION, *machine, compiler, flags, self.python, self.c
        key = "m" + hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:32]
        name = f"landau._built.{key}"
        if name in sys.modules:
            return sys.modules[name]

        build = functools.partial(_landau.build_library, self.name, self.c, compiler, flags)
        path = _cache.package(key, self.python.encode(), build)
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        module = importlib.util.module_from_spec(spec)
        # An import would trust its own cache of bytecode, which nothing checks.
        exec(compile(self.python, path, "exec", dont_inherit=True), vars(module))  # noqa: S102
        if kind := model_class(module):
            copyreg.pickle(kind, lambda model: (make_model, (self, _constants(model))))
        return sys.modules.setdefault(name, module)


def model_class(module: ModuleType) -> Any:
    """`None` without constants at run time. It is not called `Model` if the source has that name."""
    return next(iter(module._Model.__subclasses__()), None)


def _constants(model: Any) -> dict[str, Any]:
    return {constant.name: constant.array for constant in model._held.given}


def make_model(program: Program, constants: dict[str, Any]) -> Any:
    return model_class(program.load())(**constants)


def _is_text(source: str) -> bool:
    may_be_path = "\n" not in source and (source.endswith(".landau") or os.path.isfile(source))
    return not may_be_path and any(mark in source for mark in '{="\n')


def translate(
    source: str | os.PathLike[str], flags: list[str], *, ode: _landau.Ode | None = None, out_dir: Path | None = None
) -> Program:
    """Its warnings point at the caller's caller."""
    if not isinstance(source, (str, os.PathLike)):
        raise TypeError(f"the source must be a path or the text of a program, but is {source!r:.80}")
    if not (isinstance(source, str) and _is_text(source)):
        source = Path(source)
        source.stat()
    name, python, c, found = _landau.compile(source, flags, ode, _cache.folder() / "sources", out_dir)
    for warning in found:
        warnings.warn(warning.removeprefix("warning: "), CompileWarning, stacklevel=3)
    return Program(name, python, c)
