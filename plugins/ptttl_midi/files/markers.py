"""Find a MIDI file's sections and its loop.

Markers are names for places in a file. Game music uses two of them, `loopStart` and `loopEnd`, for
its loop. RPG Maker marks the start of the loop with controller 111 instead.
"""

from __future__ import annotations

from ptttl_play import Section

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
        loop_end_tick: The place of the first `loopEnd`, or None.
    """

    def __init__(self) -> None:
        self.loop_end_tick: int | None = None
        self._names: dict[int, list[str]] = {}  # by tick
        self._loop_start_tick: int | None = None
        self._controller_ticks: set[int] = set()

    def add(self, tick: int, name: str, has_notes_before: bool) -> None:
        """Add a marker. `has_notes_before` says whether any note has begun by then."""
        word = _squeezed(name)
        if word == LOOP_START.lower():
            if self._loop_start_tick is None:
                self._loop_start_tick = tick
        elif word == LOOP_END.lower():
            is_after_start = tick > (self._loop_start_tick or 0)
            if self.loop_end_tick is None and is_after_start and has_notes_before:
                self.loop_end_tick = tick
        elif name:
            unquoted = name.strip('"')
            is_quoted_by_us = name == marker_for_section(unquoted)
            self._names.setdefault(tick, []).append(unquoted if is_quoted_by_us else name)

    def add_loop_controller(self, tick: int) -> None:
        """Add a place at which controller 111 is sent."""
        self._controller_ticks.add(tick)

    def sections(self, end_tick: float) -> tuple[Section, ...]:
        """Return a section for each place before the end that has a marker of another name.

        Several markers in one place make one section, with all their names.
        """
        return tuple(
            Section(", ".join(dict.fromkeys(names)), tick)
            for tick, names in self._names.items()
            if tick < end_tick
        )

    def loop_tick(self, end_tick: float, warnings: list[str]) -> int:
        """Return the place at which the loop starts, and add any doubts to `warnings`."""
        tick = self._loop_start_tick
        if tick is None and len(self._controller_ticks) > 1:
            warnings.append(
                f"controller {LOOP_CONTROLLER} is sent in several places, "
                "so it is not taken for the start of a loop"
            )
        elif tick is None:
            tick = min(self._controller_ticks, default=None)
        if tick is not None and tick >= end_tick:
            warnings.append("the start of the loop is at or after the song's end: ignored")
            return 0
        return tick or 0
