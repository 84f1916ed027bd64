"""Measure the length of a burst: how much sound the mixer takes at a time.

pygame does not report this, so `clock.py` times the bursts and passes the intervals here.
"""

from __future__ import annotations

from collections import deque
from statistics import median_low

_ASSUMED_SECONDS = 0.046  # 2,048 frames at 44,100 Hz, until the length has been measured
_SHORTEST_SECONDS = 0.005
_LONGEST_SECONDS = 0.8
_FEWEST_INTERVALS = 3
_MOST_INTERVALS = 15


class BurstGauge:
    """The usual time from one burst of mixing to the next.

    The median of the latest intervals is used. It ignores an audio thread that is late once, but
    follows a sound server that changes its period.

    Attributes:
        seconds: The length of a burst. Until `is_known`, it is a guess that errs on the long side.
        is_logged: Whether the measured length has been logged, which is done once for each mixer.
    """

    def __init__(self) -> None:
        self.seconds = _ASSUMED_SECONDS
        self.is_logged = False
        self._intervals: deque[float] = deque(maxlen=_MOST_INTERVALS)

    @property
    def is_known(self) -> bool:
        """Whether enough intervals have been measured to trust `seconds`."""
        return len(self._intervals) >= _FEWEST_INTERVALS

    def add(self, interval_seconds: float) -> None:
        """Record the time between two bursts."""
        self._intervals.append(min(max(interval_seconds, _SHORTEST_SECONDS), _LONGEST_SECONDS))
        if self.is_known:
            self.seconds = median_low(self._intervals)
        else:
            self.seconds = max(self.seconds, self._intervals[-1])
