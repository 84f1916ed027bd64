"""Handles the signals that end the command, so that it always cleans up first."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Windows has no SIGHUP.
_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def exit_cleanly_on_signals() -> None:
    """Make SIGTERM and SIGHUP raise SystemExit, as Ctrl-C raises KeyboardInterrupt.

    A signal that is being ignored, as under `nohup`, stays ignored.
    """
    for number in _TERMINATING:
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, lambda received, frame: sys.exit(128 + received))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and the other terminating signals until the block is over.

    Use this around each call that has rich draw or change the terminal. An exception in the
    middle of one can leave the cursor hidden.
    """
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda arrived, frame: received.append(arrived))
        for number in (signal.SIGINT, *_TERMINATING)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for arrived in received:
            signal.raise_signal(arrived)
