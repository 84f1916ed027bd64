"""A level that moves."""

from __future__ import annotations

from math import inf
from typing import NamedTuple


class Ramp(NamedTuple):
    """It goes in a straight line from `old` at `start` to `new` at `end`."""

    old: float = 1.0
    new: float = 1.0
    start: float = 0.0
    end: float = 0.0

    def at(self, time: float) -> float:
        if time >= self.end:
            return self.new
        if time <= self.start:
            return self.old
        return self.old + (self.new - self.old) * (time - self.start) / (self.end - self.start)

    def towards(self, level: float, time: float, seconds: float) -> Ramp:
        """From where it stands at `time`, on to `level`. One that is bound there stays as it is."""
        return self if level == self.new else Ramp(self.at(time), level, time, time + seconds)

    @property
    def silent_from(self) -> float:
        return inf if self.new else self.end


FULL = Ramp()
