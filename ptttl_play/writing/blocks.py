"""Laying the words of several lines out in blocks, a bar to each."""

from __future__ import annotations

from bisect import bisect_left
from itertools import pairwise
from math import inf
from typing import NamedTuple

from ..model.song import Ticks

_WIDEST_ALIGNED = 40  # columns of notes


class NoteText(NamedTuple):
    """A note with any settings before it."""

    tick: Ticks
    text: str


def format_blocks(lines: list[list[NoteText]], bar_ticks: Ticks, may_be_empty: bool) -> str:
    starts = [[word.tick for word in line] for line in lines]
    blocks = []
    for first, last in pairwise([0, *_breaks(starts, bar_ticks, may_be_empty), inf]):
        rows = zip(lines, starts, strict=True)
        blocks.append(
            _aligned([line[bisect_left(at, first) : bisect_left(at, last)] for line, at in rows])
        )
    return " ;\n\n".join(blocks).rstrip() + "\n"


def _breaks(starts: list[list[Ticks]], bar_ticks: Ticks, may_be_empty: bool) -> list[Ticks]:
    """The bar lines across which no line holds a note, so that a block's lines are equally long."""
    sets = [set(line) for line in starts]
    return [
        tick
        for tick in sorted(set().union(*sets))
        if tick
        and not tick % bar_ticks
        and all(
            tick in own or (may_be_empty and (not line or tick > line[-1]))
            for own, line in zip(sets, starts, strict=True)
        )
    ]


def _aligned(block: list[list[NoteText]]) -> str:
    """Notes that start together stand in one column, unless that would be too wide to read."""
    rows = [{word.tick: word.text + "," * (word is not row[-1]) for word in row} for row in block]
    columns = sorted(set().union(*rows))
    if len(columns) > _WIDEST_ALIGNED:
        return " |\n".join(" ".join(row.values()) for row in rows)
    widths = {tick: max(len(row.get(tick, "")) for row in rows) for tick in columns}
    lines = (" ".join(row.get(tick, "").ljust(widths[tick]) for tick in columns) for row in rows)
    return " |\n".join(lines)
