"""Provide the queue on which the sender waits, for times as short as a microsecond.

Neither standard queue will do. Before Python 3.13, `SimpleQueue.get` waits for ever if its
time-out passes before it has begun to wait. `Queue.put` can deadlock in a signal handler or a
finalizer, and we tell the sender to quit from both of those.
"""

from __future__ import annotations

import threading
from collections import deque
from contextlib import suppress
from time import perf_counter
from typing import Generic, TypeVar

_T = TypeVar("_T")


class Inbox(Generic[_T]):
    """A queue that any thread or signal handler may put into, and that one thread reads."""

    def __init__(self) -> None:
        self._items: deque[_T] = deque()
        # The reader sleeps by acquiring this lock, and `put` wakes it by releasing it.
        self._wake_up = threading.Lock()

    def put(self, item: _T) -> None:
        """Add an item. This never blocks."""
        self._items.append(item)
        with suppress(RuntimeError):  # the lock has been released already
            self._wake_up.release()

    def get(self, timeout_seconds: float) -> _T | None:
        """Take the oldest item, or return None if none comes in time."""
        deadline = perf_counter() + timeout_seconds
        while not self._items:
            if not self._wake_up.acquire(timeout=max(deadline - perf_counter(), 0)):
                return None
        return self._items.popleft()

    def empty(self) -> bool:
        """Return whether no item is waiting."""
        return not self._items
