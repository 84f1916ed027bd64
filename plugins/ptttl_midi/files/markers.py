"""Find a MIDI file's sections and its loops.

Markers are names for places in a file. Game music uses two of them, `loopStart` and `loopEnd`, for
a loop, after which an outro may follow. RPG Maker marks the start of the loop with controller 111
instead.
"""

from __future__ import annotations

from fractions import Fraction

from ptttl_play import Section

Ticks = int | Fraction

LOOP_START = "loopStart"
LOOP_END = "loopEnd"
LOOP_CONTROLLER = 111


def marker_for_section(name: str) -> str:
    """Return a section's name, in quotes if it would otherwise be taken for an end of the loop."""
    return f'"{name}"' if _squeezed(name) in (LOOP_START.lower(), LOOP_END.lower()) else name


def _squeezed(name: str) -> str:
    return name.replace(" ", "").replace("_", "").lower()


class Markers:
    """The marked places of one file, in the song's ticks. Add them in order of time.

    Attributes:
        last_loop_end: The place of the last `loopEnd`, or 0.
    """

    def __init__(self) -> None:
        self.last_loop_end = 0
        self._names: dict[int, list[str]] = {}  # by tick
        self._loops: list[tuple[int | None, int]] = []  # only the first can lack a `loopStart`
        self._open_loop_start: int | None = None  # a `loopStart` that has no `loopEnd` yet
        self._controller_ticks: set[int] = set()

    def add(self, tick: int, name: str, has_notes_before: bool) -> None:
        """Add a marker. `has_notes_before` says whether any note has begun by then."""
        word = _squeezed(name)
        if word == LOOP_START.lower():
            if self._open_loop_start is None:
                self._open_loop_start = tick
        elif word == LOOP_END.lower():
            if tick > (self._open_loop_start or 0) and has_notes_before:
                if self._open_loop_start is not None or not self._loops:
                    self._loops.append((self._open_loop_start, tick))
                self._open_loop_start, self.last_loop_end = None, tick
        elif name:
            unquoted = name.strip('"')
            is_quoted_by_us = name == marker_for_section(unquoted)
            self._names.setdefault(tick, []).append(unquoted if is_quoted_by_us else name)

    def add_loop_controller(self, tick: int) -> None:
        """Add a place at which controller 111 is sent."""
        self._controller_ticks.add(tick)

    def sections(self, end_tick: Ticks) -> tuple[Section, ...]:
        """Return a section for each place before the end that has a marker of another name.

        Several markers in one place make one section, with all their names.
        """
        return tuple(
            Section(", ".join(dict.fromkeys(names)), tick)
            for tick, names in self._names.items()
            if tick < end_tick
        )

    def loop_spans(self, end_tick: Ticks, warnings: list[str]) -> list[tuple[Ticks, Ticks]]:
        """Return the start and end of each loop, and add any doubts to `warnings`."""
        marked: list[tuple[int | None, Ticks]] = list(self._loops)
        if self._open_loop_start is not None or not marked:
            marked.append((self._open_loop_start, end_tick))
        spans: list[tuple[Ticks, Ticks]] = []
        for start, end in marked:
            start = self._controller_tick(warnings) if start is None else start
            if start < min(end, end_tick):
                spans.append((start, min(end, end_tick)))
            else:
                warnings.append("the start of a loop is at or after its end: ignored")
        return spans or [(0, end_tick)]

    def _controller_tick(self, warnings: list[str]) -> int:
        """Return the start of the loop as controller 111 marks it, or else 0."""
        if len(self._controller_ticks) > 1:
            warnings.append(
                f"controller {LOOP_CONTROLLER} is sent in several places, "
                "so it is not taken for the start of a loop"
            )
            return 0
        return min(self._controller_ticks, default=0)
