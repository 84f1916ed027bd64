"""The smallest pieces of notation: one setting, one note."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any, NamedTuple

from ..song import MAX_BPM, TICKS_PER_BEAT, Note, Vibrato
from .report import quoted

STANDARD_LENGTHS = (1, 2, 4, 8, 16, 32)
TRIPLETS = (3, 6, 12, 24, 48)
_LENGTHS = {str(n): n for n in (*STANDARD_LENGTHS, 64, 128, *TRIPLETS)}
_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "h": 11}
_MAX_VIBRATO = 65_535

_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_NOTE = re.compile(
    r"(?P<length>[0-9]*)(?P<early_dot>\.?)(?P<early_sharp>#?)"
    r"(?:(?P<letter>[a-hp])(?P<sign>[#b_]?)(?P<dot>\.?)"
    r"(?P<octave>[0-9]?)(?P<late_sign>[#_]?)(?P<late_dot>\.?)"
    rf"(?P<vibrato>v(?:(?P<rate>{_NUMBER})(?:-(?P<depth>{_NUMBER}))?)?)?)?"
)
_SETTING = re.compile(r"([a-z]+)=(.*)|([doblfv](?=[0-9])|s(?=[ncs]$))(.*)", re.S)


class Settings(NamedTuple):
    """What a note leaves unsaid. The one-letter names are the notation's own."""

    d: int  # 0 while it is not valid
    o: int
    b: int
    f: float = 7
    v: float = 10
    s: str = "n"
    l: int = 0  # noqa: E741
    underscore: int = -1  # semitones


class Mistake(Exception):
    """A bad token. `index` counts its characters, white space aside."""

    def __init__(self, index: int, message: str, hint: str = "") -> None:
        self.index, self.message, self.hint = index, message, hint


class NoDefault(Exception):
    """A note needs the default length, and the one in the settings is not valid."""


class Quirk(NamedTuple):
    """A spelling that no specification defines; with a `reading`, one that earns a warning."""

    what: str
    hint: str = ""
    reading: str = ""


def read_setting(token: str) -> tuple[str, str | float | None, list[Quirk]]:
    """The key and value of a lower-case token without spaces. An unknown key has no value."""
    match = _SETTING.fullmatch(token)
    if not match:
        raise Mistake(0, f"expected a setting such as d=4, o=5 or b=120, not {quoted(token)}")
    key, text = match[1] or match[3], match[2] or match[4] or ""
    at = len(token) - len(text)
    quirks = [] if match[1] else [Quirk("a setting without '='", f"write {key}={text[:8]}")]
    hint = "is a comma missing?" if "=" in text else ""
    value: str | float | None
    if key == "b" and text.endswith("bpm"):
        text = text[:-3]
        quirks.append(Quirk("a unit after the tempo", "remove it"))
    if key in ("s", "l"):
        quirks.append(Quirk(f"the setting '{key}'"))
    if key == "d":
        value = _length(text, at, quirks, hint)
    elif key in ("o", "b", "l"):
        what, low, high = {
            "o": ("an octave", 0, 8),
            "b": ("a tempo", 1, MAX_BPM),
            "l": ("a number of repeats", 0, 15),
        }[key]
        value = int(text) if text.isascii() and text.isdigit() and len(text) < 10 else -1
        if not low <= value <= high:
            raise Mistake(at, f"expected {what} from {low} to {high:,}, not {quoted(text)}", hint)
    elif key in ("f", "v"):
        value = _hertz(text, at, hint)
    elif key == "s":
        if text not in ("n", "c", "s"):
            raise Mistake(at, f"expected the style n, c or s, not {quoted(text)}", hint)
        value = text
    elif hint:
        raise Mistake(at + text.index("="), "unexpected second '=' in a setting", hint)
    else:
        return key, None, [Quirk(f"the unknown setting {quoted(key)}", reading="ignored")]
    return key, value, quirks


@lru_cache(maxsize=1024)
def plain_settings(text: str, defaults: Settings) -> Settings | None:
    """A song's settings, if there is nothing to say about them."""
    values: dict[str, Any] = {}
    for token in text.split(","):
        try:
            key, value, quirks = read_setting(token.strip().lower())
        except Mistake:
            return None
        if quirks or key in values:
            return None
        values[key] = value
    return defaults._replace(**values)


