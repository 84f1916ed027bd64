"""Finding each song in a text: its head, its notes, and the comments that belong to it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..base import BOUNDARY, line_start, lines
from ..literals import QUOTES
from .header import Head, head_on_line, name_start
from .heuristics import is_comment
from .song_end import notes_extent

_NEXT_COLONS = re.compile(r"(?::[^:\n]*){5}")


class Span(NamedTuple):
    start: int
    end: int
    head: Head
    doubt: str  # a warning about where it ends, or nothing


def spans(text: str) -> Iterator[Span]:
    """Yield the place of each song in a text.

    A comment such as `# name:d=4:c` counts as a song only where there is no other.
    """
    last = None
    for commented in (False, True):
        if commented and not any(mark in text for mark in "/#!"):
            return
        for span in _spans(text, commented):
            if last:
                yield last
            last = span
        if last:
            yield last._replace(end=_with_comments_below(text, last.end))
            return


def _spans(text: str, commented: bool) -> Iterator[Span]:
    floor = searched = 0  # where the last song ended, and where the search has come to
    in_plain_list = False
    while (colon := text.find(":", searched)) >= 0:
        line_begins = line_start(text, colon, searched)
        # Songs may follow each other on one line, which must not be gone through again for each.
        near = _NEXT_COLONS.match(text, colon) if floor and line_begins == floor else None
        line = next(lines(text, line_begins, near.end() if near else len(text)))
        searched, written = line.end(), line[0]
        is_comment_line = written[0] == "/" or (written[0] in "#!" and written[1].isspace())
        if is_comment_line != commented:
            continue
        if not (head := head_on_line(text, line.start(), line.end(), in_plain_list)):
            continue
        if head.settings_end is None:
            end, doubt = line.end(), ""
        else:
            end, doubt = notes_extent(text, head.settings_end + 1, line.span())
        if commented and text.startswith(tuple(QUOTES.values()), end):
            continue  # a string in a comment is found once it has been unwrapped, pieces and all
        head = head._replace(name_start=name_start(text, head, floor, text[end : end + 1].strip()))
        start = head.name_start
        if start <= line.start():
            start = _with_comments_above(text, min(start, line_begins), floor)
        yield Span(start, end, head, doubt)
        floor = searched = end
        in_plain_list = head.settings_start == head.settings_end


def _with_comments_above(text: str, start: int, floor: int) -> int:
    """Comments, and so directives, belong to the song below them."""
    at = start
    while at > floor and text[at - 1] == "\n":
        at = line_start(text, at - 1, floor)
        line = text[at : text.index("\n", at)].strip()
        if line and not is_comment(line):
            break
        start = at if line else start
    return start


def _with_comments_below(text: str, end: int) -> int:
    for line in lines(text, end):
        gap = text[end : line.start()]
        if "\n" not in gap or BOUNDARY in gap or not is_comment(line[0]):
            break
        end = line.end()
    return end
