"""What is to be heard, and when. A plan knows no device and no clock, and never changes."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from math import inf

from ..song import TICKS_PER_BEAT
from ..timeline import Timeline
from .levels import Ramp
from .run import Part, Run, Voice


@dataclass(frozen=True)
class Plan:
    """Loops, queue, speed and mutes, worked out into notes. Times are on the output's clock."""

    _runs: tuple[Run, ...]
    _volume: Ramp
    _transpose: float = 0
    _shift: float = 0.0  # the time spent paused
    paused: bool = False

    @classmethod
    def once(cls, timeline: Timeline, track: int | str | None = None) -> Plan:
        """A song, or one track of it, played through from time 0."""
        only = None if track is None else timeline.track_index(track)
        heard = (float(only in (None, index)) for index in range(len(timeline.instruments)))
        levels = tuple(Ramp(level, level) for level in heard)
        return cls((Run(0, timeline, 0, 0.0, 0.0, ((0.0, 0.0, 1.0),), levels),), Ramp())

    @property
    def end(self) -> float:
        """When all has fallen silent for good: infinite while paused or looping forever."""
        return inf if self.paused else max(run.silent_from for run in self._runs) + self._shift

    @property
    def volume(self) -> Ramp:
        """The player's volume, which is part of each part's level."""
        ramp = self._volume
        return ramp._replace(start=ramp.start + self._shift, end=ramp.end + self._shift)

    def at_full_volume(self) -> Plan:
        """For an output that applies `volume` itself. It is equal if only that has changed."""
        return replace(self, _volume=Ramp())

    def parts(self, start: float, end: float) -> Iterator[Part]:
        """Every track of the songs that sound at some time from `start` up to `end`."""
        for run in self._between(start, end):
            shared = (self._volume, run.fade_in, run.fade_out)
            for track in run.timeline.tracks:
                yield Part(run, track, (*shared, run.levels[track]), self._transpose, self._shift)

    def voices(self, start: float, end: float) -> list[Voice]:
        """The notes that are held at some time from `start` up to `end`, in order of start."""
        found = []
        for part in self.parts(start, end):
            if (silent := part.silent_from) > start:
                voices = part.voices(start, end)
                found += [
                    each._replace(end=silent) if each.end > silent else each for each in voices
                ]
        return sorted(found, key=lambda voice: voice.start)

    def pulses(self, start: float, end: float, per_beat: int) -> list[tuple[float, Hashable, int]]:
        """A metronome: each pulse's time, a key for its turn of its song, and its number there."""
        step, shift = TICKS_PER_BEAT / per_beat, self._shift
        return [
            (time + shift, (run.key, turn), number)
            for run in self._between(start, end)
            for time, turn, number in run.grid(start - shift, end - shift, step)
        ]

    def loops(self, start: float, end: float) -> list[float]:
        """The times at which a song goes back to the start of its loop."""
        shift = self._shift
        return [
            time + shift
            for run in self._between(start, end)
            for time, _ in run.events(start - shift, end - shift, ["loop"])
        ]

    def _between(self, start: float, end: float) -> list[Run]:
        start, end = start - self._shift, end - self._shift
        runs = () if self.paused else self._runs
        return [run for run in runs if run.begin < end and run.silent_from > start]
