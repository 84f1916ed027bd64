"""The command `ptttl-play`.

This package turns the command line into calls of the rest of the library, and its errors into
messages and an exit status. Read `command.py` first: it picks the job and the sink.

The process is the command's own, so this package alone may change interpreter-wide settings.
"""

from __future__ import annotations

import os
import sys
from typing import NoReturn

from .interrupts import exit_cleanly_on_signals

_INTERRUPTED = 130  # the shell's exit status for Ctrl-C


def main() -> NoReturn:
    """Run the command with the arguments in `sys.argv`, and exit with its status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or numpy starts threads we never use
    exit_cleanly_on_signals()
    try:
        from .command import run  # here, so that Ctrl-C during the import shows no traceback

        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    finally:
        _drop_unwritable_output()


def _drop_unwritable_output() -> None:
    """Discard what is buffered for a closed or full stream, which has been reported already.

    Otherwise Python would try to write it again as it exits, and print an error of its own.
    """
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
