"""A track's settings, which are the same in a directive and between notes."""

from __future__ import annotations

import re
from typing import Any

from ...model.instrument import RANGES, WHOLE_NUMBERS, Instrument, Wave
from ..report import quoted
from .tokens import number_of

KEYS = ("wave", "arpeggio", *RANGES)

_DECIMAL = r"[-+]?(?:\d{1,9}\.?\d{0,20}|\.\d{1,20})"


def read_track_setting(key: str, text: str) -> Instrument:
    """Raises a ValueError for a bad value."""
    value: Any
    if key == "wave":
        named = text[:1].isalpha()
        value = text.lower() if named else Wave.from_harmonics(_numbers("a harmonic", text))
    elif key == "arpeggio":
        value = _numbers("an arpeggio's step", text)
    else:
        value = read_number(key, text, whole=key in WHOLE_NUMBERS)
    return Instrument(**{key: value})


def read_number(what: str, text: str, whole: bool = False) -> float:
    if not re.fullmatch(r"[0-9]{1,9}" if whole else _DECIMAL, text):
        raise ValueError(f"expected a {'whole ' * whole}number for {what}, not {quoted(text)}")
    return number_of(text)


def _numbers(what: str, text: str) -> tuple[float, ...]:
    """Separated by commas, or by their signs, as a comma between notes would end the setting."""
    return tuple(read_number(what, part) for part in re.split(r",|(?<=[\d.])(?=[-+])", text))
