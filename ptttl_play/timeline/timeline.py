"""Define `Timeline`, which gives each note of a song its time in seconds and its pitch in Hz.

A timeline holds only the song and the caller's options. Each note's time is worked out from its
tick on demand, so a long song starts as fast as a short one, and rounding errors do not add up.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

from ..editing.sound import default_waves_of
from ..model.arguments import checked_arguments
from ..model.drums import KIT, kit_key
from ..model.echo import last_echo_ticks
from ..model.errors import counted, in_range
from ..model.instrument import (
    Instrument,
    effective_instrument,
    gated_ticks,
    release_of,
    ring_seconds,
)
from ..model.limits import SPEEDS, TRANSPOSITIONS
from ..model.note import Note, Slide, Vibrato, sounding_ticks
from ..model.pitch import A4_HZ, A4_NOTE
from ..model.song import Song, summary
from ..model.sweeps import Curves, curves_that_are_set
from ..model.ticks import Ticks
from .tempo import TempoMap

TrackKey = int | str  # see `track_keys`


class TimedNote(NamedTuple):
    """A note of a timeline, with its time and pitch worked out. It is never a rest.

    Attributes:
        track: The index of its track in the song, from 0.
        start: When it starts, in seconds from the start of the timeline.
        duration: How long it is held, in seconds. Staccato and the instrument's `gate` are
            applied, but not the release.
        note: Its MIDI note number, transposed by the nearest whole number of semitones. That can
            take it outside MIDI's range of 0 to 127.
        frequency: Its pitch in Hz, with the exact transposition and the instrument's `detune`.
        vibrato: Its `Vibrato`, or None.
        legato: Whether it runs into the next note with no gap (the style "c", and no gate).
        written: The `Note` in the song that it was made from.
        instrument: The `Instrument` with the song's and the caller's settings for this note.
            A setting that neither has set is None.
        number: The index of `written` in its track's `notes`, from 0. Rests are counted.
    """

    track: int
    start: float
    duration: float
    note: int
    frequency: float
    vibrato: Vibrato | None
    legato: bool
    written: Note
    instrument: Instrument
    number: int

    @property
    def level(self) -> float:
        """The note's own amplitude, from 0 to 1, without the track's or the timeline's volume."""
        return self.written.level

    @property
    def slide(self) -> Slide:
        """The note's pitch curve as a tuple of `SlidePoint`s, which is empty for a steady pitch."""
        return self.written.slide


class Ringing(NamedTuple):
    """The longest times for which the notes of a timeline could be heard after their ends."""

    release_seconds: float  # for a release or a drum, which speed does not affect
    echo_seconds: tuple[float, ...]  # for each track, from a note to its last echo
    longest_seconds: float  # for both together


