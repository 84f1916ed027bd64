"""Describe a level that fades from one value to another. Every volume, mute and fade is one."""

from __future__ import annotations

from math import inf, isclose
from typing import NamedTuple

_SAME_LENGTH_SECONDS = 1e-7  # fades whose lengths differ by less differ only by rounding


class Ramp(NamedTuple):
    """A level that fades in a straight line, and is steady before and after.

    Its times are in seconds. In `Plan.volume` they are clock times, on the output's clock. Anywhere
    else, as in `Part.ramps`, they are playing times, which leave out pauses. The methods take the
    same kind of time.

    Attributes:
        old: The level before the fade, from 0 to 1.
        new: The level after the fade, from 0 to 1.
        start: When the fade begins.
        end: When the fade ends. If this equals `start`, the level changes at once.
    """

    old: float = 1.0
    new: float = 1.0
    start: float = 0.0
    end: float = 0.0

    def at(self, time: float) -> float:
        """Return the level at `time`, which is in seconds like `start` and `end`."""
        if time >= self.end:
            return self.new
        if time <= self.start:
            return self.old
        return self.old + (self.new - self.old) * (time - self.start) / (self.end - self.start)

    def towards(self, level: float, time: float, seconds: float) -> Ramp:
        """Return a ramp that starts where this one stands at `time`, and goes on to `level`.

        Asking again for the very fade that is running changes nothing. Otherwise a game that asks
        in every frame would restart the fade each time, and it would never end.

        Args:
            level: The level to fade to, from 0 to 1.
            time: When the new fade begins, in seconds.
            seconds: The length of the new fade. With 0, the level changes at once.
        """
        if level == self.new and (time >= self.end or self.lasts(seconds)):
            return self
        return Ramp(self.at(time), level, time, time + seconds)

    def lasts(self, seconds: float) -> bool:
        """Return whether the fade is `seconds` long, apart from rounding."""
        return isclose(self.end - self.start, seconds, abs_tol=_SAME_LENGTH_SECONDS)

    def finished(self) -> Ramp:
        """Return a ramp that is at this one's `new` level at all times."""
        return Ramp(self.new, self.new)

    @property
    def silent_from(self) -> float:
        """The time from which the level stays at 0, or infinity if it does not end at 0."""
        if self.new:
            return inf
        return self.end if self.old else self.start


FULL = Ramp()  # always 1
SILENT = Ramp(old=0.0, new=0.0)
