"""The one parser of RTTTL, PTTTL and PTTL."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import Diagnostic, ParseError
from ..song import Song, Track
from .body import Body
from .decoding import decode
from .directives import apply_directives
from .report import Report
from .sections import Sections, split_collection, split_song
from .tokens import Settings

DIALECTS = ("auto", "rtttl", "ptttl", "pttl")
UNDERSCORES = ("auto", "flat", "sharp")

_RTTTL_DEFAULTS = Settings(d=4, o=6, b=63)
_PTTTL_DEFAULTS = Settings(d=8, o=4, b=123)
_FOREVER = 15

_VIBRATO_SETTING = re.compile(r"(?<![a-z])[fv]\s*[=\d]", re.I)
_SURELY_FLAT = re.compile(r"#|[beh]\s*_", re.I)
_NOTE_LETTER = re.compile(r"(?<![a-z])[a-hp](?!\s*=)", re.I)


class Options(NamedTuple):
    dialect: str = "auto"
    strict: bool = False
    underscore: str = "auto"
    ptttl_file: bool = False  # the file's name ends in .ptttl


def parse(
    text: str | bytes, dialect: str = "auto", strict: bool = False, underscore: str = "auto"
) -> Song:
    """Read one song from notation, or raise ParseError. Never touches the disk."""
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(f"parse takes text or bytes, not {type(text).__name__}; load takes a path")
    return parse_one(text, Options(dialect, strict, underscore), None)


def parse_one(data: str | bytes, options: Options, path: str | None) -> Song:
    songs = _split(data, options, path)
    if len(songs) > 1:
        message = f"there are {len(songs)} songs here, and one was expected"
        raise ParseError([Diagnostic(message, songs[1][0], path=path, hint="use load_all")])
    return _read(Report(songs[0][1], path, options.strict), options)


def parse_each(
    data: str | bytes, options: Options, path: str | None
) -> Iterator[Song | ParseError]:
    for line, text in _split(data, options, path):
        try:
            yield _read(Report(text, path, options.strict, line), options)
        except ParseError as error:
            yield error.with_traceback(None)


def _split(data: str | bytes, options: Options, path: str | None) -> list[tuple[int, str]]:
    for name, known in (("dialect", DIALECTS), ("underscore", UNDERSCORES)):
        if getattr(options, name) not in known:
            raise ValueError(f"{name} must be one of {', '.join(known)}")
    return split_collection(decode(data, path))


def _read(report: Report, options: Options) -> Song:
    sections = split_song(report)
    code, start = sections.code, sections.settings_end + 1
    dialect = _dialect(sections, options, report)
    defaults = _RTTTL_DEFAULTS if dialect == "rtttl" else _PTTTL_DEFAULTS
    if "_" in code:
        defaults = defaults._replace(underscore=_underscore(code, start, options, report))
    body = Body(code, defaults, report)
    body.read_settings(sections.settings_start, sections.settings_end)
    notes = body.read_slots(start) if sections.slots else body.read_blocks(start)
    body.finish()
    if not any(notes) and not report.failed:
        report.error(start, "the song has no notes", "notes follow the settings, such as 8c,8e,4g")
    tracks = tuple(Track(tuple(track)) for track in notes)
    bpm, changes = _tempos(body, tracks, report)
    song = Song(
        sections.name,
        bpm,
        tracks,
        dialect=dialect,
        tempo_changes=changes,
        loops=-1 if body.settings.l == _FOREVER else body.settings.l,
    )
    if sections.directives:
        song = apply_directives(song, sections.directives, report)
    warnings = report.finish()
    return Song(**{**vars(song), "warnings": warnings}) if warnings else song


def _dialect(sections: Sections, options: Options, report: Report) -> str:
    code, end = sections.code, sections.settings_end
    if options.dialect != "auto" and sections.slots != (options.dialect == "pttl"):
        expected = ";" if options.dialect == "pttl" else ":"
        message = f"in {options.dialect.upper()} the settings end in '{expected}'"
        report.fail(end, message, "leave the dialect at auto")
    if sections.slots:
        return "pttl"
    beyond_rtttl = [at for sign in "|;vV" if (at := code.find(sign, end)) >= 0]
    if setting := _VIBRATO_SETTING.search(code, sections.settings_start, end):
        beyond_rtttl.append(setting.start())
    if options.dialect == "auto":
        commented = sections.first_comment is not None
        return "ptttl" if beyond_rtttl or commented or options.ptttl_file else "rtttl"
    if options.dialect == "rtttl":
        if beyond_rtttl:
            message = "RTTTL has no tracks, blocks or vibrato"
            report.error(min(beyond_rtttl), message, "use the dialect ptttl")
        if sections.first_comment is not None:
            report.nonstandard(sections.first_comment, "a comment in RTTTL")
    return options.dialect


def _underscore(code: str, start: int, options: Options, report: Report) -> int:
    """The semitones that "_" moves a note: flat by the specification, sharp in most real files."""
    at = code.find("_", start)
    if options.strict or options.underscore == "flat" or at < 0:
        return -1
    if options.underscore == "sharp":
        return 1
    letters = _NOTE_LETTER.finditer(code, start)
    flat = _SURELY_FLAT.search(code, start) or not all(next(letters, None) for _ in range(8))
    reading, other = ("flat", "sharp") if flat else ("sharp", "flat")
    report.warn(
        at, f"'_' is read as {reading}; --underscore {other} (underscore='{other}') changes it"
    )
    return -1 if flat else 1


def _tempos(
    body: Body, tracks: tuple[Track, ...], report: Report
) -> tuple[int, tuple[tuple[int, int], ...]]:
    """The opening tempo, and the changes to it by tick."""
    by_tick = {0: body.settings.b}
    for offset, notes_before, bpm in body.tempo_changes:
        if len(tracks) > 1:
            message = "the tempo cannot change in a song of several tracks"
            report.error(offset, message, "set b= once, in the settings")
        elif not report.failed and notes_before < len(tracks[0]):
            by_tick[tracks[0].starts[notes_before]] = bpm
    return by_tick.pop(0), tuple(by_tick.items())
