"""A song in musical time: whole ticks, so nothing is rounded."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from operator import itemgetter
from typing import NamedTuple

from .errors import Diagnostic, ParseError
from .instrument import Instrument

TICKS_PER_BEAT = 1920  # divides into dotted 128ths, triplets, and MIDI files' usual resolutions

MAX_NOTES = 1_000_000
MAX_TRACKS = 256
MAX_NAME = 256
MAX_BPM = 10_000
MAX_SECONDS_IN_MEMORY = 3600


class Vibrato(NamedTuple):
    """The pitch swings `depth` Hz each way, `rate` times a second."""

    rate: float
    depth: float


class Note(NamedTuple):
    """A MIDI note number, or None for a rest, and its written length."""

    note: int | None
    ticks: int
    vibrato: Vibrato | None = None
    style: str = "n"  # natural, continuous or staccato

    @property
    def beats(self) -> float:
        return self.ticks / TICKS_PER_BEAT


@dataclass(frozen=True)
class Track:
    """One voice: notes and rests, one after another."""

    notes: tuple[Note, ...]
    name: str | None = None
    instrument: Instrument = field(default=Instrument())

    def __len__(self) -> int:
        return len(self.notes)

    def __iter__(self) -> Iterator[Note]:
        return iter(self.notes)

    @cached_property
    def starts(self) -> tuple[int, ...]:
        """The tick of each note, and last the track's length."""
        return tuple(accumulate(map(itemgetter(1), self.notes), initial=0))

    @cached_property
    def distinct(self) -> frozenset[Note]:
        """Each different sounding note, once."""
        return frozenset(note for note in set(self.notes) if note.note is not None)


@dataclass(frozen=True)
class Song:
    """What a reader makes of a source."""

    name: str
    bpm: float
    tracks: tuple[Track, ...]
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)
    dialect: str = "ptttl"
    tempo_changes: tuple[tuple[int, float], ...] = ()  # (tick, bpm), in order
    meter: float = 4
    loop_tick: int = 0
    loops: int = 0
    unknown_directives: tuple[str, ...] = ()  # kept, so that writing the song loses none

    def __post_init__(self) -> None:
        # The parser reports these with a position; this holds other readers to the same limits.
        if len(self.tracks) > MAX_TRACKS:
            raise ParseError(f"the song needs more than the limit of {MAX_TRACKS} tracks")

    @property
    def ticks(self) -> int:
        return max((track.starts[-1] for track in self.tracks), default=0)


def unrolled(song: Song, loops: int) -> Song:
    """`song` with its loop written out `loops` more times."""
    length, start = song.ticks, song.loop_tick
    if sum(map(len, song.tracks)) * (loops + 1) > 10 * MAX_NOTES:
        raise ValueError(f"{loops} loops would pass the limit of {10 * MAX_NOTES:,} written notes")
    tracks = []
    for track in song.tracks:
        notes = track.notes
        if track.starts[-1] < length:
            notes += (Note(None, length - track.starts[-1]),)
        again = []
        for tick, note in zip(track.starts, notes, strict=False):
            if tick >= start:
                again.append(note)
            elif tick + note.ticks > start:  # held across the loop's start: the rest of it sounds
                held = max(0, tick + sounding_ticks(note) - start)
                if held:
                    again.append(note._replace(ticks=held, style=note.style.replace("s", "n")))
                if silent := tick + note.ticks - start - held:
                    again.append(Note(None, silent))
        tracks.append(replace(track, notes=notes + tuple(again) * loops))
    changes = list(song.tempo_changes)
    if changes:
        opening = [bpm for tick, bpm in [(0, song.bpm), *changes] if tick <= start][-1]
        inside = [(start, opening), *((t, bpm) for t, bpm in changes if start < t < length)]
        for turn in range(1, loops + 1):
            changes += [(tick + turn * (length - start), bpm) for tick, bpm in inside]
    return replace(song, tracks=tuple(tracks), tempo_changes=tuple(changes))


def sounding_ticks(note: Note) -> int:
    """How much of its length a note sounds."""
    return note.ticks // 2 if note.style == "s" else note.ticks
