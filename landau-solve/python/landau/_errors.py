"""What the package raises."""


class CompileError(Exception):
    """A program cannot be built. The message is what the `landau` command would print."""

    __module__ = "landau"


class CompileWarning(UserWarning):
    """A warning of the compiler."""

    __module__ = "landau"
