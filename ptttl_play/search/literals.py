"""Unwrap the songs in the string literals of source code, without evaluating anything.

One tokenizer serves all languages. It knows only quotes, escapes, comments and the usual ways of
joining strings. leftovers.py warns of notes that it misses.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..notation.text import BOUNDARY, FILLER, blank

# Each opening quote and its closing one. The last two are the curly quotes of word processors.
QUOTES = {'"': '"', "'": "'", "`": "`", "\u201c": "\u201d", "\u2018": "\u2019"}


def _literal_pattern(opening: str, closing: str) -> str:
    """Return a pattern for a string between these quotes, with backslash escapes in it.

    A string that is never closed matches to the end of its line, so that no text is scanned twice.
    """
    plain = rf"[^{closing}\\\n{BOUNDARY}]*"
    return rf"{opening}{plain}(?:\\[\s\S]{plain})*{closing}?"


_LITERAL = "|".join(_literal_pattern(opening, closing) for opening, closing in QUOTES.items())
# A ' after a word is an apostrophe, unless that word could be the prefix of a string.
# Matches in `don't` and `I'm`, but not the opening quote of `b'x'` or `rb'x'`.
_APOSTROPHE = r"""
    (?: (?<=\w\w\w)        # after three letters
      | (?<=\b[^\Wbfru])   # after a single letter that is no prefix
      | (?<=\w[^\Wbfr])    # after two letters that do not end as a prefix does
    ) '
