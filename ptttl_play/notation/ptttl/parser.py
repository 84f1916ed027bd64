"""Turn the text of one song into a `Song`. `read_song` runs the steps in order."""

from __future__ import annotations

import logging
import re
from typing import NamedTuple

from ...model.errors import ParseError
from ...model.keys import KeySignature
from ...model.song import Song, Track, with_tempos
from ...model.sweeps import TEMPO, Change
from ...model.unchecked import unchecked, unchecked_replace
from ..report import Report, SilentReport
from ..text import Options
from .alignment import warn_of_unequal_lengths
from .blocks import BlockLog
from .builder import TrackBuilder
from .dialect import choose_dialect, underscore_semitones
from .directives import apply_directives
from .form import SectionMarks
from .layout import read_blocks, read_slots
from .settings import FOREVER, NoteDefaults
from .song_text import Header, SongText, split_song
from .sweeps import Written, resolved
from .token_reader import TokenReader

_log = logging.getLogger(__name__)

_PLACED = ("meter", "pickup")  # the directives that need to know where the blocks are
# A note without its length, or without its octave. They accept `,c5` and `8c#,`, and refuse `,8c5`.
_NO_LENGTH = re.compile(r"[:,;\[]\s*[.#]*[a-z$]", re.I)
_NO_OCTAVE = re.compile(r"[a-h](?![#b_n-]?\.*\d)|\$", re.I)


class _DialectDefaults(NamedTuple):
    notes: NoteDefaults
    bpm: int

    def __str__(self) -> str:
        return f"d={self.notes.d}, o={self.notes.o} and b={self.bpm}"


_DEFAULTS = {
    "rtttl": _DialectDefaults(NoteDefaults(d=4, o=6), bpm=63),
    "ptttl": _DialectDefaults(NoteDefaults(d=8, o=4), bpm=123),
    "pttl": _DialectDefaults(NoteDefaults(d=8, o=4), bpm=123),
}


def read_song(report: Report, header: Header, options: Options) -> Song:
    """Parse `report.text` as one song, or raise a ParseError with all of its errors."""
    song_text = split_song(report, header)
    dialect, reason, cause = choose_dialect(song_text, options, report)
    marks = SectionMarks(song_text.comments, report) if song_text.comments else None
    has_meters = any(
        comment.is_directive and comment.kind in _PLACED for comment in song_text.comments
    )
    compares_tracks = options.extra_warnings and "|" in song_text.clean_text
    log = BlockLog() if has_meters or compares_tracks else None
    keys = _keys_between_notes(song_text, dialect, options, report)
    song, builders, reader = _build_song(song_text, dialect, marks, log, options, report, keys)
    if cause and len(builders) == 1 and not report.failed and _needs_a_default(reader):
        _warn_if_defaults_matter(song, song_text, cause, options, report)
    # `apply_directives` also resolves changes and checks drum names, even with no directives.
    if marks or any(track.changes or track.drum_names for track in builders):
        marks = marks or SectionMarks([], report)
        song = apply_directives(
            song, builders, log or BlockLog(), song_text.comments, marks, report
        )
    if log and compares_tracks and not (report.failed or song_text.is_pttl):
        warn_of_unequal_lengths(report, log.blocks, is_brief=options.extra_warnings == "brief")
    warnings = report.finish()
    if options.logs_dialect:
        message = "song %r is read as %s, because %s; the defaults are %s"
        _log.info(message, song.name, dialect, reason, _DEFAULTS[dialect])
    return unchecked_replace(song, warnings=warnings) if warnings else song


