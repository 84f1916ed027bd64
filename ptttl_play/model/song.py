"""A song in musical time: exact ticks, so nothing is rounded."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from .errors import Diagnostic, ParseError
from .instrument import Instrument
from .limits import MAX_TRACKS

TICKS_PER_BEAT = 1920  # divides into dotted 128ths, triplets, and MIDI files' usual resolutions

Ticks = int | Fraction  # a fraction only for an odd length, such as a seventh


class Vibrato(NamedTuple):
    """The pitch swings `depth` Hz each way, `rate` times a second."""

    rate: float
    depth: float


class SlidePoint(NamedTuple):
    """When this `share` of a note has gone by, it is `semitones` off its pitch."""

    share: float
    semitones: float


Slide = tuple[SlidePoint, ...]  # from share 0 to share 1, joined by straight lines


class Note(NamedTuple):
    """A MIDI note number, or None for a rest, and the ticks until the track's next note.

    Timed notes and voices carry it along as `written`, so a new field reaches every sink.
    """

    note: int | None
    ticks: Ticks
    vibrato: Vibrato | None = None
    style: str = "n"  # natural, continuous or staccato
    level: float = 1.0  # of amplitude
    slide: Slide = ()
    instrument: Instrument | None = None  # the settings that have changed in its track so far
    held_ticks: Ticks | None = None  # its own length, in a track that has chords

    @property
    def beats(self) -> float:
        return float(self.ticks / TICKS_PER_BEAT)

    @property
    def sounding_ticks(self) -> Ticks:
        length = self.ticks if self.held_ticks is None else self.held_ticks
        return exact(Fraction(length, 2)) if self.style == "s" else length


class TempoChange(NamedTuple):
    tick: Ticks
    bpm: float


@dataclass(frozen=True)
class Track:
    """Notes and rests, in the order in which they start."""

    notes: tuple[Note, ...]
    name: str | None = None
    instrument: Instrument = field(default=Instrument())

    def __len__(self) -> int:
        return len(self.notes)

    def __iter__(self) -> Iterator[Note]:
        return iter(self.notes)

    @cached_property
    def starts(self) -> tuple[Ticks, ...]:
        """The tick of each note, and last the track's length."""
        return tuple(accumulate([note.ticks for note in self.notes], initial=0))

    @cached_property
    def distinct(self) -> frozenset[Note]:
        """Each different sounding note, once."""
        return frozenset(note for note in set(self.notes) if note.note is not None)

    @cached_property
    def has_chords(self) -> bool:
        return any(note.held_ticks is not None for note in self.distinct)

    @cached_property
    def changes(self) -> frozenset[Instrument | None]:
        """Each different `instrument` of its notes."""
        return frozenset(note.instrument for note in self.distinct)

    @cached_property
    def latest_ends(self) -> tuple[Ticks, ...]:
        """For each note, the tick by which it and all before it have ended."""
        if not self.has_chords:
            return self.starts[1:]
        ends = (at + note.sounding_ticks for at, note in zip(self.starts, self.notes, strict=False))
        return tuple(accumulate(ends, max))


@dataclass(frozen=True)
class Song:
    """What a reader makes of a source."""

    name: str
    bpm: float
    tracks: tuple[Track, ...]
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)
    dialect: str = "ptttl"
    tempo_changes: tuple[tuple[Ticks, float], ...] = ()  # each a TempoChange, in order
    meter: float = 4
    loop_tick: Ticks = 0
    loops: int = 0
    unknown_directives: tuple[str, ...] = ()  # kept, so that writing the song loses none
    midi_mix: bool = False  # volumes count as on a General MIDI synth, and the whole is normalized

    def __post_init__(self) -> None:
        # The parser reports these with a position; this holds other readers to the same limits.
        if len(self.tracks) > MAX_TRACKS:
            raise ParseError(f"the song needs more than the limit of {MAX_TRACKS} tracks")

    @property
    def ticks(self) -> Ticks:
        return max((track.starts[-1] for track in self.tracks), default=0)

    @property
    def tempos(self) -> list[TempoChange]:
        """The opening tempo and its changes."""
        return [TempoChange(0, self.bpm), *map(TempoChange._make, self.tempo_changes)]


def exact(ticks: Ticks) -> Ticks:
    """As a whole number, if it is one."""
    return ticks.numerator if ticks.denominator == 1 else ticks


def semitones_at(slide: Slide, share: float) -> float:
    if not slide:
        return 0.0
    index = bisect_right(slide, share, key=lambda point: point.share)
    if index in (0, len(slide)):
        return slide[min(index, len(slide) - 1)].semitones
    before, after = slide[index - 1], slide[index]
    progress = (share - before.share) / (after.share - before.share)
    return before.semitones + (after.semitones - before.semitones) * progress


def slide_between(slide: Slide, first: float, last: float) -> Slide:
    """The slide of a note that is only what lies between two shares of the one that had `slide`."""
    if not slide or (first, last) == (0, 1):
        return slide
    inside = [
        SlidePoint((point.share - first) / (last - first), point.semitones)
        for point in slide
        if first < point.share < last
    ]
    ends = semitones_at(slide, first), semitones_at(slide, last)
    return SlidePoint(0.0, ends[0]), *inside, SlidePoint(1.0, ends[1])