"""
# Only the first line of a comment is matched. Matches in `a; /* b */`, but not in `songs/*.txt`.
_BLOCK_COMMENT = r"(?:^[ \t]*|(?<![^\s,;({=]))/\*(?:.*?\*/|.*)"
# Matches in `a; // b`, `a # b` and `! b`, but not in `http://a`, `c#5` or `#define`.
_LINE_COMMENT = r"(?:^[ \t]*[/!]|(?<![^\s,;])(?://|\#[#\s])).*"
# Comments and apostrophes are matched too, so that a quote in them does not open a string.
_TOKEN = re.compile(
    rf"""
    (?=[{"".join(QUOTES)}/#\\]|^)  # this only makes the search faster
    (?: (?P<fence> "{{3}} | '{{3}} | `{{3,}} )  # the start or end of a string of several lines
      | (?P<comment> {_BLOCK_COMMENT} | {_LINE_COMMENT} )
      | (?P<no_quote> {_APOSTROPHE} | \\["'] )
      | (?P<literal> {_LITERAL} )
    )
    """,
    re.M | re.I | re.VERBOSE,
)

# The next two patterns are used only between literals, where a comment mark is always a comment.
# Matches `// more` and `#more`, but not `/ 2`.
_LINE_COMMENT_IN_GAP = re.compile(r"(?://|#)[^\n]*")
# Matches `/* more */`, but not `/* more`.
_BLOCK_COMMENT_IN_GAP = re.compile(r"/\*[^*\n]*\*/")
# What may stand between two joined literals, apart from white space and comments.
# Matches `+`, `..`, `+\` and nothing at all, but not `,` or `+=`.
_JOINER = re.compile(
    r"""
    (?: \+ | \.\.? | & )?     # an operator that joins strings
    \\?                       # a backslash that continues the line
    (?: \+ | & )?             # an operator at the start of the next line
    (?: [bfrul]{1,2} | u8 )?  # the prefix of the second string
    """,
    re.I | re.VERBOSE,
)

# Matches in `play('x`, but not in `don't`.
_OPENING_QUOTE = re.compile(r"""["`\u201c]|(?<!\w)['\u2018]""")
# Matches `\"` and `\\\"`, but not `"`.
_ESCAPED_QUOTE = re.compile(r"""(?<!\\)\\+["']""")
# Matches `\u0023`, `\x23` and `\n`, but not `%23`.
_ESCAPE = re.compile(
    r"\\(?:u(?P<unicode>[0-9a-fA-F]{4})|x(?P<byte>[0-9a-fA-F]{2})|(?P<character>.))", re.S
)
# What a backslash and one of these characters become. Any other character stands for itself.
_ESCAPE_MEANINGS = {"n": "\n", "r": " ", "t": " ", "0": BOUNDARY, "\n": FILLER}


class Literal(NamedTuple):
    """A string literal in a text, or a fence.

    A fence is the three quotes that open or close a string of several lines. Its content is empty.

    Attributes:
        start: The offset of the opening quote.
        end: The offset just past the closing quote.
        content: What is between the quotes. Escapes are decoded, and padded with FILLER to the
            length that they were written in.
    """

    start: int
    end: int
    content: str


def unwrap(text: str, may_hold_song: Callable[[str], object], in_comments: bool) -> str:
    """Return `text` with the quotes of its strings replaced by boundaries.

    Literals that the language would join become one string. A string is left as it is unless it is
    empty or `may_hold_song` is true for it. Strings in comments are unwrapped only with
    `in_comments`.
    """
    if not _has_quotes(text):
        return text
    pieces: list[str] = []
    done = 0  # the offset up to which `pieces` covers the text
    for group in _joined_groups(text, literals_in(text, in_comments)):
        content = "".join(literal.content for literal in group)
        if content and not may_hold_song(content.replace(FILLER, "")):
            continue
        pieces += [text[done : group[0].start], BOUNDARY]
        done = group[0].start + 1
        for literal in group:
            content_start = literal.start + 1
            pieces += [FILLER * (content_start - done), literal.content]
            done = content_start + len(literal.content)
        pieces.append(BOUNDARY * (group[-1].end - done))
        done = group[-1].end
    unwrapped = "".join([*pieces, text[done:]])
    # An escaped quote that remains also ends a song. It is outside any string, as in the compiler
    # flag -DTUNE=\"...\", or belongs to a string inside a string.
    return blank(_ESCAPED_QUOTE, unwrapped, BOUNDARY)


def has_opening_quote(text: str) -> bool:
    """Return whether a string may begin in `text`. The apostrophe of `don't` does not count."""
    return bool(_OPENING_QUOTE.search(text))


def literals_in(text: str, in_comments: bool) -> Iterator[Literal]:
    """Yield the string literals of `text`, including those in comments if `in_comments`."""
    if _has_quotes(text):
        yield from _literals_between(text, 0, len(text), in_comments)


def _has_quotes(text: str) -> bool:
    return any(quote in text for quote in QUOTES)


def _literals_between(text: str, start: int, end: int, in_comments: bool) -> Iterator[Literal]:
    for token in _TOKEN.finditer(text, start, end):
        written = token[0]
        if token.lastgroup == "fence":  # what it encloses is searched like any other text
            yield Literal(token.start(), token.end(), content="")
        elif token.lastgroup == "comment" and in_comments:
            after_mark = token.end() - len(written.lstrip(" \t/!#*"))
            yield from _literals_between(text, after_mark, token.end(), in_comments=False)
        elif token.lastgroup == "literal":
            is_closed = written[1:].endswith(QUOTES[written[0]])
            if is_closed:
                yield Literal(token.start(), token.end(), _ESCAPE.sub(_unescaped, written[1:-1]))


def _unescaped(escape: re.Match[str]) -> str:
    if hex_digits := escape["unicode"] or escape["byte"]:
        character = chr(int(hex_digits, 16))
    else:
        character = _ESCAPE_MEANINGS.get(escape["character"], escape["character"])
    if "\ud800" <= character <= "\udfff":  # half of a surrogate pair, which cannot be printed
        character = "\ufffd"
    return character.rjust(len(escape[0]), FILLER)


def _joined_groups(text: str, literals: Iterator[Literal]) -> Iterator[list[Literal]]:
    """Group the literals that the language would join into one string.

    A song has two colons, so a literal with a third colon begins a new group: `"a::c" ",d"` is one
    group, but `"a::c" "b::d"` is two.
    """
    group: list[Literal] = []
    colons = 0
    for literal in literals:
        if group:
            begins_next_song = colons >= 2 and ":" in literal.content.partition("//")[0]
            if begins_next_song or not _are_joined(text, group[-1], literal):
                yield group
                group = []
                colons = 0
        group.append(literal)
        if group[0].content:
            colons += literal.content.count(":")
    if group:
        yield group


def _are_joined(text: str, first: Literal, second: Literal) -> bool:
    """Return whether only a joining operator, white space and comments are between the two."""
    if _is_fence(first) or _is_fence(second):
        return False
    gap = _BLOCK_COMMENT_IN_GAP.sub("", text[first.end : second.start])
    earlier_lines, _, last_line = gap.rpartition("\n")
    # If both literals are commented out, the second one's line begins with a comment mark.
    code = _LINE_COMMENT_IN_GAP.sub("", earlier_lines) + last_line.lstrip(" \t/#")
    return bool(_JOINER.fullmatch("".join(code.split())))


def _is_fence(literal: Literal) -> bool:
    quote_count = literal.end - literal.start - len(literal.content)
    return quote_count > 2
