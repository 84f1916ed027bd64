"""Provide a flag that threads can wait for, and that Ctrl-C cannot leave locked.

`threading.Event` takes a lock in Python code. A KeyboardInterrupt just after that leaves the lock
held, and the next `set` blocks for ever. Here no lock is shared: each waiter sleeps on its own.
"""

from __future__ import annotations

import threading
from contextlib import suppress


class Flag:
    """A replacement for `threading.Event`, with the same methods."""

    def __init__(self) -> None:
        self._is_set = False
        self._sleepers: list[threading.Lock] = []  # a locked lock for each thread that waits

    def is_set(self) -> bool:
        """Return whether the flag is set."""
        return self._is_set

    def set(self) -> None:
        """Set the flag, and wake every thread that waits for it."""
        self._is_set = True
        for sleeper in self._sleepers.copy():
            with suppress(RuntimeError):  # another `set` has released it already
                sleeper.release()

    def clear(self) -> None:
        """Unset the flag."""
        self._is_set = False

    def wait(self, timeout_seconds: float | None = None) -> bool:
        """Block until the flag is set, and return False if the time runs out first."""
        sleeper = threading.Lock()
        sleeper.acquire()
        # The lock is listed before the flag is read, so that a `set` in between is not missed.
        self._sleepers.append(sleeper)
        try:
            if self._is_set:
                return True
            if timeout_seconds is None:
                return sleeper.acquire()
            return timeout_seconds > 0 and sleeper.acquire(timeout=timeout_seconds)
        finally:
            self._sleepers.remove(sleeper)
