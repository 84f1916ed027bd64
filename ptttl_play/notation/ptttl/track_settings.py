"""Parse the value of a track setting, such as `wave=sine` or `pan=-0.5`.

The same settings may stand in a `//@ track` directive, among a song's settings, and between notes.
Their ranges are checked by `Instrument`, in model/instrument.py.
"""

from __future__ import annotations

import re
from typing import Any

from ...model.instrument import RANGES, WHOLE_NUMBERS, Instrument, Wave
from ..report import quoted
from .tokens import int_or_float

TRACK_KEYS = ("wave", "arpeggio", "bank", *RANGES)

# Accepts `81`. Refuses `-1` and `1.0`.
_WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")
# Accepts `-0.5`, `.5` and `3`. Refuses `1e3` and `nan`.
_DECIMAL = re.compile(r"[-+]?(?:\d{1,9}\.?\d{0,20}|\.\d{1,20})")
# A sign separates numbers too, because between notes a comma would end the setting.
# Accepts `0,4` and `0+4`. Refuses `-4`.
_BETWEEN_NUMBERS = re.compile(r",|(?<=[\d.])(?=[-+])")


def read_track_setting(key: str, text: str) -> Instrument:
    """Return an Instrument in which only `key`, one of TRACK_KEYS, is set.

    Raises:
        ValueError: `text` is not a valid value for that key.
    """
    value: Any
    if key == "wave":
        is_name = text[:1].isalpha()
        value = text.lower() if is_name else Wave.from_harmonics(_read_numbers("a harmonic", text))
    elif key == "arpeggio":
        value = _read_numbers("an arpeggio's step", text)
    elif key == "bank":
        value = _read_numbers("a bank", text)
        if any(number % 1 for number in value):
            raise ValueError(f"expected one or two whole numbers for a bank, not {quoted(text)}")
    elif key == "program" and text[:1].isalpha():
        value = text
    else:
        value = read_number(key, text, whole=key in WHOLE_NUMBERS)
    return Instrument(**{key: value})


def is_number(text: str) -> bool:
    """Return whether `read_number` would accept a text."""
    return bool(_DECIMAL.fullmatch(text))


def read_number(what: str, text: str, whole: bool = False) -> float:
    """Parse a decimal or a `whole` number, or raise a ValueError that names it as `what`."""
    pattern = _WHOLE_NUMBER if whole else _DECIMAL
    if not pattern.fullmatch(text):
        expected = "a whole number" if whole else "a number"
        raise ValueError(f"expected {expected} for {what}, not {quoted(text)}")
    return int_or_float(text)


def _read_numbers(what: str, text: str) -> tuple[float, ...]:
    return tuple(read_number(what, number) for number in _BETWEEN_NUMBERS.split(text))
