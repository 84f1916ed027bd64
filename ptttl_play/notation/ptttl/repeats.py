"""Writing out the repeats of one track, such as [c,[d]2]2."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ...model.limits import MAX_NOTES
from ..report import Report, quoted
from .tokens import Token

TOO_MANY_NOTES = f"the song has more than the limit of {MAX_NOTES:,} notes"

_PIECE = re.compile(r"\[|\]\s*([0-9]*)|[^\[\]]+")
_DEEPEST = 64


@dataclass
class _Repeat:
    offset: int
    body: list[Token | _Repeat] = field(default_factory=list)
    times: int = 2
    size: int = 0  # of its body, written out

    def written_out(self) -> list[Token]:
        once: list[Token] = []
        for each in self.body:
            once += [each] if isinstance(each, Token) else each.written_out()
        return once * self.times


class Repeats:
    """Takes a track's tokens in order. It holds back those of a repeat until that is closed."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._open: list[_Repeat] = []

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    def take(self, token: Token, room: int) -> list[Token]:
        """The tokens that are now to be read. More than `room` of them is an error."""
        ready: list[Token] = []
        after_bracket = False
        for piece in _PIECE.finditer(token.text):
            offset = token.offset + piece.start()
            if piece[0].isspace():
                continue
            if after_bracket and piece[0][0] != "]":
                message = f"expected ',' after the repeat, not {quoted(piece[0].strip())}"
                self._report.error(offset, message, "is a comma missing?")
            after_bracket = piece[0][0] == "]"
            if piece[0] == "[":
                self._begin(offset)
            elif after_bracket:
                ready += self._end(offset, piece[1], room - len(ready))
            elif self._open:
                self._open[-1].body.append(Token(piece[0], offset))
                self._open[-1].size += 1
            else:
                ready.append(Token(piece[0], offset))
        return ready

    def finish(self) -> None:
        for repeat in self._open[:1]:
            self._report.error(repeat.offset, "this repeat is never closed", "end it with ]2")

    def _begin(self, offset: int) -> None:
        self._report.nonstandard(offset, "a repeat")
        if len(self._open) == _DEEPEST:
            self._report.fail(offset, f"repeats are nested deeper than the limit of {_DEEPEST}")
        self._open.append(_Repeat(offset))

    def _end(self, offset: int, digits: str, room: int) -> list[Token]:
        if not self._open:
            self._report.error(offset, "this ']' closes no repeat", "begin one with [")
            return []
        repeat = self._open.pop()
        repeat.times = int(digits.lstrip("0")[:10] or 0) if digits else 2
        if not (repeat.times and repeat.size):
            self._report.error(offset, "a repeat needs notes, and a count of 1 or more")
            return []
        if repeat.size * repeat.times > room:
            self._report.fail(offset, TOO_MANY_NOTES)
        if not self._open:
            return repeat.written_out()
        self._open[-1].body.append(repeat)
        self._open[-1].size += repeat.size * repeat.times
        return []
