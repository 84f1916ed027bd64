"""Taking songs out of the string literals of any language, without evaluating anything."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .base import BOUNDARY, FILLER, blank

QUOTES = {'"': '"', "'": "'", "`": "`", "\u201c": "\u201d", "\u2018": "\u2019"}


def _literal(opening: str, closing: str) -> str:
    """One that is not closed is taken to its line's end, so that no text is gone through twice."""
    plain = rf"[^{closing}\\\n{BOUNDARY}]*"
    return rf"{opening}{plain}(?:\\[\s\S]{plain})*{closing}?"


# An apostrophe follows a word, unless that word is a string's prefix, as in b'...' or rb'...'.
_APOSTROPHE = r"(?:(?<=\w\w\w)|(?<=\b[^\Wbfru])|(?<=\w[^\Wbfr]))'"
_BLOCK_COMMENT = r"(?:^[ \t]*|(?<![^\s,;({=]))/\*(?:.*?\*/|.*)"  # on one line
_LINE_COMMENT = r"(?:^[ \t]*[/!]|(?<![^\s,;])(?://|#[#\s])).*"
_PIECE = re.compile(
    rf"(?=[{''.join(QUOTES)}/#\\]|^)(?:"  # this only makes the search faster
    r"""(?P<fence>"{3}|'{3}|`{3,})"""
    rf"|(?P<comment>{_BLOCK_COMMENT}|{_LINE_COMMENT})"
    rf"""|(?P<no_quote>{_APOSTROPHE}|\\["'])"""
    rf"|(?P<literal>{'|'.join(_literal(*pair) for pair in QUOTES.items())}))",
    re.M | re.I,
)
_LINE_REMARK = re.compile(r"(?://|#)[^\n]*")
_BLOCK_REMARK = re.compile(r"/\*[^*\n]*\*/")
_JOINER = re.compile(r"(?:\+|\.\.?|&)?\\?(?:\+|&)?(?:[bfrul]{1,2}|u8)?", re.I)
_OPENING_QUOTE = re.compile(r"""["`\u201c]|(?<!\w)['\u2018]""")
_ESCAPED_QUOTE = re.compile(r"""(?<!\\)\\+["']""")
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|x([0-9a-fA-F]{2})|(.))", re.S)
_ESCAPED = {"n": "\n", "r": " ", "t": " ", "0": BOUNDARY, "\n": FILLER}


class Literal(NamedTuple):
    start: int  # with its quotes
    end: int
    content: str  # as long as it was written


def unwrap(text: str, may_hold_song: Callable[[str], object], in_comments: bool) -> str:
    """`text` with boundaries around each string that may hold a song, and its pieces joined."""
    if not any(quote in text for quote in QUOTES):
        return text
    pieces, done = list[str](), 0
    for group in _strings(text, literals_in(text, in_comments)):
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
    unwrapped = "".join([*pieces, text[done:]])
    # These are in no string of ours, as in the flag -DTUNE=\"...\", or in a string in a string.
    return blank(_ESCAPED_QUOTE, unwrapped, BOUNDARY)


def has_opening_quote(text: str) -> bool:
    """Whether a string may begin in the text. The apostrophe of `don't` does not count."""
    return bool(_OPENING_QUOTE.search(text))


def literals_in(text: str, in_comments: bool) -> Iterator[Literal]:
    """Yield the string literals of a text. Those in comments are included on request."""
    if any(quote in text for quote in QUOTES):
        yield from _literals(text, 0, len(text), in_comments)


def _literals(text: str, start: int, end: int, in_comments: bool) -> Iterator[Literal]:
    for piece in _PIECE.finditer(text, start, end):
        written = piece[0]
        if piece.lastgroup == "fence":  # what it encloses is searched as the rest is
            yield Literal(*piece.span(), "")
        elif piece.lastgroup == "comment" and in_comments:
            yield from _literals(
                text, piece.end() - len(written.lstrip(" \t/!#*")), piece.end(), False
            )
        elif piece.lastgroup == "literal" and written[1:].endswith(QUOTES[written[0]]):
            yield Literal(*piece.span(), _ESCAPE.sub(_unescaped, written[1:-1]))


def _unescaped(escape: re.Match[str]) -> str:
    code = escape[1] or escape[2]
    character = chr(int(code, 16)) if code else _ESCAPED.get(escape[3], escape[3])
    if "\ud800" <= character <= "\udfff":  # half of a pair
        character = "\ufffd"
    return character.rjust(len(escape[0]), FILLER)


def _strings(text: str, literals: Iterator[Literal]) -> Iterator[list[Literal]]:
    """The literals in groups that the language would join. A second song begins a new group."""
    group: list[Literal] = []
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


def _are_joined(text: str, first: Literal, second: Literal) -> bool:
    if any(each.end - each.start > len(each.content) + 2 for each in (first, second)):
        return False  # a fence
    above, _, beside = _BLOCK_REMARK.sub("", text[first.end : second.start]).rpartition("\n")
    between = _LINE_REMARK.sub("", above) + beside.lstrip(" \t/#")  # both may be commented out
    return bool(_JOINER.fullmatch("".join(between.split())))
