"""What a notation is. A new one is a module that makes a Notation, and a line in reader.py."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from ..model.devices import Device
from ..model.song import Song
from .report import Report

# Taking songs out of code or markup keeps every character at its offset, by writing these two.
FILLER = "\x1f"  # for what stood inside a song and means nothing. Python counts it as white space.
BOUNDARY = "\0"  # for what no song reaches across

_T = TypeVar("_T")


class Options(NamedTuple):
    dialect: str = "auto"
    strict: bool = False
    underscore: str = "auto"
    suffix: str = ""  # of the file, without the dot
    thorough: bool = False  # also warn of what is valid, and is probably a slip
    device: Device | None = None  # what would not play there is an error


class Found(NamedTuple):
    """Where a song stands in a text. `read` is given a report on just that piece."""

    start: int
    end: int
    read: Callable[[Report, Options], Song]
    settings: range = range(0)  # the offsets of the song's settings, such as d=4,o=5


class Notation(NamedTuple):
    dialects: tuple[str, ...]
    suffixes: tuple[str, ...]
    sign: re.Pattern[str]  # a string literal that has this may hold a song
    find: Callable[[str, Options], Iterator[Found]]  # in order, and in linear time
    read_whole: Callable[[Report, Options], Song]  # a text that is said to be one such song


def lines(text: str, start: int = 0, end: int = sys.maxsize) -> Iterator[re.Match[str]]:
    """Each line that is not blank, from its first visible character. A boundary ends one too."""
    return _LINE.finditer(text, start, end)


_LINE = re.compile(rf"[^\s{BOUNDARY}][^\n{BOUNDARY}]*")


def line_start(text: str, offset: int, floor: int = 0) -> int:
    """The start of the line that has `offset`, and no earlier than `floor`."""
    start = max(text.rfind("\n", floor, offset) + 1, floor)
    return max(start, text.rfind(BOUNDARY, start, offset) + 1)


def blank(pattern: re.Pattern[str], text: str, mark: str = " ") -> str:
    """Overwrite each match of `pattern` with `mark`, so that all else keeps its offset."""
    return pattern.sub(lambda match: mark * len(match[0]), text)


def with_following(items: Sequence[_T]) -> Iterator[tuple[_T, _T | None]]:
    """Pair each item with the one after it, and the last item with None."""
    return zip(items, [*items[1:], None], strict=False)


def tidy_name(text: str) -> str:
    return " ".join(text.replace(FILLER, "").strip().split("\n"))
