"""Define `Ramp`, a level that fades. Every volume, mute and fade is stored as a `Ramp`.

The player's speed, transposition and low-pass are ramps too, each in a unit of its own.

The straight line is not only in `Ramp.at`. To get a gain for each sample, `synth/engine.py` and the
pygame plugin interpolate between a ramp's fields themselves, and so may any other sink.
"""

from __future__ import annotations

from math import inf, isclose
from typing import NamedTuple

_SAME_LENGTH_SECONDS = 1e-7  # two lengths that are closer than this count as equal


class Ramp(NamedTuple):
    """A level that fades in a straight line, and is steady before and after.

    A level is a factor on the amplitude, except in `Part.transpose_ramp`, where it is semitones.
    The times are playing times, in seconds, which leave out pauses. Only that ramp and
    `Plan.volume` have times on the output's clock. The methods take the same kind as the fields.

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

        Nothing changes if `level` has been reached, or if a fade to it of the same length is
        running. Otherwise a game that asks in every frame would restart the fade for ever.

        Args:
            level: The level to fade to, from 0 to 1.
            time: When the new fade begins, in seconds.
            seconds: The length of the new fade. With 0, the level changes at once.
        """
        is_same_length = isclose(self.end - self.start, seconds, abs_tol=_SAME_LENGTH_SECONDS)
        if level == self.new and (time >= self.end or is_same_length):
            return self
        return Ramp(self.at(time), level, time, time + seconds)

    def delayed(self, seconds: float) -> Ramp:
        """Return the same fade, later by a number of `seconds`."""
        return Ramp(self.old, self.new, self.start + seconds, self.end + seconds)

    def skipped_to_end(self) -> Ramp:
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
