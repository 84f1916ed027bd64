"""Define the options for reading a song, and the text helpers that all notations use."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from typing import NamedTuple

# A song that was cut out of other text may have these two marks. See the `search` package.
# This one stands for what is skipped, as the `" + "` of `"c," + "d"`. It counts as white space.
FILLER = "\x1f"
# No song continues across this one.
BOUNDARY = "\0"

# Matches the `c,d` of `  c,d`, but not `  `.
_LINE = re.compile(rf"[^\s{BOUNDARY}][^\n{BOUNDARY}]*")


class Options(NamedTuple):
    """The choices that affect how a text is read.

    Attributes:
        dialect: The dialect's name. With "auto" it is chosen for each song.
        strict: Whether anything that the specifications do not define is an error.
        underscore: Whether `a_` is "flat" or "sharp". With "auto" it is guessed for each song.
        suffix: The file's suffix, in lower case and without the dot, or "" if there is none.
        extra_warnings: How to warn of what is valid but probably a mistake: "full", as `--check`
            does, "brief" for one line in each song, or "" for not at all.
        logs_dialect: Whether to log each song's dialect, and the reason for it.
    """

    dialect: str = "auto"
    strict: bool = False
    underscore: str = "auto"
    suffix: str = ""
    extra_warnings: str = ""
    logs_dialect: bool = True


def lines(text: str, start: int = 0, end: int = sys.maxsize) -> Iterator[re.Match[str]]:
    """Yield a match for each line that is not blank, without its indentation.

    A BOUNDARY ends a line, as a newline does.
    """
    return _LINE.finditer(text, start, end)


def blank(pattern: re.Pattern[str], text: str, mark: str = " ") -> str:
    """Overwrite each match of `pattern` with the character `mark`, so that no offset changes."""
    return pattern.sub(lambda match: mark * len(match[0]), text)


def tidy_name(text: str) -> str:
    """Return a song's name on one line, without fillers or white space around it."""
    return " ".join(text.replace(FILLER, "").strip().split("\n"))
