"""Find and read songs in Flipper Music Format, which the Flipper Zero plays.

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
from ..model.pitch import note_number
from ..model.song import TICKS_PER_BEAT, Note, Song, exact
from . import melody
from .base import BOUNDARY, Found, Notation, Options, lines, with_following
from .ptttl.device_check import check_fmf
from .report import Report, quoted

HEADER = "Filetype: Flipper Music Format"

_BY_SUFFIX = "its file's name ends in .fmf"  # a reason, for the log
_NEEDED_KEYS = {key.lower(): key for key in ("BPM", "Duration", "Octave", "Notes")}
_NOTE_HINT = "a note is like 8C#5.: length, letter, octave, dots"
_MOVE_HINT = "move them to the line 'Notes: ...'"
_FEWEST_NOTES_IN_LIST = 3  # fewer may be a title or a remark, such as `A B`
_MAX_LENGTH = 128  # a 128th note
_MAX_OCTAVE = 8
_SAMPLE_CHARS = 200  # how much of a line is looked at to tell whether it is notes

# Matches `filetype:flipper music format`, but not `Filetype: Flipper SubGhz Key File`.
_HEADER = re.compile(r"filetype[ \t]*:[ \t]*flipper music format", re.I)
# Matches `Octave: 5` and `Author: Sam`, but not the ringtones `x:d=4:c` and `x::c`.
_FIELD = re.compile(
    r"(?P<key>\w[^:,\n]{0,40}?)[ \t]*:(?!\s*(?:\w+[ \t]*=[^:\n]*)?:)[ \t]*(?P<value>.*)"
)
# Matches the line `Notes: C`, but not `Footnotes: C`.
_NOTES_FIELD = re.compile(r"^[ \t]*notes[ \t]*:", re.I | re.M)
# Matches the line `BPM: 90`, but not `Title: 90 BPM`.
_NUMBER_FIELD = re.compile(r"^[ \t]*(?:bpm|duration|octave)[ \t]*:", re.I | re.M)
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
_FIRST_WORD = re.compile(r"[^\s,]*")


def is_flipper_file(text: str, options: Options) -> bool:
    """Return whether a whole text says that it is Flipper music, by its first line or its name."""
    if BOUNDARY in text:  # it was unwrapped from a program or a table
        return False
    first_line = next((line[0] for line in lines(text) if not line[0].startswith("#")), "")
    is_named_so = options.suffix == "fmf" or options.dialect == "flipper"
    return bool(_HEADER.match(first_line) or (is_named_so and _NOTES_FIELD.search(text)))


def _find(text: str, options: Options) -> Iterator[Found]:
    starts = [header.start() for header in _HEADER.finditer(text)]
    reason = f"it has the header '{HEADER}'" if starts else _BY_SUFFIX
    is_whole_file = is_flipper_file(text, options)
    if is_whole_file and (not starts or _NUMBER_FIELD.search(text, 0, starts[0])):
        starts[:1] = [0]  # the first song has no header, or has it among its other fields
    for start, next_start in with_following(starts):
        end = _song_end(text, start, next_start or len(text), is_whole_file)
        yield Found(start, end, partial(_read, reason=reason))


def _song_end(text: str, start: int, limit: int, is_whole_file: bool) -> int:
    """Return where the fields, comments and wrapped lines of notes that begin at `start` end.

    With `is_whole_file`, the song also takes in any line before its last needed field, and any line
    that may be notes with a typo. Reading then warns of those. In other text, they end the song.
    """
    end = start
    missing_keys = set(_NEEDED_KEYS)
    notes_above = ""  # the latest line of notes, until a field ends them
    for match in lines(text, start, limit):
        line, gap = match[0], text[end : match.start()]
        if BOUNDARY in gap:
            break
        if notes_above and _continues_notes(line, notes_above, gap, is_whole_file):
            notes_above = line
        elif field := _FIELD.match(text, match.start(), limit):
            key = field["key"].lower()
            missing_keys.discard(key)
            if key == "notes":
                notes_above = line
            elif not is_whole_file:
                notes_above = ""
        elif not (line.startswith("#") or (is_whole_file and missing_keys)):
            break
        end = match.end()
    return end


def _continues_notes(line: str, notes_above: str, gap: str, is_whole_file: bool) -> bool:
    if ":" in line:
        return False
    if is_whole_file:
        first_word = _FIRST_WORD.match(line)
        begins_with_note = bool(first_word and _ONLY_NOTES.fullmatch(first_word[0]))
        return "," in line or begins_with_note or _starts_with_notes(line)
    # After a blank line, a lone letter is more likely a heading than a note.
    may_be_heading = gap.count("\n") > 1 and len(line.replace(",", " ").split()) == 1
    return _starts_with_notes(line) and (notes_above.rstrip().endswith(",") or not may_be_heading)


def _starts_with_notes(line: str) -> bool:
    sample = line[:_SAMPLE_CHARS]
    up_to_last_comma = sample.rpartition(",")[0]  # the sample may end in the middle of a note
    return bool(_ONLY_NOTES.fullmatch(up_to_last_comma or sample))


def _read(report: Report, options: Options, reason: str) -> Song:
    fields, lines_of_notes = _read_fields(report)
    bpm = melody.read_number(report, fields["bpm"], "a tempo", range(1, MAX_BPM + 1))
    length = melody.read_number(report, fields["duration"], "a length", range(1, _MAX_LENGTH + 1))
    octave = melody.read_number(report, fields["octave"], "an octave", range(_MAX_OCTAVE + 1))
    notes = melody.read_notes(
        report,
        (token for span in lines_of_notes for token in _tokens(report.text, *span)),
        partial(_note, default_length=length, default_octave=octave),
        hint=_NOTE_HINT,
    )
    if options.device and options.device.name == "flipper" and not report.failed:
        check_fmf(report, options.device)
    name = os.path.splitext(os.path.basename(report.excerpt.path or ""))[0]
    if name == "<stdin>":  # what Python calls standard input
        name = ""
    return melody.finish_song(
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
        if field := _FIELD.match(report.text, *line.span()):
            key = field["key"].lower()
            if key in fields:
                message = f"a Flipper song has only one line '{field['key']}: ...'"
                report.warn(line.start(), f"{message}, so this one was not read", "merge the two")
                key = ""
            elif key in _NEEDED_KEYS:
                fields[key] = field
            elif _is_list_of_notes(field["value"]):
                report.warn(line.start(), "the notes of this key were not read", _MOVE_HINT)
            if key == "notes":
                lines_of_notes.append(field.span("value"))
        elif key == "notes" and _starts_with_notes(line[0]):
            lines_of_notes.append(line.span())
        else:
            _warn_of_unread_line(report, line)
    for needed, name in _NEEDED_KEYS.items():
        if needed not in fields:
            report.fail(0, f"a Flipper song needs a line '{name}: ...'")
    return fields, lines_of_notes


def _is_list_of_notes(text: str) -> bool:
    words = text[:_SAMPLE_CHARS].replace(",", " ").split()
    return len(words) >= _FEWEST_NOTES_IN_LIST and _starts_with_notes(text)


def _warn_of_unread_line(report: Report, line: re.Match[str]) -> None:
    """Warn of a line that is no field, and name the first word that keeps it from being notes."""
    words = _tokens(report.text, *line.span())
    bad = next((word for word in words if not _ONLY_NOTES.fullmatch(word[0])), None)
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


NOTATION = Notation(
    dialects=("flipper",),
    suffixes=("fmf",),
    quick_test=_HEADER,
    find=_find,
    read_whole=partial(_read, reason=_BY_SUFFIX),
)
