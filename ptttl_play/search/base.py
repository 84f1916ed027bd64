"""Define what the search needs of each notation, and the text helpers that its parts share."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from ..model.song import Song
from ..notation.ptttl.song_text import Header
from ..notation.report import Report
from ..notation.text import BOUNDARY, Options

_T = TypeVar("_T")


class Found(NamedTuple):
    """A song that has been located in a text, but not yet read.

    Attributes:
        start: The offset of its first character.
        end: The offset just past its last character.
        read: Returns the song or raises ParseError. It must be given a Report whose text is just
            `text[start:end]`.
        header: The offsets in the whole text of its name and settings, if it has a header.
    """

    start: int
    end: int
    read: Callable[[Report, Options], Song]
    header: Header | None = None


class Notation(NamedTuple):
    """A way of writing songs, with the functions that find and read them.

    Attributes:
        dialects: The values of the `dialect` option that select it.
        suffixes: The suffixes of its files, without the dot.
        quick_test: A pattern for a sign of a song. A string literal or a link is unwrapped only if
            some notation's `quick_test` finds a match in it.
        find: Yields the songs in an unwrapped text, in order. It must take linear time.
        read_whole: Reads a whole text as one song, or raises ParseError. It is the last resort,
            when `find` has found nothing.
    """

    dialects: tuple[str, ...]
    suffixes: tuple[str, ...]
    quick_test: re.Pattern[str]
    find: Callable[[str, Options], Iterator[Found]]
    read_whole: Callable[[Report, Options], Song]


def line_start(text: str, offset: int, floor: int = 0) -> int:
    """Return the offset at which the line that contains `offset` starts.

    A BOUNDARY counts as a newline. The search goes back no further than the offset `floor`.
    """
    start = max(text.rfind("\n", floor, offset) + 1, floor)
    return max(start, text.rfind(BOUNDARY, start, offset) + 1)


def with_following(items: Sequence[_T]) -> Iterator[tuple[_T, _T | None]]:
    """Pair each item with the one after it, and the last item with None."""
    return zip(items, [*items[1:], None], strict=False)
