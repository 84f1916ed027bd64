"""Report what a device could not play in a song's text, for `--check --device`.

Our reader forgives much that a small device does not. So this file looks only at the text, as the
device would get it, and never at the song that we made of it. Whatever limits.py does not allow
is an error. The song has already been read without errors, so its numbers are not huge.

A FILLER stands for syntax that a device never sees, such as the quotes between two joined strings.
"""

from __future__ import annotations

import re
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ..loading.sources import Readable, each_song, read_source, suffix_of
from ..model.errors import Diagnostic, ParseError
from ..model.pitch import name_of, note_number
from ..model.song import Song
from ..model.unchecked import unchecked_replace
from ..notation.ptttl.grammar import NOTE, STANDARD_LENGTHS
from ..notation.ptttl.song_text import header_of_whole_text
from ..notation.ptttl.tokens import Token, split_tokens
from ..notation.report import Report
from ..notation.text import BOUNDARY, FILLER, Options
from ..search import ptttl
from ..search.reader import Parsed, Place
from .limits import Device, Spelling, slots_for

_RTTTL_DEFAULTS = {"d": 4, "o": 6, "b": 63}
_DOT_FACTOR = 1.5
_WHOLE_NOTE_SECONDS_AT_1_BPM = 240

# The parts of `NOTE` that no device reads, as in `%250c`, `8.c`, `#c`, `c5#` and `c^25`.
_UNREAD_PARTS = ("ticks", "early_dot", "early_sharp", "late_accidental", "cents")
# Accepts `d=8` and `b=063`. Refuses `b=92.5`, `b120`, `o=05` and `l=2`.
_SETTING = re.compile("[do]=[1-9][0-9]*|b=[0-9]+")
# What begins another track, block or comment. Accepts `c|e` and `c / x`. Refuses `c#`.
_TRACK_OR_COMMENT = re.compile(r"[|;/]|^[^\S\n]*[#!]", re.M)
# More text before the end of a line, string or table cell. Accepts ` by Sam`. Refuses `\nby Sam`.
_MORE_ON_THE_LINE = re.compile(rf"[^\S\n]*[^\s{BOUNDARY}]")
# Matches `c` and `d` in `c d`.
_BETWEEN_SPACES = re.compile(f"[^ {FILLER}][^ ]*")

# The lines of a Flipper Music Format file in order: an example of each, and a pattern for it.
_FMF_LINES = {
    "Filetype: Flipper Music Format": "Filetype: Flipper Music Format",
    "Version: 0": "Version: +0 *",
    "BPM: 120": "BPM: +(?P<b>[0-9]+) *",
    "Duration: 8": "Duration: +(?P<d>[0-9]+) *",
    "Octave: 5": "Octave: +(?P<o>[0-9]+) *",
    "Notes: C, 4D#6": "Notes: (?P<notes>.*)",
}
# A line that a Flipper reads. It skips blank lines, comments and unknown keys.
# Matches `bpm: 90` and `C, D`, but not `# by Sam` or `Title: Bell`.
_FMF_LINE = re.compile(
    r"^(?!#|(?! *(?:filetype|version|bpm|duration|octave|notes) *:).*:).*\S.*", re.I | re.M
)


class _Problem(NamedTuple):
    offset: int
    text: str  # the rest of a sentence that begins with the device's name


def check_each(
    source: Readable, options: Options, device: Device
) -> Iterator[Song | ParseError | Diagnostic]:
    """Yield each song that `device` can play, a ParseError for any other, and then warnings."""
    content = read_source(source)
    is_fmf_for_flipper = device.name == "flipper" and suffix_of(content.path) == "fmf"
    if is_fmf_for_flipper and _has_byte_order_mark(content.data):
        message = "flipper reads no byte order mark: save the file as plain UTF-8"
        raise ParseError(message, content.path)
    if options.underscore == "auto" and Spelling.UNDERSCORE_FOR_SHARP in device.spellings:
        options = options._replace(underscore="sharp")
    for result in each_song(content, options):
        if not isinstance(result, Parsed):
            yield result
        elif result.place is None:
            message = f"{device.name} reads RTTTL: convert this file with --device"
            yield ParseError(message, content.path)
        else:
            try:
                yield _checked(result.song, result.place, device, is_fmf_for_flipper)
            except ParseError as error:
                yield error.with_traceback(None)


