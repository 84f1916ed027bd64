"""Find and read songs in Flipper Music Format, which the Flipper Zero plays.

A song is a few lines of `Key: value`, which we call fields. It is named after its file.

    Filetype: Flipper Music Format
    Version: 0
    BPM: 120
    Duration: 8
    Octave: 5
    Notes: C, 4D#6., 2P
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from ..model.limits import MAX_BPM
from ..model.pitch import note_number
from ..model.song import TICKS_PER_BEAT, Note, Song, exact
from . import melody
from .base import BOUNDARY, Found, Notation, Options, blank, lines, with_following
from .ptttl.device_check import check_fmf
from .report import Report, quoted

HEADER = "Filetype: Flipper Music Format"

_MAX_LENGTH = 128  # a 128th note
_MAX_OCTAVE = 8
_SAMPLE_CHARS = 200  # how much of a line is looked at to tell whether it is notes

# Matches `filetype:flipper music format`, but not `Filetype: Flipper SubGhz Key File`.
_HEADER = re.compile(r"filetype[ \t]*:[ \t]*flipper music format", re.I)
# Matches the start of `Octave: 5`, but not `Author: Sam`.
_FIELD = re.compile(r"(?:filetype|version|bpm|duration|octave|notes)[ \t]*:", re.I)
# Matches `Notes:`, but not `Footnotes:`.
_NOTES_FIELD = re.compile(r"\bnotes[ \t]*:", re.I)
# Matches `8c#5.` and `p`, but not `8h` or `c.5`.
_NOTE = re.compile(
    r"""
    (?P<length> [0-9]{0,3} )
    (?P<letter> [a-gp] )
    (?P<sharp>  [#_]? )
    (?P<octave> [0-8]? )
    (?P<dots>   \.{0,16} )
    """,
    re.VERBOSE,
)
# Matches `4 D6, A 4F#`, but not `A fine tune`.
_ONLY_NOTES = re.compile(
    r"""
    (?:
        [\s,]*
        (?:[0-9]+[ ]?)? [a-gp] [#_]? [0-9]? \.*  # a note, perhaps with a space after its length
        (?=[\s,]|$)
    )+
    [\s,]*
    """,
    re.I | re.VERBOSE,
)
# Matches `8 C#` and `C D`, but not `C, D` as one.
_BETWEEN_COMMAS = re.compile(r"[^\s,][^,\n]*")
_WORD = re.compile(r"\S+")
# Matches `# by Sam`, but not `Notes: C#`.
_COMMENT = re.compile(r"^[^\S\n]*#[^\n]*", re.M)


def _find(text: str, options: Options) -> Iterator[Found]:
    read = partial(_read, reason=f"it has the header '{HEADER}'")
    for header, next_header in with_following(list(_HEADER.finditer(text))):
        limit = next_header.start() if next_header else len(text)
        yield Found(header.start(), _song_end(text, header.end(), limit, options), read)


def _song_end(text: str, header_end: int, limit: int, options: Options) -> int:
    """Return where the fields, comments and wrapped lines of notes below a header end.

    Notes continue on the next line after a comma, or if that line has several words. So `D, E`
    continues `Notes: C`. A lone `D` does so only in an .fmf file, as elsewhere it may be prose.
    """
    end = header_end
    after_comma = False  # whether the line above ends in a comma
    after_notes = False  # whether the line above has notes
    for match in lines(text, end, limit):
        if BOUNDARY in text[end : match.start()]:
            break
        line = match[0]
        is_likely_notes = options.suffix == "fmf" or len(line.replace(",", " ").split()) > 1
        may_continue = after_comma or (after_notes and is_likely_notes)
        continues_notes = may_continue and _starts_with_notes(line)
        if not (continues_notes or line.startswith("#") or _FIELD.match(line)):
            break
        end = match.end()
        after_comma = line.rstrip().endswith(",")
        after_notes = continues_notes or line.lower().startswith("notes")
    return end


def _starts_with_notes(line: str) -> bool:
    sample = line[:_SAMPLE_CHARS]
    up_to_last_comma = sample.rpartition(",")[0]  # the sample may end in the middle of a note
    return bool(_ONLY_NOTES.fullmatch(up_to_last_comma or sample))


def _read_whole(report: Report, options: Options) -> Song:
    """Read a text that has no header, but is Flipper by its suffix or by the dialect option."""
    return _read(report, options, reason="its file's name ends in .fmf")


def _read(report: Report, options: Options, reason: str) -> Song:
    code = blank(_COMMENT, report.text)
    bpm = _number_field(report, code, "BPM", "a tempo", range(1, MAX_BPM + 1))
    length = _number_field(report, code, "Duration", "a length", range(1, _MAX_LENGTH + 1))
    octave = _number_field(report, code, "Octave", "an octave", range(_MAX_OCTAVE + 1))
    notes = melody.read_notes(
        report,
        _tokens(code, *_notes_span(report, code)),
        partial(_note, default_length=length, default_octave=octave),
        hint="a note is like 8C#5.: length, letter, octave, dots",
    )
    if options.device and options.device.name == "flipper" and not report.failed:
        check_fmf(report, options.device)
    name = os.path.splitext(os.path.basename(report.excerpt.path or ""))[0]
    if name == "<stdin>":  # what Python calls standard input
        name = ""
    return melody.finish_song(
        report, options, name=name, bpm=bpm, notes=notes, dialect="flipper", reason=reason
    )


def _number_field(report: Report, code: str, key: str, what: str, allowed: range) -> int:
    """Return the value of the required field `key`. `code` is the song with comments blanked."""
    field = re.search(rf"\b{key}[ \t]*:[ \t]*(.*)", code, re.I)
    if not field:
        report.fail(0, f"a Flipper song needs a line '{key}: ...'")
    return melody.read_number(report, field, what, allowed)


def _notes_span(report: Report, code: str) -> tuple[int, int]:
    """Return where the value of the first `Notes:` field starts and ends, and warn of others."""
    field = _NOTES_FIELD.search(code)
    if not field:
        report.fail(0, "a Flipper song needs a line 'Notes: ...'")
    for extra in _NOTES_FIELD.finditer(code, field.end()):
        message = "a Flipper song has only one line 'Notes: ...', so this one was not read"
        report.warn(extra.start(), message, "move these notes to the first such line")
    next_field = _FIELD.search(code, field.end())
    return field.end(), next_field.start() if next_field else len(code)


def _tokens(code: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """Split the notes at commas and at spaces, except a space inside one note, as in `8 C#`."""
    for token in _BETWEEN_COMMAS.finditer(code, start, end):
        if _NOTE.fullmatch("".join(token[0].split()).lower()):
            yield token
        else:
            yield from _WORD.finditer(code, *token.span())


def _note(token: str, default_length: int, default_octave: int) -> Note:
    match = _NOTE.fullmatch(token)
    if not match:
        raise ValueError(f"expected a note, not {quoted(token)}")
    # As on the device, a length or an octave of 0 means the default.
    length = int(match["length"] or 0) or default_length
    octave = int(match["octave"] or 0) or default_octave
    if length > _MAX_LENGTH:
        written = quoted(match["length"])
        raise ValueError(f"expected a length from 1 to {_MAX_LENGTH}, not {written}")
    # A whole note is four beats, and each dot multiplies the length by 1.5.
    ticks = exact(Fraction(4 * TICKS_PER_BEAT, length) * Fraction(3, 2) ** len(match["dots"]))
    if match["letter"] == "p":
        return Note(None, ticks)
    semitones = 1 if match["sharp"] else 0
    return Note(note_number(match["letter"], octave, semitones), ticks)


NOTATION = Notation(
    dialects=("flipper",), suffixes=("fmf",), quick_test=_HEADER, find=_find, read_whole=_read_whole
)
