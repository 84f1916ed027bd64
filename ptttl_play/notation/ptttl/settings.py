"""Reading one setting, such as d=4."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ...model.limits import MAX_BPM
from ..report import quoted
from .tokens import NUMBER, Mistake, Quirk, number_of, read_hertz, read_length
from .track_settings import KEYS, read_track_setting

FOREVER = 15  # as a number of repeats

_SETTING = re.compile(r"([a-z][a-z_]*)=(.*)|([doblfv](?=[0-9])|s(?=[ncs]$))(.*)", re.S)


class Settings(NamedTuple):
    """What a note leaves unsaid. The one-letter names are the notation's own."""

    d: int  # 0 while it is not valid
    o: int
    f: float = 7
    v: float = 10
    s: str = "n"
    underscore: int = -1  # semitones


class Setting(NamedTuple):
    """One that is to be ignored has no value.

    A track's setting has the key "track" and an Instrument, or "reset" and the setting's name.
    """

    key: str
    value: Any
    quirks: tuple[Quirk, ...] = ()


@lru_cache(maxsize=1024)
def read_setting(token: str) -> Setting:
    """From a lower-case token without spaces."""
    match = _SETTING.fullmatch(token)
    if not match:
        raise Mistake(0, f"expected a setting such as d=4, o=5 or b=120, not {quoted(token)}")
    key, text = match[1] or match[3], match[2] or match[4] or ""
    index = len(token) - len(text)
    quirks = [] if match[1] else [Quirk("a setting without '='", f"write {key}={text[:8]}")]
    hint = "is a comma missing?" if "=" in text else ""
    if key in ("s", "l", *KEYS):
        quirks.append(Quirk(f"the setting '{key}'"))
    value: Any = None
    if key == "d":
        value = read_length(text, index, quirks, hint)
    elif key == "b":
        value = _tempo(text, index, quirks, hint)
    elif key in ("o", "l"):
        what, highest = ("an octave", 8) if key == "o" else ("a number of repeats", FOREVER)
        if not (text.isascii() and text.isdigit() and len(text) < 10 and int(text) <= highest):
            raise Mistake(index, f"expected {what} from 0 to {highest}, not {quoted(text)}", hint)
        value = int(text)
    elif key in ("f", "v"):
        value = read_hertz(text, index, hint)
    elif hint:
        raise Mistake(index + text.index("="), "unexpected second '=' in a setting", hint)
    elif key == "s" and text in ("n", "c", "s"):
        value = text
    elif key == "s":
        quirks = [Quirk(f"the unknown style {quoted(text)}", "write s=n, s=c or s=s", "ignored")]
    elif key in KEYS and text == "default":
        key, value = "reset", key
    elif key in KEYS:
        try:
            key, value = "track", read_track_setting(key, text)
        except ValueError as error:  # songs have long had settings of these names for other uses
            quirks = [Quirk(f"the setting '{key}' ({error})", reading="ignored")]
    else:
        quirks = [Quirk(f"the unknown setting {quoted(key)}", reading="ignored")]
    return Setting(key, value, tuple(quirks))


def _tempo(text: str, index: int, quirks: list[Quirk], hint: str) -> float:
    if text.endswith("bpm"):
        text = text[:-3]
        quirks.append(Quirk("a unit after the tempo", "remove it"))
    if not (re.fullmatch(NUMBER, text) and 1 <= float(text) <= MAX_BPM):
        raise Mistake(index, f"expected a tempo from 1 to {MAX_BPM:,}, not {quoted(text)}", hint)
    if "." in text:
        quirks.append(Quirk("a tempo that is not whole"))
    return number_of(text)
