"""Read the numbers and notes of a song that has one track and one tempo.

Flipper and Composer songs are of that kind, and their modules share these steps.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator

from ..model.limits import MAX_NAME_LENGTH, MAX_NOTES
from ..model.note import Note
from ..model.song import Song, Track
from ..model.unchecked import unchecked
from .report import TOO_MANY_NOTES, Report, quoted
from .text import Options

_log = logging.getLogger(__name__)

_MAX_DIGITS = 9  # more than any setting needs, and `int` is slow on a very long number


def read_number(report: Report, match: re.Match[str], what: str, allowed: range) -> int:
    """Return the whole number in the last matched group of `match`.

    Anything that is not in `allowed` is recorded as an error, which calls the value `what`, as in
    "a tempo". The lowest allowed number is then returned, so that reading can continue.
    """
    group = match.lastindex or 0
    text = match[group].strip()
    if text.isascii() and text.isdigit() and len(text) <= _MAX_DIGITS and int(text) in allowed:
        return int(text)
    expected = f"expected {what} from {allowed.start} to {allowed[-1]:,}"
    report.error(match.start(group), f"{expected}, not {quoted(text)}")
    return allowed.start


def read_notes(
    report: Report, tokens: Iterator[re.Match[str]], read_note: Callable[[str], Note], hint: str
) -> list[Note]:
    """Turn each token into a note, and record an error with `hint` for each bad one.

    `read_note` gets a token in lower case and without white space, and raises ValueError if it is
    not a note.
    """
    notes: list[Note] = []
    cache: dict[str, Note] = {}
    for token in tokens:
        if len(notes) == MAX_NOTES:
            report.fail(token.start(), TOO_MANY_NOTES)
        written = token[0]
        try:
            if written not in cache:
                cache[written] = read_note("".join(written.split()).lower())
            notes.append(cache[written])
        except ValueError as error:
            report.error(token.start(), str(error), hint)
    return notes


def finish_song(
    report: Report,
    options: Options,
    *,
    name: str,
    bpm: int,
    notes: list[Note],
    dialect: str,
    reason: str,
) -> Song:
    """Make the final checks and return the song, or raise ParseError after any error.

    `reason` says why the song was recognized as `dialect`. It is used only in the log.
    """
    if not notes and not report.failed:
        report.error(0, "the song has no notes")
    song = unchecked(
        Song,
        name=name[:MAX_NAME_LENGTH],
        bpm=bpm,
        tracks=(unchecked(Track, notes=tuple(notes)),),
        warnings=report.finish(),
        dialect=dialect,
    )
    if options.dialect != "auto":
        reason = "that dialect was asked for"
    _log.info("song %r is read as %s, because %s", song.name, dialect, reason)
    return song
