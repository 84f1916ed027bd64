"""Define `Note`, a note or a rest as it was written, with its vibrato and its slide."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from .curve import between, value_at
from .instrument import Instrument
from .ticks import TICKS_PER_BEAT, Ticks, exact, from_float

STYLES = ("n", "c", "s")  # natural, continuous and staccato


class Vibrato(NamedTuple):
    """A regular wavering of a note's pitch.

    At time t, the frequency is the note's own plus `depth * sin(2 * pi * rate * t)`.

    Attributes:
        rate: The number of cycles a second (Hz).
        depth: How far the frequency moves to each side, in Hz.
    """

    rate: float
    depth: float


class SlidePoint(NamedTuple):
    """One point on the pitch curve of a note that slides.

    A slide is a tuple of these, in order from share 0 to share 1. The pitch moves in a straight
    line, in semitones, from each point to the next.

    Attributes:
        share: The fraction of the note that has gone by: 0 at its start, and 1 at its end.
        semitones: How far the pitch is above the note's own at that moment. Negative is below.
    """

    share: float
    semitones: float


Slide = tuple[SlidePoint, ...]  # empty for a note that does not slide


# `TimedNote` and `Voice` keep their Note as `written`, so a field added here reaches every sink.
class Note(NamedTuple):
    """A note or a rest in a track, as it was written.

    Attributes:
        note: The MIDI note number (60 is middle C, and 69 is 440 Hz), or None for a rest.
        ticks: The time until the track's next note or rest, with 1,920 ticks to a beat. This is
            also the note's length, unless it has `held_ticks`. It is an int or a `Fraction`.
        vibrato: The note's `Vibrato`, or None.
        style: "n" (natural: a tiny gap before the next note), "c" (continuous: no gap) or "s"
            (staccato: it sounds for half its length).
        level: The note's amplitude, from 0 to 1.
        slide: Its pitch curve, as a tuple of `SlidePoint`s. It is empty for a steady pitch.
        instrument: An `Instrument` with only the settings that have changed since the track began,
            or None if none has.
        held_ticks: The note's own length in ticks if it lasts into the next note, as in a chord.
            Otherwise None. `track_of` works this out from start times.
    """

    note: int | None
    ticks: Ticks
    vibrato: Vibrato | None = None
    style: str = "n"
    level: float = 1.0
    slide: Slide = ()
    instrument: Instrument | None = None
    held_ticks: Ticks | None = None

    @property
    def beats(self) -> float:
        """The time until the track's next note or rest, in beats (quarter notes)."""
        return float(self.ticks / TICKS_PER_BEAT)


def sounding_ticks(note: Note) -> Ticks:
    """Return a note's length in ticks, or half that if staccato. A `gate` is not applied."""
    length = note.ticks if note.held_ticks is None else note.held_ticks
    return exact(Fraction(length, 2)) if note.style == "s" else length


def corner_ticks(note: Note) -> list[Ticks]:
    """Return the ticks into a note of its slide's *corners*: all points but the first and last."""
    length_ticks = note.held_ticks or note.ticks
    return [from_float(corner.share * length_ticks) for corner in note.slide[1:-1]]


def semitones_at(slide: Slide, fraction: float) -> float:
    """Return a slide's offset from the note's pitch when `fraction` of the note has gone by."""
    return value_at(slide, fraction) if slide else 0.0


def slide_between(slide: Slide, start_fraction: float, end_fraction: float) -> Slide:
    """Cut out the part of a slide between two fractions of its note, and rescale it to 0 to 1.

    The result is the slide for a note that has been cut short, as by a loop or a seek.
    `start_fraction` must be less than `end_fraction`.
    """
    if not slide or (start_fraction, end_fraction) == (0, 1):
        return slide
    span = end_fraction - start_fraction
    points = between(slide, start_fraction, end_fraction)
    return tuple(SlidePoint((share - start_fraction) / span, value) for share, value in points)
