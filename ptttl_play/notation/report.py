"""Collect errors and warnings while a song is read, and give each its line and column.

The code that reads a song knows only offsets. A `Report` turns an offset into a `Diagnostic` that
shows the line as the user wrote it. Reading continues after most errors, so that one run shows
several of them.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, NoReturn
from unicodedata import combining, east_asian_width

from ..model.errors import Diagnostic, ParseError, printable
from ..model.limits import MAX_ERRORS, MAX_NOTES

# Callers recognize the error for a text with no song by this start of its message.
NO_SONG = "there is no song here"
TOO_MANY_NOTES = f"the song has more than the limit of {MAX_NOTES:,} notes"

_MAX_WARNINGS = 1000  # nobody reads more, and they cost memory

# How many characters a message shows before and after the problem's offset, and in a quotation.
_CHARS_BEFORE = 40
_CHARS_AFTER = 30
_CHARS_QUOTED = 24


class Excerpt(NamedTuple):
    """A piece of a file, or all of it, in two versions of equal length.

    Attributes:
        text: The version to read, in which a FILLER may stand for what is to be skipped.
        written: The version that the user wrote, which messages show.
        path: The file's name, or None if the text came from no file.
        line: The line of the file on which the piece starts, from 1.
        column: The column at which it starts, from 1.
    """

    text: str
    written: str
    path: str | None = None
    line: int = 1
    column: int = 1


class Report:
    """The text of one song or of a whole file, and the problems that have been found in it so far.

    Each `offset` argument is an index into `text`, and a `hint` tells the user what to do. The
    same message at the same offset is recorded only once. `warnings` are those of an earlier step.

    Attributes:
        text: The text to read, which is `excerpt.text`.
        excerpt: The piece of the file that the report is about.
        strict: Whether `nonstandard` and `bad_value` record errors.
    """

    def __init__(self, excerpt: Excerpt, strict: bool, warnings: Iterable[Diagnostic] = ()) -> None:
        self.text = excerpt.text
        self.excerpt = excerpt
        self.strict = strict
        self._errors: list[Diagnostic] = []
        self._warnings = list(warnings)
        self._seen: dict[int, set[str]] = {}  # the messages, by offset
        # Lines are counted from the last problem, and not from the top each time.
        self._last_offset = 0
        self._last_line = excerpt.line

    def error(self, offset: int, message: str, hint: str = "") -> None:
        """Record an error and return, or raise ParseError if there are MAX_ERRORS already."""
        if not self._mark_if_new(offset, message):
            return
        if len(self._errors) == MAX_ERRORS:
            self.fail(
                offset, f"stopped after {MAX_ERRORS} errors: the rest of the song is unchecked"
            )
        self._errors.append(self._diagnostic(offset, "error", message, hint))

    def fail(self, offset: int, message: str, hint: str = "") -> NoReturn:
        """Record an error after which reading cannot continue, and raise ParseError."""
        self._errors.append(self._diagnostic(offset, "error", message, hint))
        raise ParseError(self._in_order())

    def warn(self, offset: int, message: str, hint: str = "") -> None:
        """Record a warning, unless there are too many already."""
        if len(self._warnings) > _MAX_WARNINGS or not self._mark_if_new(offset, message):
            return
        if len(self._warnings) == _MAX_WARNINGS:
            message = f"stopped after {_MAX_WARNINGS:,} warnings: the others are not shown"
            hint = ""
        self._warnings.append(self._diagnostic(offset, "warning", message, hint))

    def warn_briefly(self, offset: int, message: str) -> None:
        """Record a warning that is shown in one line, without the song's text."""
        self._warnings.append(self._diagnostic(offset, "warning", message, "")._replace(excerpt=""))

    def nonstandard(self, offset: int, what: str, hint: str = "", outcome: str = "") -> None:
        """Record something that we can read, but that no specification defines.

        `what` names it, as in "a trailing comma". In strict mode it is an error. Otherwise it is
        a warning if `outcome` says how it was understood, and is accepted silently if not.
        """
        if self.strict:
            self.error(offset, f"{what} is not allowed in strict mode", hint)
        elif outcome:
            self.warn(offset, f"{what}: {outcome}", hint)

    def bad_value(self, offset: int, message: str, hint: str = "") -> None:
        """Record a value that is ignored: as a warning, or in strict mode as an error."""
        if self.strict:
            self.error(offset, message, hint)
        else:
            self.warn(offset, f"{message}: ignored", hint)

    @property
    def failed(self) -> bool:
        """Whether an error has been recorded."""
        return bool(self._errors)

    def has_problem_at(self, offset: int) -> bool:
        """Return whether an error or a warning has been recorded at an offset."""
        return offset in self._seen

    def finish(self) -> tuple[Diagnostic, ...]:
        """Return the warnings in the order of the text, or raise ParseError after any error."""
        if self._errors:
            raise ParseError(self._in_order())
        return self._in_order()

    def _mark_if_new(self, offset: int, message: str) -> bool:
        """Remember a problem, and return whether this is the first time."""
        messages = self._seen.setdefault(offset, set())
        is_new = message not in messages
        messages.add(message)
        return is_new

    def _in_order(self) -> tuple[Diagnostic, ...]:
        return tuple(sorted(self._errors + self._warnings, key=lambda d: (d.line, d.column)))

    def _diagnostic(self, offset: int, severity: str, message: str, hint: str) -> Diagnostic:
        written = self.excerpt.written
        line_start = written.rfind("\n", 0, offset) + 1
        # Only the excerpt's first line can begin in the middle of a line of the file.
        first_column = self.excerpt.column if line_start == 0 else 1
        return Diagnostic(
            message,
            line=self._line_at(offset),
            column=first_column + offset - line_start,
            severity=severity,
            path=self.excerpt.path,
            hint=hint,
            excerpt=_line_with_caret(written, line_start, offset),
        )

    def _line_at(self, offset: int) -> int:
        written = self.excerpt.written
        if offset >= self._last_offset:
            self._last_line += written.count("\n", self._last_offset, offset)
        else:
            self._last_line -= written.count("\n", offset, self._last_offset)
        self._last_offset = offset
        return self._last_line


class SilentReport(Report):
    """A report that discards errors and warnings, for a trial reading of a song."""

    def error(self, offset: int, message: str, hint: str = "") -> None:
        """Do nothing."""

    def warn(self, offset: int, message: str, hint: str = "") -> None:
        """Do nothing."""


def quoted(text: str) -> str:
    """Quote a piece of a song for a message, shortened and without control characters."""
    ellipsis = "..." if len(text) > _CHARS_QUOTED else ""
    return f"'{printable(text[:_CHARS_QUOTED])}{ellipsis}'"


def _line_with_caret(text: str, line_start: int, offset: int) -> str:
    """Return the part of a line around `offset`, and below it a caret that points there."""
    before = text[max(line_start, offset - _CHARS_BEFORE) : offset]
    if offset - line_start > _CHARS_BEFORE:
        before = "..." + before
    after = text[offset : offset + _CHARS_AFTER + 1].partition("\n")[0]
    if len(after) > _CHARS_AFTER:
        after = after[:_CHARS_AFTER] + "..."
    before = printable(before)
    return f"{before}{printable(after)}\n{' ' * _terminal_columns(before)}^"


def _terminal_columns(text: str) -> int:
    if text.isascii():
        return len(text)
    # A combining accent takes no column, and a wide (W) or fullwidth (F) character takes two.
    return sum(2 if east_asian_width(c) in "WF" else 1 for c in text if not combining(c))
