"""Splitting a CSV or TSV table into cells, so that a song does not run into the next column."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from .base import BOUNDARY, FILLER
from .ptttl.heuristics import is_note
from .report import Report

SUFFIXES = ("csv", "tsv", "tab")

_MOST_CELLS = 10_000  # in a row

# Both of these accept `hall:d=8,o=5:d,f#`. _WHOLE_SONG refuses `hall:d=8,o=5:d,`.
_SONG_START = re.compile(r": *(?::|[a-z] *=)|(?<![\w,])[dob]=\d+,[dob]=", re.I)
_WHOLE_SONG = re.compile(r"(?::\s*|=[^:=]*):[^:]*[^\s:,|]\s*\Z")
_COMPOSER_TUNE = re.compile(r" ?\d\d?[.#]*[a-hp-]\S{0,3} +\d\d?[.#]*[a-hp-]", re.I)
_OPEN_STRING = re.compile(r"[(= ]['`][^'`]*\Z")  # as in play('x::c;d'); cut at its first ";"
_COLUMN_NAME = re.compile(r"(?:[\w#][\w .()#/'-]*)?")


class _Cell(NamedTuple):
    """A cell's place in the text, with its quotes if it has any."""

    start: int
    end: int


def with_cells_apart(report: Report, suffix: str) -> str:
    """Return the text with a boundary after each cell, or unchanged if it is no table of songs."""
    text = report.text
    if not (_SONG_START.search(text) or _COMPOSER_TUNE.search(text)):
        return text
    for delimiter in "\t;,":
        if delimiter not in text:
            continue
        doubts: list[int] = []
        try:
            rows = _table(text, delimiter, suffix in SUFFIXES, doubts)
        except csv.Error:
            continue
        if rows:
            for offset in doubts:
                message = "this is read as a note of the song, and not as the next column"
                report.warn(offset, message, "put the song in double quotes")
            return _written_apart(text, rows)
    return text


def _table(
    text: str, delimiter: str, is_named_as_one: bool, doubts: list[int]
) -> list[list[_Cell]]:
    """Return the rows, or none if they are not those of a table.

    Songs have commas and semicolons of their own. So it takes columns that line up, and a heading,
    a column before the songs, quotes or a tab to show that the delimiter is not the song's. The
    offsets of cells that could be either a note or a column are added to `doubts`.
    """
    rows: list[list[_Cell]] = []
    heading: list[str] = []
    width = 0  # the number of columns, once the first song has been seen
    for values, cells in _rows(text, delimiter):
        column = next((i for i, value in enumerate(values) if _begins_song(value)), None)
        if column is None:
            if not width and len(values) > 1:
                heading = values if all(map(_COLUMN_NAME.fullmatch, values)) else []
            elif width and not is_named_as_one and len(values) != width:
                return []
            rows.append(cells)
            continue

        if not width:
            width = len(heading or values)
            is_quoted = text[cells[0].start] == '"' and "\\" not in values[0] and any(values[1:])
            is_sure = delimiter == "\t" or column > 0 or heading or is_quoted
            if width < 2 or not (is_sure or (is_named_as_one and not rows)):
                return []
        trusts_heading = bool(heading) and column < width and (is_named_as_one or column > 0)
        if len(values) > width and trusts_heading and delimiter != "\t":
            cells = _with_song_in_one_cell(values, cells, column, width, doubts)
        elif len(values) != width and not is_named_as_one:
            return []
        songs = (cell for start, end in cells if _begins_song(cell := text[start:end]))
        may_have_damaged_songs = is_named_as_one and heading and delimiter != ","
        if not may_have_damaged_songs and not all(map(_is_whole_song, songs)):
            return []
        rows.append(cells)
    return rows if width else []


def _with_song_in_one_cell(
    values: list[str], cells: list[_Cell], column: int, width: int, doubts: list[int]
) -> list[_Cell]:
    """Join the cells over which a song has spread, as it lacks the quotes that it should have."""
    end = column + len(values) - width + 1
    if values[end:] and all(is_note(each) and each.islower() for each in values[end:]):
        doubts.append(cells[end].start)  # the row may leave out its last columns
        end = len(cells)
    return [*cells[:column], _Cell(cells[column].start, cells[end - 1].end), *cells[end:]]


def _begins_song(value: str) -> bool:
    return bool(_SONG_START.search(value) or _COMPOSER_TUNE.match(value))


def _is_whole_song(cell: str) -> bool:
    if cell[0] == cell[-1] == '"' and not cell.endswith(',"'):
        return True
    is_cut_string = cell.count('"') % 2 or _OPEN_STRING.search(cell)
    return bool(_WHOLE_SONG.search(cell) or _COMPOSER_TUNE.match(cell)) and not is_cut_string


def _rows(text: str, delimiter: str) -> Iterator[tuple[list[str], list[_Cell]]]:
    """Yield each row's values and their places, which the csv module does not give."""
    at = 0
    for values in csv.reader(io.StringIO(text), delimiter=delimiter, strict=True):
        if len(values) > _MOST_CELLS:
            raise csv.Error("this is no row, but a very long song")
        cells = []
        for value in values or [""]:
            quotes = value.count('"') + 2 if text.startswith('"', at) else 0
            cells.append(_Cell(at, at + len(value) + quotes))
            at = cells[-1].end + 1
        if any(value.strip() for value in values):
            yield values, cells


def _written_apart(text: str, rows: list[list[_Cell]]) -> str:
    pieces, done = list[str](), 0
    for start, end in (cell for row in rows for cell in row):
        cell = text[start:end]
        if len(cell) > 1 and cell[0] == cell[-1] == '"':
            cell = BOUNDARY + cell[1:-1].replace('""', FILLER + '"') + BOUNDARY
        pieces += text[done:start], cell, BOUNDARY
        done = end + 1
    return "".join([*pieces, text[done:]])[: len(text)]
