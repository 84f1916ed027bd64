"""Define the tick, the unit of exact musical time."""

from __future__ import annotations

from fractions import Fraction

# A beat is a quarter note. With this many ticks, dotted 128th notes, triplets and the usual
# resolutions of MIDI files all come to whole numbers.
TICKS_PER_BEAT = 1920
WHOLE_NOTE_TICKS = 4 * TICKS_PER_BEAT

_MAX_DENOMINATOR = 100_000

Ticks = int | Fraction  # a Fraction only for an odd length, such as a seventh of a whole note
Span = tuple[Ticks, Ticks]  # a start, and an end that is not included


def exact(ticks: Ticks) -> Ticks:
    """Return `ticks` as an int if it is a whole number, and otherwise as the same Fraction."""
    return ticks.numerator if ticks.denominator == 1 else ticks


def from_float(ticks: float) -> Ticks:
    """Recover exact ticks from a float, by rounding it to a simple fraction."""
    if ticks % 1 == 0:  # the usual case, and fractions are slow
        return int(ticks)
    return exact(Fraction(ticks).limit_denominator(_MAX_DENOMINATOR))
