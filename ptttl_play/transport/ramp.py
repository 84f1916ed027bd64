"""A level that fades from one value to another."""

from __future__ import annotations

from math import inf, isclose
from typing import NamedTuple


class Ramp(NamedTuple):
    """A level that goes in a straight line from `old` at time `start` to `new` at time `end`."""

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
        """Return a ramp that starts where this one stands at `time`, and goes on to `level`.

        Asking again for the very fade that is running changes nothing. Otherwise a game that asks
        in every frame would restart the fade each time, and it would never end.
        """
        if level == self.new and (time >= self.end or self.lasts(seconds)):
            return self
        return Ramp(self.at(time), level, time, time + seconds)

    def lasts(self, seconds: float) -> bool:
        return isclose(self.end - self.start, seconds, abs_tol=1e-7)

    def finished(self) -> Ramp:
        """Return a level that stays at this ramp's goal."""
        return Ramp(self.new, self.new)

    @property
    def silent_from(self) -> float:
        """The time from which the level is 0 for good, or infinity."""
        if self.new:
            return inf
        return self.end if self.old else self.start


FULL = Ramp()
SILENT = Ramp(0.0, 0.0)
