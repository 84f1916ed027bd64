"""Turn the text of one song into a `Song`: choose its dialect, then read settings and notes.

`read_song` runs the steps in order, and is the place to start reading. `NOTATION`, at the end, is
what ../reader.py calls. Each song's dialect, and the reason for it, is logged at the level INFO.
"""

from __future__ import annotations

import logging
import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ...model.instrument import Instrument
from ...model.song import Song, TempoChange, Ticks, Track
from ..report import Report
from ..text import Options, blank
from .builder import TrackBuilder
from .directives import apply_directives
from .form import SectionMarks
from .layout import read_blocks, read_slots
from .settings import FLAT, FOREVER, SHARP, NoteDefaults
from .song_text import Header, SongText, split_song
from .token_reader import TokenReader

_log = logging.getLogger(__name__)


class _DialectDefaults(NamedTuple):
    notes: NoteDefaults
    bpm: int


_DEFAULTS = {
    "rtttl": _DialectDefaults(NoteDefaults(d=4, o=6), bpm=63),
    "ptttl": _DialectDefaults(NoteDefaults(d=8, o=4), bpm=123),
    "pttl": _DialectDefaults(NoteDefaults(d=8, o=4), bpm=123),
}

_MIN_NOTES_TO_INFER_SHARP = 8  # a shorter song may lack "#" by chance

# The default vibrato rate or depth. Accepts `d=4,f=7` and `v10`. Refuses `wave=sine` and `ref=1`.
_VIBRATO_SETTING = re.compile(r"(?<![^\s,:])[fv]\s*[=\d]", re.I)
# Accepts `c,volume=1,d`, of which it matches the `volume=1`. Refuses `c,cv,d`.
_SETTING_AMONG_NOTES = re.compile(r"(?<=[,|;:\[])[\w\s]*=[^,|;\]]*")
# Tracks, blocks or a vibrato. Accepts `c|e`, `c;e` and `cv`. Refuses `c,e`.
_PTTTL_SIGN = re.compile(r"[|;vV]")
# A tie, slide, level, repeat, length in ticks, cents, chord, or a letter that only a drum's name
# has. Accepts `c~,c`, `[c]2` and `hat`. Refuses `c|e`.
_EXTENSION_SIGN = re.compile(r"[~>@\[%^+krtlKRTL]")
# For the log: the meaning of each character that _PTTTL_SIGN or _EXTENSION_SIGN can match.
_MEANING_OF_SIGN = {
    "|": "more than one track",
    ";": "blocks",
    "v": "a vibrato",
    "~": "a tie",
    ">": "a slide",
    "@": "a level",
    "[": "a repeat",
    "%": "a length in ticks",
    "^": "a pitch in cents",
    "+": "a chord",
    **dict.fromkeys("krtl", "a drum's name"),
}
# Evidence that "_" is not a sharp: the song has "#" for that, and B and E are seldom sharpened.
# Accepts `a_,c#` and `e_`. Refuses `a_,c`.
_UNDERSCORE_IS_FLAT = re.compile(r"#|[beh]\s*_", re.I)
# A note's letter, but not the flat after it. Accepts `8c` and `p`. Refuses `8x` and `sc`.
_NOTE_LETTER = re.compile(r"(?<![a-z])[a-hp]", re.I)


def read_song(report: Report, header: Header, options: Options) -> Song:
    """Parse `report.text` as one song, or raise a ParseError with all of its errors."""
    song_text = split_song(report, header)
    dialect = _choose_dialect(song_text, options, report)
    # RTTTL has no comments, so a song that has one is PTTTL.
    is_ptttl_by_comment = dialect == "rtttl" and options.dialect == "auto" and song_text.comments
    if is_ptttl_by_comment:
        dialect = "ptttl"
    marks = SectionMarks(song_text.comments, report) if song_text.comments else None
    song, written = _build_song(song_text, dialect, marks, options, report)
    if is_ptttl_by_comment and not report.failed:
        _warn_if_comment_changes_defaults(song, song_text, options, report)
    # Controllers and drum names are completed along with the directives, even if there are none.
    if marks is not None or any(track.controllers or track.drum_names for track in written):
        marks = SectionMarks([], report) if marks is None else marks
        song = apply_directives(song, written, song_text.comments, marks, report)
    warnings = report.finish()
    if _log.isEnabledFor(logging.INFO) and not options.is_trial:
        _log_dialect(song, song_text, options)
    return replace(song, warnings=warnings) if warnings else song


