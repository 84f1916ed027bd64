"""Split a CSV or TSV table into cells, so that a song does not run on into the next column.

Songs have commas and semicolons of their own, so the hard part is to tell a table from a plain list
of songs.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..notation.ptttl.heuristics import is_note
from ..notation.report import Report
from ..notation.text import BOUNDARY, FILLER

SUFFIXES = ("csv", "tsv", "tab")

_DELIMITERS = "\t;,"  # in the order of trying: the least likely to be part of a song is first
_MAX_CELLS_IN_ROW = 10_000

# Matches in `hall:d=8`, `hall::c` and `d=8,o=5`, but not in `10:30:00`.
_SONG_START = re.compile(r": *(?::|[a-z] *=)|(?<![\w,])[dob]=\d+,[dob]=", re.I)
# The end of the settings, then notes. Matches in `hall:d=8,o=5:d,f#`, but not in `hall:d=8` or
# `hall:d=8,o=5:d,`.
_WHOLE_SONG = re.compile(r"(?::\s*|=[^:=]*):[^:]*[^\s:,|]\s*\Z")
# Matches the start of `8.#a3 4g1`, but not of `8 apples`.
_COMPOSER_TUNE = re.compile(r" ?\d\d?[.#]*[a-hp-]\S{0,3} +\d\d?[.#]*[a-hp-]", re.I)
# Code that was cut at a delimiter inside its string. Matches in `play('x::c`, but not in `Don't`.
_UNCLOSED_STRING = re.compile(r"[(= ]['`][^'`]*\Z")
# Matches `Title`, `Size (kB)` and an empty cell, but not `x = 1`.
_COLUMN_NAME = re.compile(r"(?:[\w#][\w .()#/'-]*)?")


class _Cell(NamedTuple):
    """The offsets of a cell in the text, with its quotes if it has any."""

    start: int
    end: int


class _Row(NamedTuple):
    values: list[str]  # as the csv module reads them, without their quotes
    cells: list[_Cell]  # where each value stands


class _Table(NamedTuple):
    rows: list[list[_Cell]]
    ambiguous_offsets: list[int]  # of cells that are read as notes, but could be columns


def with_cells_apart(report: Report, suffix: str) -> str:
    """Return the report's text with a boundary after each cell, if it is a table of songs.

    Otherwise return `report.text` itself, which reader.py tests for with `is`. `suffix` is that of
    the file. A cell that could be either a note or a column gets a warning.
    """
    text = report.text
    if not (_SONG_START.search(text) or _COMPOSER_TUNE.search(text)):
        return text
    for delimiter in _DELIMITERS:
        if delimiter not in text:
            continue
        try:
            table = _read_table(text, delimiter, has_table_suffix=suffix in SUFFIXES)
        except csv.Error:
            continue
        if table is not None:
            for offset in table.ambiguous_offsets:
                message = "this is read as a note of the song, and not as the next column"
                report.warn(offset, message, "put the song in double quotes")
            return _with_boundaries(text, table.rows)
    return text


def _read_table(text: str, delimiter: str, has_table_suffix: bool) -> _Table | None:
    """Split the text at `delimiter`, or return None if the result is not a table of songs.

    The first row with a song must show that the delimiter is not part of the song: `Hall;x::c;A`
    does, but `x::c;d` does not. The rows must then be equally wide, unless `has_table_suffix`.
    """
    table = _Table(rows=[], ambiguous_offsets=[])
    heading: list[str] = []
    width = 0  # the number of columns, or 0 until the first song has been seen
    may_be_one_name = False
    for row in _rows(text, delimiter):
        values, cells = row
        song_column = next((i for i, value in enumerate(values) if _begins_song(value)), None)
        if song_column is None:
            if width == 0 and len(values) > 1:
                heading = values if all(map(_COLUMN_NAME.fullmatch, values)) else []
            elif width > 0 and len(values) != width and not has_table_suffix:
                return None
            table.rows.append(cells)
            continue

        if width == 0:
            width = len(heading or values)
            looks_like_table = (
                delimiter == "\t"
                or song_column > 0
                or bool(heading)
                or _starts_with_quoted_cell(text, row)
                or (has_table_suffix and not table.rows)
            )
            if width < 2 or not looks_like_table:
                return None
            is_declared = has_table_suffix or bool(heading) or delimiter == "\t"
            is_last_and_bare = song_column == width - 1 and text[cells[-1].start] != '"'
            may_be_one_name = is_last_and_bare and not is_declared
            if may_be_one_name and values[-1].startswith(" "):  # punctuation, as in `Yes; No::c`
                return None

        # A row that is wider than the heading has a song whose own delimiters were not quoted.
        trusts_heading = heading and song_column < width and (has_table_suffix or song_column > 0)
        if len(values) > width and trusts_heading and delimiter != "\t":
            cells = _with_song_in_one_cell(row, song_column, width, table.ambiguous_offsets)
        elif len(values) != width and not has_table_suffix:
            return None

        # A cell with only part of a song shows that the delimiter is wrong, unless the text is
        # certainly a table. In that case the song is damaged.
        is_certain = has_table_suffix and heading and delimiter != ","
        if not is_certain and _has_partial_song(text, cells):
            return None
        table.rows.append(cells)
    is_lone_song = may_be_one_name and len(table.rows) == 1  # as in `Yes;No::c`
    return table if width > 0 and not is_lone_song else None


def _starts_with_quoted_cell(text: str, row: _Row) -> bool:
    """Return whether a row is like `"x::c",A`, and not like the code `"x::c",` in a list."""
    first, *others = row.values
    return text[row.cells[0].start] == '"' and "\\" not in first and any(others)


def _with_song_in_one_cell(
    row: _Row, song_column: int, width: int, ambiguous_offsets: list[int]
) -> list[_Cell]:
    """Join the cells over which an unquoted song has spread, so that `width` columns remain.

    If the columns after the song all look like notes, the row may have left them out. They then
    join the song too, and the first one's offset is added to `ambiguous_offsets`.
    """
    values, cells = row
    surplus = len(values) - width
    after_song = song_column + surplus + 1
    later_values = values[after_song:]
    if later_values and all(is_note(value) and value.islower() for value in later_values):
        ambiguous_offsets.append(cells[after_song].start)
        after_song = len(cells)
    song = _Cell(cells[song_column].start, cells[after_song - 1].end)
    return [*cells[:song_column], song, *cells[after_song:]]


def _begins_song(value: str) -> bool:
    return bool(_SONG_START.search(value) or _COMPOSER_TUNE.match(value))


def _has_partial_song(text: str, cells: list[_Cell]) -> bool:
    """Return whether a song begins in one of the cells and does not end there."""
    written = (text[start:end] for start, end in cells)
    return any(_begins_song(cell) and not _is_whole_song(cell) for cell in written)


def _is_whole_song(cell: str) -> bool:
    if _is_quoted(cell) and not cell.endswith(',"'):
        return True
    is_cut_string = cell.count('"') % 2 == 1 or _UNCLOSED_STRING.search(cell)
    return bool(_WHOLE_SONG.search(cell) or _COMPOSER_TUNE.match(cell)) and not is_cut_string


def _is_quoted(cell: str) -> bool:
    return len(cell) > 1 and cell.startswith('"') and cell.endswith('"')


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    """Yield each row that is not blank, with the offsets that the csv module does not give."""
    offset = 0
    for values in csv.reader(io.StringIO(text), delimiter=delimiter, strict=True):
        if len(values) > _MAX_CELLS_IN_ROW:
            raise csv.Error("this is not a row, but a very long song")
        cells = []
        for value in values or [""]:  # an empty line has no values, but has a newline to skip
            end = offset + len(value)
            if text.startswith('"', offset):
                end += 2 + value.count('"')  # two quotes around it, and each inner one is doubled
            cells.append(_Cell(offset, end))
            offset = end + 1
        if any(value.strip() for value in values):
            yield _Row(values, cells)


def _with_boundaries(text: str, rows: list[list[_Cell]]) -> str:
    """Overwrite the quotes around each cell, and the delimiter or newline after it."""
    pieces: list[str] = []
    done = 0  # the offset up to which `pieces` covers the text
    for row in rows:
        for start, end in row:
            cell = text[start:end]
            if _is_quoted(cell):
                cell = BOUNDARY + cell[1:-1].replace('""', FILLER + '"') + BOUNDARY
            pieces += [text[done:start], cell, BOUNDARY]
            done = end + 1
    # If the text has no final newline, the last boundary is one character too many.
    return "".join([*pieces, text[done:]])[: len(text)]
