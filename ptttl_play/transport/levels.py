"""The player's controls, and levels that move."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..timeline import Timeline

TrackKey = int | str


class Ramp(NamedTuple):
    """A level that goes in a straight line from `old` at `start` to `new` at `end`."""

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
        """From where it stands at `time`, on to `level`."""
        return Ramp(self.at(time), level, time, time + seconds)

    @property
    def silent_from(self) -> float:
        return float("inf") if self.new else self.end


class Mix(NamedTuple):
    """A track goes by its name if it has one, so that a layer keeps its level in the next song."""

    speed: float = 1.0
    transpose: float = 0
    volume: float = 1.0
    levels: Mapping[TrackKey, float] = {}
    muted: frozenset[TrackKey] = frozenset()
    solo: frozenset[TrackKey] = frozenset()

    def track_levels(self, timeline: Timeline) -> list[float]:
        keys = track_keys(timeline)
        heard = (self.solo.intersection(keys) or frozenset(keys)) - self.muted
        return [self.levels.get(key, 1.0) if key in heard else 0.0 for key in keys]


def track_keys(timeline: Timeline) -> list[TrackKey]:
    names = [track.name for track in timeline.song.tracks]
    return [name if name and names.index(name) == i else i for i, name in enumerate(names)]