def _checked(song: Song, place: Place, device: Device, is_fmf_for_flipper: bool) -> Song:
    """Return the song with the device's warnings added, or raise a ParseError."""
    report = Report(place.excerpt, strict=False, warnings=song.warnings)
    if song.dialect == device.name == "flipper":
        spellings = device.spellings | {Spelling.SEVERAL_DOTS, Spelling.SPACE_FOR_COMMA}
        _report(_fmf_problems(report, device._replace(spellings=spellings)), report, device)
    elif song.dialect not in ptttl.NOTATION.dialects:
        hint = f"convert it with --device {device.name}"
        report.error(0, f"{device.name} reads RTTTL, and this is another notation", hint)
    elif is_fmf_for_flipper:  # a Flipper goes by the suffix alone
        report.error(0, "flipper reads no RTTTL from an .fmf file", "end the file's name in .txt")
    else:
        _report(_rtttl_problems(report, device, place), report, device)
    return unchecked_replace(song, warnings=report.finish())


def _has_byte_order_mark(data: str | bytes) -> bool:
    return isinstance(data, bytes) and data.startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE))


def _report(problems: Iterable[_Problem], report: Report, device: Device) -> None:
    """Report each kind of problem as one error, at the place where it first occurs."""
    first_offsets: dict[str, int] = {}
    for problem in problems:
        first_offsets.setdefault(problem.text, problem.offset)
    for text, offset in first_offsets.items():
        hint = f"without --check, --device {device.name} writes a version that plays there"
        report.error(offset, f"{device.name} {text}", hint)


def _rtttl_problems(report: Report, device: Device, place: Place) -> Iterator[_Problem]:
    found, text = place.found, report.text.rstrip()
    header = found.header.shifted(-found.start) if found.header else header_of_whole_text(report)
    name_start, settings = header.name_start, header.settings
    # A song that begins a line is sent with the whole of that line.
    begins_a_line = found.start == 0 or place.whole_text[found.start - 1] == "\n"
    if begins_a_line and _MORE_ON_THE_LINE.match(place.whole_text, found.end):
        yield _Problem(len(text), "would take the rest of this line for notes")
    # Any of these would make the rest of the check meaningless.
    if mark := _TRACK_OR_COMMENT.search(text, settings.start):
        if mark[0] in "|;":
            yield _Problem(mark.start(), "plays one track, and reads no '|' or ';'")
        else:
            yield _Problem(mark.end() - 1, "reads no comments")
        return

    name, colon, after_colon = text[name_start : settings.start].partition(":")
    if not colon or after_colon.strip(FILLER):
        yield _Problem(name_start, "needs a name and then one colon")
    if device.max_name_bytes and _size(name) > device.max_name_bytes:
        yield _Problem(name_start, f"takes a name of at most {device.max_name_bytes} bytes")
    if device.max_bytes and (size := _size(text[name_start:])) > device.max_bytes:
        yield _Problem(name_start, f"stores {device.max_bytes} bytes, and this song has {size}")

    written = text[settings.start : settings.stop]
    tokens = split_tokens(written, settings.start) if written.strip(FILLER) else []
    for problem in _setting_problems(tokens, device):
        yield _Problem(settings.start, problem)
    values = dict(_RTTTL_DEFAULTS)
    for token in tokens:
        if _SETTING.fullmatch(token.normalized):
            key, value = token.normalized.split("=")
            values[key] = int(value)
            for problem in _value_problems(key, values[key], device):
                yield _Problem(token.offset_of(), problem)
    yield from _problems_of_notes(report, device, range(settings.stop + 1, len(text)), values)


