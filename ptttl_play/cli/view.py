"""One frame of the terminal player."""

from __future__ import annotations

from itertools import groupby
from math import floor
from typing import NamedTuple

from rich.console import Console, Group
from rich.text import Text

from ..model.song import TICKS_PER_BEAT
from ..player.player import Player
from ..timeline.timeline import Timeline
from .messages import showable

_COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
_GUTTER = 4
_HELP = "space pause  arrows seek  1-9 mute  +/- speed  n next  q quit"


class _Signs(NamedTuple):
    note: str
    note_end: str
    now: str
    bar: str
    done: str
    to_do: str


_UNICODE = _Signs("\u2588", "\u258c", "\u2502", "\u250a", "\u2501", "\u2500")
_ASCII = _Signs("#", "=", "|", ":", "=", "-")


def view(
    console: Console, player: Player, first_track: int, where: str, notices: list[str]
) -> Group:
    timeline, position, muted = player.timeline, player.position, player.muted
    assert timeline
    width, height = console.size
    signs = _ASCII if console.options.ascii_only else _UNICODE
    name, where = (showable(each, console.encoding) for each in (timeline.song.name, where))
    state = "  paused" * player.paused + f"  x{player.speed:.2f}" * (abs(player.speed - 1) > 1e-3)
    if leader := player.leader:
        state += f"  {leader.bpm:.0f} bpm" if leader.bpm else ""
        state += f"  {leader.status}" * (leader.status != "running")
    clock = f" {_clock(position)} / {_clock(timeline.duration)}{state}"
    length = max(0, width - len(clock))
    done = round(length * position / timeline.duration)
    top = [
        Text.assemble((name or "(no name)", "bold"), "  ", (where, "dim")),
        Text.assemble((signs.done * done, "cyan"), (signs.to_do * (length - done), "dim"), clock),
    ]
    legend, count = Text(), len(timeline.song.tracks)
    if count > 10:
        legend.append(f"tab: {first_track + 1}-{min(first_track + 10, count)} of {count}  ", "dim")
    for index, track in enumerate(
        timeline.song.tracks[first_track : first_track + 10], first_track
    ):
        label = f"{(index + 1) % 10} {showable(track.name or '', console.encoding)[:16]}".strip()
        legend.append(label + " (muted)" * (index in muted), _style(index, muted)).append("  ")
    lines = [showable(line, console.encoding) for text in notices for line in text.split("\n")]
    bottom = [legend, Text(_HELP, "dim"), *map(Text, lines[: max(1, height // 2)])]
    rows = height - len(top) - len(bottom)
    numbered = console.no_color or console.color_system is None
    roll = _roll(timeline, position, muted, width, rows, signs, numbered) if rows > 0 else []
    page = [*top, *roll, *bottom][:height]
    for line in page:
        line.truncate(width, overflow="crop")
    return Group(*page)


def _roll(
    timeline: Timeline,
    position: float,
    muted: frozenset[int],
    width: int,
    rows: int,
    signs: _Signs,
    numbered: bool,
) -> list[Text]:
    """Time runs to the right, and the line a fifth of the way in is now."""
    song, columns = timeline.song, max(1, width - _GUTTER)
    step = min(max(60 / (song.bpm * timeline.speed) / 8, 0.03), 0.125)  # seconds to a column
    now = columns // 5
    first = floor(position / step) - now
    start, end = first * step, (first + columns) * step
    pitches = [note.note or 0 for track in song.tracks for note in track.distinct] or [60]
    low, high = min(pitches) + round(timeline.transpose), max(pitches) + round(timeline.transpose)
    span = max(high - low, rows - 1, 1)
    high += (span - (high - low)) // 2

    def row_of(pitch: int) -> int:
        return min(max(round((high - pitch) * (rows - 1) / span), 0), rows - 1)

    ticks = [timeline.ticks((first + column + 0.5) * step) for column in range(-1, columns)]
    bars = [floor(tick / (song.meter * TICKS_PER_BEAT)) for tick in ticks]
    empty = [
        (signs.bar if bars[at] != bars[at + 1] >= 0 and ticks[at] < song.ticks else " ", "dim")
        for at in range(columns)
    ]
    empty[now] = signs.now, "bold"
    grid = [list(empty) for _ in range(rows)]
    for track in reversed(range(len(song.tracks))):
        for note in timeline.between(track, start, end):
            left = round(note.start / step) - first
            right = max(left + 1, round((note.start + note.duration) / step) - first)
            sounding = note.start <= position < note.start + note.duration
            style = _style(track, muted, sounding)
            body = str((track + 1) % 10) if numbered else signs.note
            for column in range(max(left, 0), min(right, columns)):
                last = column == right - 1 > left
                grid[row_of(note.note)][column] = (signs.note_end if last else body), style
    labels = {row_of(c): f"C{c // 12 - 1}" for c in range(high - span, high + 1) if c % 12 == 0}
    lines = []
    for index, cells in enumerate(grid):
        line = Text.assemble((labels.get(index, "").ljust(_GUTTER), "dim"))
        for style, same in groupby(cells, key=lambda cell: cell[1]):
            line.append("".join(sign for sign, _ in same), style)
        lines.append(line)
    return lines


def _style(track: int, muted: frozenset[int], sounding: bool = False) -> str:
    if track in muted:
        return "dim"
    return "bold bright_" * sounding + _COLOURS[track % len(_COLOURS)]


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"
