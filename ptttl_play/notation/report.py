"""Collecting the problems of one song, each with its place."""

from __future__ import annotations

from typing import NamedTuple, NoReturn
from unicodedata import combining, east_asian_width

from ..model.errors import Diagnostic, ParseError, printable
from ..model.limits import MAX_ERRORS

NO_SONG = "there is no song here"

_MOST_WARNINGS = 1000  # past this, the list only costs memory
_BEFORE, _AFTER = 40, 30


class Excerpt(NamedTuple):
    """A piece of a file, as it is to be read and as it was written. Both are equally long."""

    text: str
    written: str
    path: str | None = None
    line: int = 1  # of its first character
    column: int = 1


class Report:
    """Problems are given by their offset in `text`. The same one is taken only once."""

    def __init__(self, excerpt: Excerpt, strict: bool) -> None:
        self.text, self.excerpt, self.strict = excerpt.text, excerpt, strict
        self._errors: list[Diagnostic] = []
        self._warnings: list[Diagnostic] = []
        self._seen: set[tuple[int, str]] = set()
        self._offset, self._line = 0, excerpt.line  # lines are counted on from the last problem

    def error(self, offset: int, message: str, hint: str = "") -> None:
        if not self._is_new(offset, message):
            return
        if len(self._errors) == MAX_ERRORS:
            self.fail(
                offset, f"stopped after {MAX_ERRORS} errors: the rest of the song is unchecked"
            )
        self._errors.append(self._locate(offset, "error", message, hint))

    def fail(self, offset: int, message: str, hint: str = "") -> NoReturn:
        """An error that leaves nothing to read on with."""
        self._errors.append(self._locate(offset, "error", message, hint))
        raise ParseError(self._in_order())

    def warn(self, offset: int, message: str, hint: str = "") -> None:
        if len(self._warnings) > _MOST_WARNINGS or not self._is_new(offset, message):
            return
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings.append(self._locate(offset, "warning", message, hint))
        else:
            self._warnings.append(self._locate(offset, "warning", "more warnings left out", ""))

    def nonstandard(self, offset: int, what: str, hint: str = "", reading: str = "") -> None:
        """Something no specification defines. Outside strict mode, a `reading` is a warning."""
        if self.strict:
            self.error(offset, f"{what} is not allowed in strict mode", hint)
        elif reading:
            self.warn(offset, f"{what}: {reading}", hint)

    @property
    def failed(self) -> bool:
        return bool(self._errors)

    def finish(self) -> tuple[Diagnostic, ...]:
        """The warnings, or a ParseError if there was an error."""
        if self._errors:
            raise ParseError(self._in_order())
        return self._in_order()

    def _is_new(self, offset: int, message: str) -> bool:
        new = (offset, message) not in self._seen
        self._seen.add((offset, message))
        return new

    def _in_order(self) -> tuple[Diagnostic, ...]:
        return tuple(sorted(self._errors + self._warnings, key=lambda d: (d.line, d.column)))

    def _locate(self, offset: int, severity: str, message: str, hint: str) -> Diagnostic:
        text = self.excerpt.written
        self._line += text.count("\n", self._offset, offset) - text.count(
            "\n", offset, self._offset
        )
        self._offset = offset
        start = text.rfind("\n", 0, offset) + 1
        before = text[max(start, offset - _BEFORE) : offset]
        after = text[offset : offset + _AFTER + 1].partition("\n")[0]
        before = printable(("..." if offset - start > _BEFORE else "") + before)
        after = printable(after[:_AFTER] + ("..." if len(after) > _AFTER else ""))
        excerpt = f"{before}{after}\n{' ' * _width(before)}^"
        column = offset - start + (1 if start else self.excerpt.column)
        return Diagnostic(message, self._line, column, severity, self.excerpt.path, hint, excerpt)


def quoted(text: str) -> str:
    """A piece of the song, fit to stand in a message."""
    return f"'{printable(text[:24])}{'...' if len(text) > 24 else ''}'"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if combining(c) else 1 + (east_asian_width(c) in "WF") for c in text)