def _fmf_problems(report: Report, device: Device) -> Iterator[_Problem]:
    lines = _FMF_LINE.finditer(report.text)
    values: dict[str, int] = {}
    for example, pattern in _FMF_LINES.items():
        line = next(lines, None)
        field = re.compile(pattern).fullmatch(report.text, *line.span()) if line else None
        if not field:
            offset = line.start() if line else len(report.text)
            yield _Problem(offset, f"needs a line such as '{example}' here")
            return
        if field.lastgroup in _RTTTL_DEFAULTS:
            key = field.lastgroup
            values[key] = int(field[key])
            for problem in _value_problems(key, values[key], device):
                yield _Problem(field.start(key), problem)
    assert field
    yield from _problems_of_notes(report, device, range(*field.span("notes")), values)
    if line := next(lines, None):
        yield _Problem(line.start(), "reads the notes from one line, and nothing below it")


def _size(text: str) -> int:
    """Return the number of bytes that a text has on the device."""
    return len(text.replace(FILLER, "").encode(errors="replace"))


def _as_read(token: Token, may_have_spaces: bool) -> str:
    """Return a token as a device reads it: without fillers, or the spaces that it skips."""
    text = token.text.replace(FILLER, "")
    return text.strip(" ") if may_have_spaces else text


def _setting_problems(tokens: list[Token], device: Device) -> Iterator[str]:
    """Yield what is wrong with the way in which the settings are written."""
    may_have_spaces = Spelling.SPACED_SETTINGS in device.spellings
    for token in tokens:
        yield from _character_problems(_as_read(token, may_have_spaces), device)
    plain = [token.normalized for token in tokens]
    keys = [setting[:1] for setting in plain]
    if device.fixed_settings and keys != ["d", "o", "b"]:
        yield "needs the settings d, o and b, in that order, and no others"
    elif not all(map(_SETTING.fullmatch, plain)) or len(set(keys)) < len(keys):
        yield "reads only the settings d, o and b, once each and as plain numbers"


def _character_problems(text: str, device: Device) -> Iterator[str]:
    if any(character.isspace() for character in text):
        yield "reads no white space here"
    if text != text.lower() and Spelling.CAPITALS not in device.spellings:
        yield "reads no capital letters"


def _value_problems(key: str, value: int, device: Device) -> Iterator[str]:
    """Yield what is wrong with the value of the setting `d`, `o` or `b`."""
    if key == "d":
        if device.standard_default_length and value not in STANDARD_LENGTHS:
            yield f"takes only 1, 2, 4, 8, 16 or 32 as the default length, not {value}"
        elif not _has_length(device, value):
            yield f"has no length {value}"
    elif key == "o" and value not in device.octaves:
        limits = f"from {device.octaves[0]} to {device.octaves[-1]}"
        yield f"takes a default octave {limits}, not {value}"
    elif key == "b" and value not in device.tempos:
        limits = f"from {device.tempos[0]} to {device.tempos[-1]}, not {value}"
        if isinstance(device.tempos, range):
            yield f"takes a tempo {limits}"
        else:
            nearest = min(device.tempos, key=lambda tempo: abs(tempo - value))
            yield f"takes only the {len(device.tempos)} tempos in its list, {limits}: try {nearest}"


def _has_length(device: Device, length: int) -> bool:
    if device.odd_lengths:
        return length <= device.shortest
    return length in STANDARD_LENGTHS or length == device.shortest


