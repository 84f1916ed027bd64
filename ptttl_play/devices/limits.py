"""Describe what the RTTTL parsers of small devices accept.

To add a device, add an entry to `_ALL_DEVICES`. docs/devices.md says which version of which parser
each entry follows.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from math import ceil
from typing import NamedTuple

from ..model.limits import MAX_BPM
from ..model.pitch import A4_HZ, A4_NOTE, note_number, octave_of
from ..notation.ptttl.grammar import STANDARD_LENGTHS

_ANY_TEMPO = range(1, MAX_BPM + 1)
_NOKIA_TEMPOS = (
    *(25, 28, 31, 35, 40, 45, 50, 56, 63, 70, 80, 90, 100, 112, 125, 140),
    *(160, 180, 200, 225, 250, 285, 320, 355, 400, 450, 500, 565, 635, 715, 800, 900),
)
_TASMOTA_CONSOLE_BYTES = 799  # in one line, with its command
_COUNTS_PER_SLOT = 255  # Bluejay stores a duration in one byte


class Spelling(Enum):
    """A variation of RTTTL's syntax that only some devices read."""

    CAPITALS = auto()  # `D=4` and `8C`
    H_FOR_B = auto()  # `h`
    UNDERSCORE_FOR_SHARP = auto()  # `c_`
    E_AND_B_SHARP = auto()  # `e#` for f, and `b#` for c
    SPACED_SETTINGS = auto()  # `d=4, o=5`
    SPACED_NOTES = auto()  # `c , d`
    SPARE_COMMA = auto()  # `,c,,d`
    TRAILING_COMMA = auto()  # `c,d,`
    # Only Flipper Music Format has these two.
    SEVERAL_DOTS = auto()  # `c..`
    SPACE_FOR_COMMA = auto()  # `c d`, but only if no comma comes later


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
        spellings: The variations of syntax that it accepts.
        fixed_settings: Whether the settings must be exactly `d`, `o` and `b`, in that order.
        standard_default_length: Whether `d=` must be 1, 2, 4, 8, 16 or 32, even if a note may have
            other lengths.
        max_name_bytes: The longest song name in bytes, or None for no limit.
        max_bytes: The longest text in bytes, with its name and settings, or None for no limit.
        slots: The size of its memory for a tune, as `slots_for` counts it, or None for no limit.
        short_length_warning: A warning to give if a song has a length such as 64, or "".
        joins_repeated_notes: Whether it plays `c,c` as one long note, with no gap.
        older: An older version of the device, with narrower limits, or None. `dumps` writes for
            that one, so that its text plays on both.
    """

    name: str
    notes: range
    tempos: Sequence[int]
    shortest: int
    odd_lengths: bool
    dot: str
    spellings: frozenset[Spelling]
    fixed_settings: bool = False
    standard_default_length: bool = False
    max_name_bytes: int | None = None
    max_bytes: int | None = None
    slots: int | None = None
    short_length_warning: str = ""
    joins_repeated_notes: bool = False
    older: Device | None = None

    @property
    def octaves(self) -> range:
        """The octaves in which the device has any notes."""
        return range(octave_of(self.notes[0]), octave_of(self.notes[-1]) + 1)

    def warning_for(self, length: int) -> str:
        """Return a warning if only some versions of the device play this length, or else ""."""
        return self.short_length_warning if length > STANDARD_LENGTHS[-1] else ""


def _pitch_range(lowest: str, highest: str) -> range:
    """Return the MIDI note numbers between two names such as "c4" and "c#7", both included."""

    def number(name: str) -> int:
        return note_number(name[0], octave=int(name[-1]), accidental=name.count("#"))

    return range(number(lowest), number(highest) + 1)


_ESPHOME_2025 = Device(
    name="esphome-2025",
    notes=_pitch_range("c4", "b7"),
    tempos=range(6, 256),  # at a slower tempo, a dotted whole note overflows its 16 bits
    shortest=128,
    odd_lengths=True,
    dot="before",
    spellings=frozenset(
        {
            Spelling.H_FOR_B,
            Spelling.E_AND_B_SHARP,
            Spelling.SPACED_SETTINGS,
            Spelling.SPACED_NOTES,
            Spelling.SPARE_COMMA,
        }
    ),
    fixed_settings=True,
    max_name_bytes=15,
)
_ESPHOME_2026_2 = _ESPHOME_2025._replace(name="esphome", dot="after")
_ESPHOME_2026_10 = _ESPHOME_2026_2._replace(
    tempos=range(6, MAX_BPM + 1),
    spellings=_ESPHOME_2026_2.spellings | {Spelling.TRAILING_COMMA},
    fixed_settings=False,
    standard_default_length=True,
    max_name_bytes=63,
    older=_ESPHOME_2026_2,
)
_OLD_ARDUINO = Device(
    name="arduino",
    notes=_pitch_range("c4", "b7"),
    tempos=_ANY_TEMPO,
    shortest=128,
    odd_lengths=True,
    dot="before",
    spellings=frozenset({Spelling.E_AND_B_SHARP, Spelling.TRAILING_COMMA}),
    fixed_settings=True,
    short_length_warning=(
        "NonBlockingRTTTL plays lengths such as 64, but AnyRtttl 2.6 gives them the default length"
    ),
)
_ARDUINO = _OLD_ARDUINO._replace(dot="either", older=_OLD_ARDUINO)
_ESP8266_AUDIO = Device(
    name="ESP8266Audio",
    notes=_pitch_range("c4", "b7"),
    tempos=_ANY_TEMPO,
    shortest=128,
    odd_lengths=True,
    dot="after",
    spellings=frozenset(
        {
            Spelling.CAPITALS,
            Spelling.E_AND_B_SHARP,
            Spelling.SPACED_SETTINGS,
            Spelling.SPACED_NOTES,
            Spelling.TRAILING_COMMA,
        }
    ),
    fixed_settings=True,
)

_ALL_DEVICES = (
    _ESPHOME_2026_10,
    _ESPHOME_2025,
    # Tasmota has its own copy of the library, from before the dot moved behind the octave.
    _ESP8266_AUDIO._replace(
        name="tasmota",
        dot="before",
        max_bytes=_TASMOTA_CONSOLE_BYTES - len("I2SRtttl "),
        joins_repeated_notes=True,
    ),
    # Meshtastic uses Arduino's parser for a buzzer and this one for a speaker, so both must agree.
    _ESP8266_AUDIO._replace(
        name="meshtastic", spellings=_ESP8266_AUDIO.spellings & _ARDUINO.spellings, max_bytes=230
    ),
    Device(
        name="adafruit",
        notes=_pitch_range("c4", "c#7"),
        tempos=_ANY_TEMPO,
        shortest=64,
        odd_lengths=True,
        dot="before",
        spellings=frozenset({Spelling.CAPITALS, Spelling.SPACED_NOTES}),
    ),
    Device(
        name="flipper",
        notes=_pitch_range("c1", "b8"),
        tempos=_ANY_TEMPO,
        shortest=128,
        odd_lengths=True,
        dot="after",
        spellings=frozenset(
            {
                Spelling.CAPITALS,
                Spelling.UNDERSCORE_FOR_SHARP,
                Spelling.E_AND_B_SHARP,
                Spelling.SPACED_SETTINGS,
                Spelling.SPACED_NOTES,
                Spelling.TRAILING_COMMA,
            }
        ),
        fixed_settings=True,
    ),
    # Editions of the RTTTL specification number the octaves 4 to 7, or 5 to 8. Both have 5 to 7.
    Device(
        name="nokia",
        notes=_pitch_range("c5", "b7"),
        tempos=_NOKIA_TEMPOS,
        shortest=32,
        odd_lengths=False,
        dot="after",
        spellings=frozenset({Spelling.CAPITALS, Spelling.H_FOR_B}),
        max_name_bytes=10,
    ),
    _ARDUINO,
    Device(
        name="bluejay",
        notes=_pitch_range("d#3", "d7"),
        tempos=_ANY_TEMPO,
        shortest=64,
        odd_lengths=False,
        dot="either",
        spellings=frozenset({Spelling.H_FOR_B, Spelling.SPACED_NOTES}),
        standard_default_length=True,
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
