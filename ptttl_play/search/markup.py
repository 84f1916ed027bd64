"""Remove the markup around songs: HTML, XML, Markdown and the BBCode of forums."""

from __future__ import annotations

import html
import re

from ..notation.text import BOUNDARY, FILLER, blank

# Matches `</td>`, `<br` and `<p>`, but not `<stdio.h>` or `a<b`.
_SIGN_OF_HTML = re.compile(
    r"""
    </[a-z][\w:-]*>                           # any closing tag
    | <br\b | <!doctype\s | <!-- | <\?xml
    | <(?:html|p|li|td|pre|div)[\s>]          # a common tag, which may never be closed
    """,
    re.I | re.VERBOSE,
)
# Matches `<a href="x">`, `</p>` and `<!--`, but not `< 3 >`.
_TAG = re.compile(
    r"""
    </? (?P<name>[a-z][\w:-]*) (?:[\s/][^<>]*)? >
    | <!-- | --> | <!\[CDATA\[ | \]\]>        # only the marks: a song may stand between them
    """,
    re.I | re.VERBOSE,
)
# Matches `&amp;` and `&#35;`, but not `& more;`.
_ENTITY = re.compile(r"&#?\w{1,10};")
# A song continues through these tags. Any other tag but <br> ends it.
_INLINE_TAGS = {"span", "font", "wbr", "b", "i", "em", "strong", "u", "mark"}

# Matches `[quote=Sam]` and `[/code]`, but not `[c,d]`.
_BBCODE = re.compile(r"\[(?P<closes>/?)(?P<name>[a-z]{1,10})(?:=[^\[\]\n]{1,200})?\]", re.I)

# A row of a Markdown table. It needs a colon, as a line of PTTTL can begin with `|` too.
# Matches `| 1 | x::c |`, but not `| c,d // bass: low`.
_TABLE_ROW = re.compile(r"^[ \t]*\|[^\n:/]*:[^\n]*", re.M)
# Matches `|` and the escaped `\|`, but not `\`.
_PIPE = re.compile(r"\\?\|")
# Matches the start of `> > x::c`, but not the slide in `a>c`.
_QUOTATION_MARKS = re.compile(r"^(?:> ?)+", re.M)


def is_html(text: str) -> bool:
    """Return whether `text` has HTML or XML in it."""
    return "<" in text and bool(_SIGN_OF_HTML.search(text))


def with_entities_decoded(text: str) -> str:
    """Replace each HTML entity, such as `&#35;`, with its character."""

    def decoded(entity: re.Match[str]) -> str:
        return html.unescape(entity[0]).rjust(len(entity[0]), FILLER)

    return _ENTITY.sub(decoded, text)


def without_tags(text: str, written: str) -> str:
    """Overwrite the HTML tags in `text`, whose entities and strings are already unwrapped.

    Tags are looked for in the original, `written`, where a decoded `&lt;` cannot start one.
    """
    pieces: list[str] = []
    done = 0  # the offset up to which `pieces` covers the text
    for tag in _TAG.finditer(written):
        if BOUNDARY in text[tag.start() : tag.end()]:  # an attribute may hold a song
            continue
        pieces += [text[done : tag.start()], _tag_replacement(tag).rjust(len(tag[0]), FILLER)]
        done = tag.end()
    return "".join([*pieces, text[done:]])


def _tag_replacement(tag: re.Match[str]) -> str:
    name = (tag["name"] or "").lower()
    if name == "br":
        # If a newline follows the tag, a second would make a blank line that the page lacks.
        return FILLER if tag.string.startswith("\n", tag.end()) else "\n"
    return FILLER if name in _INLINE_TAGS else BOUNDARY


def without_bbcode(text: str) -> str:
    """Replace forum tags such as `[code]` with boundaries.

    Only a tag that is closed somewhere counts, as `[b]` is also a repeat of the note b.
    """
    if "[/" not in text:
        return text
    closed = {tag["name"].lower() for tag in _BBCODE.finditer(text) if tag["closes"]}

    def blanked(tag: re.Match[str]) -> str:
        return BOUNDARY * len(tag[0]) if tag["name"].lower() in closed else tag[0]

    return _BBCODE.sub(blanked, text)


def without_markdown(text: str) -> str:
    """Separate the cells of Markdown tables, and overwrite the `>` marks of quotations.

    A line that ends in a backslash is also joined to the next.
    """
    if "|" in text:
        text = _TABLE_ROW.sub(lambda row: _PIPE.sub(_pipe_replacement, row[0]), text)
    if ">" in text:
        text = blank(_QUOTATION_MARKS, text, FILLER)
    return text.replace("\\\n", 2 * FILLER)


def _pipe_replacement(pipe: re.Match[str]) -> str:
    # A plain pipe ends the cell. An escaped one is part of the song, where it separates tracks.
    return BOUNDARY if pipe[0] == "|" else FILLER + "|"