@dataclass(frozen=True, eq=False, repr=False)
class Timeline:
    """A song with each note's time in seconds and its pitch in Hz. Make one with `schedule`.

    Its `notes` has all the notes. Times are in seconds from the start of the timeline, with `speed`
    applied. A timeline never changes.

    Attributes:
        song: The `Song`, with any loops that `schedule` was asked for written out.
        speed: The factor by which the song's tempo is multiplied: 0.01 to 100.
        transpose: The number of semitones by which all notes but drums are moved up: -127 to 127.
        volume: The factor by which a sink multiplies the amplitude: 0 to 1.
        tracks: The indexes of the tracks that are played, in order.

    Raises:
        ValueError: `speed`, `transpose` or `volume` is out of range.
    """

    song: Song
    speed: float
    transpose: float
    volume: float
    tracks: tuple[int, ...]
    _overrides: tuple[Instrument, ...]  # for each track, the caller's settings
    _earlier_bars: int = 0  # for an excerpt, how many bars of the whole song began before it
    _unlooped_song: Song | None = None  # `song` before its loops were written out, for the loudness
    _most_file_seconds: float = inf  # a sound file is cut off here, even within the tail

    def __post_init__(self) -> None:
        in_range("speed", self.speed, *SPEEDS)
        in_range("transpose", self.transpose, *TRANSPOSITIONS)
        in_range("volume", self.volume, 0, 1)

    def __repr__(self) -> str:
        tracks = counted(len(self.tracks), "track")
        return summary(self, self.song.name, tracks, f"{self.duration:g} s")

    @cached_property
    def instruments(self) -> tuple[Instrument, ...]:
        """The `Instrument` with which each track of the song begins, after any `wave=` option."""
        return tuple(by_change[None] for by_change in self.instruments_by_change)

    @cached_property
    def curves(self) -> tuple[Curves, ...]:
        """The `Curves` of each track of the song, without those that the caller has overridden."""
        return tuple(
            Curves(
                **{
                    key: curve
                    for key, curve in curves_that_are_set(track.curves).items()
                    if getattr(override, key) is None
                }
            )
            for track, override in zip(self.song.tracks, self._overrides, strict=True)
        )

    @cached_property
    def duration(self) -> float:
        """The length of the song in seconds, without its `tail`."""
        return self.seconds(self.song.ticks)

    @cached_property
    def loop_start(self) -> float:
        """The time at which the first loop starts, in seconds. It is 0 if there is no intro."""
        return self.seconds(self.song.loop_spans[0][0])

    @cached_property
    def tail(self) -> float:
        """The time for which releases, drums and echoes are heard after `duration`, in seconds."""
        # A note that ends before `start` has died away by the end of the song.
        start = self.duration - self._ringing.longest_seconds
        last_notes = (
            note
            for track in self.tracks
            for note in notes_between(self, track, start, self.duration)
        )
        return max([0.0, *(self._silent_at(note) - self.duration for note in last_notes)])

    @cached_property
    def notes(self) -> tuple[TimedNote, ...]:
        """Every note of the played tracks as a `TimedNote`, sorted by start and then by track.

        Each has `track`, `start` and `duration` (in seconds), `note` (a MIDI number), `frequency`
        (in Hz) and more: see `help()` on one of them. Rests are left out.
        """
        notes = (
            note for track in self.tracks for note in notes_between(self, track, 0, self.duration)
        )
        return tuple(sorted(notes, key=lambda note: note.start))

    @checked_arguments
    def instrument_of(self, track: int, note: Note) -> Instrument:
        """Return all the settings that the song and the caller have set for a written note.

        Args:
            track: The track's index, from 0.
            note: One of the `Note`s of that track.
        """
        return self.instruments_by_change[track][note.instrument]

    @checked_arguments
    def seconds(self, ticks: Ticks | float) -> float:
        """Convert a place in the song from ticks to seconds, following any tempo changes.

        Args:
            ticks: The number of ticks from the start of the song, with 1,920 to a beat.
        """
        return self._tempo_map.seconds(ticks)

    @checked_arguments
    def ticks(self, seconds: float) -> float:
        """Convert a place in the song from seconds to ticks, without rounding.

        Args:
            seconds: The time from the start of the timeline.
        """
        return self._tempo_map.ticks(seconds)

    @checked_arguments
    def track_index(self, track: int | str) -> int:
        """Return the index of a track, checking that the song has it.

        Args:
            track: An index from 0, or a name. If several tracks have that name, the first is meant.

        Raises:
            ValueError: The song has no such track.
        """
        names = [written.name for written in self.song.tracks]
        if isinstance(track, str) and track in names:
            return names.index(track)
        if isinstance(track, int) and 0 <= track < len(names):
            return track
        known = "".join(f", {name!r}" for name in names if name)
        raise ValueError(f"no track {track!r}: the song has 0 to {len(names) - 1}{known}")

    @cached_property
    def _track_keys(self) -> tuple[TrackKey, ...]:
        names = [track.name for track in self.song.tracks]
        return tuple(
            name if name and names.index(name) == index else index
            for index, name in enumerate(names)
        )

    @cached_property
    def _tempo_map(self) -> TempoMap:
        return TempoMap(self.song, self.speed)

    @cached_property
    def instruments_by_change(self) -> list[dict[Instrument | None, Instrument]]:
        """For each track, a dict of every combination of settings that the track uses.

        A key is a `Note.instrument`, which holds only what has changed since the track began. Its
        value combines that with the track's own settings and the caller's. The key None, for no
        change, is always there.
        """
        return [
            {
                change: effective_instrument(track.instrument, change, override)
                for change in (None, *filter(None, track.changes))
            }
            for track, override in zip(self.song.tracks, self._overrides, strict=True)
        ]

    @cached_property
    def _shortest_loop_seconds(self) -> float:
        return min(self.seconds(end) - self.seconds(start) for start, end in self.song.loop_spans)

    @cached_property
    def _ringing(self) -> Ringing:
        by_track = [by_change.values() for by_change in self.instruments_by_change]
        release_seconds = max(ring_seconds(each) for track in by_track for each in track)
        echo_seconds = tuple(
            self._tempo_map.longest_duration(max(map(last_echo_ticks, track))) for track in by_track
        )
        return Ringing(release_seconds, echo_seconds, release_seconds + max(echo_seconds))

    def _tick_seconds_at(self, seconds: float) -> float:
        """Return how long a tick lasts at a given time."""
        return self._tempo_map.seconds_per_tick_at(seconds)

    def _silent_at(self, note: TimedNote) -> float:
        """Return the time in seconds at which a note, or its last echo, has died away."""
        start = note.start
        if echo_ticks := last_echo_ticks(note.instrument):
            start = self.seconds(self.ticks(start) + echo_ticks)
        if note.instrument.wave == "drums":
            return start + KIT[kit_key(note.note, self.song.midi_mix)].seconds
        release = release_of(note.instrument.release, note.duration, note.legato)
        return start + note.duration + (release.fade_seconds - release.gap_seconds)

    def _timed_note(self, track: int, number: int, transpose: float) -> TimedNote | None:
        """Work out the time and pitch of a track's note, or return None if it is a rest."""
        written = self.song.tracks[track]
        note = written.notes[number]
        if note.note is None:
            return None
        tick = written.starts[number]
        instrument = self.instruments_by_change[track][note.instrument]
        shift = 0 if instrument.drums else self.transpose + transpose
        semitones_from_a4 = note.note + shift - A4_NOTE + (instrument.detune or 0) / 100
        start = self._tempo_map.seconds(tick)
        duration = self._tempo_map.duration(tick, gated_ticks(sounding_ticks(note), instrument))
        midi_note = note.note + round(shift)
        frequency = A4_HZ * 2 ** (semitones_from_a4 / 12)
        legato = note.style == "c" and instrument.gate in (None, 1)
        # This runs for every note, and keyword arguments would make it slower.
        return TimedNote(
            track,
            start,
            duration,
            midi_note,
            frequency,
            note.vibrato,
            legato,
            note,
            instrument,
            number,
        )


