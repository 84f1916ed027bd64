"""Reading one note, such as 8c#5.v or a5>a4@50~."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ...model.pitch import note_number
from ...model.song import TICKS_PER_BEAT, Note, SlidePoint, Ticks, Vibrato, exact
from ..report import quoted
from .settings import Settings
from .tokens import NUMBER, Mistake, Quirk, read_hertz, read_length

_DOTS = {"": 4, ".": 6, "..": 7}  # in quarters of the length without dots
_CENTS = rf"(?:\^(?P<cents>[-+]?{NUMBER}))?"
_WIDEST_CENTS = 12_800
_NOTE = re.compile(
    rf"(?:%(?P<ticks>{NUMBER})|(?P<length>[0-9]*))(?P<early_dot>\.{{0,2}})(?P<early_sharp>#?)"
    r"(?:(?P<letter>[a-hp])(?P<sign>[-#b_]?)(?P<dot>\.{0,2})"
    rf"(?P<octave>[0-9]?)(?P<late_sign>[#_]?)(?P<late_dot>\.{{0,2}}){_CENTS})?"
)
# What may follow it, each once and in any order.
_MARKS = {
    "v": re.compile(r"v(?:(?P<rate>[0-9]+(?:\.[0-9]+)?)(?:-(?P<depth>[0-9]+(?:\.[0-9]+)?))?)?"),
    ">": re.compile(
        rf">(?P<letter>[a-h])(?P<sign>[#b_]?)(?P<octave>[0-8]?){_CENTS}(?P<dot>\.{{0,2}})"
    ),
    "@": re.compile(rf"@(?P<percent>{NUMBER})"),
    "~": re.compile("~"),
}
_HINTS = {"v": "write v, v7 or v7-10", ">": "write a5>a4", "@": "write a@50, from 0 to 100"}
_EXTENSIONS = {">": "a slide", "@": "a level", "~": "a tie"}


class NoDefault(Exception):
    """A note needs the default length, and the one in the settings is not valid."""


class ReadNote(NamedTuple):
    note: Note
    tied: bool  # to the next
    quirks: tuple[Quirk, ...]


@lru_cache(maxsize=4096)
def read_note(token: str, settings: Settings) -> ReadNote:
    """From a lower-case token without spaces."""
    match = _NOTE.match(token)
    assert match  # every part is optional
    if not match["letter"]:
        raise _explain(token, match, match.end())
    marks, quirks = _marks(token, match), list[Quirk]()
    dots = _only_one(match, ("early_dot", "dot", "late_dot"), "dot, or two together")
    sign = _only_one(match, ("early_sharp", "sign", "late_sign"), "sharp or flat")
    if ">" in marks and dots and marks[">"]["dot"]:
        raise Mistake(marks[">"].start("dot"), "a slide can have its dots only once", "remove one")
    dots = dots or (marks[">"]["dot"] if ">" in marks else "")
    ticks = _ticks(match, _DOTS[dots], settings, quirks)
    if match["early_dot"] or match["early_sharp"] or match["late_sign"]:
        tidy = f"{match['length'] or ''}{match['letter']}{sign}{match['octave']}{dots}"
        quirks.append(Quirk(f"the spelling {quoted(token)}", f"write {tidy}"))
    if sign == "-":
        quirks.append(Quirk("a '-' in a note", "write # for a sharp", "read as sharp"))
    if match["octave"] == "9":
        raise Mistake(match.start("octave"), "expected an octave from 0 to 8, not '9'")
    quirks += [Quirk("a second dot")] * (dots == "..") + [Quirk("cents")] * bool(match["cents"])
    quirks += [Quirk(what) for mark, what in _EXTENSIONS.items() if mark in marks]
    vibrato = _vibrato(marks["v"], settings) if "v" in marks else None
    if match["letter"] == "p":
        if sign or match["cents"] or ">" in marks:
            raise Mistake(match.start("letter"), "a rest cannot be sharp or flat, nor slide")
        return ReadNote(Note(None, ticks), "~" in marks, tuple(quirks))
    pitch = _pitch(match, sign, settings)
    first = last = _semitones_off(match)
    if target := marks.get(">"):
        last = _pitch(target, target["sign"], settings) - pitch + _semitones_off(target)
    slide = (SlidePoint(0.0, first), SlidePoint(1.0, last)) if first or last else ()
    level = _level(marks["@"]) if "@" in marks else 1.0
    return ReadNote(
        Note(pitch, ticks, vibrato, settings.s, level, slide), "~" in marks, tuple(quirks)
    )


class PlainNotes(dict[str, Note]):
    """Tokens as they are written, for the notes that have nothing odd about them.

    Songs repeat themselves and each other, so most tokens cost only this look-up.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def __missing__(self, token: str) -> Note:
        try:
            read = read_note(token.strip().lower(), self._settings)
        except (Mistake, NoDefault):
            raise KeyError(token) from None
        if read.quirks:
            raise KeyError(token)
        self.remember(token, read.note)
        return read.note

    def remember(self, token: str, note: Note) -> None:
        if len(self) < 1024 and len(token) < 32:
            self[token] = note


