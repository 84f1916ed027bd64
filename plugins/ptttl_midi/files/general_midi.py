"""Choose the wave, envelope and filter with which our synth plays each General MIDI program."""

from __future__ import annotations

from bisect import bisect_right
from typing import Any, NamedTuple

from ptttl_play import Instrument


class Family(NamedTuple):
    """A range of General MIDI programs that we play with the same sound.

    Attributes:
        first_program: Its lowest program, counted from 1. It ends where the next family begins.
        name: The name for a track that has none in the file.
        instrument: The wave, the envelope and the cutoff.
    """

    first_program: int
    name: str
    instrument: Instrument


DRUM_KIT = Family(0, "drums", Instrument("drums", cutoff=10_000))

# In order of program. Times are in milliseconds, and the cutoff is in Hz.
_SETTINGS = ("wave", "attack", "decay", "sustain", "release", "cutoff")
_ROWS: tuple[tuple[Any, ...], ...] = (
    # the first program, the name, and then _SETTINGS
    (1, "piano", "pulse25", 3, 1100, 0.15, 70, 4500),
    (9, "bells", "triangle", 2, 700, 0.05, 150, 9000),
    (17, "organ", "square", 6, 60, 0.75, 30, 6000),
    (25, "guitar", "pulse25", 3, 800, 0.15, 60, 4500),
    (30, "guitar", "sawtooth", 4, 500, 0.7, 50, 5500),
    (33, "bass", "triangle", 3, 600, 0.7, 30, 2000),
    (41, "strings", "sawtooth", 45, 200, 0.75, 120, 6000),
    (46, "harp", "triangle", 3, 550, 0.05, 120, 5000),
    (49, "ensemble", "sawtooth", 70, 300, 0.65, 200, 5500),
    (53, "choir", "triangle", 60, 300, 0.8, 160, 4000),
    (56, "brass", "sawtooth", 18, 180, 0.8, 50, 6000),
    (65, "reed", "square", 15, 150, 0.8, 40, 5000),
    (73, "pipe", "triangle", 25, 150, 0.9, 60, 6000),
    (81, "lead", "square", 3, 120, 0.75, 30, 9000),
    (82, "lead", "sawtooth", 3, 120, 0.75, 30, 9000),
    (89, "pad", "triangle", 120, 500, 0.7, 300, 4000),
    (97, "effect", "pulse12", 30, 900, 0.4, 200, 6000),
    (105, "plucked", "pulse12", 2, 550, 0.1, 70, 6500),
    (110, "fiddle", "sawtooth", 20, 150, 0.75, 50, 6500),
    (113, "percussion", "triangle", 2, 260, 0, 80, 8000),
    (120, "noise", "noise", 40, 600, 0.2, 100, 8000),
)
_FAMILIES = tuple(
    Family(first_program, name, Instrument(**dict(zip(_SETTINGS, values, strict=True))))
    for first_program, name, *values in _ROWS
)


def family_of(program: int) -> Family:
    """Return the family of a program from 1 to 128."""
    following = bisect_right(_FAMILIES, program, key=lambda family: family.first_program)
    return _FAMILIES[following - 1]
