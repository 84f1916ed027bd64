"""Errors and warnings, and how they are shown."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


def printable(text: str) -> str:
    """`text` with each control character replaced, so that it cannot restyle a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def in_range(name: str, value: float, low: float, high: float) -> float:
    """Return `value`, or raise a ValueError that names it. NaN is in no range."""
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value}")
    return value


class Diagnostic(NamedTuple):
    """A problem at a place in a song. Lines and columns count characters, from 1."""

    message: str
    line: int = 1
    column: int = 1
    severity: str = "error"
    path: str | None = None
    hint: str = ""
    excerpt: str = ""  # the line, trimmed around the spot, and under it a caret

    def __str__(self) -> str:
        place = f"{self.path or '<song>'}:{self.line}:{self.column}"
        lines = [f"{place}: {self.severity}: {self.message}"]
        lines += [f"    {line}" for line in self.excerpt.splitlines()]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(map(printable, lines))


class ParseError(ValueError):
    """A song that cannot be read. `diagnostics` has every problem; the rest is the first error."""

    def __init__(self, problems: str | Sequence[Diagnostic], path: str | None = None) -> None:
        if isinstance(problems, str):
            problems = [Diagnostic(problems, path=path)]
        self.diagnostics = tuple(problems)
        super().__init__(self.diagnostics)
        self._first = next(d for d in self.diagnostics if d.severity == "error")
        self.message = self._first.message
        self.line, self.column = self._first.line, self._first.column

    def __str__(self) -> str:
        return str(self._first)


class DeviceError(RuntimeError):
    """A sound card, MIDI port or library that a sink needs is missing or has gone."""
