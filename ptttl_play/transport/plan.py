"""What is to be heard, and when. A plan knows no device and no clock, and never changes."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple

from ..timeline.timeline import Timeline
from .clip import INSTANT, Clip, SpeedChange
from .events import events_of
from .metronome import idle_times, song_clicks, take_clicks
from .parts import Part, Voice
from .ramp import FULL, SILENT, Ramp


class Pulse(NamedTuple):
    """Pulses with one `key` are numbered one after another."""

    time: float
    key: Hashable
    number: int


@dataclass(frozen=True)
class Plan:
    """Loops, queue, speed and mutes, worked out into notes. Times are on the output's clock."""

    _clips: tuple[Clip, ...]
    _volume: Ramp = FULL
    _transpose: float = 0
    _paused_seconds: float = 0.0  # in the pauses that are over
    _paused_at: float | None = None  # in playing time
    # For the synthesizer alone, by note: see `Synth.in_phase`.
    _phases: Mapping[Hashable, int] = field(default_factory=dict, compare=False)

    @classmethod
    def once(cls, timeline: Timeline, track: int | str | None = None) -> Plan:
        """A song, or one track of it, played through from time 0."""
        only = None if track is None else timeline.track_index(track)
        indexes = range(len(timeline.song.tracks))
        levels = tuple((FULL if only in (None, index) else SILENT,) for index in indexes)
        return cls((Clip(0, timeline, 0, 0.0, (SpeedChange(0.0, 0.0, 1.0),), levels),))

    @property
    def paused(self) -> bool:
        return self._paused_at is not None

    @property
    def end(self) -> float:
        """When all has fallen silent for good: infinite while paused or looping forever."""
        if self.paused:
            return inf
        return max(clip.silent_from for clip in self._clips) + self._paused_seconds

    @property
    def volume(self) -> Ramp:
        """The player's volume, which is part of each part's level."""
        ramp, paused = self._volume, self._paused_seconds
        return ramp._replace(start=ramp.start + paused, end=ramp.end + paused)

    def at_full_volume(self) -> Plan:
        """For an output that applies `volume` itself. It is equal if only that has changed."""
        return replace(self, _volume=FULL)

    def parts(self, start: float, end: float) -> Iterator[Part]:
        """Every track of the songs that sound at some time from `start` up to `end`."""
        for clip in self._between(start, end):
            for track in clip.timeline.tracks:
                ramps = self._volume, clip.fade_in, clip.fade_out, *clip.levels[track]
                yield Part(clip, track, ramps, self._transpose, self._paused_seconds)

    def voices(self, start: float, end: float) -> list[Voice]:
        """The notes that are held at some time from `start` up to `end`, in order of start."""
        found = []
        for part in self.parts(start, end):
            if (silent := part.silent_from) > start:
                voices = part.voices(start, end)
                found += [v._replace(end=silent) if v.end > silent else v for v in voices]
        return sorted(found, key=lambda voice: voice.start)

    def loops(self, start: float, end: float) -> list[float]:
        """The times at which a song goes back to the start of its loop."""
        paused = self._paused_seconds
        return [
            event.time + paused
            for clip in self._between(start, end)
            for event in events_of(clip, start - paused, end - paused, ["loop"])
        ]

    def pulses(self, start: float, end: float, per_beat: int) -> list[Pulse]:
        """A metronome that counts in the song: each repeat has a key of its own."""
        paused = self._paused_seconds
        return [
            Pulse(click.time + paused, (clip.key, click.repeat), click.number)
            for clip in self._between(start, end)
            for click in song_clicks(clip, start - paused, end - paused, 1 / per_beat)
        ]

    def clock(self, start: float, end: float, per_beat: int) -> list[Pulse]:
        """A metronome that counts on through loops and changes of song, until a seek or a restart.

        In a pause it keeps the tempo, with pulses whose key is None.
        """
        paused, beats = self._paused_seconds, 1 / per_beat
        if self._paused_at is not None:
            begun = [c for c in self._clips if c.start_seconds <= self._paused_at + INSTANT]
            clip = (begun or self._clips)[-1]
            times = idle_times(clip, self._paused_at, start - paused, end - paused, beats)
            return [Pulse(time + paused, None, 0) for time in times]
        return [
            Pulse(click.time + paused, clip.take, click.number)
            for clip in self._between(start, end)
            for click in take_clicks(clip, start - paused, end - paused, beats)
        ]

    @property
    def _pitch_and_timing(self) -> object:
        """A value that is equal for two plans whose notes differ in nothing but their level."""
        timing = [(clip.key, clip.speed_changes[-1]) for clip in self._clips]
        return self._transpose, self._paused_seconds, timing

    def _between(self, start: float, end: float) -> list[Clip]:
        start, end = start - self._paused_seconds, end - self._paused_seconds
        clips = () if self.paused else self._clips
        return [clip for clip in clips if clip.start_seconds < end and clip.sounds_after(start)]