class PlainNotes(dict[str, Note]):
    """Tokens as they are written, for the notes that have nothing odd about them.

    Songs repeat themselves and each other, so most tokens cost only this look-up.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def __missing__(self, token: str) -> Note:
        try:
            note, quirks = read_note(token.strip().lower(), self._settings)
        except (Mistake, NoDefault):
            raise KeyError(token) from None
        if quirks:
            raise KeyError(token)
        if len(self) < 1024 and len(token) < 32:
            self[token] = note
        return note


@lru_cache(maxsize=128)
def plain_notes(d: int, o: int, f: float, v: float, s: str, underscore: int) -> PlainNotes:
    return PlainNotes(Settings(d, o, 1, f, v, s, 0, underscore))


class _Spelling(NamedTuple):
    """What a token says by itself. None is for what the settings have to add."""

    length: int | None
    dotted: bool
    semitone: int | None  # None for a rest
    underscore: bool
    octave: int | None
    vibrato: tuple[float | None, float | None] | None
    quirks: tuple[Quirk, ...]


def read_note(token: str, settings: Settings) -> tuple[Note, tuple[Quirk, ...]]:
    """The note that a lower-case token without spaces means."""
    spelling = _remembered_spelling(token) if len(token) < 16 else _spelling(token)
    length, dotted, semitone, underscore, octave, swing, quirks = spelling
    if not (length := length or settings.d):
        raise NoDefault
    ticks = TICKS_PER_BEAT * (6 if dotted else 4) // length
    if semitone is None:
        return Note(None, ticks), quirks
    vibrato = None
    if swing:
        rate = settings.f if swing[0] is None else swing[0]
        depth = settings.v if swing[1] is None else swing[1]
        vibrato = Vibrato(rate, depth) if rate and depth else None
    pitch = 12 * (settings.o if octave is None else octave) + 12 + semitone
    return Note(pitch + underscore * settings.underscore, ticks, vibrato, settings.s), quirks


def _spelling(token: str) -> _Spelling:
    match = _NOTE.match(token)
    assert match  # every part is optional
    if not match["letter"] or match.end() < len(token):
        raise _explain(token, match)
    written, early_dot, early_sharp, letter, sign, dot, octave, late_sign, late_dot = (
        match.groups()[:9]
    )
    quirks: list[Quirk] = []
    length = _length(written, 0, quirks) if written else None
    if early_dot or early_sharp or late_sign or (dot and late_dot):
        dot = _only_one(match, ("early_dot", "dot", "late_dot"), "dot")
        sign = _only_one(match, ("early_sharp", "sign", "late_sign"), "sharp or flat")
        tidy = f"{written}{letter}{sign}{octave}{dot}"
        quirks.append(Quirk(f"the spelling {quoted(token)}", f"write {tidy}"))
    if octave == "9":
        raise Mistake(match.start("octave"), "expected an octave from 0 to 8, not '9'")
    swing = None
    if match["vibrato"]:
        rate, depth = (
            _hertz(match[part], match.start(part)) if match[part] else None
            for part in ("rate", "depth")
        )
        swing = rate, depth
    if letter == "p" and sign:
        raise Mistake(token.index(sign), "a rest cannot be sharp or flat")
    semitone = None if letter == "p" else _SEMITONES[letter] + (sign == "#") - (sign == "b")
    number = int(octave) if octave else None
    return _Spelling(
        length, bool(dot or late_dot), semitone, sign == "_", number, swing, (*quirks,)
    )


_remembered_spelling = lru_cache(maxsize=4096)(_spelling)


def _only_one(match: re.Match[str], places: tuple[str, ...], what: str) -> str:
    used = [place for place in places if match[place]]
    if len(used) > 1:
        raise Mistake(match.start(used[1]), f"a note can have only one {what}", "remove one")
    return match[used[0]] if used else ""


def _length(text: str, at: int, quirks: list[Quirk], hint: str = "") -> int:
    if text not in _LENGTHS:
        if not hint and text.isascii() and text.isdigit() and len(text) < 4:
            hint = f"did you mean {min(STANDARD_LENGTHS, key=lambda n: abs(n - int(text)))}?"
            if text[:-1] in _LENGTHS and text[-1] in "1248":
                hint = f"two lengths may have run together: keep {text[:-1]} or {text[-1]}"
        raise Mistake(at, f"expected a length of 1, 2, 4, 8, 16 or 32, not {quoted(text)}", hint)
    length = _LENGTHS[text]
    if length not in STANDARD_LENGTHS:
        reading = "read as a triplet" if length in TRIPLETS else ""
        quirks.append(Quirk(f"the length {length}", reading=reading))
    return length


def _hertz(text: str, at: int, hint: str = "") -> float:
    if not re.fullmatch(_NUMBER, text) or float(text) > _MAX_VIBRATO:
        expected = f"expected a vibrato rate or depth from 0 to {_MAX_VIBRATO:,} Hz"
        raise Mistake(at, f"{expected}, not {quoted(text)}", hint)
    value = float(text)
    return int(value) if value.is_integer() else value


def _explain(token: str, match: re.Match[str]) -> Mistake:
    at = match.end()
    found = quoted(token[at : at + 1])
    if token[at : at + 1] == ":":
        hint = "a song has two colons; put each song on a line of its own"
        return Mistake(at, "unexpected ':' among the notes", hint)
    if not match["letter"]:
        expected = "expected a note letter (a to h, or p for a rest)"
        if at == len(token):
            return Mistake(0, f"{expected} after {quoted(token)}", "is the comma after it a slip?")
        return Mistake(
            at, f"{expected}, not {found}", "a note is like 8c#5: length, letter, octave"
        )
    if match["vibrato"] and token[at] not in "abcdefghp":
        return Mistake(at, f"unexpected {found} in a vibrato", "write v, v7 or v7-10")
    if token[at] == "." or (token[at] in "#b_" and match["sign"] and not match["octave"]):
        what = "dot" if token[at] == "." else "sharp or flat"
        return Mistake(at, f"a note can have only one {what}", "remove one")
    if token[at:].isdigit():
        digits = quoted(token[match.start("octave") :])
        return Mistake(match.start("octave"), f"expected an octave from 0 to 8, not {digits}")
    two_notes = re.match(r"[0-9]*[a-hp]", token[at:])
    hint = "is a comma missing?" if two_notes else "remove it"
    return Mistake(at, f"expected ',' after the note {quoted(token[:at])}, not {found}", hint)
