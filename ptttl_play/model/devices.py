"""What the RTTTL parsers of small devices accept. Each row is taken from that parser's source."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

_NOKIA_TEMPOS = (
    *(25, 28, 31, 35, 40, 45, 50, 56, 63, 70, 80, 90, 100, 112, 125, 140),
    *(160, 180, 200, 225, 250, 285, 320, 355, 400, 450, 500, 565, 635, 715, 800, 900),
)


class Device(NamedTuple):
    name: str
    notes: range  # MIDI numbers
    tempos: Sequence[int]
    shortest: int  # length
    odd_lengths: bool  # any whole number up to `shortest`, and not only 1, 2, 4...
    dot: str  # "before" the octave, "after" it, or "either"
    name_bytes: int | None = None
    fixed_settings: bool = False  # d, o and b must all be there, in that order
    # What it reads beyond the plainest spelling.
    takes: frozenset[str] = frozenset()
    slots: int | None = None  # of memory: see `slots_for`


DEVICES = {
    device.name: device
    for device in (
        # The dot is 2026.10's. The rest also holds for 2024.10, which had the dot first.
        Device(
            "esphome",
            range(60, 108),
            range(6, 256),
            128,
            True,
            "after",
            15,
            True,
            frozenset({"h", "spaces", "commas"}),
        ),
        Device(
            "adafruit",
            range(60, 98),
            range(1, 10_001),
            64,
            True,
            "before",
            takes=frozenset({"capitals", "spaces"}),
        ),
        Device(
            "flipper",
            range(24, 120),
            range(1, 10_001),
            128,
            True,
            "after",
            None,
            True,
            frozenset({"capitals", "spaces", "commas", "_"}),
        ),
        # Editions of the specification number the octaves 4 to 7, or 5 to 8.
        Device(
            "nokia",
            range(72, 108),
            _NOKIA_TEMPOS,
            32,
            False,
            "after",
            10,
            takes=frozenset({"capitals", "h"}),
        ),
        Device(
            "arduino",
            range(60, 108),
            range(1, 10_001),
            128,
            True,
            "before",
            None,
            True,
            frozenset({"commas"}),
        ),
        Device(
            "bluejay",
            range(51, 99),
            range(1, 10_001),
            64,
            False,
            "either",
            takes=frozenset({"h", "spaces"}),
            slots=62,
        ),
    )
}


def device_named(name: str) -> Device:
    if name.lower() not in DEVICES:
        raise ValueError(f"no device is named {name!r}: expected one of {', '.join(DEVICES)}")
    return DEVICES[name.lower()]


def slots_for(note: int | None, seconds: float) -> int:
    """In a motor controller, a slot holds 255 cycles of a note, or 255 ms of a rest."""
    per_second = 1000 if note is None else 440 * 2 ** ((note - 69) / 12)
    return ceil(round(seconds * per_second) / 255)
