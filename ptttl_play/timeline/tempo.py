"""Between ticks and seconds."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from ..model.song import TICKS_PER_BEAT, Song, Ticks


class _Stretch(NamedTuple):
    """From one change of tempo to the next."""

    start_tick: Ticks
    start_seconds: float
    tick_seconds: float


class TempoMap:
    def __init__(self, song: Song, speed: float) -> None:
        self._stretches: list[_Stretch] = []
        attoseconds = 0  # whole numbers: a float would drift over many tempo changes
        for tempo in song.tempos:
            if self._stretches:
                last = self._stretches[-1]
                attoseconds += round((tempo.tick - last.start_tick) * last.tick_seconds * 1e18)
            tick_seconds = 60 / (tempo.bpm * speed * TICKS_PER_BEAT)
            self._stretches.append(_Stretch(tempo.tick, attoseconds / 1e18, tick_seconds))
        self._change_ticks = [stretch.start_tick for stretch in self._stretches[1:]]
        self._change_seconds = [stretch.start_seconds for stretch in self._stretches[1:]]

    def seconds(self, tick: Ticks | float) -> float:
        stretch = self._stretches[bisect_right(self._change_ticks, tick)]
        return stretch.start_seconds + (tick - stretch.start_tick) * stretch.tick_seconds

    def ticks(self, seconds: float) -> float:
        stretch = self._stretches[bisect_right(self._change_seconds, seconds)]
        return stretch.start_tick + (seconds - stretch.start_seconds) / stretch.tick_seconds

    def duration(self, tick: Ticks, length_ticks: Ticks) -> float:
        """At a steady tempo, equal lengths give the very same number."""
        if self._change_ticks:
            return self.seconds(tick + length_ticks) - self.seconds(tick)
        return length_ticks * self._stretches[0].tick_seconds
