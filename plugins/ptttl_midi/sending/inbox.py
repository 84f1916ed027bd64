"""The queue on which the sender waits, for times as short as a microsecond.

Neither of the standard ones will do. Before Python 3.13, `SimpleQueue.get` waits for ever if its
time-out passes before it has begun to wait. `Queue.put` can deadlock in a signal handler or a
finalizer, and both have to tell the sender to quit.
"""

from __future__ import annotations

import threading
from collections import deque
from contextlib import suppress
from time import perf_counter
from typing import Generic, TypeVar

_T = TypeVar("_T")


class Inbox(Generic[_T]):
    """Any thread may put, and one may get."""

    def __init__(self) -> None:
        self._items: deque[_T] = deque()
        self._bell = threading.Lock()  # it rings by being released

    def put(self, item: _T) -> None:
        self._items.append(item)
        with suppress(RuntimeError):  # it is ringing already
            self._bell.release()

    def get(self, timeout_seconds: float) -> _T | None:
        """The oldest item, or None if none comes in time."""
        deadline = perf_counter() + timeout_seconds
        while not self._items:
            if not self._bell.acquire(timeout=max(deadline - perf_counter(), 0)):
                return None
        return self._items.popleft()

    def empty(self) -> bool:
        return not self._items
