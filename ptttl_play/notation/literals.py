"""Taking songs out of the string literals of any language, without evaluating anything."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .base import BOUNDARY, FILLER

QUOTES = {'"': '"', "'": "'", "`": "`", "\u201c": "\u201d", "\u2018": "\u2019"}


def _literal(opening: str, closing: str) -> str:
    """One that is not closed is taken to its line's end, so that no text is gone through twice."""
    plain = rf"[^{closing}\\\n]*"
    return rf"{opening}{plain}(?:\\[\s\S]{plain})*{closing}?"


_PIECE = re.compile(
    r"""(?P<fence>"{3}|'{3}|`{3,})"""
    r"|(?P<comment>(?:^[ \t]*[/!]|(?<![^\s,;])(?://|#[#\s]))[^\n]*)"
    r"|(?P<apostrophe>(?:\w\w\w|(?<!\w)[^\Wbfru]|\w[^\Wbfr])')"
    rf"|(?P<literal>{'|'.join(_literal(*pair) for pair in QUOTES.items())})",
    re.M | re.I,
)
_LINE_REMARK = re.compile(r"(?://|#)[^\n]*")
_BLOCK_REMARK = re.compile(r"/\*[^*\n]*\*/")
_JOINER = re.compile(r"(?:\+|\.\.?|&)?\\?(?:\+|&)?(?:[bfrul]{1,2}|u8)?", re.I)
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|x([0-9a-fA-F]{2})|(.))", re.S)
_ESCAPED = {"n": "\n", "r": " ", "t": " ", "0": BOUNDARY, "\n": FILLER}


class _Literal(NamedTuple):
    start: int  # with its quotes
    end: int
    content: str  # as long as it was written


def unwrap(text: str, may_hold_song: Callable[[str], object], in_comments: bool) -> str:
    """`text` with boundaries around each string that may hold a song, and its pieces joined."""
    if not any(quote in text for quote in QUOTES):
        return text
    pieces, done = list[str](), 0
    for group in _strings(text, _literals(text, 0, len(text), in_comments)):
        content = "".join(literal.content for literal in group)
        if content and not may_hold_song(content.replace(FILLER, "")):
            continue
        pieces += text[done : group[0].start], BOUNDARY
        done = group[0].start + 1
        for literal in group:
            pieces += FILLER * (literal.start + 1 - done), literal.content
            done = literal.start + 1 + len(literal.content)
        pieces.append(BOUNDARY * (group[-1].end - done))
        done = group[-1].end
    return "".join([*pieces, text[done:]])


def _literals(text: str, start: int, end: int, in_comments: bool) -> Iterator[_Literal]:
    for piece in _PIECE.finditer(text, start, end):
        written = piece[0]
        if piece.lastgroup == "fence":  # what it encloses is searched as the rest is
            yield _Literal(*piece.span(), "")
        elif piece.lastgroup == "comment" and in_comments:
            yield from _literals(
                text, piece.end() - len(written.lstrip(" \t/!#")), piece.end(), False
            )
        elif piece.lastgroup == "literal" and written[1:].endswith(QUOTES[written[0]]):
            yield _Literal(*piece.span(), _ESCAPE.sub(_unescaped, written[1:-1]))


def _unescaped(escape: re.Match[str]) -> str:
    code = escape[1] or escape[2]
    character = chr(int(code, 16)) if code else _ESCAPED.get(escape[3], escape[3])
    if "\ud800" <= character <= "\udfff":  # half of a pair
        character = "\ufffd"
    return character.rjust(len(escape[0]), FILLER)


def _strings(text: str, literals: Iterator[_Literal]) -> Iterator[list[_Literal]]:
    """The literals in groups that the language would join. A second song begins a new group."""
    group: list[_Literal] = []
    colons = 0
    for literal in literals:
        if group:
            next_song = colons >= 2 and literal.content.partition("//")[0].count(":") >= 1
            if next_song or not _are_joined(text, group[-1], literal):
                yield group
                group, colons = [], 0
        group.append(literal)
        colons += literal.content.count(":") if group[0].content else 0
    if group:
        yield group


def _are_joined(text: str, first: _Literal, second: _Literal) -> bool:
    if any(each.end - each.start > len(each.content) + 2 for each in (first, second)):
        return False  # a fence
    above, _, beside = _BLOCK_REMARK.sub("", text[first.end : second.start]).rpartition("\n")
    between = _LINE_REMARK.sub("", above) + beside.lstrip(" \t/#")  # both may be commented out
    return bool(_JOINER.fullmatch("".join(between.split())))
