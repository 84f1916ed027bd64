"""Parse the value of a track setting, such as `wave=sine` or `pan=-0.5`.

The same settings may stand in a `//@ track` directive, among a song's settings, and between notes.
model/instrument.py has the table of them.
"""

from __future__ import annotations

import re
from typing import Any

from ...model.instrument import SETTINGS, Instrument
from ...model.wave import Wave
from .tokens import read_number

# A sign separates numbers too, because between notes a comma would end the setting.
# Accepts `0,4` and `0+4`. Refuses `-4`.
_BETWEEN_NUMBERS = re.compile(r",|(?<=[\d.])(?=[-+])")


def read_track_setting(key: str, text: str) -> Instrument:
    """Return an Instrument in which only `key`, one of SETTINGS, is set, or raise a ValueError."""
    setting = SETTINGS[key]
    is_whole = setting.type is int
    value: Any
    if text[:1].isalpha() and (setting.type is Wave or setting.from_name):
        value = text.lower()
    elif setting.type is Wave or setting.most_items:
        numbers = [read_number(key, each, is_whole) for each in _BETWEEN_NUMBERS.split(text)]
        value = Wave.from_harmonics(numbers) if setting.type is Wave else numbers
    else:
        value = read_number(key, text, is_whole)
    return Instrument(**{key: value})
