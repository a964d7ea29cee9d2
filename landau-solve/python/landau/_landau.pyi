from pathlib import Path

VERSION: str

def compile(source: str | Path, flags: list[str], cache: Path, out_dir: Path | None) -> tuple[str, str, str, list[str]]:
    """Takes source text or a path. Returns its name, the Python module, the C of its library, and the warnings."""

def build_library(name: str, c: str, compiler: str, flags: str) -> bytes:
    """`compiler` and `flags` are as in `CC` and `CFLAGS`."""

def command(launch: list[str], arguments: list[str]) -> bool:
    """Runs the `landau` command, and says whether it succeeded. `launch` would start it again."""
