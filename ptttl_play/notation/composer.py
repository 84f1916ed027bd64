"""Nokia Composer: notes such as `8.#a3 4g1 16-`, with spaces between them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ..model.limits import MAX_BPM
from ..model.pitch import note_number
from ..model.song import TICKS_PER_BEAT, Note, Song, exact
from . import melody
from .base import (
    BOUNDARY,
    Found,
    Notation,
    Options,
    blank,
    line_start,
    lines,
    tidy_name,
    with_following,
)
from .report import Report, quoted

_USUAL_BPM, _USUAL_OCTAVE = 120, 1
_LOWEST_OCTAVE = 4  # Composer's octave n is RTTTL's n+4
_COMMENT_MARKS = ("# ", "//")
_NEAR = 400  # characters between a tune and its tempo

_NOTE = re.compile(r"(1|2|4|8|16|32|64)(\.?)(#?)(?:([a-h])(#?)([0-4]?)|-|p[0-4]?)(\.?)", re.I)
_LIKE_A_NOTE = r"\d\d?[.#]*(?:[a-hp]#?\d?|-)\.?(?![^\s\0])"
_TWO_NOTES = re.compile(rf"(?<![^\s\0:]){_LIKE_A_NOTE}\s+{_LIKE_A_NOTE}", re.I)
_HEX_NUMBER = re.compile(r"(?=.*\d)[0-9a-f]{2,8}", re.I)
_REMARK = re.compile(r"(?<= )//.*")
_WORD = re.compile(r"(?<![^\s:])(?![(),]+(?!\S))\S+")  # but not what a tempo leaves of "(90 bpm),"

# Tempo=90, tempo 90, "bpm": 90, 90 BPM and a quarter note = 90. The number is the last
# group that matches. Only after "Tempo=" is anything but a number an error.
_TEMPO = re.compile(
    r"""(?:(?<![a-z])(?:tempo|bpm|speed)\b|\u2669)["']?[ \t]*(?:is |of |[=:(\0][ \t\0]*)?"""
    r"""["']?(\d+)(?![\w#-]|\.[\w#])(?:[ \t]*bpm)?"""
    r"|(?<![\w=.])(\d+)[ \t]*bpm\b(?![ \t]*[=:][ \t]*\d)"
    r"|\btempo[ \t]*[=:][ \t]*([^\s,;)]*)(?:[ \t]*bpm)?",
    re.I,
)
# A blank line, a brace or a new item of a list parts the tempo of one tune from the next tune.
_END_OF_RECORD = re.compile(r"\n[ \t]*\n|[{}]|\n[ \t]*- ")


class _Tune(NamedTuple):
    start: int
    end: int


def ends_in_notes(text: str) -> bool:
    """Whether the last two words are notes, as in `8e2 4.c2`, which could pass for a file name."""
    last_two = text.split()[-2:]
    return len(last_two) == 2 and all(map(_NOTE.fullmatch, last_two))


def _find(text: str, options: Options) -> Iterator[Found]:
    unclaimed = 0  # a tempo before this belongs to an earlier tune
    tunes = list(_tunes(text, in_comments=False))
    if not tunes and any(mark in text for mark in _COMMENT_MARKS):
        tunes = list(_tunes(text, in_comments=True))
    for tune, following in with_following(tunes):
        has_own_tempo = bool(_TEMPO.search(text, *tune))
        tempo = None if has_own_tempo else _tempo_near(text, tune, unclaimed, following)
        unclaimed = max(tune.end, tempo.end() if tempo else 0)
        bpm = _number(tempo) if tempo else None
        if has_own_tempo or tempo or _is_surely_music(text, tune):
            yield Found(*tune, partial(_read, nearby_bpm=bpm))


def _tunes(text: str, in_comments: bool) -> Iterator[_Tune]:
    """Yield each run of lines that are mostly notes, with its heading."""
    floor = searched = 0
    while pair := _TWO_NOTES.search(text, searched):
        start = end = line_start(text, pair.start(), searched)
        for line in lines(text, start):
            gap = text[end : line.start()]
            is_apart = BOUNDARY in gap or gap.count("\n") > 1 or ":" in _TEMPO.sub("", line[0])
            if (end > start and is_apart) or not _is_notes(line[0]):
                break
            if line[0].startswith(_COMMENT_MARKS) and not in_comments:
                break
            end = line.end()
        searched = max(end, next(lines(text, pair.start())).end())
        if end > start:
            tune = _with_heading(text, start, end, floor)
            floor = searched = max(searched, tune.end)
            yield tune


def _is_notes(line: str) -> bool:
    """Whether most of its words are notes."""
    words = _words(line[:2000])
    return 2 * sum(bool(_NOTE.fullmatch(word)) for word in words) > len(words)


def _words(line: str) -> list[str]:
    return _WORD.findall(_TEMPO.sub("", _REMARK.sub("", line)).rpartition(":")[2])


