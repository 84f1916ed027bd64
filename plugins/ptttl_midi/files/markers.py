"""Find a MIDI file's sections and its loops.

Markers are names for places in a file. Game music uses two of them, `loopStart` and `loopEnd`, for
a loop, after which an outro may follow. Other games use controllers for the two ends: 110 and 111,
or 116 and 117. RPG Maker has 111 alone, for the start.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ptttl_play import TICKS_PER_BEAT, Section

Ticks = int | Fraction

LOOP_START = "loopStart"
LOOP_END = "loopEnd"
LOOP_CONTROLLERS = (110, 111, 116, 117)

_LOOP_MARKS = {mark.lower(): mark for mark in (LOOP_START, LOOP_END)}
_START_AND_END_CONTROLLERS = ((116, 117), (110, 111))
_START_CONTROLLER = 111
_SHORTEST_LOOP_TICKS = TICKS_PER_BEAT // 4  # of a loop in which no note begins


def marker_for_section(name: str) -> str:
    """Return a section's name, in quotes if it would otherwise be taken for an end of the loop."""
    return f'"{name}"' if _squeezed(name) in _LOOP_MARKS else name


def _squeezed(name: str) -> str:
    return name.replace(" ", "").replace("_", "").lower()


class Loops(NamedTuple):
    """The loops of a file, and where the song ends.

    Attributes:
        spans: The start and the end of each loop. There is none if the file asks to be played once.
        end_tick: The end of the last loop if no note is heard after it, and otherwise the file's.
    """

    spans: list[tuple[int, int]]
    end_tick: int


class Markers:
    """The marked places of one file, in the song's ticks. Add them in order of time."""

    def __init__(self) -> None:
        self._names: dict[int, list[str]] = {}  # by tick
        self._loop_marks: list[tuple[int, str]] = []
        self._controller_ticks = defaultdict[int, set[int]](set)  # by controller

    def add(self, tick: int, name: str) -> None:
        """Add a marker."""
        if mark := _LOOP_MARKS.get(_squeezed(name)):
            self._loop_marks.append((tick, mark))
        elif name:
            unquoted = name.strip('"')
            is_quoted_by_us = name == marker_for_section(unquoted)
            self._names.setdefault(tick, []).append(unquoted if is_quoted_by_us else name)

    def add_loop_controller(self, tick: int, controller: int) -> None:
        """Add a place at which one of `LOOP_CONTROLLERS` is sent."""
        self._controller_ticks[controller].add(tick)

    def sections(self, end_tick: Ticks) -> tuple[Section, ...]:
        """Return a section for each place before the end that has a marker of another name.

        Several markers in one place make one section, with all their names.
        """
        return tuple(
            Section(", ".join(dict.fromkeys(names)), tick)
            for tick, names in self._names.items()
            if tick < end_tick
        )

    def loops(
        self, note_ticks: Sequence[int], silent_tick: int, last_tick: int, warnings: list[str]
    ) -> Loops:
        """Work out the loops, and add any doubts to `warnings`.

        Args:
            note_ticks: The start of each note, in order.
            silent_tick: The end of the last note.
            last_tick: The end of the file.
            warnings: Messages for the user.
        """
        marks = self._loop_marks
        if all(mark != LOOP_START for _, mark in marks):
            marks = sorted(marks + self._marks_of_controllers(note_ticks, warnings))
        spans: list[tuple[int, int]] = []
        start: int | None = None  # of a loop that has no end yet
        last_end = 0
        for tick, mark in marks:
            if mark == LOOP_START:
                start = tick if start is None else start
            elif tick > max(start or 0, note_ticks[0]):
                if start is not None or not spans:  # only the first loop can lack a start
                    spans.append((start or 0, tick))
                start, last_end = None, tick
        end_tick = last_end if last_end >= silent_tick else last_tick
        if start is not None or not spans:
            spans.append((start or 0, end_tick))
        # A loop that begins as the music ends is how RPG Maker's files say "do not loop".
        latest_start = max(note_ticks[-1], silent_tick - _SHORTEST_LOOP_TICKS)
        return Loops([span for span in spans if span[0] <= latest_start], end_tick)

    def _marks_of_controllers(
        self, note_ticks: Sequence[int], warnings: list[str]
    ) -> list[tuple[int, str]]:
        """Return the markers that the controllers stand for. One that moves about is a knob."""
        ticks = self._controller_ticks
        for first, second in _START_AND_END_CONTROLLERS:
            if len(ticks[first]) == len(ticks[second]) == 1:
                start, end = min(ticks[first]), min(ticks[second])
                if bisect_left(note_ticks, start) < bisect_left(note_ticks, end):
                    return [(start, LOOP_START), (end, LOOP_END)]
        if len(ticks[_START_CONTROLLER]) > 1:
            warnings.append(
                f"controller {_START_CONTROLLER} is sent in several places, "
                "so it is not taken for the start of a loop"
            )
            return []
        return [(tick, LOOP_START) for tick in ticks[_START_CONTROLLER]]
