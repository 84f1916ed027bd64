"""Define the interface of a notation, and the text helpers that all notations use.

To add a notation, write a module that makes a `Notation`, and add it to `NOTATIONS` in reader.py.

A song often stands in other text, such as source code or HTML. *Unwrapping* overwrites that syntax
with the two marker characters below, and never changes the length of the text. So an offset in the
unwrapped text is also an offset in the file, and a message can point to the right column:

    as written    play("x::c," + "d")
    unwrapped     play(|x::c,_____d|)      (| is a BOUNDARY, and _ a FILLER)
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from ..model.devices import Device
from ..model.song import Song
from .report import Report

# Replaces syntax inside a song, and is skipped in reading. Python counts it as white space.
FILLER = "\x1f"
# Replaces syntax that no song continues across, such as the quote that ends a string.
BOUNDARY = "\0"

# Matches the `c,d` of `  c,d`, but not `  `.
_LINE = re.compile(rf"[^\s{BOUNDARY}][^\n{BOUNDARY}]*")

_T = TypeVar("_T")


class Options(NamedTuple):
    """The choices that affect how a text is read.

    Attributes:
        dialect: One of `reader.DIALECTS`. With "auto" it is chosen for each song.
        strict: Whether anything that the specifications do not define is an error.
        underscore: Whether `a_` is "flat" or "sharp". With "auto" it is guessed for each song.
        suffix: The file's suffix, in lower case and without the dot, or "" if there is none.
        extra_warnings: Whether to warn of what is valid but probably a mistake, as `--check` and
            `--watch` do.
        device: A device to check the song for. What it could not play is an error.
        is_trial: Whether the song is only a sample, whose dialect is not to be logged. With one,
            writing/spelling.py tests whether a name can be read back.
    """

    dialect: str = "auto"
    strict: bool = False
    underscore: str = "auto"
    suffix: str = ""
    extra_warnings: bool = False
    device: Device | None = None
    is_trial: bool = False

    @property
    def is_file_for_flipper(self) -> bool:
        """Whether an .fmf file is being checked for a Flipper, which goes by that suffix alone."""
        return self.suffix == "fmf" and self.device is not None and self.device.name == "flipper"


class Found(NamedTuple):
    """A song that has been located in a text, but not yet read.

    Attributes:
        start: The offset of its first character.
        end: The offset just past its last character.
        read: Returns the song or raises ParseError. It must be given a Report whose text is just
            `text[start:end]`.
        settings: The offsets in the whole text of its settings, such as `d=4,o=5`. With these,
            leftovers.py tells them from the settings of another song in its comments.
    """

    start: int
    end: int
    read: Callable[[Report, Options], Song]
    settings: range = range(0)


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


def lines(text: str, start: int = 0, end: int = sys.maxsize) -> Iterator[re.Match[str]]:
    """Yield a match for each line that is not blank, without its indentation.

    A BOUNDARY ends a line, as a newline does.
    """
    return _LINE.finditer(text, start, end)


def line_start(text: str, offset: int, floor: int = 0) -> int:
    """Return the offset at which the line that contains `offset` starts.

    A BOUNDARY counts as a newline. The search goes back no further than the offset `floor`.
    """
    start = max(text.rfind("\n", floor, offset) + 1, floor)
    return max(start, text.rfind(BOUNDARY, start, offset) + 1)


def blank(pattern: re.Pattern[str], text: str, mark: str = " ") -> str:
    """Overwrite each match of `pattern` with the character `mark`, so that no offset changes."""
    return pattern.sub(lambda match: mark * len(match[0]), text)


def with_following(items: Sequence[_T]) -> Iterator[tuple[_T, _T | None]]:
    """Pair each item with the one after it, and the last item with None."""
    return zip(items, [*items[1:], None], strict=False)


def tidy_name(text: str) -> str:
    """Return a song's name on one line, without fillers or white space around it."""
    return " ".join(text.replace(FILLER, "").strip().split("\n"))
