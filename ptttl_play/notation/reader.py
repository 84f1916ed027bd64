"""Finding the songs in a text, whatever stands around them, and reading each in its notation."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import merge
from itertools import chain
from typing import NamedTuple

from ..model.errors import Diagnostic, ParseError
from ..model.song import Song
from . import composer, flipper, literals, markup
from .base import Found, Notation, Options
from .decoding import decode
from .ptttl import reading as ptttl
from .report import Excerpt, Report

NOTATIONS = (flipper.NOTATION, ptttl.NOTATION, composer.NOTATION)
DIALECTS = ("auto", *(dialect for notation in NOTATIONS for dialect in notation.dialects))
SUFFIXES = (*(suffix for notation in NOTATIONS for suffix in notation.suffixes), "txt")
UNDERSCORES = ("auto", "flat", "sharp")


class _Candidate(NamedTuple):
    excerpt: Excerpt
    found: Found

    def read(self, options: Options) -> Song:
        return self.found.read(Report(self.excerpt, options.strict), options)


def parse(
    text: str | bytes, dialect: str = "auto", strict: bool = False, underscore: str = "auto"
) -> Song:
    """Read one song from notation, or raise ParseError. Never touches the disk."""
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(f"parse takes text or bytes, not {type(text).__name__}; load takes a path")
    return parse_one(text, Options(dialect, strict, underscore), None)


def parse_one(data: str | bytes, options: Options, path: str | None) -> Song:
    first, *others = _candidates(data, options, path)
    if others:
        message = f"there are {len(others) + 1} songs here, and one was expected"
        line = others[0].excerpt.line
        raise ParseError([Diagnostic(message, line, path=path, hint="use load_all")])
    return first.read(options)


def parse_each(
    data: str | bytes, options: Options, path: str | None
) -> Iterator[Song | ParseError]:
    for candidate in _candidates(data, options, path):
        try:
            yield candidate.read(options)
        except ParseError as error:
            yield error.with_traceback(None)


def _candidates(data: str | bytes, options: Options, path: str | None) -> Iterator[_Candidate]:
    """At least one. Songs in the comments of code count only where there are no others."""
    if options.dialect not in DIALECTS:
        raise ValueError(f"dialect must be one of {', '.join(DIALECTS)}")
    if options.underscore not in UNDERSCORES:
        raise ValueError(f"underscore must be one of {', '.join(UNDERSCORES)}")
    written = decode(data, path)
    notations = [each for each in NOTATIONS if options.dialect in ("auto", *each.dialects)]
    if ptttl.NOTATION in notations and (bare := ptttl.bare_ringtone(written)):
        line = written[: bare.end]
        return iter([_Candidate(Excerpt(line, line, path), bare)])
    for in_comments in (False, True):
        text = _unwrapped(written, in_comments)
        songs = _find(text, notations, options)
        if first := next(songs, None):
            return _located(chain([first], songs), Excerpt(text, written, path))
    if markup.is_html(written):
        raise ParseError("this HTML page holds no song", path)
    by_suffix = [each for each in notations if options.suffix in each.suffixes]
    meant = (by_suffix or notations) if by_suffix or len(notations) == 1 else [ptttl.NOTATION]
    whole = Found(0, len(written), meant[0].read_whole)
    return iter([_Candidate(Excerpt(written, written, path), whole)])


def _unwrapped(written: str, in_comments: bool) -> str:
    def may_hold_song(string: str) -> bool:
        return any(notation.sign.search(string) for notation in NOTATIONS)

    if not markup.is_html(written):
        return markup.without_markdown(literals.unwrap(written, may_hold_song, in_comments))
    text = literals.unwrap(markup.with_plain_entities(written), may_hold_song, in_comments)
    return markup.without_markdown(markup.without_tags(text, written))


def _find(text: str, notations: list[Notation], options: Options) -> Iterator[Found]:
    """Where two notations claim the same text, the one that begins first has it."""
    done = 0
    for found in merge(*(each.find(text, options) for each in notations), key=lambda f: f.start):
        if found.start >= done:
            done = found.end
            yield found


def _located(songs: Iterator[Found], file: Excerpt) -> Iterator[_Candidate]:
    line, line_start, counted = 1, 0, 0
    for found in songs:
        line += file.written.count("\n", counted, found.start)
        line_start = file.written.rfind("\n", counted, found.start) + 1 or line_start
        counted, piece = found.start, slice(found.start, found.end)
        column = found.start - line_start + 1
        excerpt = Excerpt(file.text[piece], file.written[piece], file.path, line, column)
        yield _Candidate(excerpt, found)
