"""Flipper Music Format: lines of `Key: value`, the last of them the notes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from fractions import Fraction

from ..model.limits import MAX_BPM
from ..model.pitch import note_number
from ..model.song import TICKS_PER_BEAT, Note, Song, exact
from . import melody
from .base import BOUNDARY, Found, Notation, Options, blank, lines, with_following
from .report import Report, quoted

HEADER = "Filetype: Flipper Music Format"

_HEADER = re.compile(r"filetype[ \t]*:[ \t]*flipper music format", re.I)
_FIELD = re.compile(r"(?:filetype|version|bpm|duration|octave|notes)[ \t]*:", re.I)
_NOTES_FIELD = re.compile(r"\bnotes[ \t]*:", re.I)
_NOTE = re.compile(r"([0-9]{0,3})([a-gp])([#_]?)([0-8]?)(\.{0,16})")
_MORE_NOTES = re.compile(r"(?:[\s,]*(?:[0-9]+ ?)?[a-gp][#_]?[0-9]?\.*(?=[\s,]|$))+[\s,]*", re.I)
_TOKEN = re.compile(r"[^\s,][^,\n]*")
_WORD = re.compile(r"\S+")
_COMMENT = re.compile(r"^[^\S\n]*#[^\n]*", re.M)
_SETTINGS = {
    "BPM": ("a tempo", range(1, MAX_BPM + 1)),
    "Duration": ("a length", range(1, 129)),
    "Octave": ("an octave", range(9)),
}


def _find(text: str, options: Options) -> Iterator[Found]:
    for header, following in with_following(list(_HEADER.finditer(text))):
        end, open_ended = header.end(), False
        in_notes = False  # whether the line above has notes
        for line in lines(text, end, following.start() if following else len(text)):
            if BOUNDARY in text[end : line.start()]:
                break
            first_notes = line[0][:200].rpartition(",")[0] or line[0][:200]
            may_go_on = open_ended or (in_notes and len(line[0].replace(",", " ").split()) > 1)
            wrapped = may_go_on and _MORE_NOTES.fullmatch(first_notes)
            if not (wrapped or line[0][0] == "#" or _FIELD.match(line[0])):
                break
            end, open_ended = line.end(), line[0].rstrip().endswith(",")
            in_notes = bool(wrapped) or line[0].lower().startswith("notes")
        yield Found(header.start(), end, _read)


def _read(report: Report, options: Options) -> Song:
    code = blank(_COMMENT, report.text)
    values = []
    for key, (what, allowed) in _SETTINGS.items():
        if not (field := re.search(rf"\b{key}[ \t]*:[ \t]*(.*)", code, re.I)):
            report.fail(0, f"a Flipper song needs a line '{key}: ...'")
        values.append(melody.whole_number(report, field, what, allowed))
    bpm, length, octave = values
    if not (body := _NOTES_FIELD.search(code)):
        report.fail(0, "a Flipper song needs a line 'Notes: ...'")
    for second in _NOTES_FIELD.finditer(code, body.end()):
        report.warn(second.start(), "a song has one line of notes: this one was not read")
    after = _FIELD.search(code, body.end())
    tokens = _tokens(code, body.end(), after.start() if after else len(code))
    hint = "a note is like 8C#5.: length, letter, octave, dots"
    notes = melody.notes(report, tokens, lambda token: _note(token, length, octave), hint)
    name = os.path.splitext(os.path.basename(report.excerpt.path or ""))[0]
    return melody.song(report, options, "flipper", "" if name == "<stdin>" else name, bpm, notes)


def _tokens(code: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """Split the notes at commas and at spaces, except a space inside one note, as in `8 C#`."""
    for token in _TOKEN.finditer(code, start, end):
        if _NOTE.fullmatch("".join(token[0].split()).lower()):
            yield token
        else:
            yield from _WORD.finditer(code, *token.span())


def _note(token: str, usual_length: int, usual_octave: int) -> Note:
    if not (match := _NOTE.fullmatch(token)):
        raise ValueError(f"expected a note, not {quoted(token)}")
    length, letter, sharp, octave, dots = match.groups()
    if int(length or 0) > 128:
        raise ValueError(f"expected a length from 1 to 128, not {quoted(length)}")
    # As on the device, a length or an octave of 0 is the usual one.
    ticks = Fraction(4 * TICKS_PER_BEAT, int(length or 0) or usual_length)
    pitch = (
        None if letter == "p" else note_number(letter, int(octave or 0) or usual_octave, len(sharp))
    )
    return Note(pitch, exact(ticks * Fraction(3, 2) ** len(dots)))


NOTATION = Notation(("flipper",), ("fmf",), _HEADER, _find, _read)
