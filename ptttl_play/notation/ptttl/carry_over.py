"""Notice when an `o=`, `d=` or `s=` in one track changes the notes of an earlier track.

Such a setting holds for all the text after it, which includes the earlier tracks' next block. That
is seldom meant, but stored songs rely on it, so it gets a warning.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ..report import Report
from .settings import NoteDefaults
from .tokens import Token

_HINTS = {
    "o": "write octave={new}, which holds for this track alone",
    "d": "set it back with d={old} at the end of this track's notes",
    "s": "set it back with s={old} at the end of this track's notes",
}


class _Change(NamedTuple):
    track: int
    value: Any
    token: Token


class CarryOver:
    """The changes of a song's `defaults` between its notes. Tracks are given by their indexes.

    Attributes:
        expected: For the track that is being read, the defaults that later tracks have changed,
            with the values that it last had.
    """

    def __init__(self, defaults: NoteDefaults, report: Report) -> None:
        self.expected: dict[str, Any] = {}
        self._opening = defaults
        self._report = report
        self._latest: dict[str, _Change] = {}  # by key
        self._last_values: dict[tuple[int, str], Any] = {}  # by track and key

    def enter(self, track: int) -> None:
        """Begin a track's part of a block."""
        self.expected = {}
        for key, change in self._latest.items():
            if change.track <= track:
                self._last_values[track, key] = change.value
                continue
            last_value = self._last_values.get((track, key), getattr(self._opening, key))
            if last_value != change.value:
                self.expected[key] = last_value

    def record(self, key: str, value: Any, token: Token, track: int) -> None:
        """Take note of a setting."""
        self._latest[key] = _Change(track, value, token)
        self._last_values[track, key] = value
        self.expected.pop(key, None)

    def check(
        self, track: int, defaults: NoteDefaults, read: Callable[[NoteDefaults], object]
    ) -> None:
        """Warn if `read` would make something else of a track's next note with `expected`."""
        for key, expected in list(self.expected.items()):
            if read(defaults._replace(**{key: expected})) == read(defaults):
                continue
            del self.expected[key]
            _, value, token = self._latest[key]
            if not self._report.has_problem_at(token.offset_of()):
                message = (
                    f"{key}={value} holds for all the text after it, "
                    f"so it also changes the next notes of track {track + 1}"
                )
                hint = _HINTS[key].format(old=expected, new=value)
                self._report.warn(token.offset_of(), message, hint)
