"""Find each song in a text, together with the comments that belong to it.

The search goes from colon to colon. header.py decides whether a song begins on that line, and
song_end.py where it ends. Nothing is parsed here. ../reader.py has usually blanked the code or
markup around the songs already.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..base import BOUNDARY, line_start, lines
from ..literals import QUOTES
from .header import Header, find_header, find_name_start
from .heuristics import COMMENT_MARKS, is_comment
from .song_end import SongEnd, find_song_end

# Five colons on one line, which is room for a whole song and the next one's header.
# Accepts `:d=4:c y:d=4:c z:`. Refuses `:d=4:c y:d=4:c`.
_FIVE_COLONS = re.compile(r"(?::[^:\n]*){5}")


class SongSpan(NamedTuple):
    """The offsets of one song in a text.

    Attributes:
        start: Where the song begins, with the comments above it.
        end: The offset just after the song.
        header: The offsets of its name and settings.
        end_warning: A warning that notes may be lost at `end`, or "".
    """

    start: int
    end: int
    header: Header
    end_warning: str = ""


def find_songs(text: str) -> Iterator[SongSpan]:
    """Yield the place of each song in a text, in order.

    A comment such as `# name:d=4:c` counts as a song only if the text has no other song.
    """
    songs = _search(text, in_comments=False)
    song = next(songs, None)
    if not song and any(mark in text for mark in COMMENT_MARKS):
        songs = _search(text, in_comments=True)
        song = next(songs, None)
    if not song:
        return
    for next_song in songs:
        yield song
        song = next_song
    # Comments belong to the song below them, so only the last song has any after it.
    yield song._replace(end=_end_of_comments_below(text, song.end))


def _search(text: str, in_comments: bool) -> Iterator[SongSpan]:
    """Yield the songs that begin on comment lines, or else those that begin on other lines."""
    previous_end = 0  # of the last song that was found
    searched = 0
    previous_had_no_settings = False
    while (colon := text.find(":", searched)) >= 0:
        line_begins = line_start(text, colon, searched)
        follows_a_song = previous_end > 0 and line_begins == previous_end
        # A line may hold thousands of songs. Scanning all of it for each would take quadratic time.
        nearby = _FIVE_COLONS.match(text, colon) if follows_a_song else None
        line = next(lines(text, line_begins, nearby.end() if nearby else len(text)))
        searched = line.end()
        if _is_surely_comment(line[0]) != in_comments:
            continue
        header = find_header(text, line.start(), line.end(), previous_had_no_settings)
        if not header:
            continue
        if header.settings_end is None:
            end, end_warning = SongEnd(line.end())
        else:
            end, end_warning = find_song_end(text, header.settings_end + 1, line.span())
        if in_comments and text.startswith(tuple(QUOTES.values()), end):
            continue  # this is a string, which is found with all its pieces once it is unwrapped
        char_after_song = text[end : end + 1].strip()
        start = find_name_start(text, header, previous_end, char_after_song)
        header = header._replace(name_start=start)
        if start <= line.start():
            start = _start_of_comments_above(text, min(start, line_begins), previous_end)
        yield SongSpan(start, end, header, end_warning)
        previous_end = searched = end
        previous_had_no_settings = header.has_empty_settings


def _is_surely_comment(line: str) -> bool:
    """Tell a comment, such as `# x:d=4:c`, from a song with an odd name, such as `#1 Hit:d=4:c`."""
    return line[0] == "/" or (line[0] in "#!" and line[1].isspace())


def _start_of_comments_above(text: str, start: int, earliest: int) -> int:
    """Move a song's start up over the comments above it, which may be its directives."""
    cursor = start
    while cursor > earliest and text[cursor - 1] == "\n":
        cursor = line_start(text, cursor - 1, earliest)
        line = text[cursor : text.index("\n", cursor)].strip()
        if not line:
            continue
        if not is_comment(line):
            break
        start = cursor
    return start


def _end_of_comments_below(text: str, end: int) -> int:
    """Move a song's end down over the comment lines below it."""
    for line in lines(text, end):
        gap = text[end : line.start()]
        if "\n" not in gap or BOUNDARY in gap or not is_comment(line[0]):
            break
        end = line.end()
    return end
