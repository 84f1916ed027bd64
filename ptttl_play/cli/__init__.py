"""The command `ptttl-play`."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn


def main() -> NoReturn:
    """The process is the command's own, so here settings and signal handlers are ours to change."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or numpy starts threads we never use
    gc.set_threshold(300_000)  # collections during imports are a tenth of a short run
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is signal.SIG_DFL:
            signal.signal(getattr(signal, name), lambda number, _: sys.exit(128 + number))
    try:
        from .command import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    # Taking numpy and click apart, as Python would now, costs as much as rendering a song.
    atexit._run_exitfuncs()
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):  # a closed or full one has been reported already
            stream.flush()
    os._exit(status)
