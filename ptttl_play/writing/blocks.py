"""Lay out the notes of a PTTTL song in blocks, normally one for each bar.

A block has one row for each line of the score. `|` separates the rows, and `;` ends the block.
Notes that start together stand in one column:

    c,   e, g  |
    2c4,    g4 ;
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from ..model.bars import Lines
from ..model.ticks import Ticks

_MAX_ALIGNED_COLUMNS = 40  # a block with more columns of notes would be too wide to read


class NoteText(NamedTuple):
    """The text of a note or rest, with any settings before it, and the tick at which it starts."""

    tick: Ticks
    text: str


def format_blocks(
    lines: list[list[NoteText]],
    bar_lines: Lines,
    *,
    allow_empty_rows: bool,
    headings: Mapping[Ticks, str],
) -> str:
    """Return the body of a song: all its notes, split into blocks at the bar lines.

    With `allow_empty_rows`, a line that has run out of notes gets an empty row in the later blocks.
    Without it, as for plain PTTTL, no new block begins once a line has run out. A block also begins
    at each tick of `headings`, with that text above it.
    """
    start_ticks = [[note.tick for note in line] for line in lines]
    breaks = sorted({*_block_breaks(start_ticks, bar_lines, allow_empty_rows), *headings} - {0})
    blocks = []
    for first_tick, end_tick in zip([0, *breaks], [*breaks, inf], strict=True):
        rows = [
            line[bisect_left(ticks, first_tick) : bisect_left(ticks, end_tick)]
            for line, ticks in zip(lines, start_ticks, strict=True)
        ]
        heading = f"{headings[first_tick]}\n" if first_tick in headings else ""
        blocks.append(heading + _format_block(rows))
    return " ;\n\n".join(blocks).rstrip() + "\n"


def _block_breaks(
    start_ticks: list[list[Ticks]], bar_lines: Lines, allow_empty_rows: bool
) -> list[Ticks]:
    """Return the ticks at which a new block begins, given the start ticks of each line's notes.

    They are the bar lines at which every line starts a note or rest, or may have an empty row.
    """
    start_sets = [set(ticks) for ticks in start_ticks]

    def can_break(line: int, tick: Ticks) -> bool:
        if tick in start_sets[line]:
            return True
        has_no_more_notes = not start_ticks[line] or tick > start_ticks[line][-1]
        return allow_empty_rows and has_no_more_notes

    line_indexes = range(len(start_ticks))
    return [
        tick
        for tick in set().union(*start_sets)
        if all(can_break(line, tick) for line in line_indexes) and bar_lines.tick_from(tick) == tick
    ]


def _format_block(block: list[list[NoteText]]) -> str:
    """Format one block, with its notes in columns unless there would be too many."""
    rows = [_cells_by_tick(row) for row in block]
    columns = sorted(set().union(*rows))
    if len(columns) > _MAX_ALIGNED_COLUMNS:
        return " |\n".join(" ".join(row.values()) for row in rows)
    widths = {tick: max(len(row.get(tick, "")) for row in rows) for tick in columns}
    texts = (" ".join(row.get(tick, "").ljust(widths[tick]) for tick in columns) for row in rows)
    return " |\n".join(texts)


def _cells_by_tick(row: list[NoteText]) -> dict[Ticks, str]:
    """Return the text of each note in a row, with a comma after all but the last."""
    cells = {note.tick: f"{note.text}," for note in row}
    if row:
        cells[row[-1].tick] = row[-1].text
    return cells
