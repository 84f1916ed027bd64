"""The notes of a song at their times and pitches."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..model.drums import drum_for_key
from ..model.errors import in_range
from ..model.instrument import Instrument, release_of, ring_seconds
from ..model.limits import SPEEDS, TRANSPOSITIONS
from ..model.song import Note, Slide, Song, Ticks, Vibrato
from .tempo import TempoMap

TrackKey = int | str


class TimedNote(NamedTuple):
    """A sounding note. `start` and `duration` are in seconds."""

    track: int
    start: float
    duration: float
    note: int
    frequency: float
    vibrato: Vibrato | None
    legato: bool
    written: Note
    instrument: Instrument  # with all that the song and the caller have set, at this note
    number: int  # of `written` in its track, from 0

    @property
    def level(self) -> float:
        return self.written.level

    @property
    def slide(self) -> Slide:
        return self.written.slide


@dataclass(frozen=True, eq=False, repr=False)
class Timeline:
    """Made by `schedule`. Times are worked out from the song's start, when they are asked for."""

    song: Song
    speed: float
    transpose: float
    volume: float
    overrides: tuple[Instrument, ...]  # the caller's, by track
    tracks: tuple[int, ...]  # the indexes of those that are played

    def __post_init__(self) -> None:
        in_range("speed", self.speed, *SPEEDS)
        in_range("transpose", self.transpose, *TRANSPOSITIONS)
        in_range("volume", self.volume, 0, 1)

    def __repr__(self) -> str:
        return f"<Timeline {self.song.name!r}, {len(self.instruments)} tracks, {self.duration:g} s>"

    @cached_property
    def instruments(self) -> tuple[Instrument, ...]:
        """By track, as each begins."""
        return tuple(by_change[None] for by_change in self.instruments_by_change)

    @cached_property
    def duration(self) -> float:
        return self.seconds(self.song.ticks)

    @cached_property
    def loop_start(self) -> float:
        return self.seconds(self.song.loop_tick)

    @cached_property
    def ring_seconds(self) -> float:
        """The longest that any note is heard after its end."""
        return max(
            ring_seconds(each) for track in self.instruments_by_change for each in track.values()
        )

    @cached_property
    def tail(self) -> float:
        """For how long the last notes ring after the song's end."""
        start = self.duration - self.ring_seconds
        notes = (
            note for track in self.tracks for note in self.between(track, start, self.duration)
        )
        return max([0.0, *(_silent_at(note) - self.duration for note in notes)])

    @cached_property
    def notes(self) -> tuple[TimedNote, ...]:
        """Every sounding note, by start and then by track."""
        notes = (note for track in self.tracks for note in self.between(track, 0, self.duration))
        return tuple(sorted(notes, key=lambda note: note.start))

    def between(
        self, track: int, start: float, end: float, transpose: float = 0
    ) -> Iterator[TimedNote]:
        """The notes of `track` that sound at some time from `start` up to `end`."""
        written = self.song.tracks[track]
        first = bisect_right(written.latest_ends, self.ticks(start) - 1)
        last = min(len(written), bisect_left(written.starts, self.ticks(end) + 1))
        for number in range(first, last) if track in self.tracks else ():
            note = self._timed(track, number, transpose)
            if note and note.start + note.duration > start and note.start < end:
                yield note

    def instrument_of(self, track: int, note: Note) -> Instrument:
        return self.instruments_by_change[track][note.instrument]

    def seconds(self, ticks: Ticks | float) -> float:
        """The time of a tick of the song."""
        return self._tempo.seconds(ticks)

    def ticks(self, seconds: float) -> float:
        """The tick of the song at a time."""
        return self._tempo.ticks(seconds)

    def track_index(self, track: int | str) -> int:
        """The index of a track given by index or by name."""
        names = [written.name for written in self.song.tracks]
        if isinstance(track, str) and track in names:
            return names.index(track)
        if isinstance(track, int) and 0 <= track < len(names):
            return track
        known = "".join(f", {name!r}" for name in names if name)
        raise ValueError(f"no track {track!r}: the song has 0 to {len(names) - 1}{known}")

    @cached_property
    def track_keys(self) -> tuple[TrackKey, ...]:
        """What each track goes by from one song to the next, so that a layer keeps its level.

        That is its name, or its index if it has no name or an earlier track has the same.
        """
        names = [track.name for track in self.song.tracks]
        return tuple(name if name and names.index(name) == i else i for i, name in enumerate(names))

    @cached_property
    def _tempo(self) -> TempoMap:
        return TempoMap(self.song, self.speed)

    @cached_property
    def instruments_by_change(self) -> list[dict[Instrument | None, Instrument]]:
        """For each track, from a note's own settings to all that apply to it."""
        return [
            {None: track.instrument | override}
            | {change: track.instrument | change | override for change in track.changes if change}
            for track, override in zip(self.song.tracks, self.overrides, strict=True)
        ]

    def _timed(self, track: int, number: int, transpose: float) -> TimedNote | None:
        written = self.song.tracks[track]
        note, tick = written.notes[number], written.starts[number]
        if note.note is None:
            return None
        instrument = self.instrument_of(track, note)
        shift = 0 if instrument.drums else self.transpose + transpose
        semitones = note.note + shift - 69 + (instrument.detune or 0) / 100
        return TimedNote(
            track,
            self._tempo.seconds(tick),
            self._tempo.duration(tick, note.sounding_ticks),
            note.note + round(shift),
            440 * 2 ** (semitones / 12),
            note.vibrato,
            note.style == "c",
            note,
            instrument,
            number,
        )


def _silent_at(note: TimedNote) -> float:
    if note.instrument.wave == "drums":
        return note.start + drum_for_key(note.note).seconds
    release = release_of(note.instrument.release, note.duration, note.legato)
    return note.start + note.duration + (release.fade_seconds - release.gap_seconds)
