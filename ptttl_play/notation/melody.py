"""What the notations that have one line of notes and one tempo have in common."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from ..model.limits import MAX_NAME, MAX_NOTES
from ..model.song import Note, Song, Track
from .base import Options
from .report import Report, quoted


def whole_number(report: Report, match: re.Match[str], what: str, allowed: range) -> int:
    """Read the last group that matched. If it is not allowed, that is an error."""
    group = match.lastindex or 0
    text = match[group].strip()
    if text.isascii() and text.isdigit() and len(text) < 10 and int(text) in allowed:
        return int(text)
    expected = f"expected {what} from {allowed.start} to {allowed[-1]:,}"
    report.error(match.start(group), f"{expected}, not {quoted(text)}")
    return allowed.start


def notes(
    report: Report, tokens: Iterator[re.Match[str]], read: Callable[[str], Note], hint: str
) -> list[Note]:
    """`read` raises a ValueError for a bad token."""
    found: list[Note] = []
    known: dict[str, Note] = {}
    for token in tokens:
        if len(found) == MAX_NOTES:
            report.fail(token.start(), f"the song has more than the limit of {MAX_NOTES:,} notes")
        try:
            if token[0] not in known:
                known[token[0]] = read("".join(token[0].split()).lower())
            found.append(known[token[0]])
        except ValueError as error:
            report.error(token.start(), str(error), hint)
    return found


def song(
    report: Report, options: Options, dialect: str, name: str, bpm: int, melody: list[Note]
) -> Song:
    if not melody and not report.failed:
        report.error(0, "the song has no notes")
    if options.device and options.device.name != dialect:
        hint = f"convert it with --device {options.device.name}"
        report.error(0, f"{options.device.name} reads RTTTL, and this is another notation", hint)
    return Song(name[:MAX_NAME], bpm, (Track(tuple(melody)),), report.finish(), dialect)
