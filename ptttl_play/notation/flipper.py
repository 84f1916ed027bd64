"""Parse songs in Flipper Music Format, which the Flipper Zero plays.

A song is a few lines of `Key: value`, which we call fields. Unknown keys are skipped, as they are
on the device. The song is named after its file.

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
from ..model.note import Note
from ..model.pitch import note_number
from ..model.song import Song
from ..model.ticks import TICKS_PER_BEAT, exact
from . import single_track
from .report import Report, quoted
from .text import Options, lines

HEADER = "Filetype: Flipper Music Format"

NEEDED_KEYS = {key.lower(): key for key in ("BPM", "Duration", "Octave", "Notes")}
_NOTE_HINT = "a note is like 8C#5.: length, letter, octave, dots"
_MOVE_HINT = "move them to the line 'Notes: ...'"
_FEWEST_NOTES_IN_LIST = 3  # fewer may be a title or a remark, such as `A B`
_MAX_LENGTH = 128  # a 128th note
_MAX_OCTAVE = 8
_SAMPLE_CHARS = 200  # how much of a line is looked at to tell whether it is notes

# Matches `Octave: 5` and `Author: Sam`, but not the ringtones `x:d=4:c` and `x::c`.
FIELD = re.compile(
    r"(?P<key>\w[^:,\n]{0,40}?)[ \t]*:(?!\s*(?:\w+[ \t]*=[^:\n]*)?:)[ \t]*(?P<value>.*)"
)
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
ONLY_NOTES = re.compile(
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


def starts_with_notes(line: str) -> bool:
    """Return whether the start of a line is nothing but notes."""
    sample = line[:_SAMPLE_CHARS]
    up_to_last_comma = sample.rpartition(",")[0]  # the sample may end in the middle of a note
    return bool(ONLY_NOTES.fullmatch(up_to_last_comma or sample))


def read_song(report: Report, options: Options, reason: str) -> Song:
    """Parse `report.text` as one song. `reason` says, for the log, why it is taken as Flipper's."""
    fields, lines_of_notes = _read_fields(report)
    bpm = single_track.read_number(report, fields["bpm"], "a tempo", range(1, MAX_BPM + 1))
    length = single_track.read_number(
        report, fields["duration"], "a length", range(1, _MAX_LENGTH + 1)
    )
    octave = single_track.read_number(report, fields["octave"], "an octave", range(_MAX_OCTAVE + 1))
    notes = single_track.read_notes(
        report,
        (token for span in lines_of_notes for token in _tokens(report.text, *span)),
        partial(_note, default_length=length, default_octave=octave),
        hint=_NOTE_HINT,
    )
    name = os.path.splitext(os.path.basename(report.excerpt.path or ""))[0]
    if name == "<stdin>":  # what Python calls standard input
        name = ""
    return single_track.finish_song(
        report, options, name=name, bpm=bpm, notes=notes, dialect="flipper", reason=reason
    )


def _read_fields(report: Report) -> tuple[dict[str, re.Match[str]], list[tuple[int, int]]]:
    """Return the needed fields by their keys in lower case, and the span of each line of notes.

    Any other line gets a warning, unless it is a comment or an unknown field that holds no notes.
    """
    fields: dict[str, re.Match[str]] = {}
    lines_of_notes = []
    key = ""  # of the latest field
    for line in lines(report.text):
        if line[0].startswith("#"):
            if _is_list_of_notes(line[0][1:]):
                hint = "if the line was wrapped before a sharp, join it to the one above"
                report.warn(line.start(), "these notes are read as a comment", hint)
            continue
        if field := FIELD.match(report.text, *line.span()):
            key = field["key"].lower()
            if key in fields:
                message = f"a Flipper song has only one line '{field['key']}: ...'"
                report.warn(line.start(), f"{message}, so this one was not read", "merge the two")
                key = ""
            elif key in NEEDED_KEYS:
                fields[key] = field
            elif _is_list_of_notes(field["value"]):
                report.warn(line.start(), "the notes of this key were not read", _MOVE_HINT)
            if key == "notes":
                lines_of_notes.append(field.span("value"))
        elif key == "notes" and starts_with_notes(line[0]):
            lines_of_notes.append(line.span())
        else:
            _warn_of_unread_line(report, line)
    for needed, name in NEEDED_KEYS.items():
        if needed not in fields:
            report.fail(0, f"a Flipper song needs a line '{name}: ...'")
    return fields, lines_of_notes


def _is_list_of_notes(text: str) -> bool:
    words = text[:_SAMPLE_CHARS].replace(",", " ").split()
    return len(words) >= _FEWEST_NOTES_IN_LIST and starts_with_notes(text)


def _warn_of_unread_line(report: Report, line: re.Match[str]) -> None:
    """Warn of a line that is no field, and name the first word that keeps it from being notes."""
    words = _tokens(report.text, *line.span())
    bad = next((word for word in words if not ONLY_NOTES.fullmatch(word[0])), None)
    if bad:
        message = f"this line was not read: it has no key, and {quoted(bad[0].strip())} is no note"
        report.warn(bad.start(), message, _NOTE_HINT)
    else:
        report.warn(line.start(), "these notes were not read", _MOVE_HINT)


def _tokens(text: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """Split the notes at commas and at spaces, except a space inside one note, as in `8 C#`."""
    for token in _BETWEEN_COMMAS.finditer(text, start, end):
        if _NOTE.fullmatch("".join(token[0].split()).lower()):
            yield token
        else:
            yield from _WORD.finditer(text, *token.span())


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
