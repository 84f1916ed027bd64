"""Taking songs out of HTML, XML, Markdown and the BBCode of forums."""

from __future__ import annotations

import html
import re

from .base import BOUNDARY, FILLER, blank

_HTML = re.compile(
    r"</[a-z][\w:-]*>|<br\b|<!doctype\s|<!--|<\?xml|<(?:html|p|li|td|pre|div)[\s>]", re.I
)
_TAG = re.compile(r"</?([a-z][\w:-]*)(?:[\s/][^<>]*)?>|<!--|-->|<!\[CDATA\[|\]\]>", re.I)
_ENTITY = re.compile(r"&#?\w{1,10};")
_INLINE_TAGS = {"span", "font", "wbr", "b", "i", "em", "strong", "u", "mark"}

_BBCODE = re.compile(r"\[(?P<closes>/?)(?P<name>[a-z]{1,10})(?:=[^\[\]\n]{1,200})?\]", re.I)

_TABLE_ROW = re.compile(r"^[ \t]*\|[^\n:/]*:[^\n]*", re.M)
_CELL_WALL = re.compile(r"\\?\|")
_QUOTATION = re.compile(r"^(?:> ?)+", re.M)


def is_html(text: str) -> bool:
    return "<" in text and bool(_HTML.search(text))


def with_plain_entities(text: str) -> str:
    def plain(entity: re.Match[str]) -> str:
        return html.unescape(entity[0]).rjust(len(entity[0]), FILLER)

    return _ENTITY.sub(plain, text)


def without_tags(text: str, written: str) -> str:
    """Tags are looked for in `written`, where an entity cannot pass for part of one."""
    pieces, done = list[str](), 0
    for tag in _TAG.finditer(written):
        name, size = (tag[1] or "").lower(), len(tag[0])
        if BOUNDARY in text[tag.start() : tag.end()]:  # a song stands in an attribute
            continue
        mark = "\n" if name == "br" else FILLER if name in _INLINE_TAGS else BOUNDARY
        line_ends = name == "br" and written.startswith("\n", tag.end())
        pieces += text[done : tag.start()], (FILLER if line_ends else mark).rjust(size, FILLER)
        done = tag.end()
    return "".join([*pieces, text[done:]])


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
    """A table's cells stand apart, and a quotation's marks and a line's last backslash go."""
    if "|" in text:
        text = _TABLE_ROW.sub(lambda row: _CELL_WALL.sub(_wall, row[0]), text)
    if ">" in text:
        text = blank(_QUOTATION, text, FILLER)
    return text.replace("\\\n", 2 * FILLER)


def _wall(wall: re.Match[str]) -> str:
    return BOUNDARY if wall[0] == "|" else FILLER + "|"
