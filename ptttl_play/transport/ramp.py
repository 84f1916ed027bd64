"""Define `Ramp`, a level that fades. Every volume, mute and fade is stored as a `Ramp`.

The player's speed, transposition and low-pass are ramps too, each in a unit of its own.

A ramp is the simplest `Curve`, with names for its two points.
"""

from __future__ import annotations

from math import inf, isclose
from typing import TYPE_CHECKING, NamedTuple

from ..model.curve import Curve, sampled, value_at

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_SAME_LENGTH_SECONDS = 1e-7  # two lengths that are closer than this count as equal
_ROUNDING_MARGIN_FRAMES = 1e-4  # so that a step which falls right on a frame is not a frame late


class Ramp(NamedTuple):
    """A level that fades in a straight line, and is steady before and after.

    A level is a factor on the amplitude, except in `Part.transpose_ramp`, where it is semitones.
    The times are playing times, in seconds, which leave out pauses. Only that ramp and
    `Plan.volume` have times on the output's clock.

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
        if time >= self.end:  # nearly always, and this is asked for every note
            return self.new
        return value_at(curve_of(self), time)

    def samples(self, first: int, frames: int, sample_rate: int) -> NDArray[np.float32]:
        """Return the level at each of `frames` frames from `first` on, or just one if it is steady.

        Frame `n` is at the time `n / sample_rate`.
        """
        return sampled(in_frames(curve_of(self), sample_rate), first, frames)


FULL = Ramp()  # always 1
SILENT = Ramp(old=0.0, new=0.0)


def curve_of(ramp: Ramp) -> Curve:
    """Return a ramp's two points."""
    return (ramp.start, ramp.old), (ramp.end, ramp.new)


def in_frames(curve: Curve, sample_rate: int, delay_seconds: float = 0.0) -> Curve:
    """Convert a curve's times from seconds to frames, after delaying them."""
    return [
        ((time + delay_seconds) * sample_rate - _ROUNDING_MARGIN_FRAMES, value)
        for time, value in curve
    ]


def towards(ramp: Ramp, level: float, time: float, seconds: float) -> Ramp:
    """Return a ramp that starts where `ramp` stands at `time`, and reaches `level` in `seconds`.

    Nothing changes if `level` has been reached, or if a fade to it of the same length is running.
    Otherwise a game that asks in every frame would restart the fade for ever.
    """
    is_same_length = isclose(ramp.end - ramp.start, seconds, abs_tol=_SAME_LENGTH_SECONDS)
    if level == ramp.new and (time >= ramp.end or is_same_length):
        return ramp
    return Ramp(ramp.at(time), level, time, time + seconds)


def delayed(ramp: Ramp, seconds: float) -> Ramp:
    """Return the same fade, later by a number of `seconds`."""
    return Ramp(ramp.old, ramp.new, ramp.start + seconds, ramp.end + seconds)


def skipped_to_end(ramp: Ramp) -> Ramp:
    """Return a ramp that is at this one's `new` level at all times."""
    return Ramp(ramp.new, ramp.new)


def zero_from(ramp: Ramp) -> float:
    """Return the time from which the level stays at 0, or infinity if it does not end at 0."""
    if ramp.new:
        return inf
    return ramp.end if ramp.old else ramp.start
