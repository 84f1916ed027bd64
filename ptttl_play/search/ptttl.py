"""Find each RTTTL or PTTTL song in a text, together with the comments that belong to it.

The search goes from colon to colon. header.py decides whether a song begins on that line, and
song_end.py where it ends. reader.py has usually unwrapped the text already.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from ..model.errors import Diagnostic, ParseError
from ..model.song import Song
from ..notation.ptttl.heuristics import COMMENT_MARKS, is_comment
from ..notation.ptttl.parser import read_song
from ..notation.ptttl.song_text import SONG_SHAPE_HINT, Header, header_of_whole_text
from ..notation.report import NO_SONG, Report
from ..notation.text import BOUNDARY, Options, lines
from .base import Found, Notation, line_start
from .header import find_header, find_name_start
from .literals import QUOTES
from .song_end import find_song_end

# Limits how much of a long line is looked at. Two songs have four colons, so by the fifth we have
# seen a whole song and the next one's header.
# Matches `:d=4:c y:d=4:c z:`, but not `:d=4:c y:d=4:c`.
_FIVE_COLONS = re.compile(r"(?::[^:\n]*){5}")

_MAX_CHARS_BEFORE_HEADER = 100_000  # how far `_MEANT_AS_SONG` looks

# A quick test of whether a string in a program is worth searching for a song.
# Accepts `x:d=4`, `x::c` and `x:?:c,d,e`. Refuses `Hello: world`.
_MAY_HOLD_SONG = re.compile(
    r"""
    ::                          # empty settings
    | [:,] \s* [a-z]+ \s* =     # a setting after a colon or a comma
    | ^ \s* [dob] \s* =         # a setting at the start
    | : [dob] \d                # a setting without its "="
    | : [^:]* : [^:,]* , [^:,]* ,   # two colons, and then a list
    """,
    re.I | re.VERBOSE,
)
# A text that begins like a song, so that the parser's errors will make sense to its author.
# Accepts `name:d=`, `name::8x` and `d=4,`. Refuses `package Net::FTP` and `std::e;`.
_MEANT_AS_SONG = re.compile(
    r"""
    (?: \s* [/#!] [^\n]* \n )* \s*          # comment lines
    (?:
        [^\n:(){}<>$]* : \s*                # a name, and then
        (?: : (?! \w+[;(:<] | \s*[a-z_]{3}\w*\b(?!=) )  # a second colon, with no code after it,
          | [a-z] \s* = )                   # or a setting
      | [dob] \s* = \s* \w+ \s* [,;:]       # or a setting with no name before it
    )
    """,
    re.I | re.VERBOSE,
)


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


def to_found(span: SongSpan, is_quoted: bool = False) -> Found:
    """Return the `Found` through which reader.py parses the song at `span`.

    `is_quoted` says that the whole text is this song in quotes, which strict mode refuses.
    """
    start, end, header, end_warning = span

    def read(report: Report, options: Options) -> Song:
        if end_warning:
            report.warn(len(report.text) - 1, end_warning)
        if is_quoted:
            report.nonstandard(0, "a pair of quotes around the song")
        return read_song(report, header.shifted(-start), options)  # the report has only the song

    return Found(start, end, read, header)


def _find(text: str, options: Options) -> Iterator[Found]:
    """Yield each song that the search finds in a text.

    A text's only song is a special case: it may be in quotes, or be meant to fill the whole file.
    """
    spans = _find_songs(text)
    first_two = list(islice(spans, 2))
    if len(first_two) != 1:
        yield from map(to_found, chain(first_two, spans))
        return
    only = first_two[0]
    is_quoted = False
    if BOUNDARY in text:  # unwrapping has put a BOUNDARY in the place of each quote
        around = text[: only.start] + text[only.end :]
        is_quoted = not around.strip(f"{BOUNDARY} \n")
    elif options.strict or options.suffix == "ptttl":
        # The file is meant to be just this song, so whatever follows the notes is an error.
        start = 0 if "//@" in text[: only.start] else only.start  # include any directives above
        only = SongSpan(start, len(text), only.header)
    yield to_found(only, is_quoted)


def _read_whole_text(report: Report, options: Options) -> Song:
    """Read a text in which the search found no song.

    If that fails, and nothing suggests that the text was meant as a song, the error says only that
    there is no song.
    """
    try:
        return read_song(report, header_of_whole_text(report), options)
    except ParseError:
        is_declared_a_song = options.dialect != "auto" or options.suffix in NOTATION.suffixes
        if is_declared_a_song or _MEANT_AS_SONG.match(report.text[:_MAX_CHARS_BEFORE_HEADER]):
            raise
        problem = Diagnostic(NO_SONG, path=report.excerpt.path, hint=SONG_SHAPE_HINT)
        raise ParseError([problem]) from None


def _find_songs(text: str) -> Iterator[SongSpan]:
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
            # A commented-out string may go on in another string. literals.py joins the two, and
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


_DIALECTS = ("rtttl", "ptttl", "pttl")
_FILE_SUFFIXES = ("ptttl", "pttl", "rtttl", "rtx")
NOTATION = Notation(_DIALECTS, _FILE_SUFFIXES, _MAY_HOLD_SONG, _find, _read_whole_text)