def _is_surely_music(text: str, tune: _Tune) -> bool:
    """Whether a tune that has no tempo is still clearly a tune.

    `1C3 1D0` may be from a table in hex, and `1a 1b` from a list.
    """
    words = text[tune.start : min(tune.end, tune.start + _NEAR)].replace(":", " ").split()
    notes = [word.lower().rstrip(".") for word in words if _NOTE.fullmatch(word)]
    pitched = [note for note in notes if note[-1] != "-" and "p" not in note]
    has_octave = any(note[-1].isdigit() for note in pitched)
    if any(not _HEX_NUMBER.fullmatch(note) for note in pitched):
        return has_octave or len(notes) > 2
    if "\t" in text[tune.start : tune.end].strip() and any(map(str.isupper, words[-2:])):
        return False
    others = [word for word in words if not _NOTE.fullmatch(word)]
    below = text[tune.end : tune.end + 40].split()[:1]
    numbers = [each for each in others + below if _HEX_NUMBER.fullmatch(each)]
    if any(not (each.isdigit() or _NOTE.fullmatch(each)) for each in numbers):
        return len(notes) > 8 * len(numbers)  # a tune with a slip in it
    is_all_there_is = not others and len(text) < tune.end - tune.start + 9
    return has_octave or (bool(pitched) and is_all_there_is)


def _with_heading(text: str, start: int, end: int, floor: int) -> _Tune:
    """Extend a tune to include a title and a tempo above it, or a tempo straight below it."""
    titled, timed = False, bool(_TEMPO.search(text, start, end))
    blanks = 0
    while start > floor and text[start - 1] == "\n" and blanks < 2:
        above = line_start(text, start - 1, floor)
        line = text[above : start - 1]
        if _is_notes(line):
            break
        if not timed and _TEMPO.search(line):
            timed, titled = True, titled or bool(_TEMPO.sub("", line).strip(" \t(),-"))
        elif not titled and not blanks and any(map(str.isalnum, line)):
            titled = True
        elif line.strip() or timed:
            break
        blanks += not line.strip()
        start = above
    below = next(lines(text, end), None)
    if not timed and below and _TEMPO.fullmatch(below[0].strip()):
        is_next_line = text[end : below.start()].strip(" \t") == "\n"
        if is_next_line:
            end = below.end()
    return _Tune(start, end)


def _tempo_near(
    text: str, tune: _Tune, unclaimed: int, following: _Tune | None
) -> re.Match[str] | None:
    """Find the tempo in the tune's paragraph or braces, or else a nearby one that is unclaimed."""
    limit = min(tune.end + _NEAR, following.start if following else len(text))
    before = _TEMPO.finditer(text, max(unclaimed, tune.start - _NEAR), tune.start)
    last_before = next(reversed([each for each in before if _number(each)]), None)
    first_after = next(filter(_number, _TEMPO.finditer(text, tune.end, limit)), None)
    if last_before and not _END_OF_RECORD.search(text, last_before.end(), tune.start):
        return last_before
    if first_after and not _END_OF_RECORD.search(text, tune.end, first_after.start()):
        return first_after
    return last_before or (None if following else first_after)


def _number(tempo: re.Match[str]) -> int | None:
    """Return the beats per minute that `_TEMPO` matched, or None if they are no valid tempo."""
    digits = tempo[1] or tempo[2] or ""
    return int(digits) if 0 < len(digits) < 6 and 1 <= int(digits) <= MAX_BPM else None


def _read(report: Report, options: Options, nearby_bpm: int | None = None) -> Song:
    code, bpm = blank(_REMARK, report.text), nearby_bpm or _USUAL_BPM
    # Of several, the last that is written as a setting counts: a title may name another.
    tempos = list(_TEMPO.finditer(code)) or _TEMPO.finditer(report.text)
    tempo = max(tempos, key=lambda each: (each[2] is None, each.start()), default=None)
    if tempo:
        bpm = melody.whole_number(report, tempo, "a tempo", range(1, MAX_BPM + 1))
        code = code[: tempo.start()] + " " * len(tempo[0]) + code[tempo.end() :]
    first = next((line for line in lines(code) if _is_notes(line[0])), None)
    start = first.start() + first[0].rfind(":") + 1 if first else 0
    if not tempo and not nearby_bpm:
        report.warn(start, f"no tempo is given: it is read as {bpm}", "add a line such as Tempo=90")
    hint = "a note is like 8.#a2: length, dot, sharp, letter, octave; or 8- for a rest"
    notes = melody.notes(report, _WORD.finditer(code, start), _note, hint)
    name = tidy_name(code[:start]).strip(" \t#:(),-")
    return melody.song(report, options, "composer", name, bpm, notes)


def _note(token: str) -> Note:
    if not (match := _NOTE.fullmatch(token)):
        raise ValueError(f"expected a note, not {quoted(token)}")
    length, dot, sharp, letter, late_sharp, octave, late_dot = match.groups()
    ticks = exact(Fraction(TICKS_PER_BEAT * (6 if dot or late_dot else 4), int(length)))
    if not letter:
        return Note(None, ticks)
    octave = int(octave or _USUAL_OCTAVE) + _LOWEST_OCTAVE
    return Note(note_number(letter, octave, bool(sharp or late_sharp)), ticks)


NOTATION = Notation(("composer",), (), _TWO_NOTES, _find, _read)
