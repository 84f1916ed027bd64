"""The wave and envelope that stand for each General MIDI program."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from ptttl_play import Instrument


class Family(NamedTuple):
    first_program: int
    name: str
    instrument: Instrument


def _family(
    first: int, name: str, wave: str, attack: int, decay: int, sustain: float, release: int
) -> Family:
    return Family(first, name, Instrument(wave, attack, decay, sustain, release))


DRUM_KIT = Family(0, "drums", Instrument("drums"))

_FAMILIES = (
    _family(1, "piano", "pulse25", 3, 1100, 0.15, 70),
    _family(9, "bells", "triangle", 2, 700, 0.05, 150),
    _family(17, "organ", "square", 6, 60, 0.75, 30),
    _family(25, "guitar", "pulse25", 3, 800, 0.15, 60),
    _family(30, "guitar", "sawtooth", 4, 500, 0.7, 50),
    _family(33, "bass", "triangle", 3, 600, 0.7, 30),
    _family(41, "strings", "sawtooth", 45, 200, 0.75, 120),
    _family(46, "harp", "triangle", 3, 550, 0.05, 120),
    _family(49, "ensemble", "sawtooth", 70, 300, 0.65, 200),
    _family(53, "choir", "triangle", 60, 300, 0.8, 160),
    _family(56, "brass", "sawtooth", 18, 180, 0.8, 50),
    _family(65, "reed", "square", 15, 150, 0.8, 40),
    _family(73, "pipe", "triangle", 25, 150, 0.9, 60),
    _family(81, "lead", "square", 3, 120, 0.75, 30),
    _family(82, "lead", "sawtooth", 3, 120, 0.75, 30),
    _family(89, "pad", "triangle", 120, 500, 0.7, 300),
    _family(97, "effect", "pulse12", 30, 900, 0.4, 200),
    _family(105, "plucked", "pulse12", 2, 550, 0.1, 70),
    _family(110, "fiddle", "sawtooth", 20, 150, 0.75, 50),
    _family(113, "percussion", "triangle", 2, 260, 0, 80),
    _family(120, "noise", "noise", 40, 600, 0.2, 100),
)


def family_of(program: int) -> Family:
    return _FAMILIES[bisect_right(_FAMILIES, program, key=lambda family: family.first_program) - 1]
