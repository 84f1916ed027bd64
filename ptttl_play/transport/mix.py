"""The settings of the player that stay from one song to the next."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..timeline.timeline import Timeline

TrackKey = int | str


class Mix(NamedTuple):
    """A track goes by its name if it has one, so that a layer keeps its level in the next song."""

    speed: float = 1.0
    transpose: float = 0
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
