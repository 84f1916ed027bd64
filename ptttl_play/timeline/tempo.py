"""Convert between ticks and seconds in a song whose tempo may change."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from ..model.song import Song
from ..model.ticks import TICKS_PER_BEAT, Ticks

_ATTOSECONDS_PER_SECOND = 1e18


class _Segment(NamedTuple):
    """A part of the song with a steady tempo, which lasts until the next segment starts."""

    start_tick: Ticks
    start_seconds: float
    seconds_per_tick: float


class TempoMap:
    """A converter between ticks and seconds, for one song at one speed.

    Ticks and seconds are counted from the start of the song, and the last tempo continues beyond
    its end. `speed` is a factor on the tempo: 2 is twice as fast.
    """

    def __init__(self, song: Song, speed: float) -> None:
        self._segments: list[_Segment] = []
        start_attoseconds = 0  # an int, so that the additions add no rounding error
        for tempo in song.tempos:  # these are in order, and the first is at tick 0
            if self._segments:
                previous = self._segments[-1]
                elapsed_seconds = (tempo.tick - previous.start_tick) * previous.seconds_per_tick
                start_attoseconds += round(elapsed_seconds * _ATTOSECONDS_PER_SECOND)
            start_seconds = start_attoseconds / _ATTOSECONDS_PER_SECOND
            seconds_per_tick = 60 / (tempo.bpm * speed * TICKS_PER_BEAT)
            self._segments.append(_Segment(tempo.tick, start_seconds, seconds_per_tick))
        # These leave out the first segment, so that bisecting them gives a segment's index.
        self._change_ticks = [segment.start_tick for segment in self._segments[1:]]
        self._change_seconds = [segment.start_seconds for segment in self._segments[1:]]

    def seconds(self, tick: Ticks | float) -> float:
        """Return the time of a tick, in seconds."""
        segment = self._segments[bisect_right(self._change_ticks, tick)]
        return segment.start_seconds + (tick - segment.start_tick) * segment.seconds_per_tick

    def ticks(self, seconds: float) -> float:
        """Return the tick at a time, without rounding it."""
        segment = self._segments[bisect_right(self._change_seconds, seconds)]
        return segment.start_tick + (seconds - segment.start_seconds) / segment.seconds_per_tick

    def seconds_per_tick_at(self, seconds: float) -> float:
        """Return the length of a tick at a time."""
        return self._segments[bisect_right(self._change_seconds, seconds)].seconds_per_tick

    def longest_duration(self, length_ticks: float) -> float:
        """Return the seconds that a number of ticks lasts at the song's slowest tempo."""
        return length_ticks * max(segment.seconds_per_tick for segment in self._segments)

    def duration(self, tick: Ticks, length_ticks: Ticks) -> float:
        """Return the duration in seconds of a note that starts at `tick`.

        In a song with one tempo, notes of equal length get exactly the same float, wherever they
        start. Subtracting two times would not promise that.
        """
        if self._change_ticks:  # the tempo changes somewhere
            return self.seconds(tick + length_ticks) - self.seconds(tick)
        return length_ticks * self._segments[0].seconds_per_tick
