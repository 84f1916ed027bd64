"""Collect the repeats of one track, such as `[c,[d]2]2`, which means `c,d,d,c,d,d`.

A repeat is only counted here, so one that is too long is refused before any of it is written out.
token_reader.py then reads it. The same goes for a pattern, such as `$beat`.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from ..report import TOO_MANY_NOTES, Report, quoted
from .chords import pitch_count
from .tokens import Token

MAX_DEPTH = 64
TOO_DEEP = f"repeats and patterns are nested deeper than the limit of {MAX_DEPTH}"

_OWN_BRACKETS_HINT = "begin one with [ in the same track, as in [c,d]2|[e,f]2"
_DEFAULT_COUNT = 2
_MAX_COUNT_DIGITS = 10  # enough to exceed MAX_NOTES; `int` refuses very long numbers

# An opening bracket, a closing bracket with its count, or the text between brackets.
# It splits `[8c]2` into `[`, `8c` and `]2`, and leaves `8c` and the pattern `$beat` whole.
_PIECE = re.compile(r"\[|\]\s*(?P<count>[0-9]*)|(?P<pattern>\s*\$[^\[\]]*)|[^\[\]]+")
# Accepts `*3` and `x3`. Refuses `3` and `c3`.
_COUNT_WITH_A_SIGN = re.compile(r"[*xX]\s*[0-9]+")


@dataclass
class Repeat:
    """The tokens and inner repeats between two brackets, and how often they are played."""

    offset: int  # of its "["
    contents: list[Token | Repeat] = field(default_factory=list)
    count: int = _DEFAULT_COUNT
    size_of_pass: int = 0  # in settings and notes, with inner repeats and chords written out
    depth: int = 1  # of nesting, with itself

    def add(self, item: Token | Repeat) -> None:
        """Append a token or an inner repeat."""
        self.contents.append(item)
        if isinstance(item, Repeat):
            self.size_of_pass += item.size_of_pass * item.count
            self.depth = max(self.depth, item.depth + 1)
        else:
            self.size_of_pass += 1 if "=" in item.text else pitch_count(item.text)


class RepeatCollector:
    """A filter for one track's tokens, which holds back those in a repeat until it is closed.

    `pattern_named` returns the pattern of a token such as `$beat`, or reports an error.
    """

    def __init__(self, report: Report, pattern_named: Callable[[Token], Repeat | None]) -> None:
        self._report = report
        self._pattern_named = pattern_named
        self._open: list[Repeat] = []  # the innermost is last

    @property
    def is_open(self) -> bool:
        """Whether a "[" is waiting for its "]"."""
        return bool(self._open)

    @property
    def offset(self) -> int:
        """The offset of the outermost "[" that is open. There must be one."""
        return self._open[0].offset

    def feed(self, token: Token, room: float) -> list[Token | Repeat]:
        """Take the track's next token, and return the tokens and whole repeats that are ready.

        Raises:
            ParseError: A repeat has more settings and notes than `room`, or is nested too deeply.
        """
        ready: list[Token | Repeat] = []
        follows_repeat = False
        for piece in _PIECE.finditer(token.text):
            text = piece[0]
            offset = token.offset + piece.start()
            if text.isspace():
                continue
            closes_repeat = text.startswith("]")
            if follows_repeat and not closes_repeat:
                message = f"expected ',' after the repeat, not {quoted(text.strip())}"
                if _COUNT_WITH_A_SIGN.fullmatch(text.strip()):
                    self._report.error(offset, message, "the count follows the bracket: [c,d]3")
                    continue
                self._report.error(offset, message, "is a comma missing?")
            follows_repeat = closes_repeat
            if text == "[":
                self._open_repeat(offset)
            elif closes_repeat:
                ready += self._close_repeat(offset, piece["count"], room)
            elif piece["pattern"]:
                use = Token(text, offset)
                if pattern := self._pattern_named(use):
                    ready += self._finished(pattern, use.offset_of(), room)
            elif self._open:
                self._open[-1].add(Token(text, offset))
            else:
                ready.append(Token(text, offset))
        return ready

    def finish(self) -> None:
        """Report the outermost repeat that is still open at the end of the track, if any."""
        if self._open:
            self._report.error(self.offset, "this repeat is never closed", "end it with ]2")

    def _open_repeat(self, offset: int) -> None:
        self._report.nonstandard(offset, "a repeat")
        if len(self._open) == MAX_DEPTH:
            self._report.fail(offset, TOO_DEEP)
        self._open.append(Repeat(offset))

    def _close_repeat(self, offset: int, digits: str, room: float) -> list[Repeat]:
        """Close the innermost repeat, and return it unless it is inside another."""
        if not self._open:
            self._report.error(offset, "this ']' closes no repeat", _OWN_BRACKETS_HINT)
            return []
        repeat = self._open.pop()
        if digits:
            repeat.count = int(digits.lstrip("0")[:_MAX_COUNT_DIGITS] or "0")
        if repeat.size_of_pass * repeat.count == 0:
            if not (repeat.count and self._report.failed):  # an unknown pattern leaves it empty
                self._report.error(offset, "a repeat needs notes, and a count of 1 or more")
            return []
        return self._finished(repeat, offset, room)

    def _finished(self, repeat: Repeat, offset: int, room: float) -> list[Repeat]:
        """Check a repeat or a pattern that ends at `offset`, and return it unless it is nested."""
        if repeat.size_of_pass * repeat.count > room:
            self._report.fail(offset, TOO_MANY_NOTES)
        if repeat.depth > MAX_DEPTH:
            self._report.fail(offset, TOO_DEEP)
        # A pattern that only names another would cost time at each use.
        while repeat.count == len(repeat.contents) == 1 and isinstance(repeat.contents[0], Repeat):
            repeat = repeat.contents[0]
        if not self._open:
            return [repeat]
        self._open[-1].add(repeat)
        return []
