"""Measuring how much sound the mixer takes at a time, which pygame does not tell."""

from __future__ import annotations

from collections import deque
from statistics import median_low

_ASSUMED_SECONDS = 0.046  # 2,048 frames, until we know better
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.005, 0.8
_FEWEST_INTERVALS, _MOST_INTERVALS = 3, 15
_MOST_PAUSES_IN_A_ROW = 4


class BurstGauge:
    """Keeps the usual time from one burst of mixing to the next.

    It is the median of the latest intervals. A late audio thread then does not count, and a
    sound server that changes its period is followed.
    """

    def __init__(self) -> None:
        self.seconds = _ASSUMED_SECONDS
        self._intervals: deque[float] = deque(maxlen=_MOST_INTERVALS)
        self._pauses_in_a_row = 0

    @property
    def is_known(self) -> bool:
        return len(self._intervals) >= _FEWEST_INTERVALS

    def add(self, interval_seconds: float, looked_like_a_pause: bool) -> None:
        # If every interval looks like a pause, then there are none: the bursts have grown.
        self._pauses_in_a_row = self._pauses_in_a_row + 1 if looked_like_a_pause else 0
        if 0 < self._pauses_in_a_row <= _MOST_PAUSES_IN_A_ROW:
            return
        self._intervals.append(min(max(interval_seconds, _SHORTEST_SECONDS), _LONGEST_SECONDS))
        if self.is_known:
            self.seconds = median_low(self._intervals)
        else:
            self.seconds = max(self.seconds, self._intervals[-1])