def _build_song(
    song_text: SongText,
    dialect: str,
    marks: SectionMarks | None,
    log: BlockLog | None,
    options: Options,
    report: Report,
    known_keys: tuple[KeySignature, ...] = (),
) -> tuple[Song, list[TrackBuilder], TokenReader]:
    """Read the settings and notes with the defaults of `dialect`. Directives are not applied."""
    notes_start = song_text.settings_end + 1
    note_defaults, default_bpm = _DEFAULTS[dialect]
    if "_" in song_text.clean_text:
        semitones = underscore_semitones(song_text, options, report)
        note_defaults = note_defaults._replace(underscore_semitones=semitones)

    reader = TokenReader(song_text, note_defaults, dialect, report, known_keys)
    reader.read_settings(song_text.header.settings_start, song_text.settings_end)
    if song_text.is_pttl:
        builders = read_slots(reader, notes_start, marks, log)
    else:
        builders = read_blocks(reader, notes_start, marks, log)
    reader.finish()
    if not any(track.notes for track in builders) and not report.failed:
        hint = "notes follow the settings, such as 8c,8e,4g"
        report.error(notes_start, "the song has no notes", hint)
    for track in builders if reader.changes else ():
        track.changes[:0] = reader.changes
        track.moving.update(change.key for change in reader.changes if isinstance(change.key, str))
    tracks = tuple(
        unchecked(Track, notes=tuple(track.notes), instrument=reader.instrument)
        for track in builders
    )
    if log:
        log.tracks = tracks
    repeats = reader.song_settings.get("l", 0)
    song = unchecked(
        Song,
        name=song_text.name,
        bpm=reader.song_settings.get(TEMPO, default_bpm),
        tracks=tracks,
        dialect=dialect,
        loops=-1 if repeats == FOREVER else repeats,
    )
    if reader.tempo_changes and tracks:
        # A change from the header has no track, and nor has one from a block's surplus track.
        track_of: dict[object, Track] = dict(zip(builders, tracks, strict=True))
        by_tick = {0: Written(Change(0, TEMPO, song.bpm), tracks[0])} | {
            change.tick: Written(change, track_of.get(builder, tracks[0]))
            for change, builder in reader.tempo_changes
        }
        song = with_tempos(song, list(resolved(list(by_tick.values()))))
    if reader.pitches:
        semitones = reader.pitches.of_song.get("transpose") or 0
        keys = (key.transposed(semitones) for key in reader.pitches.keys(song.ticks))
        song = unchecked_replace(song, key_signatures=tuple(keys))
    return song, builders, reader


def _keys_between_notes(
    song_text: SongText, dialect: str, options: Options, report: Report
) -> tuple[KeySignature, ...]:
    """Return all of a song's keys, if it has several tracks and changes key. Otherwise return none.

    A change holds for all tracks, including those whose text comes before it. So the notes are read
    once just to find out where the changes fall.
    """
    text, notes_start = song_text.clean_text, song_text.settings_end
    if "|" not in text or (text.find("=", notes_start) < 0 and "$" not in text):
        return ()
    patterns = (each.text for each in song_text.comments) if "$" in text else ()
    with_settings = (each for each in (text[notes_start:], *patterns) if "=" in each)
    if not any("key" in each.lower() for each in with_settings):
        return ()
    silent = SilentReport(report.excerpt, strict=False)
    marks = SectionMarks(song_text.comments, silent)
    try:
        _, _, reader = _build_song(song_text, dialect, marks, None, options, silent)
    except ParseError:  # the real reading will report it
        return ()
    return reader.pitches.keys() if reader.pitches else ()


def _needs_a_default(reader: TokenReader) -> bool:
    """Return whether a song may use a default on which the dialects differ. This is quick."""
    given, notes_start = reader.song_settings, reader.text.index(":")
    return (
        TEMPO not in given
        or ("d" not in given and bool(_NO_LENGTH.search(reader.text, notes_start)))
        or ("o" not in given and bool(_NO_OCTAVE.search(reader.text, notes_start)))
    )


def _warn_if_defaults_matter(
    song: Song, song_text: SongText, cause: tuple[int, str], options: Options, report: Report
) -> None:
    """Warn if a song of one track would have other notes or another tempo as a ringtone."""
    silent = SilentReport(report.excerpt, strict=False)
    ringtone, _, _ = _build_song(song_text, "rtttl", None, None, options, silent)
    if (ringtone.bpm, ringtone.tracks) != (song.bpm, song.tracks):
        offset, what = cause
        message = f"{what} makes the ringtone PTTTL, whose defaults are {_DEFAULTS['ptttl']}"
        report.warn(
            offset, message, f"write d, o and b out: in RTTTL they are {_DEFAULTS['rtttl']}"
        )