plain_notes = lru_cache(maxsize=128)(PlainNotes)


def _marks(token: str, note: re.Match[str]) -> dict[str, re.Match[str]]:
    marks: dict[str, re.Match[str]] = {}
    index, last = note.end(), ""
    while index < len(token):
        sign = token[index]
        if sign in _MARKS and sign not in marks and (mark := _MARKS[sign].match(token, index)):
            marks[sign], index, last = mark, mark.end(), sign
        elif sign in _MARKS or (last in _HINTS and sign not in "abcdefghp:"):
            hint = _HINTS.get(sign if sign in _MARKS else last, "remove it")
            raise Mistake(index, f"unexpected {quoted(token[index:])} after the note", hint)
        else:
            raise _explain(token, note, index)
    return marks


def _ticks(match: re.Match[str], quarters: int, settings: Settings, quirks: list[Quirk]) -> Ticks:
    if match["ticks"]:
        quirks.append(Quirk("a length in ticks"))
        ticks = Fraction(match["ticks"]).limit_denominator(1_000_000)
        if not ticks:
            raise Mistake(1, "a length in ticks must be more than 0")
        return exact(ticks * quarters / 4)
    length = read_length(match["length"], 0, quirks) if match["length"] else settings.d
    if not length:
        raise NoDefault
    return exact(Fraction(quarters * TICKS_PER_BEAT, length))


def _pitch(match: re.Match[str], sign: str, settings: Settings) -> int:
    semitones = {"": 0, "#": 1, "-": 1, "b": -1, "_": settings.underscore}[sign]
    return note_number(match["letter"], int(match["octave"] or settings.o), semitones)


def _semitones_off(match: re.Match[str]) -> float:
    cents = float(match["cents"] or 0)
    if abs(cents) > _WIDEST_CENTS:
        raise Mistake(match.start("cents"), f"expected at most {_WIDEST_CENTS:,} cents")
    return cents / 100


def _vibrato(mark: re.Match[str], settings: Settings) -> Vibrato | None:
    rate = read_hertz(mark["rate"], mark.start("rate")) if mark["rate"] else settings.f
    depth = read_hertz(mark["depth"], mark.start("depth")) if mark["depth"] else settings.v
    return Vibrato(rate, depth) if rate and depth else None


def _level(mark: re.Match[str]) -> float:
    if (percent := float(mark["percent"])) > 100:
        raise Mistake(mark.start("percent"), f"expected a level from 0 to 100, not {percent:g}")
    return percent / 100


def _only_one(match: re.Match[str], groups: tuple[str, ...], what: str) -> str:
    used = [group for group in groups if match[group]]
    if len(used) > 1:
        raise Mistake(match.start(used[1]), f"a note can have only one {what}", "remove one")
    return match[used[0]] if used else ""


def _explain(token: str, match: re.Match[str], index: int) -> Mistake:
    """What is wrong at `index`, where the token stops being a note."""
    rest = token[index:]
    found = quoted(rest[:1])
    if rest[:1] == ":":
        hint = "a song has two colons; put each song on a line of its own"
        return Mistake(index, "unexpected ':' among the notes", hint)
    if not match["letter"]:
        expected = "expected a note letter (a to h, or p for a rest)"
        if not rest:
            return Mistake(0, f"{expected} after {quoted(token)}", "is the comma after it a slip?")
        return Mistake(
            index, f"{expected}, not {found}", "a note is like 8c#5: length, letter, octave"
        )
    if rest[0] == "." or (rest[0] in "#b_" and match["sign"] and not match["octave"]):
        what = "dot, or two together" if rest[0] == "." else "sharp or flat"
        return Mistake(index, f"a note can have only one {what}", "remove one")
    if rest.isdigit() and index == match.end():
        digits = quoted(token[match.start("octave") :])
        return Mistake(match.start("octave"), f"expected an octave from 0 to 8, not {digits}")
    hint = "is a comma missing?" if re.match(r"[0-9]*[a-hp]", rest) else "remove it"
    return Mistake(index, f"expected ',' after the note {quoted(token[:index])}, not {found}", hint)
