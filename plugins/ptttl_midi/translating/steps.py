"""What is to happen on the cable, and when. A `voice` is a Voice's key."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from math import log2, pi, sin
from typing import NamedTuple, get_args

from ..protocol import WHEEL_CENTRE


class Setup(NamedTuple):
    """How a track wants its channel, in the cable's numbers. None is for what it does not set."""

    channel: int
    program: int | None = None
    volume: int | None = None
    pan: int | None = None
    bend_range: int | None = None


class Swing(NamedTuple):
    """A vibrato whose depth is a share of the note's frequency."""

    rate_hz: float = 0.0
    depth: float = 0.0
    delay_seconds: float = 0.0

    def semitones(self, age_seconds: float) -> float:
        seconds = max(0.0, age_seconds - self.delay_seconds)
        return 12 * log2(1 + self.depth * sin(2 * pi * self.rate_hz * seconds))


class Pitch(NamedTuple):
    """Where the wheel is to stand. The vibrato is added on sending, so that it stays in Hz."""

    semitones: float = 0.0
    range_semitones: int = 1
    swing: Swing = Swing()

    def wheel(self, age_seconds: float) -> int:
        share = (self.semitones + self.swing.semitones(age_seconds)) / max(self.range_semitones, 1)
        return min(max(round(WHEEL_CENTRE * (1 + share)), 0), 2 * WHEEL_CENTRE - 1)


class KeepOnly(NamedTuple):
    """End every voice but these. With `all_notes_off`, send that too if none is left."""

    seconds: float
    voices: frozenset[Hashable] = frozenset()
    clock_runs: bool = False
    all_notes_off: bool = False


class Prepare(NamedTuple):
    """Set a channel up ahead of its first note."""

    seconds: float
    setup: Setup


class Resend(NamedTuple):
    """Send a channel's set-up again, for a listener that has connected since."""

    seconds: float
    channel: int


class NoteOff(NamedTuple):
    seconds: float
    voice: Hashable


class Pulse(NamedTuple):
    """A MIDI clock. Those of one `take` are numbered in a row. In a pause the take is None."""

    seconds: float
    take: Hashable
    number: int


class NoteOn(NamedTuple):
    seconds: float
    voice: Hashable
    part: Hashable  # the same for the voices of one track's chords
    setup: Setup
    note: int
    velocity: int
    pitch: Pitch
    age_seconds: float  # of a note that is entered in the middle


class Bend(NamedTuple):
    seconds: float
    voice: Hashable
    pitch: Pitch


# Steps that fall on the same instant are sent in this order.
Step = KeepOnly | NoteOff | Prepare | Resend | Pulse | NoteOn | Bend
_RANKS = {kind: rank for rank, kind in enumerate(get_args(Step))}


def instant(seconds: float) -> float:
    """Rounded, so that a note's end and the next one's start are the same time."""
    return round(seconds, 7)


def in_order(steps: Iterable[Step]) -> list[Step]:
    return sorted(steps, key=lambda step: (instant(step.seconds), _RANKS[type(step)]))
