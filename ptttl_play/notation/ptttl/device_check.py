"""Report the parts of a song that a device could not play, for `--check --device`.

Small devices have far stricter RTTTL parsers than ours, so this checks the spelling as well as the
music. model/devices.py says what each device accepts.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...model.devices import Device, slots_for
from ...model.pitch import name_of
from ...model.song import TICKS_PER_BEAT, Note, Song
from ..base import FILLER
from ..report import Report
from .song_text import SongText
from .tokens import STANDARD_LENGTHS, Token, split_tokens

# The most that any device reads in a note. Accepts `8c#5.` and `8c.5`. Refuses `eb` and `cv`.
_BASIC_NOTE = re.compile(
    r"""
    (?P<length>[0-9]*) (?P<letter>[a-hp]) (?P<accidental>[#_]?)
    (?P<dot_before>\.?) (?P<octave>[0-9]?) (?P<dot_after>\.?)
    """,
    re.VERBOSE,
)
# Accepts `b=120`. Refuses `b=92.5`, `b120` and `l=2`.
_BASIC_SETTING = re.compile("[dob]=[0-9]+")


class _Problem(NamedTuple):
    offset: int
    text: str  # the rest of a sentence that begins with the device's name


def check_for_device(song: Song, song_text: SongText, device: Device, report: Report) -> None:
    """Report each kind of problem as one error, at the place where it first occurs."""
    first_offsets: dict[str, int] = {}
    for problem in _problems(song, song_text, device):
        first_offsets.setdefault(problem.text, problem.offset)
    for text, offset in first_offsets.items():
        hint = f"without --check, --device {device.name} writes a version that plays there"
        report.error(offset, f"{device.name} {text}", hint)


def _problems(song: Song, song_text: SongText, device: Device) -> Iterator[_Problem]:
    header, text = song_text.header, song_text.clean_text
    if separator := re.search("[|;]", text):
        yield _Problem(separator.start(), "plays one track, and reads no '|' or ';'")
        return
    for comment in song_text.comments:
        if comment.offset > header.name_start:
            yield _Problem(comment.offset, "reads no comments")
    if ":" in song.name or header.name_start == header.settings_start:
        yield _Problem(header.name_start, "needs a name, with no colon in it")
    if device.max_name_bytes and len(song.name.encode(errors="replace")) > device.max_name_bytes:
        yield _Problem(
            header.name_start, f"takes a name of at most {device.max_name_bytes} characters"
        )

    settings_start = header.settings_start
    settings = split_tokens(text[settings_start : song_text.settings_end], settings_start)
    for problem in _setting_problems(song, settings, device):
        yield _Problem(settings_start, problem)

    notes_start = song_text.settings_end + 1
    tokens = split_tokens(text[notes_start:].rstrip(), notes_start)
    for token in tokens:
        for problem in _spelling_problems(token, device):
            yield _Problem(token.offset_of(), problem)
    note_tokens = [token for token in tokens if token.normalized and "=" not in token.normalized]
    # After a tie or a repeat, tokens and notes no longer pair up, but both are reported above.
    notes = list(zip(note_tokens, song.tracks[0].notes, strict=False))
    yield from _pitch_and_memory_problems(notes, song.bpm, device)


def _setting_problems(song: Song, tokens: list[Token], device: Device) -> Iterator[str]:
    settings = [token.normalized for token in tokens if token.normalized]
    keys = [setting.partition("=")[0] for setting in settings]
    if device.fixed_settings and keys != ["d", "o", "b"]:
        yield "needs the settings d, o and b, in that order, and no others"
    elif not all(_BASIC_SETTING.fullmatch(setting) for setting in settings):
        yield "reads only the settings d, o and b, as plain numbers"
    if any(token.text.replace(FILLER, "").lower() != token.normalized for token in tokens):
        yield "reads no white space among the settings"
    has_capitals = any(token.text != token.text.lower() for token in tokens)
    if has_capitals and "capitals" not in device.spellings:
        yield "reads no capital letters"
    if song.bpm not in device.tempos:
        if isinstance(device.tempos, range):
            tempos = "a tempo"
        else:
            tempos = f"only the {len(device.tempos)} tempos in its list,"
        limits = f"from {device.tempos[0]} to {device.tempos[-1]}"
        yield f"takes {tempos} {limits}, not {song.bpm:g}"


def _spelling_problems(token: Token, device: Device) -> Iterator[str]:
    if not token.normalized:
        if "commas" not in device.spellings:
            yield "reads no spare comma"
        return
    text = token.text.replace(FILLER, "")
    if "spaces" in device.spellings:  # but only before a note
        text = text.lstrip(" ")
    if text.lower() != token.normalized:
        yield "reads no white space here"
    if "capitals" not in device.spellings and text != text.lower():
        yield "reads no capital letters"
    note = _BASIC_NOTE.fullmatch(token.normalized)
    if not note:
        yield "reads only a length, a letter, a sharp, an octave and one dot in a note"
        return
    for character in (note["letter"], note["accidental"]):
        if character in ("h", "_") and character not in device.spellings:
            yield f"does not know '{character}'"
    if note["octave"]:
        if device.dot == "before" and note["dot_after"]:
            yield "needs the dot before the octave"
        if device.dot == "after" and note["dot_before"]:
            yield "needs the dot after the octave"
    if note["length"] and not _has_length(device, int(note["length"])):
        yield f"has no length {note['length']}"


def _has_length(device: Device, length: int) -> bool:
    if device.odd_lengths:
        return length <= device.shortest
    return length in STANDARD_LENGTHS or length == device.shortest


def _pitch_and_memory_problems(
    notes: list[tuple[Token, Note]], bpm: float, device: Device
) -> Iterator[_Problem]:
    memory_slots = 0  # units of the device's memory used so far; see `slots_for`
    for token, note in notes:
        if note.note is not None and note.note not in device.notes:
            lowest, highest = name_of(device.notes[0]), name_of(device.notes[-1])
            yield _Problem(token.offset_of(), f"plays only notes from {lowest} to {highest}")
        seconds = float(note.ticks / TICKS_PER_BEAT * 60 / bpm)
        memory_slots += slots_for(note.note, seconds)
        if device.slots and memory_slots > device.slots:
            problem = f"has no room from here on: it holds {device.slots} short notes"
            yield _Problem(token.offset_of(), problem)