def notes_between(
    timeline: Timeline, track: int, start: float, end: float, transpose: float = 0
) -> Iterator[TimedNote]:
    """Yield, whole and in order, the notes of one track that overlap a span of seconds.

    Releases do not count, and nor does a note that only touches the span. A track that is not
    played yields nothing. `transpose` is added to the timeline's own transposition.
    """
    written = timeline.song.tracks[track]
    if track not in timeline.tracks:
        return
    # The search is one tick wider on each side, so that rounding cannot lose a note.
    first = bisect_right(written._latest_ends, timeline.ticks(start) - 1)
    last = min(len(written), bisect_left(written.starts, timeline.ticks(end) + 1))
    for number in range(first, last):
        note = timeline._timed_note(track, number, transpose)
        if note and note.start + note.duration > start and note.start < end:
            yield note


def ringing_of(timeline: Timeline) -> Ringing:
    """Return how long a timeline's releases, drums and echoes can last."""
    return timeline._ringing


def track_keys(timeline: Timeline) -> tuple[TrackKey, ...]:
    """Return, for each track, the key under which a player stores its volume and mute.

    A track of the next song that has the same key gets the same settings. The key is the track's
    name, or its index if it has no name or an earlier track has the same name.
    """
    return timeline._track_keys


def whole_song(timeline: Timeline) -> Timeline:
    """Undo all the caller's options but `wave`: the speed, transposition, volume, loops, tracks."""
    return Timeline(
        song=timeline._unlooped_song or timeline.song,
        speed=1,
        transpose=0,
        volume=1,
        tracks=tuple(range(len(timeline._overrides))),
        _overrides=timeline._overrides,
    )


def file_seconds(timeline: Timeline) -> float:
    """Return the length of a timeline's sound file, which includes the tail."""
    return min(timeline.duration + timeline.tail, timeline._most_file_seconds)


def override_of(timeline: Timeline, track: int) -> Instrument:
    """Return the settings that the caller gave for a track, which win over the song's own."""
    return timeline._overrides[track]


def retransposed(note: TimedNote, timeline: Timeline, transpose: float) -> TimedNote:
    """Return a note of a timeline as `notes_between` gives it for another `transpose`."""
    moved = timeline._timed_note(note.track, note.number, transpose)
    assert moved  # only a rest gives None
    return moved


def default_waves(timeline: Timeline) -> list[str]:
    """Return, for each track, the wave that it has if neither the song nor the caller names one."""
    return default_waves_of(timeline.song, timeline.instruments)


def format_minutes(seconds: float) -> str:
    """Format a time as a player shows it, such as "1:05"."""
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"
