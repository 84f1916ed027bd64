"""Wait until an exact time, by sleeping for most of the wait and busy-waiting for the rest.

On Windows a time-out lasts until the next tick of the system's timer. That is 15.6 ms unless a
finer timer is asked for, and a program with no window may be refused. So we ask, and then measure.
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

_EXACT_SPIN_SECONDS = 0.0007  # even a good sleep can overrun by this much
_ROUGH_SPIN_SECONDS = 0.00012  # shorter, to save CPU time
_ROUGH_LATENESS_SECONDS = 0.002  # how late a rough wait may end


class Accuracy(Enum):
    """How closely a wait must keep to its deadline. More accuracy costs more CPU time."""

    ANY = auto()
    ROUGH = auto()  # for pitch bends: there are hundreds a second, and none is heard by itself
    EXACT = auto()


@contextmanager
def fine_timer() -> Iterator[None]:
    """Ask Windows for a timer tick of 1 ms during the block. Other systems need nothing."""
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)
        try:
            yield
        finally:
            ctypes.windll.winmm.timeEndPeriod(1)
    else:
        yield


class Waiter(Generic[_T]):
    """Waits for a deadline or for an item in an inbox, whichever comes first."""

    def __init__(self, inbox: Inbox[_T]) -> None:
        self._inbox = inbox
        tick_seconds = _measure_timer_tick(type(inbox)())
        # How much of the end of a wait is spent busy-waiting. A sleep can overrun by a timer tick.
        self._spin_seconds = {
            Accuracy.ANY: 0.0,
            Accuracy.ROUGH: max(_ROUGH_SPIN_SECONDS, tick_seconds - _ROUGH_LATENESS_SECONDS),
            Accuracy.EXACT: max(_EXACT_SPIN_SECONDS, 1.2 * tick_seconds),
        }

    def wait(self, deadline: float, accuracy: Accuracy) -> _T | None:
        """Wait until the real time `deadline` and return None, or return an item that comes first.

        An item that comes during the busy-wait ends the wait too, and is left for the next call.
        """
        item = self._inbox.get(deadline - self._spin_seconds[accuracy] - perf_counter())
        if item is not None:
            return item
        while (seconds_left := deadline - perf_counter()) > 0 and self._inbox.empty():
            if seconds_left > _ROUGH_LATENESS_SECONDS:
                sleep(0)  # lets other threads run
        return None


def _measure_timer_tick(empty_inbox: Inbox[_T]) -> float:
    """Return how many seconds a very short time-out really takes."""
    durations = []
    for _ in range(4):
        began = perf_counter()
        empty_inbox.get(0.0001)
        durations.append(perf_counter() - began)
    # The first trial starts anywhere between two ticks, and the others start on one.
    return min(durations[1:])
