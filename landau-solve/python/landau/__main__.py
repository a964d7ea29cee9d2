"""The `landau` command."""

import signal
import sys

from landau import _landau


def main() -> int:
    # Python's handler would wait for the command to return.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # With `-m`, a worker of the language server would take any `landau.py` in the editor's folder for this package.
    return 0 if _landau.command([sys.executable, __file__], sys.argv[1:]) else 1


if __name__ == "__main__":
    sys.exit(main())
