"""Read `//@ pattern beat = kick, hat`, which names notes and settings for use as `$beat`.

A pattern is read as a `Repeat` that is played once. Its tokens keep their own offsets, so an error
in one points at the pattern's line, and its size is known before any of it is written out.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import partial
from math import inf
from typing import NamedTuple

from ..report import Report, quoted
from .repeats import MAX_DEPTH, TOO_DEEP, Repeat, RepeatCollector
from .song_text import Comment, with_ascii_signs
from .tokens import BadValue, Token, split_tokens

# Accepts `//@ pattern beat = kick, hat // loud`. Refuses `//@ pattern beat: kick`.
_DEFINITION = re.compile(
    r"//@\s*pattern\s+\$?(?P<name>\w{1,256})\s*=(?P<notes>\s*[^\s/][^/]*)", re.I
)
_USE = re.compile(r"\$(?P<name>\w*)")
_MOST_NAMES_LISTED = 8


class _Definition(NamedTuple):
    offset: int  # of its directive
    notes: Token


def check_pattern(earlier_names: set[str], name: Token, arguments: list[Token]) -> None:
    """Raise a BadValue unless a pattern's directive is well formed, and the first of its name."""
    match = _DEFINITION.match(" ".join(["//@pattern", *(word.text for word in arguments)]))
    if not match:
        message = "expected a name, an '=' and notes after pattern"
        raise BadValue(name, message, "write //@ pattern beat = kick, hat")
    if match["name"].lower() in earlier_names:
        raise BadValue(arguments[0], f"a second pattern {quoted(match['name'])}")
    earlier_names.add(match["name"].lower())


class Patterns:
    """A song's patterns. Each is parsed when it is first used."""

    def __init__(self, comments: Iterable[Comment], report: Report) -> None:
        self._report = report
        self._definitions: dict[str, _Definition] = {}
        self._parsed: dict[str, Repeat] = {}
        self._depth = 0  # of the patterns that are being parsed
        for comment in comments:
            if match := _DEFINITION.match(comment.text):
                notes = Token(match["notes"], comment.offset + match.start("notes"))
                self._definitions.setdefault(
                    match["name"].lower(), _Definition(comment.offset, notes)
                )

    def named(self, use: Token, before_offset: float = inf) -> Repeat | None:
        """Return the pattern that a token such as `$beat` stands for, or report why there is none.

        Only a pattern that is defined before `before_offset` will do.
        """
        report, text = self._report, use.normalized
        match = _USE.match(text)
        assert match  # the caller has seen the "$"
        name = match["name"]
        report.nonstandard(use.offset_of(), "a pattern")
        if name not in self._definitions:
            report.error(use.offset_of(), f"there is no pattern {quoted(name)}", self._hint(name))
        elif match.end() < len(text):
            hint = f"to repeat it, write [${name}]2; to move it, put transpose=2 before it"
            hint = "is a comma missing?" if text[match.end()] == "$" else hint
            message = f"expected ',' after the pattern, not {quoted(text[match.end() :])}"
            report.error(use.offset_of(match.end()), message, hint)
        elif self._definitions[name].offset >= before_offset:
            message = f"a pattern can use only those above it, and {quoted(name)} is not"
            report.error(use.offset_of(), message)
        else:
            if name not in self._parsed:
                self._parsed[name] = self._parse(self._definitions[name])
            return self._parsed[name]
        return None

    def _parse(self, definition: _Definition) -> Repeat:
        report, (text, offset) = self._report, definition.notes
        if self._depth == MAX_DEPTH:
            report.fail(offset, TOO_DEEP)
        if sign := re.search("[|;]", text):
            message = f"a pattern is for one track, so it cannot have a '{sign[0]}'"
            report.fail(offset + sign.start(), message, "write a pattern for each track")
        if text.rstrip().endswith(","):
            message = "a pattern ends with its line, so nothing after this comma is part of it"
            hint = "for a longer one, define two patterns, and a third that uses both"
            report.warn(offset + text.rindex(","), message, hint)
        self._depth += 1
        collector = RepeatCollector(report, partial(self.named, before_offset=definition.offset))
        pattern = Repeat(offset, count=1)
        for token in split_tokens(with_ascii_signs(text), offset):
            for item in collector.feed(token, room=inf):
                pattern.add(item)
        collector.finish()
        self._depth -= 1
        return pattern

    def _hint(self, name: str) -> str:
        from difflib import get_close_matches  # slow to import

        if nearest := get_close_matches(name[:256], self._definitions):
            return f"did you mean {' or '.join(f'${each}' for each in nearest)}?"
        if not self._definitions:
            return f"define it on a line of its own, as in //@ pattern {name:.20} = c, e, g"
        names = [f"${each}" for each in self._definitions]
        more = ", ..." if len(names) > _MOST_NAMES_LISTED else ""
        return f"the patterns are {', '.join(names[:_MOST_NAMES_LISTED])}{more}"
