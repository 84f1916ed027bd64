"""From the text of one song to the Song: its dialect, and then its parts in order."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from ...model.errors import Diagnostic, ParseError
from ...model.song import Song, TempoChange, Track
from ..base import BOUNDARY, Found, Notation, Options, blank
from ..report import NO_SONG, Report
from .body import Body
from .device_check import check_for_device
from .directives import apply_directives
from .header import Head
from .layout import read_blocks, read_slots
from .search import spans
from .sections import SHAPE, Sections, head_of_whole, split_song
from .settings import FOREVER, Settings


class _Defaults(NamedTuple):
    settings: Settings
    bpm: int


_RTTTL_DEFAULTS = _Defaults(Settings(d=4, o=6), 63)
_PTTTL_DEFAULTS = _Defaults(Settings(d=8, o=4), 123)

_SIGN = re.compile(r"::|[:,]\s*[a-z]+\s*=|^\s*[dob]\s*=|:[dob]\d|:[^:]*:[^:,]*,[^:,]*,", re.I)
# After any comments: `name:d=`, `name::8x` or `d=4,`, but not `package Net::FTP` or `std::e;`.
_MEANT_AS_SONG = re.compile(
    r"(?:\s*[/#!][^\n]*\n)*\s*(?:[^\n:(){}<>$]*:\s*"
    r"(?::(?!\w+[;(:<]|\s*[a-z_]{3}\w*\b(?!=))|[a-z]\s*=)|[dob]\s*=\s*\w+\s*[,;:])",
    re.I,
)
_VIBRATO_SETTING = re.compile(r"(?<![^\s,:])[fv]\s*[=\d]", re.I)
# The `volume=1` of `c,volume=1,d`.
_SETTING_AMONG_NOTES = re.compile(r"(?<=[,|;:\[])[\w\s]*=[^,|;\]]*")
_PTTTL_SIGN = re.compile(r"[|;vV]")
_EXTENDED_SIGN = re.compile(r"[~>@\[%^]")
_SURELY_FLAT = re.compile(r"#|[beh]\s*_", re.I)
_NOTE_LETTER = re.compile(r"(?<![a-z])[a-hp]", re.I)


def found_at(start: int, end: int, head: Head, doubt: str = "", is_quoted: bool = False) -> Found:
    """Describe where a song stands in a text, and how to read it.

    `doubt` is a warning that the song may not end at `end`, or is empty.
    """

    def read(report: Report, options: Options) -> Song:
        if doubt:
            report.warn(len(report.text) - 1, doubt)
        if is_quoted:
            report.nonstandard(0, "a pair of quotes around the song")
        return _read(report, head.moved(-start), options)

    return Found(start, end, read, range(head.settings_start, head.settings_end or end))


def _find(text: str, options: Options) -> Iterator[Found]:
    found = spans(text)
    first = list(islice(found, 2))
    is_quoted = False
    if len(first) == 1 and BOUNDARY in text:
        is_quoted = not (text[: first[0].start] + text[first[0].end :]).strip(f"{BOUNDARY} \n")
    elif len(first) == 1 and (options.strict or options.suffix == "ptttl"):
        # The file is said to be this song, so what follows it is a slip and no other text.
        start = 0 if "//@" in text[: first[0].start] else first[0].start
        first = [first[0]._replace(start=start, end=len(text), doubt="")]
    for span in chain(first, found):
        yield found_at(span.start, span.end, span.head, span.doubt, is_quoted)


def _read_whole(report: Report, options: Options) -> Song:
    try:
        return _read(report, head_of_whole(report), options)
    except ParseError:
        said_to_be_one = options.dialect != "auto" or options.suffix in NOTATION.suffixes
        if said_to_be_one or _MEANT_AS_SONG.match(report.text[:100_000]):
            raise
        problem = Diagnostic(NO_SONG, path=report.excerpt.path, hint=SHAPE)
        raise ParseError([problem]) from None


def _read(report: Report, head: Head, options: Options) -> Song:
    sections = split_song(report, head)
    dialect = _dialect(sections, options, report)
    by_comment = dialect == "rtttl" and options.dialect == "auto" and bool(sections.comments)
    song = _song(sections, "ptttl" if by_comment else dialect, options, report)
    if by_comment and not report.failed:
        _warn_of_other_defaults(song, sections, options, report)
    if options.device and not report.failed:
        check_for_device(song, sections, options.device, report)
    if sections.comments:
        song = apply_directives(song, sections.comments, report)
    warnings = report.finish()
    return replace(song, warnings=warnings) if warnings else song


def _song(sections: Sections, dialect: str, options: Options, report: Report) -> Song:
    code, start = sections.code, sections.settings_end + 1
    settings, bpm = _RTTTL_DEFAULTS if dialect == "rtttl" else _PTTTL_DEFAULTS
    if "_" in code:
        settings = settings._replace(
            underscore=_underscore(_notes_only(sections), start, options, report)
        )
    body = Body(code, settings, report)
    body.read_settings(sections.head.settings_start, sections.settings_end)
    notes = (
        read_slots(body, start) if sections.slots else read_blocks(body, start, options.thorough)
    )
    body.finish()
    if not any(notes) and not report.failed:
        report.error(start, "the song has no notes", "notes follow the settings, such as 8c,8e,4g")
    tracks = tuple(Track(each, instrument=body.instrument) for each in notes)
    length = max((track.starts[-1] for track in tracks), default=0) if body.tempo_changes else 0
    tempos = {0: body.given.get("b", bpm)} | dict(c for c in body.tempo_changes if c.tick < length)
    repeats = body.given.get("l", 0)
    return Song(
        sections.name,
        tempos.pop(0),
        tracks,
        dialect=dialect,
        tempo_changes=tuple(TempoChange(*change) for change in sorted(tempos.items())),
        loops=-1 if repeats == FOREVER else repeats,
    )


def _dialect(sections: Sections, options: Options, report: Report) -> str:
    """Choose the dialect from the settings and notes. Comments are not considered."""
    code, end = _notes_only(sections), sections.settings_end
    if options.dialect != "auto" and sections.slots != (options.dialect == "pttl"):
        expected = ";" if options.dialect == "pttl" else ":"
        message = f"in {options.dialect.upper()} the settings end in '{expected}'"
        report.fail(end, message, "leave the dialect at auto")
    if sections.slots:
        return "pttl"
    beyond_rtttl = _VIBRATO_SETTING.search(code, sections.head.settings_start, end)
    beyond_rtttl = beyond_rtttl or _PTTTL_SIGN.search(code, end)
    if options.dialect == "auto":
        extended = _EXTENDED_SIGN.search(code, end)
        return "ptttl" if beyond_rtttl or extended or options.suffix == "ptttl" else "rtttl"
    if options.dialect == "rtttl":
        if beyond_rtttl:
            message = "RTTTL has no tracks, blocks or vibrato"
            report.error(beyond_rtttl.start(), message, "use the dialect ptttl")
        if sections.comments:
            report.nonstandard(sections.comments[0].offset, "a comment in RTTTL")
    return options.dialect


def _notes_only(sections: Sections) -> str:
    """Blank the settings that stand between notes, so that the v of `volume=1` is no vibrato."""
    code, end = sections.code, sections.settings_end
    if code.find("=", end) < 0:
        return code
    return code[:end] + blank(_SETTING_AMONG_NOTES, code[end:])


def _warn_of_other_defaults(
    song: Song, sections: Sections, options: Options, report: Report
) -> None:
    """Whoever writes a directive knows of PTTTL. Whoever adds a remark to a ringtone may not."""
    if any(comment.text.startswith("//@") for comment in sections.comments):
        return
    ringtone = _song(sections, "rtttl", options, Report(report.excerpt, strict=False))
    if (ringtone.bpm, ringtone.tracks) != (song.bpm, song.tracks):
        message = "this comment makes the ringtone PTTTL, whose defaults are d=8, o=4 and b=123"
        hint = "write d, o and b out, or use --dialect rtttl for d=4, o=6 and b=63"
        report.warn(sections.comments[0].offset, message, hint)


def _underscore(code: str, start: int, options: Options, report: Report) -> int:
    """The semitones that "_" moves a note: flat by the specification, sharp in most real files."""
    first = code.find("_", start)
    if options.strict or options.underscore == "flat" or first < 0:
        return -1
    if options.underscore == "sharp":
        return 1
    letters = _NOTE_LETTER.finditer(code, start)
    flat = _SURELY_FLAT.search(code, start) or not all(next(letters, None) for _ in range(8))
    reading, other = ("flat", "sharp") if flat else ("sharp", "flat")
    message = f"'_' is read as {reading}; --underscore {other} (underscore='{other}') changes it"
    report.warn(first, message)
    return -1 if flat else 1


NOTATION = Notation(
    ("rtttl", "ptttl", "pttl"), ("ptttl", "pttl", "rtttl", "rtx"), _SIGN, _find, _read_whole
)
