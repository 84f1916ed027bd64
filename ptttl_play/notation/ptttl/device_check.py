"""What in a song, as it is written, would not play on a device."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...model.devices import Device, slots_for
from ...model.pitch import name_of
from ...model.song import TICKS_PER_BEAT, Note, Song
from ..base import FILLER
from ..report import Report
from .sections import Sections
from .tokens import STANDARD_LENGTHS, Token, split

_PLAINEST_NOTE = re.compile(r"([0-9]*)([a-hp])([#_]?)(\.?)([0-9]?)(\.?)")


def check_for_device(song: Song, sections: Sections, device: Device, report: Report) -> None:
    """Each kind of fault is an error once, where it first occurs."""
    faults: dict[str, int] = {}
    for offset, fault in _faults(song, sections, device):
        faults.setdefault(fault, offset)
    for fault, offset in faults.items():
        hint = f"without --check, --device {device.name} writes a version that plays there"
        report.error(offset, f"{device.name} {fault}", hint)


def _faults(song: Song, sections: Sections, device: Device) -> Iterator[tuple[int, str]]:
    head, code, start = sections.head, sections.code, sections.settings_end + 1
    if mark := re.search("[|;]", code):
        yield mark.start(), "plays one track, and reads no '|' or ';'"
        return
    for comment in sections.comments:
        if comment.offset > head.name_start:
            yield comment.offset, "reads no comments"
    if ":" in song.name or head.name_start == head.settings_start:
        yield head.name_start, "needs a name, with no colon in it"
    if device.name_bytes and len(song.name.encode(errors="replace")) > device.name_bytes:
        yield head.name_start, f"takes a name of at most {device.name_bytes} characters"
    settings = split(code[head.settings_start : sections.settings_end], head.settings_start)
    yield from ((head.settings_start, fault) for fault in _setting_faults(song, settings, device))
    tokens = split(code[start:].rstrip(), start)
    for token in tokens:
        yield from ((token.offset_of(), fault) for fault in _spelling_faults(token, device))
    written = [token for token in tokens if token.bare and "=" not in token.bare]
    yield from _note_faults(song, list(zip(written, song.tracks[0].notes, strict=False)), device)


def _setting_faults(song: Song, settings: list[Token], device: Device) -> Iterator[str]:
    keys = [token.bare.partition("=")[0] for token in settings if token.bare]
    if device.fixed_settings and keys != ["d", "o", "b"]:
        yield "needs the settings d, o and b, in that order, and no others"
    elif not all(re.fullmatch("[dob]=[0-9]+", token.bare) for token in settings if token.bare):
        yield "reads only the settings d, o and b, as plain numbers"
    if any(token.text.replace(FILLER, "").lower() != token.bare for token in settings):
        yield "reads no white space among the settings"
    if "capitals" not in device.takes and any(
        token.text != token.text.lower() for token in settings
    ):
        yield "reads no capital letters"
    if song.bpm not in device.tempos:
        listed = "" if isinstance(device.tempos, range) else " of the 32 in its list,"
        span = f"from {device.tempos[0]} to {device.tempos[-1]}"
        yield f"takes a tempo{listed} {span}, not {song.bpm:g}"


def _spelling_faults(token: Token, device: Device) -> Iterator[str]:
    text = token.text.replace(FILLER, "")
    if not token.bare:
        if "commas" not in device.takes:
            yield "reads no spare comma"
        return
    if (text.lstrip(" ") if "spaces" in device.takes else text).lower() != token.bare:
        yield "reads no white space here"
    if "capitals" not in device.takes and text != text.lower():
        yield "reads no capital letters"
    if not (match := _PLAINEST_NOTE.fullmatch(token.bare)):
        yield "reads only a length, a letter, a sharp, an octave and one dot in a note"
        return
    length, letter, sign, early_dot, octave, late_dot = match.groups()
    for odd in {"h", "_"}.intersection((letter, sign)) - device.takes:
        yield f"does not know '{odd}'"
    if octave and {"before": late_dot, "after": early_dot}.get(device.dot):
        yield f"needs the dot {device.dot} the octave"
    known = (
        range(device.shortest + 1) if device.odd_lengths else (*STANDARD_LENGTHS, device.shortest)
    )
    if length and int(length) not in known:
        yield f"has no length {length}"


def _note_faults(
    song: Song, notes: list[tuple[Token, Note]], device: Device
) -> Iterator[tuple[int, str]]:
    slots = 0
    for token, note in notes:
        if note.note is not None and note.note not in device.notes:
            lowest, highest = name_of(device.notes[0]), name_of(device.notes[-1])
            yield token.offset_of(), f"plays only notes from {lowest} to {highest}"
        slots += slots_for(note.note, float(note.ticks / TICKS_PER_BEAT * 60 / song.bpm))
        if device.slots and slots > device.slots:
            yield (
                token.offset_of(),
                f"has no room from here on: it holds {device.slots} short notes",
            )
