from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

_Described: TypeAlias = tuple[str, list[int]]

VERSION: str

class Ode:
    def __init__(self, given: dict[str, object]) -> None:
        """Checks `function`, `state`, `parameters`, `time`, `initial`, `output`, `events` and `mass`."""

class Options:
    def __init__(self, given: dict[str, object]) -> None:
        """Checks `by`, `start`, `rtol`, `atol`, `method`, `max_steps`, `max_step` and `adjoint`."""

class Solver:
    """Arrays come and go as their bytes. `server` is the generator that answers for the externs."""

    def __init__(self, table: int, model: int, resume: int, owner: object) -> None:
        """Trusts the addresses of `lnd_python_solver`, of a model or 0, and of `_resume`. `owner` keeps them valid."""

    def interface(self) -> tuple[list[tuple[_Described, bool]], _Described, _Described]:
        """Each argument with whether it is of ints, then the state and the output."""

    def solve(
        self, times: bytes, arguments: list[bytes], options: Options, server: object
    ) -> tuple[bytearray, bytearray, list[bytearray], list[tuple[float, int, int]], list[int]]:
        """The state, the output, its derivatives by each name, the events and the counts."""

    def gradient(
        self,
        times: bytes,
        arguments: list[bytes],
        options: Options,
        loss: Callable[[bytearray], tuple[bytes, bytes]],
        server: object,
    ) -> tuple[float, list[bytearray]]: ...

def compile(
    source: str | Path, flags: list[str], ode: Ode | None, cache: Path, out_dir: Path | None
) -> tuple[str, str, str, list[str]]:
    """Takes source text or a path. Returns its name, the Python module, the C of its library, and the warnings."""

def build_library(name: str, c: str, compiler: str, flags: str) -> bytes:
    """`compiler` and `flags` are as in `CC` and `CFLAGS`."""

def command(launch: list[str], arguments: list[str]) -> bool:
    """Runs the `landau` command, and says whether it succeeded. `launch` would start it again."""
