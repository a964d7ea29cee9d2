"""What the package raises."""


class CompileError(Exception):
    """A program cannot be built. The message is what the `landau` command would print."""

    __module__ = "landau"


class CompileWarning(UserWarning):
    """A warning of the compiler."""

    __module__ = "landau"


class SolveError(RuntimeError):
    """An integration could not go on. The message gives the cause, and `time` is the time that was reached."""

    __module__ = "landau"

    def __init__(self, message: str, time: float) -> None:
        super().__init__(message, time)
        self.time = time

    def __str__(self) -> str:
        return str(self.args[0])
