"""The folder that keeps what is built.

`sources` has the compiler's records, which give the Python and the C of unchanged files. `modules` has a package for
each pair of those and each C compiler. A file appears whole or not at all, and is checked before it is used, so
processes need no lock.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

_LIBRARY = "libmodel." + {"win32": "dll", "darwin": "dylib"}.get(sys.platform, "so")


def _preferred() -> Path:
    if chosen := os.environ.get("LANDAU_CACHE_DIR"):
        return Path(chosen).absolute()
    variable, default = {"win32": ("LOCALAPPDATA", "AppData/Local"), "darwin": ("", "Library/Caches")}.get(
        sys.platform, ("XDG_CACHE_HOME", ".cache")
    )
    base = os.environ.get(variable, "")
    return Path(base if os.path.isabs(base) else Path.home() / default, "landau")


@functools.cache
def _temporary() -> Path:
    path, owner = tempfile.mkdtemp(prefix="landau-"), os.getpid()

    def remove() -> None:
        if os.getpid() == owner:
            shutil.rmtree(path, ignore_errors=True)

    atexit.register(remove)
    return Path(path)


def folder() -> Path:
    """The user's cache, or else one that lasts as long as this process."""
    # `Path.home` raises the latter for a user who has none.
    with contextlib.suppress(OSError, RuntimeError):
        path = _preferred()
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(path, os.W_OK | os.X_OK):
            return path
    return _temporary()


def package(key: str, module: bytes, build_library: Callable[[], bytes]) -> Path:
    """The file of a module that has its library beside it. What is missing or damaged is built."""
    place = folder() / "modules" / key
    if not _is_whole(place, module):
        library = build_library()
        try:
            _fill(place, module, library)
        except OSError:
            place = _temporary() / "modules" / key
            _fill(place, module, library)
    return place / "__init__.py"


def _checksum(library: bytes) -> bytes:
    return hashlib.sha256(library).hexdigest().encode()


def _is_whole(place: Path, module: bytes) -> bool:
    """Loading a library that was cut short can crash the process."""
    try:
        kept, library, checksum = ((place / name).read_bytes() for name in ("__init__.py", _LIBRARY, "sha256"))
    except OSError:
        return False
    return kept == module and _checksum(library) == checksum


def _fill(place: Path, module: bytes, library: bytes) -> None:
    place.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=place) as staging:
        for name, content in (_LIBRARY, library), ("sha256", _checksum(library)), ("__init__.py", module):
            Path(staging, name).write_bytes(content)
            os.replace(Path(staging, name), place / name)
