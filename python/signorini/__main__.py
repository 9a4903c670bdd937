"""The `signorini` command."""

import os
import signal
import sys

from . import _native


def main() -> int:
    # Without it the program would start itself again, to keep Mesa quiet.
    os.environ.setdefault("XDG_RUNTIME_DIR", "/nonexistent")
    # Ctrl-C is the program's to handle.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["signorini", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