def _build_song(
    song_text: SongText, dialect: str, marks: SectionMarks | None, options: Options, report: Report
) -> tuple[Song, list[TrackBuilder]]:
    """Read the settings and notes with the defaults of `dialect`. Directives are not applied."""
    notes_start = song_text.settings_end + 1
    note_defaults, default_bpm = _DEFAULTS[dialect]
    if "_" in song_text.clean_text:
        semitones = _underscore_semitones(song_text, options, report)
        note_defaults = note_defaults._replace(underscore_semitones=semitones)

    reader = TokenReader(song_text.clean_text, note_defaults, dialect, report)
    reader.read_settings(song_text.header.settings_start, song_text.settings_end)
    if song_text.is_pttl:
        written = read_slots(reader, notes_start, marks)
    else:
        written = read_blocks(reader, notes_start, marks, compare_lengths=options.extra_warnings)
    reader.finish()
    if not any(track.notes for track in written) and not report.failed:
        hint = "notes follow the settings, such as 8c,8e,4g"
        report.error(notes_start, "the song has no notes", hint)
    tracks = []
    for track in written:
        track.controllers[:0] = reader.controllers
        tracks.append(Track(tuple(track.notes), None, reader.instrument, tuple(track.controllers)))

    bpm_at_tick: dict[Ticks, float] = {0: reader.song_settings.get("b", default_bpm)}
    if reader.tempo_changes:
        end_tick = max((track.starts[-1] for track in tracks), default=0)
        bpm_at_tick |= dict(change for change in reader.tempo_changes if change.tick < end_tick)
    opening_bpm = bpm_at_tick.pop(0)
    repeats = reader.song_settings.get("l", 0)
    song = Song(
        name=song_text.name,
        bpm=opening_bpm,
        tracks=tuple(tracks),
        dialect=dialect,
        tempo_changes=tuple(TempoChange(*change) for change in sorted(bpm_at_tick.items())),
        loops=-1 if repeats == FOREVER else repeats,
    )
    return song, written


def _choose_dialect(song_text: SongText, options: Options, report: Report) -> str:
    """Choose the dialect from the options, settings and notes. Comments are not considered.

    If a dialect was asked for, report what in the song does not fit it. A new rule here also needs
    a log message in `_reason_for_dialect`.
    """
    if options.dialect != "auto":
        _check_fits_dialect(song_text, options.dialect, report)
        return options.dialect
    if song_text.is_pttl:
        return "pttl"
    text = _without_settings_among_notes(song_text)
    if _find_ptttl_sign(text, song_text) or _EXTENSION_SIGN.search(text, song_text.settings_end):
        return "ptttl"
    return "ptttl" if options.suffix == "ptttl" else "rtttl"


def _log_dialect(song: Song, song_text: SongText, options: Options) -> None:
    defaults = _DEFAULTS[song.dialect]
    _log.info(
        "song %r is read as %s, because %s; the defaults are d=%d, o=%d and b=%d",
        song.name,
        song.dialect,
        _reason_for_dialect(song, song_text, options),
        defaults.notes.d,
        defaults.notes.o,
        defaults.bpm,
    )


