"""Waiting until an exact time, on systems whose sleeps are anything but exact.

On Windows a time-out lasts until the next tick of the system's timer, 15.6 ms unless a finer one
is asked for, and a program with no window may be refused. So we ask, and then measure.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from time import perf_counter, sleep
from typing import Generic, TypeVar

from .inbox import Inbox

_T = TypeVar("_T")

_EXACT_SECONDS = 0.0007  # even a good sleep can overrun by this much
_ROUGH_SECONDS = 0.00012
_TOLERATED_SECONDS = 0.002


class Accuracy(Enum):
    ANY = auto()
    ROUGH = auto()  # for bends: there are hundreds a second, and none is heard by itself
    EXACT = auto()


@contextmanager
def fine_timer() -> Iterator[None]:
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)
        try:
            yield
        finally:
            ctypes.windll.winmm.timeEndPeriod(1)
    else:
        yield


class Waiter(Generic[_T]):
    """Sleeps for as much of a wait as it safely can, and spends the last of it awake."""

    def __init__(self, inbox: Inbox[_T]) -> None:
        self._inbox = inbox
        empty = type(inbox)()
        # The first trial starts anywhere between two ticks, and the others on one.
        tick_seconds = min([_shortest_wait(empty) for _ in range(4)][1:])
        self._awake_seconds = {
            Accuracy.ANY: 0.0,
            Accuracy.ROUGH: max(_ROUGH_SECONDS, tick_seconds - _TOLERATED_SECONDS),
            Accuracy.EXACT: max(_EXACT_SECONDS, 1.2 * tick_seconds),
        }

    def wait(self, deadline: float, accuracy: Accuracy) -> _T | None:
        """What is in the inbox, or arrives there before `deadline` on perf_counter."""
        awake = self._awake_seconds[accuracy]
        if (item := self._inbox.get(deadline - awake - perf_counter())) is not None:
            return item
        while (left := deadline - perf_counter()) > 0 and self._inbox.empty():
            if left > _TOLERATED_SECONDS:
                sleep(0)  # lets other threads run
        return None


def _shortest_wait(empty: Inbox[_T]) -> float:
    began = perf_counter()
    empty.get(0.0001)
    return perf_counter() - began
