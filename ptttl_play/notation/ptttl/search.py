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
from .song_end import find_song_end

# Limits how much of a long line is looked at. Two songs have four colons, so by the fifth we have
# seen a whole song and the next one's header.
# Matches `:d=4:c y:d=4:c z:`, but not `:d=4:c y:d=4:c`.
_FIVE_COLONS = re.compile(r"(?::[^:\n]*){5}")


class SongSpan(NamedTuple):
    """The offsets of one song in a text.

    Attributes:
        start: Where the song begins, with the comments above it.
        end: The offset just after the song. For the last song, that is after the comments below it.
        header: The offsets of its name and settings.
        end_warning: A warning that the song may have been cut short, or "".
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
    # A comment between two songs belongs to the second. Those after the last song belong to it.
    yield song._replace(end=_end_of_comments_below(text, song.end))


def _search(text: str, in_comments: bool) -> Iterator[SongSpan]:
    """Yield the songs that begin on comment lines if `in_comments`, and otherwise all others."""
    previous_end = 0  # of the last song that was found
    search_from = 0
    previous_had_no_settings = False
    while (colon := text.find(":", search_from)) >= 0:
        line_begins = line_start(text, colon, search_from)
        follows_a_song = previous_end > 0 and line_begins == previous_end
        # A line may hold thousands of songs. Scanning all of it for each would take quadratic time.
        nearby = _FIVE_COLONS.match(text, colon) if follows_a_song else None
        line = next(lines(text, line_begins, nearby.end() if nearby else len(text)))
        search_from = line.end()
        if _is_surely_comment(line.group()) != in_comments:
            continue
        header = find_header(text, line.start(), line.end(), previous_had_no_settings)
        if not header:
            continue
        if header.settings_end is None:
            end, end_warning = line.end(), ""
        else:
            end, end_warning = find_song_end(text, header.settings_end + 1, line.span())
        if in_comments and text.startswith(tuple(QUOTES.values()), end):
            # A commented-out string may go on in another string. ../literals.py joins the two, and
            # the song is found in the search that follows that.
            continue
        char_after_song = text[end : end + 1].strip()
        start = find_name_start(text, header, previous_end, char_after_song)
        header = header._replace(name_start=start)
        if start <= line.start():  # nothing stands before its name, so it owns the lines above
            start = _start_of_comments_above(text, min(start, line_begins), previous_end)
        yield SongSpan(start, end, header, end_warning)
        previous_end = search_from = end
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
        # BOUNDARY marks where a string literal or a table's cell ended.
        if "\n" not in gap or BOUNDARY in gap or not is_comment(line.group()):
            break
        end = line.end()
    return end
