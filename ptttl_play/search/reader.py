"""Find the songs in a text, and parse each in its notation.

1. A text that is one valid song from start to end is that song, and nothing is searched.
2. Otherwise tables, strings, markup and links are unwrapped, and each notation searches the result.
3. Notes and settings that are in none of the songs are reported (leftovers.py).
4. If no song was found, the whole text is read as one, usually to get an error that says why not.

`_places` runs these steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from heapq import merge
from itertools import chain, islice
from typing import NamedTuple

from ..model.errors import Diagnostic, ParseError
from ..model.limits import MAX_DAMAGED_IN_A_ROW, MAX_DAMAGED_SONGS
from ..model.song import Song
from ..model.unchecked import unchecked_replace
from ..notation.ptttl.song_text import SONG_SHAPE_HINT
from ..notation.report import NO_SONG, Excerpt, Report
from ..notation.text import Options
from . import composer, flipper, links, literals, markup, ptttl, single_song, tables
from .base import Found, Notation
from .leftovers import report_leftovers

# If two notations find a song at the same offset, the earlier one in this list gets it.
NOTATIONS = (flipper.NOTATION, ptttl.NOTATION, composer.NOTATION)
# The suffixes of the text files that a folder is searched for.
SUFFIXES = (*(suffix for notation in NOTATIONS for suffix in notation.suffixes), "txt")
# The values that the options `dialect` and `underscore` may have.
DIALECTS = ("auto", *(dialect for notation in NOTATIONS for dialect in notation.dialects))
UNDERSCORES = ("auto", "flat", "sharp")

_MAX_SONGS_COUNTED = 1000  # for the error that says how many there are, where one was expected


class Place(NamedTuple):
    """Where a song stands in a text.

    Attributes:
        found: Its offsets.
        excerpt: Its own piece of the text.
        whole_text: All of the text, unwrapped.
    """

    found: Found
    excerpt: Excerpt
    whole_text: str


class Parsed(NamedTuple):
    """A song and its place. A song that was not read from text, as from MIDI, has no place."""

    song: Song
    place: Place | None


def parse_one(text: str, options: Options, path: str | None) -> Song:
    """Read the only song in a text, or raise ParseError.

    Warnings about the text around the song are added to the song's own. `path` is the name of the
    file that `text` came from, if any.
    """
    file_warnings: list[Diagnostic] = []
    places = list(islice(_places(text, options, path, file_warnings), _MAX_SONGS_COUNTED + 1))
    if len(places) > 1:
        is_counted = len(places) <= _MAX_SONGS_COUNTED
        count = str(len(places)) if is_counted else f"over {_MAX_SONGS_COUNTED:,}"
        message = f"there are {count} songs here, and one was expected"
        hint = "use load_all to read them all"
        raise ParseError([Diagnostic(message, places[1].excerpt.line, path=path, hint=hint)])
    song = _read(places[0], options)
    if not file_warnings:
        return song
    warnings = sorted([*song.warnings, *file_warnings], key=lambda each: (each.line, each.column))
    return unchecked_replace(song, warnings=tuple(warnings))


def parse_each(
    text: str, options: Options, path: str | None
) -> Iterator[Parsed | ParseError | Diagnostic]:
    """Yield each song in a text, or a ParseError in place of a damaged one.

    Warnings about the text around the songs come last. If the text is empty, the ParseError is
    raised and not yielded.
    """
    file_warnings: list[Diagnostic] = []
    damaged = 0
    damaged_in_a_row = 0
    for place in _places(text, options, path, file_warnings):
        if damaged == MAX_DAMAGED_SONGS or damaged_in_a_row == MAX_DAMAGED_IN_A_ROW:
            message = f"stopped after {damaged:,} damaged songs: the rest was not read"
            yield ParseError([Diagnostic(message, place.excerpt.line, path=path)])
            return
        try:
            yield Parsed(_read(place, options), place)
            damaged_in_a_row = 0
        except ParseError as error:
            yield error.with_traceback(None)  # a traceback would keep the parser's data in memory
            damaged += 1
            damaged_in_a_row += 1
    yield from file_warnings


def _places(
    written: str, options: Options, path: str | None, file_warnings: list[Diagnostic]
) -> Iterator[Place]:
    """Yield the place of each song in a text, and always at least one.

    After the last, warnings that belong to no song are appended to `file_warnings`.
    """
    if not written or written.isspace():
        problem = Diagnostic(f"{NO_SONG}: the input is empty", path=path, hint=SONG_SHAPE_HINT)
        raise ParseError([problem])
    notations = [each for each in NOTATIONS if options.dialect in ("auto", *each.dialects)]
    file = Excerpt(text=written, written=written, path=path)

    may_be_one_song = ptttl.NOTATION in notations and options.suffix not in tables.SUFFIXES
    if may_be_one_song and (only := single_song.try_as_one_song(file, options)):
        yield Place(only, file, written)
        if written.count(":") > 2:  # a song has two colons, so a comment may hold another song
            file_warnings += report_leftovers(file, [only])
        return

    report = Report(file, strict=False)
    for text in _versions_to_search(report, options):
        file = file._replace(text=text)
        found = _find_songs(text, notations, options)
        if first := next(found, None):
            songs: list[Found] = []
            for place in _with_excerpts(chain([first], found), file):
                songs.append(place.found)
                yield place
            file_warnings += report.finish() + report_leftovers(file, songs)
            return
    whole = Found(0, len(written), partial(_read_whole_text, file, notations))
    yield Place(whole, file._replace(text=written), written)


def _read(place: Place, options: Options) -> Song:
    return place.found.read(Report(place.excerpt, options.strict), options)


def _read_whole_text(
    file: Excerpt, notations: list[Notation], as_written: Report, options: Options
) -> Song:
    """Read the whole text in its most likely notation, after the search has found no song.

    This usually fails, and its error says what is wrong with the text.
    """
    notation = _most_likely_notation(notations, options.suffix)
    try:
        if file.written.lstrip().startswith("<") and markup.is_html(file.written):
            raise ParseError(f"{NO_SONG}, in this HTML or XML page", file.path)
        return notation.read_whole(as_written, options)
    except ParseError as error:
        if not error.message.startswith(NO_SONG):
            raise
        # Point the user to whatever comes closest to a song.
        raise ParseError(error.diagnostics + report_leftovers(file, songs=[])) from None


def _most_likely_notation(allowed: list[Notation], suffix: str) -> Notation:
    if len(allowed) == 1:  # the dialect option has chosen it
        return allowed[0]
    return next((each for each in allowed if suffix in each.suffixes), ptttl.NOTATION)


def _versions_to_search(report: Report, options: Options) -> Iterator[str]:
    """Yield versions of the text to search. The caller uses the first one that has a song.

    A Flipper file or a plain song file is first yielded as written, so that nothing in it is taken
    for a table or for code. Next comes the unwrapped text, and last the same with strings in
    comments unwrapped too.
    """
    written = report.text
    if flipper.is_flipper_file(written, options):
        yield written
    is_page = markup.is_html(written) and options.suffix not in tables.SUFFIXES
    text = written if is_page else tables.with_cells_apart(report, options.suffix)
    is_table = text is not written
    if not is_table and _is_plain_song_file(written, options):
        yield written
    unwrapped = _unwrapped(text, in_comments=False)
    yield unwrapped
    with_comments = _unwrapped(text, in_comments=True)
    if with_comments != unwrapped:
        yield with_comments


def _is_plain_song_file(written: str, options: Options) -> bool:
    """Return whether the text has comments, and outside them a song but nothing to unwrap."""
    code = single_song.without_comments(written)
    if code == written or literals.has_opening_quote(code):
        return False
    return _unwrapped(code, in_comments=False) == code and any(ptttl.NOTATION.find(code, options))


def _unwrapped(written: str, in_comments: bool) -> str:
    """Unwrap strings, markup and links. Strings in comments count only with `in_comments`."""
    if markup.is_html(written):
        text = markup.with_entities_decoded(written)
        text = literals.unwrap(text, _may_hold_song, in_comments)
        text = markup.without_tags(text, written)
    else:
        text = literals.unwrap(written, _may_hold_song, in_comments)
    text = markup.without_bbcode(text)
    text = markup.without_markdown(text)
    return links.unwrap(text, _may_hold_song)


def _may_hold_song(string: str) -> bool:
    return any(notation.quick_test.search(string) for notation in NOTATIONS)


def _find_songs(text: str, notations: list[Notation], options: Options) -> Iterator[Found]:
    """Yield the songs of all `notations` in order. Of two that overlap, the earlier one wins."""
    searches = [notation.find(text, options) for notation in notations]
    previous_end = 0
    for found in merge(*searches, key=lambda found: found.start):
        if found.start >= previous_end:
            previous_end = found.end
            yield found


def _with_excerpts(songs: Iterator[Found], file: Excerpt) -> Iterator[Place]:
    """Give each song its piece of the file, which knows its own line and column."""
    line = 1
    line_start = 0
    counted = 0  # the offset up to which lines have been counted
    for found in songs:
        newlines = file.written.count("\n", counted, found.start)
        if newlines > 0:
            line += newlines
            line_start = file.written.rfind("\n", counted, found.start) + 1
        counted = found.start
        excerpt = Excerpt(
            text=file.text[found.start : found.end],
            written=file.written[found.start : found.end],
            path=file.path,
            line=line,
            column=found.start - line_start + 1,
        )
        yield Place(found, excerpt, file.text)