def _reason_for_dialect(song: Song, song_text: SongText, options: Options) -> str:
    """Say why a song has its dialect. Of several reasons, give the one that is checked first."""
    if options.dialect != "auto":
        return "that dialect was asked for"
    if song_text.is_pttl:
        return "its settings end in ';'"
    text, end = _without_settings_among_notes(song_text), song_text.settings_end
    if sign := _find_ptttl_sign(text, song_text) or _EXTENSION_SIGN.search(text, end):
        character = sign[0][0].lower()
        if sign.re is _VIBRATO_SETTING:
            return f"it has a vibrato setting ('{character}')"
        return f"it has {_MEANING_OF_SIGN[character]} ('{character}')"
    if options.suffix == "ptttl":
        return "its file's name ends in .ptttl"
    if any(comment.is_directive for comment in song_text.comments):
        return "it has a directive ('//@')"
    if song_text.comments:
        return "it has a comment"
    has_settings_among_notes = "=" in song_text.clean_text[end:]
    if has_settings_among_notes or song.tracks[0].instrument != Instrument():
        return "it has nothing that RTTTL lacks but settings, which do not decide the dialect"
    return "it has nothing that RTTTL lacks"


def _check_fits_dialect(song_text: SongText, dialect: str, report: Report) -> None:
    if song_text.is_pttl != (dialect == "pttl"):
        expected = ";" if dialect == "pttl" else ":"
        message = f"in {dialect.upper()} the settings end in '{expected}'"
        report.fail(song_text.settings_end, message, "leave the dialect at auto")
    if dialect != "rtttl":
        return
    if sign := _find_ptttl_sign(_without_settings_among_notes(song_text), song_text):
        message = "RTTTL has no tracks, blocks or vibrato"
        report.error(sign.start(), message, "use the dialect ptttl")
    if song_text.comments:
        report.nonstandard(song_text.comments[0].offset, "a comment in RTTTL")


def _find_ptttl_sign(text: str, song_text: SongText) -> re.Match[str] | None:
    """Find the first vibrato, "|" or ";": what PTTTL specifies and RTTTL lacks, except comments."""
    start, end = song_text.header.settings_start, song_text.settings_end
    return _VIBRATO_SETTING.search(text, start, end) or _PTTTL_SIGN.search(text, end)


def _without_settings_among_notes(song_text: SongText) -> str:
    """Blank the settings between notes, so that the v of `volume=1` is not taken for a vibrato."""
    text, end = song_text.clean_text, song_text.settings_end
    if text.find("=", end) < 0:
        return text
    return text[:end] + blank(_SETTING_AMONG_NOTES, text[end:])


def _warn_if_comment_changes_defaults(
    song: Song, song_text: SongText, options: Options, report: Report
) -> None:
    """Warn if a ringtone sounds different only because a comment made it PTTTL.

    There is no warning if a comment is a directive, as whoever writes one knows of PTTTL.
    """
    if any(comment.is_directive for comment in song_text.comments):
        return
    ringtone, _ = _build_song(
        song_text, "rtttl", None, options, Report(report.excerpt, strict=False)
    )
    if (ringtone.bpm, ringtone.tracks) != (song.bpm, song.tracks):
        message = "this comment makes the ringtone PTTTL, whose defaults are d=8, o=4 and b=123"
        hint = "write d, o and b out, or use --dialect rtttl for d=4, o=6 and b=63"
        report.warn(song_text.comments[0].offset, message, hint)


def _underscore_semitones(song_text: SongText, options: Options, report: Report) -> int:
    """Decide whether "_" is FLAT, as the specification says, or SHARP, as in most real files.

    Unless the options decide, this is a guess from the notes, and comes with a warning.
    """
    text = _without_settings_among_notes(song_text)
    notes_start = song_text.settings_end + 1
    first_underscore = text.find("_", notes_start)
    if options.strict or options.underscore == "flat" or first_underscore < 0:
        return FLAT
    if options.underscore == "sharp":
        return SHARP
    letters = list(islice(_NOTE_LETTER.finditer(text, notes_start), _MIN_NOTES_TO_INFER_SHARP))
    is_short = len(letters) < _MIN_NOTES_TO_INFER_SHARP
    is_flat = is_short or _UNDERSCORE_IS_FLAT.search(text, notes_start)
    chosen, other = ("flat", "sharp") if is_flat else ("sharp", "flat")
    message = f"'_' is read as {chosen}; --underscore {other} (underscore='{other}') changes it"
    report.warn(first_underscore, message)
    return FLAT if is_flat else SHARP
