"""Finding the songs in a text, whatever stands around them, and reading each in its notation.

1. A text that is one valid song as a whole is that song. Nothing is searched.
2. Otherwise tables, strings, markup and links are unwrapped, and each notation searches the result.
   Unwrapping keeps every character at its offset, so messages can point into the file as written.
3. Notes and settings that are in none of the songs are reported (leftovers.py).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from heapq import merge
from itertools import chain, islice
from typing import NamedTuple

from ..model.errors import Diagnostic, ParseError
from ..model.limits import MAX_DAMAGED_IN_A_ROW, MAX_DAMAGED_SONGS
from ..model.song import Song
from . import composer, flipper, links, literals, markup, tables
from .base import Found, Notation, Options
from .decoding import decode
from .leftovers import report_leftovers
from .ptttl import parser as ptttl
from .ptttl import single_song
from .report import NO_SONG, Excerpt, Report

NOTATIONS = (flipper.NOTATION, ptttl.NOTATION, composer.NOTATION)
DIALECTS = ("auto", *(dialect for notation in NOTATIONS for dialect in notation.dialects))
SUFFIXES = (*(suffix for notation in NOTATIONS for suffix in notation.suffixes), "txt")
UNDERSCORES = ("auto", "flat", "sharp")

_MOST_COUNTED = 1000  # songs, where one was expected


class _Candidate(NamedTuple):
    """A song that has been found. Reading it can still raise a ParseError."""

    line: int
    read: Callable[[], Song]


def parse(
    text: str | bytes, dialect: str = "auto", strict: bool = False, underscore: str = "auto"
) -> Song:
    """Read one song from notation, or raise ParseError. Never touches the disk."""
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(f"parse takes text or bytes, not {type(text).__name__}; load takes a path")
    return parse_one(text, Options(dialect, strict, underscore), None)


def parse_one(data: str | bytes, options: Options, path: str | None) -> Song:
    """Read the only song in a text. What else was not read is among the song's warnings."""
    unread: list[Diagnostic] = []
    first, *others = islice(_candidates(data, options, path, unread), _MOST_COUNTED + 1)
    if others:
        count = len(others) + 1 if len(others) < _MOST_COUNTED else f"over {_MOST_COUNTED:,}"
        message = f"there are {count} songs here, and one was expected"
        raise ParseError([Diagnostic(message, others[0].line, path=path, hint="use load_all")])
    song = first.read()
    if not unread:
        return song
    warnings = sorted([*song.warnings, *unread], key=lambda each: (each.line, each.column))
    return replace(song, warnings=tuple(warnings))


def parse_each(
    data: str | bytes, options: Options, path: str | None
) -> Iterator[Song | ParseError | Diagnostic]:
    """Yield each song or the error in its place, and then warnings of what was not read."""
    unread: list[Diagnostic] = []
    damaged = in_a_row = 0
    for candidate in _candidates(data, options, path, unread):
        if damaged == MAX_DAMAGED_SONGS or in_a_row == MAX_DAMAGED_IN_A_ROW:
            message = f"stopped after {damaged:,} damaged songs: the rest was not read"
            yield ParseError([Diagnostic(message, candidate.line, path=path)])
            return
        try:
            yield candidate.read()
            in_a_row = 0
        except ParseError as error:
            yield error.with_traceback(None)
            damaged, in_a_row = damaged + 1, in_a_row + 1
    yield from unread


