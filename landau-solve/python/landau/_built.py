"""The package of the modules that `load` returns. Through it, another process can unpickle their functions."""

from . import _cache

__path__ = [str(_cache.folder() / "modules")]
