"""A clip's tracks and notes, as an output sees them: on its own clock."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from math import floor, prod
from typing import NamedTuple

from ..model.instrument import Instrument, arpeggio_rate_hz
from ..model.song import Note, Vibrato, semitones_at
from ..timeline.timeline import TimedNote, Timeline
from .clip import INSTANT, Clip
from .ramp import Ramp


class Voice(NamedTuple):
    """A note as it is to be played. A seek, a loop or a stop can make it shorter than in full."""

    part: Part
    timed: TimedNote
    repeat: int
    start: float
    end: float
    full_start: float
    full_end: float

    @property
    def key(self) -> Hashable:
        """It stays the same when the plan changes."""
        return self.part.clip.key, self.repeat, self.timed.track, self.timed.number, self.note

    @property
    def note(self) -> int:
        return self.timed.note

    @property
    def frequency(self) -> float:
        return self.timed.frequency

    @property
    def vibrato(self) -> Vibrato | None:
        return self.timed.vibrato

    @property
    def legato(self) -> bool:
        return self.timed.legato

    @property
    def written(self) -> Note:
        return self.timed.written

    @property
    def instrument(self) -> Instrument:
        return self.timed.instrument

    def share_at(self, time: float) -> float:
        """How much of the full note has gone by."""
        return (time - self.full_start) / (self.full_end - self.full_start)

    def semitones(self, time: float) -> float:
        """How far its slide and its arpeggio have taken it from `frequency`."""
        steps = self.instrument.arpeggio or (0,)
        step = floor((time - self.start) * arpeggio_rate_hz(self.instrument)) % len(steps)
        return semitones_at(self.written.slide, self.share_at(time)) + steps[step]


class Part(NamedTuple):
    """One track of one clip."""

    clip: Clip
    track: int
    ramps: tuple[Ramp, ...]  # in playing time
    transpose: float
    paused_seconds: float

    @property
    def key(self) -> Hashable:
        """It stays the same when the plan changes."""
        return self.clip.key, self.track

    @property
    def timeline(self) -> Timeline:
        return self.clip.timeline

    @property
    def instrument(self) -> Instrument:
        return self.timeline.instruments[self.track]

    @property
    def silent_from(self) -> float:
        """When a fade or a mute has silenced it."""
        return min(ramp.silent_from for ramp in self.ramps) + self.paused_seconds

    def level(self, time: float) -> float:
        """What the volume controls, mutes and fades come to, from 0 to 1."""
        levels = (ramp.at(time - self.paused_seconds) for ramp in self.ramps)
        return self.timeline.volume * prod(levels)

    def voices(self, start: float, end: float) -> Iterator[Voice]:
        """The notes that are held at some time from `start` up to `end`."""
        clip, paused = self.clip, self.paused_seconds
        start, end = start - paused, min(end, self.silent_from) - paused
        for each in clip.passes(start, min(end, clip.notes_off_seconds)):
            entry = max(clip.start_seconds, clip.time_of(each.entry_seconds + each.offset_seconds))
            notes = self.timeline.between(
                self.track, each.from_seconds, each.to_seconds, self.transpose
            )
            for note in notes:
                full_on = clip.time_of(note.start + each.offset_seconds)
                full_off = clip.time_of(note.start + note.duration + each.offset_seconds)
                on, off = max(full_on, entry), min(full_off, clip.notes_off_seconds)
                missed_hit = on > full_on + 1e-6 and note.instrument.drums
                if off - on > INSTANT and off > start and on < end and not missed_hit:
                    times = on + paused, off + paused, full_on + paused, full_off + paused
                    yield Voice(self, note, each.repeat, *times)
