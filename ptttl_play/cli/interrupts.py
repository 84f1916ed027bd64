"""Handle the signals that end the command, so that it always cleans up first."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Windows has no SIGHUP. SIGINT is not here, as Python already raises KeyboardInterrupt for it.
_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def exit_cleanly_on_signals() -> None:
    """Make SIGTERM and SIGHUP raise SystemExit, as Ctrl-C raises KeyboardInterrupt.

    A signal that is being ignored, as under `nohup`, stays ignored.
    """
    for number in _TERMINATING:
        if signal.getsignal(number) is signal.SIG_DFL:
            # By the shell's convention, the exit status is 128 plus the signal's number.
            signal.signal(number, lambda signum, frame: sys.exit(128 + signum))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Defer Ctrl-C, SIGTERM and SIGHUP until the block is over.

    Use this around each call to the `rich` library that draws or changes the terminal. An exception
    in the middle of one can leave the cursor hidden.
    """
    pending: list[int] = []
    previous_handlers = {}
    for number in (signal.SIGINT, *_TERMINATING):
        previous_handlers[number] = signal.signal(number, lambda signum, _: pending.append(signum))
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
        for number in pending:
            signal.raise_signal(number)
