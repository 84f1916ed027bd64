"""Define the errors and warnings that users see, and the check of a number's range."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import NamedTuple


def printable(text: str) -> str:
    """Replace the control characters in `text`, so that printing it cannot restyle a terminal.

    White space such as a tab becomes a space, and any other unprintable character becomes "?".
    """
    if text.isprintable():
        return text
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character.isspace() else "?"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 track" or "2 tracks"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def shortened(text: str, most_characters: int = 40) -> str:
    """Return `text`, or its beginning and "..." if it is too long."""
    return text if len(text) <= most_characters else text[: most_characters - 3] + "..."


def in_range(name: str, value: float, low: float, high: float) -> float:
    """Return the number `value` if it is from `low` to `high`, and otherwise raise a ValueError.

    `name` is the argument's name, for the message. NaN is outside every range.
    """
    if low <= value <= high:
        return value
    given = str(value).removesuffix(".0")
    raise ValueError(f"{name} must be {_describe_range(low, high)}, not {given}")


def _describe_range(low: float, high: float) -> str:
    if high != inf:
        return f"from {low:.10g} to {high:.10g}"
    if low == -inf:  # only NaN is outside this range
        return "a number"
    return f"{low:.10g} or more"


class Diagnostic(NamedTuple):
    """An error or a warning about one place in a song's text.

    `str()` formats it as a compiler would: the place and the message, the excerpt, and the hint.

    Attributes:
        message: What is wrong.
        line: The line number, from 1.
        column: The position in that line, in characters from 1.
        severity: "error" or "warning".
        path: The file that the song came from, or None if it did not come from a file.
        hint: A suggestion for putting it right, or "".
        excerpt: Two lines of text, or "": the song's line, trimmed around the place, and a caret
            that points at the column.
    """

    message: str
    line: int = 1
    column: int = 1
    severity: str = "error"
    path: str | None = None
    hint: str = ""
    excerpt: str = ""

    def __str__(self) -> str:
        place = f"{self.path or '<song>'}:{self.line}:{self.column}"
        lines = [f"{place}: {self.severity}: {self.message}"]
        lines += [f"    {line}" for line in self.excerpt.splitlines()]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(map(printable, lines))


class ParseError(ValueError):
    """The error that is raised when a song cannot be read.

    `str()` shows the first error with its place. Print each of `diagnostics` to show them all.

    Args:
        problems: A message, or a sequence of `Diagnostic`s of which at least one is an error.
        path: The file that the song came from. It is used only if `problems` is a message.

    Attributes:
        diagnostics: A tuple with a `Diagnostic` for every error and warning that was found.
        message: The message of the first error.
        line: The line of the first error, from 1.
        column: The column of the first error, in characters from 1.
    """

    def __init__(self, problems: str | Sequence[Diagnostic], path: str | None = None) -> None:
        if isinstance(problems, str):
            problems = [Diagnostic(problems, path=path)]
        self.diagnostics = tuple(problems)
        super().__init__(self.diagnostics)  # pickle passes this to the constructor again
        self._first_error = next(each for each in self.diagnostics if each.severity == "error")
        self.message = self._first_error.message
        self.line = self._first_error.line
        self.column = self._first_error.column

    def __str__(self) -> str:
        return str(self._first_error)


class LimitError(ParseError):
    """A song would pass a limit. It is a ParseError, so that a reader can pass it on as it is."""

    def __str__(self) -> str:
        return self.message  # it has no place in a text


class DeviceError(RuntimeError):
    """The error for a sound card, MIDI port or library that is missing or has stopped working."""