def _problems_of_notes(
    report: Report, device: Device, offsets: range, settings: Mapping[str, int]
) -> Iterator[_Problem]:
    """Yield the problems of the notes at `offsets`, given the values of `d`, `o` and `b`."""
    tokens = split_tokens(report.text[offsets.start : offsets.stop], offsets.start)
    may_have_spaces = Spelling.SPACED_NOTES in device.spellings
    if Spelling.TRAILING_COMMA in device.spellings and not _as_read(tokens[-1], may_have_spaces):
        tokens.pop()
    elif Spelling.SPACE_FOR_COMMA in device.spellings:
        last = tokens.pop()
        words = _BETWEEN_SPACES.finditer(report.text, last.offset, last.end)
        tokens += (Token(word[0], word.start()) for word in words)

    used_slots = 0
    previous_pitch = None
    first_offsets_of_warnings: dict[str, int] = {}
    for token in tokens:
        text = _as_read(token, may_have_spaces)
        offset = token.offset_of() if token.normalized else token.end
        if not text:
            if Spelling.SPARE_COMMA not in device.spellings or token is tokens[-1]:
                yield _Problem(offset, "reads no spare comma")
            continue
        note = _plain_note(token.normalized)
        for problem in (*_character_problems(text, device), *_note_problems(note, device)):
            yield _Problem(offset, problem)
        if not note:
            continue
        pitch, length = _pitch_of(note, settings["o"]), int(note["length"] or settings["d"])
        is_octave_allowed = int(note["octave"] or device.octaves[0]) in device.octaves
        if not is_octave_allowed or (pitch is not None and pitch not in device.notes):
            lowest, highest = name_of(device.notes[0]), name_of(device.notes[-1])
            yield _Problem(offset, f"plays only notes from {lowest} to {highest}")
        if warning := device.warning_for(length):
            first_offsets_of_warnings.setdefault(warning, offset)
        if device.joins_repeated_notes and pitch is not None and pitch == previous_pitch:
            warning = f"{device.name} makes no gap, so a repeated note sounds as one long note"
            first_offsets_of_warnings.setdefault(warning, offset)
        previous_pitch = pitch
        if device.slots:
            seconds = _WHOLE_NOTE_SECONDS_AT_1_BPM / settings["b"] / length
            used_slots += slots_for(pitch, seconds * _DOT_FACTOR ** note[0].count("."))
            if used_slots > device.slots:
                problem = f"has no room from here on: it holds {device.slots} short notes"
                yield _Problem(offset, problem)
    for warning, offset in first_offsets_of_warnings.items():
        report.warn(offset, warning)


def _plain_note(token: str) -> re.Match[str] | None:
    """Match a note that some device reads: `8c#5.` or `8c.5`, but not `eb`, `8.c` or `04c`."""
    note = NOTE.fullmatch(token)
    if not note or not note["letter"] or any(note[part] for part in _UNREAD_PARTS):
        return None
    return None if token.startswith("0") or note["accidental"] in ("b", "-") else note


def _note_problems(note: re.Match[str] | None, device: Device) -> Iterator[str]:
    """Yield what is wrong with the spelling of a note, as `_plain_note` has matched it."""
    if not note:
        yield "reads only a length, a letter, a sharp, an octave and one dot in a note"
        return
    if note["letter"] == "h" and Spelling.H_FOR_B not in device.spellings:
        yield "does not know 'h'"
    if note["accidental"] == "_" and Spelling.UNDERSCORE_FOR_SHARP not in device.spellings:
        yield "does not know '_'"
    lands_on_white_key = note["accidental"] and note["letter"] in "ebh"
    if lands_on_white_key and Spelling.E_AND_B_SHARP not in device.spellings:
        yield "does not know e# and b#, which are f and c"
    if note[0].count(".") > 1 and Spelling.SEVERAL_DOTS not in device.spellings:
        yield "reads only one dot in a note"
    if device.dot == "before" and note["octave"] and note["late_dot"]:
        yield "needs the dot before the octave"
    if device.dot == "after" and note["octave"] and note["dot"]:
        yield "needs the dot after the octave"
    if note["length"] and not _has_length(device, int(note["length"])):
        yield f"has no length {note['length']}"


def _pitch_of(note: re.Match[str], default_octave: int) -> int | None:
    """Return the MIDI note number of a match of `NOTE`, or None for a rest."""
    if note["letter"] == "p":
        return None
    octave = int(note["octave"] or default_octave)
    return note_number(note["letter"], octave, accidental=1 if note["accidental"] else 0)
