"""Nokia Composer: notes such as `8.#a3 4g1 16-`, with spaces between them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction

from ..model.limits import MAX_BPM
from ..model.pitch import note_number
from ..model.song import TICKS_PER_BEAT, Note, Song, exact
from . import melody
from .base import BOUNDARY, Found, Notation, Options, line_start, lines, tidy_name
from .report import Report, quoted

_USUAL_BPM = 120
_LOWEST_OCTAVE = 4  # Composer's octave n is RTTTL's n+4

_NOTE = re.compile(r"(1|2|4|8|16|32|64)(\.?)(#?)(?:([a-h])(#?)([0-4])|-)(\.?)", re.I)
_TWO_NOTES = re.compile(
    r"(?<![^\s\0:])\d\d?[.#]*(?:[a-h]#?\d|-)\.?\s+\d\d?[.#]*(?:[a-h]#?\d|-)", re.I
)
_TEMPO = re.compile(r"\btempo[ \t]*[=:][ \t]*([^\s,;)]*)(?:[ \t]*bpm)?", re.I)
_WORD = re.compile(r"\S+")


def _find(text: str, options: Options) -> Iterator[Found]:
    floor = searched = 0
    while pair := _TWO_NOTES.search(text, searched):
        start = end = line_start(text, pair.start(), searched)
        for line in lines(text, start):
            gap = text[end : line.start()]
            if (end > start and (BOUNDARY in gap or gap.count("\n") > 1)) or not _is_notes(line[0]):
                break
            end = line.end()
        searched = max(end, next(lines(text, pair.start())).end())
        if end > start:
            start, end = _with_heading(text, start, end, floor)
            floor = searched = max(searched, end)
            yield Found(start, end, _read)


def _is_notes(line: str) -> bool:
    """Whether most of its words are notes."""
    words = _TEMPO.sub("", line[:2000]).rpartition(":")[2].split()
    notes = [word for word in words if _NOTE.fullmatch(word)]
    return 2 * len(notes) > len(words)


def _with_heading(text: str, start: int, end: int, floor: int) -> tuple[int, int]:
    """Widened by a title and a tempo above, or else by a tempo straight below."""
    titled, timed = False, bool(_TEMPO.search(text, start, end))
    blanks = 0
    while start > floor and text[start - 1] == "\n" and blanks < 2:
        above = line_start(text, start - 1, floor)
        line = text[above : start - 1]
        if not timed and _TEMPO.search(line):
            timed, titled = True, titled or bool(_TEMPO.sub("", line).strip(" \t(),-"))
        elif not titled and not blanks and any(map(str.isalnum, line)):
            titled = True
        elif line.strip() or timed:
            break
        blanks += not line.strip()
        start = above
    below = next(lines(text, end), None)
    if not timed and below and below.start() <= end + 1 and _TEMPO.fullmatch(below[0].strip()):
        end = below.end()
    return start, end


def _read(report: Report, options: Options) -> Song:
    code, bpm = report.text, _USUAL_BPM
    if tempo := _TEMPO.search(code):
        bpm = melody.whole_number(report, tempo, "a tempo", range(1, MAX_BPM + 1))
        code = code[: tempo.start()] + " " * len(tempo[0]) + code[tempo.end() :]
    first = next((line for line in lines(code) if _is_notes(line[0])), None)
    start = first.start() + first[0].rfind(":") + 1 if first else 0
    if not tempo:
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
    return Note(note_number(letter, int(octave) + _LOWEST_OCTAVE, bool(sharp or late_sharp)), ticks)


NOTATION = Notation(("composer",), (), _TWO_NOTES, _find, _read)
