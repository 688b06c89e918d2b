"""The `tunica` command."""

import os
import signal
import sys

from . import _native


def prepare() -> None:
    """Makes this process behave as the binary does."""
    # Python's handler would hold Ctrl-C back until the command ends.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Without a desktop, Mesa's layer for choosing a device prints errors that would pass for ours.
    if "XDG_RUNTIME_DIR" not in os.environ:
        os.environ.setdefault("NODEVICE_SELECT", "1")


def main() -> int:
    prepare()
    return _native.command(["tunica", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
