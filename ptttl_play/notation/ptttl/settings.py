"""Parse one setting, such as `d=4`, from a song's header or from between its notes."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ...model.errors import in_range
from ...model.instrument import SETTINGS
from ...model.keys import key_named
from ...model.limits import MAX_BPM, MAX_WRITTEN_SHIFT
from ...model.note import STYLES
from ...model.sweeps import TEMPO
from ..report import quoted
from .grammar import HIGHEST_OCTAVE, NUMBER, SETTING
from .sweeps import is_controller_key, is_sweep, read_change, read_sweep
from .tokens import Nonstandard, TokenError, int_or_float, read_hertz, read_length, read_number
from .track_settings import read_track_setting

FOREVER = 15  # the value of `l=` that repeats a song without end
FLAT = -1  # semitones
SHARP = 1
# The track settings that say how notes are read, with their ranges. pitches.py applies them.
PITCH_SETTINGS = {
    "octave": (0, HIGHEST_OCTAVE),
    "transpose": (-MAX_WRITTEN_SHIFT, MAX_WRITTEN_SHIFT),
}

_MAX_DIGITS = 9  # checked before `int`, which refuses very long numbers with an error of its own
_HINTS_FOR_GUESSES = {
    **dict.fromkeys(("bpm", "tempo"), "the tempo is written as b=120"),
    **dict.fromkeys(("meter", "time"), "write //@ meter 3/4 on a line above the notes"),
    "pickup": "write //@ pickup 1 on a line above the notes",
}


class NoteDefaults(NamedTuple):
    """The values that a note gets where it gives none of its own.

    The one-letter names are the keys of the notation, so that a setting can replace its field.

    Attributes:
        d: The length, such as 4 for a quarter note. It is 0 if the song's `d=` is not valid.
        o: The octave.
        f: The vibrato rate, in Hz.
        v: The vibrato depth, in Hz.
        s: The style: "n" for natural, "c" for continuous or "s" for staccato.
        underscore_semitones: What "_" means in this song, FLAT or SHARP.
        sharps: The key, as in a `KeySignature`.
        transpose: The semitones to add to each pitch.
    """

    d: int
    o: int
    f: float = 7
    v: float = 10
    s: str = "n"
    underscore_semitones: int = FLAT
    sharps: int = 0
    transpose: int = 0


class Setting(NamedTuple):
    """A parsed setting.

    Attributes:
        key: The key as it is written, with three exceptions. A track setting such as `pan=1` has
            the key "track", and an Instrument as its value. `pan=default` has the key "reset", and
            "pan" as its value. `cc74=20` and any sweep have the key "change", and a `Change`.
        value: The parsed value, or None if the setting is to be ignored.
        nonstandard: What in it no specification defines.
    """

    key: str
    value: Any
    nonstandard: tuple[Nonstandard, ...] = ()


@lru_cache(maxsize=1024)
def read_setting(token: str) -> Setting:
    """Parse a setting from a normalized token: lower case, and without white space.

    An unknown key, an unknown style and a track setting with a bad value are ignored. Any other
    mistake raises a TokenError.
    """
    match = SETTING.fullmatch(token)
    if not match:
        raise TokenError(0, f"expected a setting such as d=4, o=5 or b=120, not {quoted(token)}")
    nonstandard = []
    if match["key"]:
        key, text = match["key"], match["value"]
    else:
        key, text = match["short_key"], match["short_value"]
        nonstandard.append(Nonstandard("a setting without '='", f"write {key}={text[:8]}"))
    if key in ("s", "l", "key", *PITCH_SETTINGS, *SETTINGS) or is_controller_key(key):
        nonstandard.append(Nonstandard(f"the setting '{key}'"))
    index = len(token) - len(text)  # of the value
    hint = "is a comma missing?" if "=" in text else ""

    value: Any
    if key == "d":
        value = read_length(text, index, nonstandard, hint)
    elif key == TEMPO and is_sweep(text) and "=" not in text:
        return _read_tempo_sweep(text, index)
    elif key == TEMPO:
        value = _read_tempo(text, index, nonstandard, hint)
    elif key == "o":
        value = _read_whole_number("an octave", HIGHEST_OCTAVE, text, index, hint)
    elif key == "l":
        value = _read_whole_number("a number of repeats", FOREVER, text, index, hint)
    elif key in ("f", "v"):
        value = read_hertz(text, index, hint)
    elif "=" in text:
        raise TokenError(index + text.index("="), "unexpected second '=' in a setting", hint)
    elif key == "s":
        if text not in STYLES:
            return _ignored(key, f"the unknown style {quoted(text)}", "write s=n, s=c or s=s")
        value = text
    elif key in PITCH_SETTINGS and text == "default":
        return Setting("reset", key, tuple(nonstandard))
    elif key == "key" or key in PITCH_SETTINGS:
        try:
            value = key_named(text) if key == "key" else read_pitch_setting(key, text)
        except ValueError as error:
            return _ignored(key, f"the setting '{key}' ({error})")
    elif is_controller_key(key) or (key in SETTINGS and is_sweep(text)):
        try:
            return Setting("change", read_change(key, text), tuple(nonstandard))
        except ValueError as error:
            return _ignored(key, f"the setting '{key}' ({error})")
    elif key not in SETTINGS:
        return _ignored(key, f"the unknown setting {quoted(key)}", _HINTS_FOR_GUESSES.get(key, ""))
    elif text == "default":
        return Setting("reset", key, tuple(nonstandard))
    else:
        try:
            return Setting("track", read_track_setting(key, text), tuple(nonstandard))
        except ValueError as error:  # older songs use these keys for other things: `volume=15`
            return _ignored(key, f"the setting '{key}' ({error})")
    return Setting(key, value, tuple(nonstandard))


def read_pitch_setting(key: str, text: str) -> int:
    """Parse the value of one of `PITCH_SETTINGS`, or raise a ValueError."""
    if key == "octave" and text.startswith("+"):
        raise ValueError("an octave is a number from 0 to 8, and not a step up")
    return int(in_range(key, read_number(key, text, whole=True), *PITCH_SETTINGS[key]))


def _ignored(key: str, what: str, hint: str = "") -> Setting:
    return Setting(key, value=None, nonstandard=(Nonstandard(what, hint, outcome="ignored"),))


def _read_whole_number(what: str, highest: int, text: str, index: int, hint: str) -> int:
    is_number = text.isascii() and text.isdigit() and len(text) <= _MAX_DIGITS
    if not is_number or int(text) > highest:
        raise TokenError(index, f"expected {what} from 0 to {highest}, not {quoted(text)}", hint)
    return int(text)


def _read_tempo_sweep(text: str, index: int) -> Setting:
    try:
        sweep = read_sweep(TEMPO, text, lambda end: _read_tempo(end, index, [], hint=""))
    except ValueError as error:
        raise TokenError(index, str(error), "write b=120>60(8)") from None
    return Setting("change", sweep, (Nonstandard("a sweep of the tempo"),))


def _read_tempo(text: str, index: int, nonstandard: list[Nonstandard], hint: str) -> float:
    if text.endswith("bpm"):
        text = text.removesuffix("bpm")
        nonstandard.append(Nonstandard("a unit after the tempo", "remove it"))
    if not (re.fullmatch(NUMBER, text) and 1 <= float(text) <= MAX_BPM):
        raise TokenError(index, f"expected a tempo from 1 to {MAX_BPM:,}, not {quoted(text)}", hint)
    if "." in text:
        nonstandard.append(Nonstandard("a tempo that is not whole"))
    return int_or_float(text)
