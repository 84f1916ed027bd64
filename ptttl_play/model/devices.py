"""Describe what the RTTTL parsers of small devices accept.

`writing/rtttl.py` uses this table to fit a song to a device, and `notation/ptttl/device_check.py`
uses it to report what would not play there. To add a device, add an entry to `_ALL_DEVICES`. The
entries are taken from the sources that docs/devices.md lists.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from .limits import MAX_BPM
from .pitch import A4_HZ, A4_NOTE, note_number

_ANY_TEMPO = range(1, MAX_BPM + 1)
_NOKIA_TEMPOS = (
    *(25, 28, 31, 35, 40, 45, 50, 56, 63, 70, 80, 90, 100, 112, 125, 140),
    *(160, 180, 200, 225, 250, 285, 320, 355, 400, 450, 500, 565, 635, 715, 800, 900),
)
_COUNTS_PER_SLOT = 255  # Bluejay stores a duration in one byte


class Device(NamedTuple):
    """The subset of RTTTL that one device reads.

    Attributes:
        name: The name that `--device` takes.
        notes: The MIDI note numbers that the device plays.
        tempos: The tempos that it accepts, in beats a minute, in rising order.
        shortest: Its shortest note length, as notation writes it: 32 is a 32nd note.
        odd_lengths: Whether it reads lengths such as 3 or 6: any whole number up to `shortest`, and
            not only the powers of two.
        dot: Where the dot must stand: "before" the octave (`e.5`), "after" it (`e5.`) or "either".
        max_name_bytes: The longest song name in bytes, or None for no limit.
        fixed_settings: Whether the settings must be exactly `d`, `o` and `b`, in that order.
        spellings: The variations of syntax that it accepts: "capitals", "h" (for the note b), "_"
            (as an accidental), "spaces" (before a note) and "commas" (with no note between them).
        slots: The size of its memory for a tune, as `slots_for` counts it, or None for no limit.
    """

    name: str
    notes: range
    tempos: Sequence[int]
    shortest: int
    odd_lengths: bool
    dot: str
    max_name_bytes: int | None = None
    fixed_settings: bool = False
    spellings: frozenset[str] = frozenset()
    slots: int | None = None


def _pitch_range(lowest: str, highest: str) -> range:
    """Return the MIDI note numbers between two names such as "c4" and "c#7", both included."""

    def number(name: str) -> int:
        return note_number(name[0], octave=int(name[-1]), accidental=name.count("#"))

    return range(number(lowest), number(highest) + 1)


_ALL_DEVICES = (
    # The dot is where ESPHome 2026.10 wants it. Version 2024.10 wants it before the octave, but the
    # other limits hold for both.
    Device(
        name="esphome",
        notes=_pitch_range("c4", "b7"),
        tempos=range(6, 256),
        shortest=128,
        odd_lengths=True,
        dot="after",
        max_name_bytes=15,
        fixed_settings=True,
        spellings=frozenset({"h", "spaces", "commas"}),
    ),
    Device(
        name="adafruit",
        notes=_pitch_range("c4", "c#7"),
        tempos=_ANY_TEMPO,
        shortest=64,
        odd_lengths=True,
        dot="before",
        spellings=frozenset({"capitals", "spaces"}),
    ),
    Device(
        name="flipper",
        notes=_pitch_range("c1", "b8"),
        tempos=_ANY_TEMPO,
        shortest=128,
        odd_lengths=True,
        dot="after",
        fixed_settings=True,
        spellings=frozenset({"capitals", "spaces", "commas", "_"}),
    ),
    # Editions of the RTTTL specification number the octaves 4 to 7, or 5 to 8. Both have 5 to 7.
    Device(
        name="nokia",
        notes=_pitch_range("c5", "b7"),
        tempos=_NOKIA_TEMPOS,
        shortest=32,
        odd_lengths=False,
        dot="after",
        max_name_bytes=10,
        spellings=frozenset({"capitals", "h"}),
    ),
    Device(
        name="arduino",
        notes=_pitch_range("c4", "b7"),
        tempos=_ANY_TEMPO,
        shortest=128,
        odd_lengths=True,
        dot="before",
        fixed_settings=True,
        spellings=frozenset({"commas"}),
    ),
    Device(
        name="bluejay",
        notes=_pitch_range("d#3", "d7"),
        tempos=_ANY_TEMPO,
        shortest=64,
        odd_lengths=False,
        dot="either",
        spellings=frozenset({"h", "spaces"}),
        slots=62,
    ),
)
DEVICES = {device.name: device for device in _ALL_DEVICES}


def device_named(name: str) -> Device:
    """Return the device with this name, ignoring case, or raise a ValueError listing the names."""
    if name.lower() not in DEVICES:
        raise ValueError(f"no device is named {name!r}: expected one of {', '.join(DEVICES)}")
    return DEVICES[name.lower()]


def slots_for(note: int | None, seconds: float) -> int:
    """Return how many slots of memory a note, or a rest (None), needs in Bluejay.

    Bluejay is firmware for the motor controllers of drones. One of its slots holds up to 255 cycles
    of a note's wave, or up to 255 ms of a rest.
    """
    counts_per_second = 1000 if note is None else A4_HZ * 2 ** ((note - A4_NOTE) / 12)
    return ceil(round(seconds * counts_per_second) / _COUNTS_PER_SLOT)
