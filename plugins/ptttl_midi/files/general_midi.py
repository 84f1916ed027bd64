"""Choose the wave and envelope with which our own synth plays each General MIDI program."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

from ptttl_play import Instrument


class Family(NamedTuple):
    """A range of General MIDI programs that we play with the same sound.

    Attributes:
        first_program: Its lowest program, counted from 1. It ends where the next family begins.
        name: The name for a track that has none in the file.
        instrument: The wave and the envelope.
    """

    first_program: int
    name: str
    instrument: Instrument


DRUM_KIT = Family(0, "drums", Instrument("drums"))

# In order of program. Times are in milliseconds.
_FAMILIES = (
    Family(1, "piano", Instrument("pulse25", attack=3, decay=1100, sustain=0.15, release=70)),
    Family(9, "bells", Instrument("triangle", attack=2, decay=700, sustain=0.05, release=150)),
    Family(17, "organ", Instrument("square", attack=6, decay=60, sustain=0.75, release=30)),
    Family(25, "guitar", Instrument("pulse25", attack=3, decay=800, sustain=0.15, release=60)),
    Family(30, "guitar", Instrument("sawtooth", attack=4, decay=500, sustain=0.7, release=50)),
    Family(33, "bass", Instrument("triangle", attack=3, decay=600, sustain=0.7, release=30)),
    Family(41, "strings", Instrument("sawtooth", attack=45, decay=200, sustain=0.75, release=120)),
    Family(46, "harp", Instrument("triangle", attack=3, decay=550, sustain=0.05, release=120)),
    Family(49, "ensemble", Instrument("sawtooth", attack=70, decay=300, sustain=0.65, release=200)),
    Family(53, "choir", Instrument("triangle", attack=60, decay=300, sustain=0.8, release=160)),
    Family(56, "brass", Instrument("sawtooth", attack=18, decay=180, sustain=0.8, release=50)),
    Family(65, "reed", Instrument("square", attack=15, decay=150, sustain=0.8, release=40)),
    Family(73, "pipe", Instrument("triangle", attack=25, decay=150, sustain=0.9, release=60)),
    Family(81, "lead", Instrument("square", attack=3, decay=120, sustain=0.75, release=30)),
    Family(82, "lead", Instrument("sawtooth", attack=3, decay=120, sustain=0.75, release=30)),
    Family(89, "pad", Instrument("triangle", attack=120, decay=500, sustain=0.7, release=300)),
    Family(97, "effect", Instrument("pulse12", attack=30, decay=900, sustain=0.4, release=200)),
    Family(105, "plucked", Instrument("pulse12", attack=2, decay=550, sustain=0.1, release=70)),
    Family(110, "fiddle", Instrument("sawtooth", attack=20, decay=150, sustain=0.75, release=50)),
    Family(113, "percussion", Instrument("triangle", attack=2, decay=260, sustain=0, release=80)),
    Family(120, "noise", Instrument("noise", attack=40, decay=600, sustain=0.2, release=100)),
)


def family_of(program: int) -> Family:
    """Return the family of a program from 1 to 128."""
    following = bisect_right(_FAMILIES, program, key=lambda family: family.first_program)
    return _FAMILIES[following - 1]