def _candidates(
    data: str | bytes, options: Options, path: str | None, unread: list[Diagnostic]
) -> Iterator[_Candidate]:
    """Yield at least one song. After the last, add warnings of what is left over to `unread`."""
    if options.dialect not in DIALECTS:
        raise ValueError(f"dialect must be one of {', '.join(DIALECTS)}")
    if options.underscore not in UNDERSCORES:
        raise ValueError(f"underscore must be one of {', '.join(UNDERSCORES)}")
    written = decode(data, path)
    notations = [each for each in NOTATIONS if options.dialect in ("auto", *each.dialects)]
    file = Excerpt(written, written, path)

    may_be_song_file = ptttl.NOTATION in notations and options.suffix not in tables.SUFFIXES
    if may_be_song_file and (valid := single_song.valid_song(file, options)):
        song, place = valid
        yield _Candidate(1, lambda: song)
        if written.count(":") > 2:  # a comment may hold another song
            unread += report_leftovers(file, [place])
        return

    report = Report(file, strict=False)
    for text in _unwrappings(report, options):
        found, file = _find(text, notations, options), file._replace(text=text)
        if first := next(found, None):
            places: list[Found] = []
            for place, excerpt in _located(chain([first], found), file):
                places.append(place)
                yield _Candidate(excerpt.line, partial(_read, place, excerpt, options))
            unread += report.finish() + report_leftovers(file, places)
            return
    yield _Candidate(1, partial(_read_as_meant, file, notations, options))


def _read(found: Found, excerpt: Excerpt, options: Options) -> Song:
    return found.read(Report(excerpt, options.strict), options)


def _read_as_meant(file: Excerpt, notations: list[Notation], options: Options) -> Song:
    """Read the whole text in its most likely notation, after the search has found no song.

    This usually fails, and its error says what is wrong with the text.
    """
    by_suffix = [each for each in notations if options.suffix in each.suffixes]
    meant = (by_suffix or notations) if by_suffix or len(notations) == 1 else [ptttl.NOTATION]
    try:
        if file.written.lstrip().startswith("<") and markup.is_html(file.written):
            raise ParseError(f"{NO_SONG}, in this HTML or XML page", file.path)
        as_written = Report(file._replace(text=file.written), options.strict)
        return meant[0].read_whole(as_written, options)
    except ParseError as error:
        if not error.message.startswith(NO_SONG):
            raise
        raise ParseError(error.diagnostics + report_leftovers(file, [])) from None


def _unwrappings(report: Report, options: Options) -> Iterator[str]:
    """Yield versions of the text with code and markup blanked, in the order to search them.

    The last version also has the strings that stand in comments.
    """
    written = report.text
    is_page = markup.is_html(written) and options.suffix not in tables.SUFFIXES
    cells = written if is_page else tables.with_cells_apart(report, options.suffix)
    if cells is written and _is_song_file(written, options):
        yield written
    first = _unwrapped(cells, in_comments=False)
    yield first
    if (second := _unwrapped(cells, in_comments=True)) != first:
        yield second


def _is_song_file(written: str, options: Options) -> bool:
    """Whether the text has songs, and all that could be code or markup is in its comments."""
    code = single_song.without_comments(written)
    if code == written or literals.has_opening_quote(code):
        return False
    return _unwrapped(code, in_comments=False) == code and any(ptttl.NOTATION.find(code, options))


def _unwrapped(written: str, in_comments: bool) -> str:
    if markup.is_html(written):
        text = literals.unwrap(markup.with_plain_entities(written), _may_hold_song, in_comments)
        text = markup.without_tags(text, written)
    else:
        text = literals.unwrap(written, _may_hold_song, in_comments)
    return links.unwrap(markup.without_markdown(markup.without_bbcode(text)), _may_hold_song)


def _may_hold_song(string: str) -> bool:
    return any(notation.sign.search(string) for notation in NOTATIONS)


def _find(text: str, notations: list[Notation], options: Options) -> Iterator[Found]:
    """Where two notations claim the same text, the one that begins first has it."""
    done = 0
    for found in merge(*(each.find(text, options) for each in notations), key=lambda f: f.start):
        if found.start >= done:
            done = found.end
            yield found


def _located(songs: Iterator[Found], file: Excerpt) -> Iterator[tuple[Found, Excerpt]]:
    line, line_start, counted = 1, 0, 0
    for found in songs:
        line += file.written.count("\n", counted, found.start)
        line_start = file.written.rfind("\n", counted, found.start) + 1 or line_start
        counted, piece = found.start, slice(found.start, found.end)
        column = found.start - line_start + 1
        yield found, Excerpt(file.text[piece], file.written[piece], file.path, line, column)
