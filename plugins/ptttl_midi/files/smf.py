"""Reading the events of a standard MIDI file.

mido is not used here. It refuses a whole file over one fault, loses the time of a meta event that
it does not know, and has no limit on size. This reads what is there, and lists what may be missing.
"""

from __future__ import annotations

import re
import struct
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ptttl_play import MAX_NOTES, ParseError

from .. import protocol as midi

META, SYSEX, SYSEX_ESCAPE = 0xFF, 0xF0, 0xF7
TRACK_NAME, END_OF_TRACK, TEMPO, TIME_SIGNATURE = 0x03, 0x2F, 0x51, 0x58

_MOST_EVENTS = 2 * MAX_NOTES
_MOST_WARNINGS = 10
_TOO_MANY = (
    f"the MIDI file has more than the limit of {MAX_NOTES:,} notes or {_MOST_EVENTS:,} events"
)
_LONGEST_WRAPPER = 4096  # bytes of a RIFF or MacBinary header before the MIDI file's own
_END = b"\xff\x2f\x00"
_CHUNK_START = re.compile(rb"MTrk|MThd\x00\x00\x00\x06")
_CHUNK_NAME = re.compile(rb"[A-Za-z][A-Za-z0-9 ]{3}")
# How many data bytes follow each status byte. Those that are not listed mean nothing in a file.
_DATA_BYTES = {
    **dict.fromkeys(range(0x80, 0xF0), 2),
    **dict.fromkeys(range(0xC0, 0xE0), 1),  # program change and channel pressure
    **{0xF1: 1, 0xF2: 2, 0xF3: 1},
    **dict.fromkeys((0xF6, 0xF8, 0xFA, 0xFB, 0xFC, 0xFE), 0),
}


class Event(NamedTuple):
    """One event. The `data` of a meta event begins with its type, and no `data` has a length."""

    tick: int
    track: int
    status: int
    data: bytes

    @property
    def is_note_on(self) -> bool:
        return self.status & 0xF0 == midi.NOTE_ON and self.data[1] > 0


class MidiFile(NamedTuple):
    ticks_per_beat: float
    timecode: bool  # ticks are fractions of a second, so tempo events do not count
    events: list[Event]  # in order of time
    warnings: list[str]


class _Damage(Exception):
    """The rest of a track cannot be read. The message goes on from "track 2 ..."."""


def read_file(data: bytes) -> MidiFile:
    """Read every track that is there. Raise a ParseError if the header is of no use."""
    data = data[max(data.find(b"MThd", 0, _LONGEST_WRAPPER), 0) :]
    if data[:4] != b"MThd" or len(data) < 14:
        raise ParseError("this is not a MIDI file, or is damaged: it has no MIDI header")
    size, kind, track_count, division = struct.unpack_from(">IHHH", data, 4)
    if kind > 1:
        raise ParseError(f"a MIDI file of type {kind} cannot be read: save it as type 0 or 1")
    timecode, frames = division > 0x7FFF, 256 - (division >> 8)
    per_beat = (29.97 if frames == 29 else frames) * (division & 255) / 2 if timecode else division
    if not per_beat:
        raise ParseError("the MIDI file is damaged: its header gives no ticks to a beat")

    events: list[Event] = []
    warnings: list[str] = []
    track = 0
    for chunk, is_whole in _track_chunks(data, min(8 + size, 14), warnings):
        reader = _TrackReader(chunk, track)
        events += reader.read(is_whole, most_events=_MOST_EVENTS - len(events))
        track += 1
        warnings += [f"track {track} of the MIDI file {problem}" for problem in reader.problems]
    if track < track_count:
        warnings.append(f"the MIDI file should have {track_count} tracks, and has only {track}")
    if sum(event.is_note_on for event in events) > MAX_NOTES:
        raise ParseError(_TOO_MANY)
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"{more:,} more warnings are left out"]
    events.sort(key=lambda event: event.tick)
    return MidiFile(per_beat, timecode, events, warnings)


def _track_chunks(data: bytes, at: int, warnings: list[str]) -> Iterator[tuple[bytes, bool]]:
    """Yield each track's bytes, and whether there are as many as its header says.

    Tracks are searched for, as real files have pad bytes between them, and wrong lengths.
    """
    while True:
        at = _after_unknown_chunks(data, at)
        if not (chunk := _CHUNK_START.search(data, at)):
            return
        if chunk[0] != b"MTrk":
            warnings.append("a second MIDI file follows the first, and was not read")
            return
        start = chunk.end() + 4
        stated_end = at = start + int.from_bytes(data[start - 4 : start], "big")
        ends_there = data.endswith(_END, start, at) or _CHUNK_START.match(data, at)
        if at > len(data) or not ends_there:
            following = _CHUNK_START.search(data, start)
            at = following.start() if following else len(data)
        yield data[start:at], at >= stated_end


def _after_unknown_chunks(data: bytes, at: int) -> int:
    while _CHUNK_NAME.match(data, at) and not _CHUNK_START.match(data, at):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8], "big")
        if not _CHUNK_NAME.match(data, end) and end != len(data):
            break
        at = end
    return at


class _TrackReader:
    """Reads one track. `problems` then says what of it may be missing or changed."""

    def __init__(self, chunk: bytes, track: int) -> None:
        self._chunk, self._track = chunk, track
        self._at = self._tick = 0
        # By the standard, SysEx and meta events cancel this. Real files go on using it.
        self._running_status: int | None = None
        self._was_clipped = False
        self.problems: list[str] = []

    def read(self, is_whole: bool, most_events: int) -> list[Event]:
        events: list[Event] = []
        try:
            while self._at < len(self._chunk) or not is_whole:
                events.append(event := self._event())
                if len(events) > most_events:
                    raise ParseError(_TOO_MANY)
                if event.status == META and event.data[0] == END_OF_TRACK:
                    self._check_what_follows_the_end()
                    break
        except _Damage as damage:
            self.problems.append(f"{damage}: notes may be missing from there on")
            events += self._missing_note_offs(events)
        if self._was_clipped:
            self.problems.append("has values above 127: they are read as 127")
        return events

    def _event(self) -> Event:
        tick = self._tick + self._number()
        status = self._bytes(1)[0]
        if status < 0x80:
            if self._running_status is None:
                raise _Damage("has data that belongs to no message")
            status, self._at = self._running_status, self._at - 1
        elif status < SYSEX:
            self._running_status = status

        if status == META:
            data = self._bytes(1) + self._bytes(self._number())
        elif status in (SYSEX, SYSEX_ESCAPE):
            data = self._bytes(self._number())
        elif status not in _DATA_BYTES:
            raise _Damage(f"has the unknown status byte 0x{status:02X}")
        elif not (data := self._bytes(_DATA_BYTES[status])).isascii():
            data, self._was_clipped = bytes(min(byte, 127) for byte in data), True
        self._tick = tick
        return Event(tick, self._track, status, data)

    def _bytes(self, count: int) -> bytes:
        data = self._chunk[self._at : self._at + count]
        if len(data) < count:
            raise _Damage("is cut off")
        self._at += count
        return data

    def _number(self) -> int:
        """Read a variable-length number: seven bits a byte, with the top bit set if more follow."""
        value = 0
        while (byte := self._bytes(1)[0]) > 127:
            value = (value | byte & 127) << 7
            if value >= 1 << 28:
                raise _Damage("has an overlong number")
        return value | byte

    def _check_what_follows_the_end(self) -> None:
        """Padding may follow, but notes and a second end mean that the first came too early."""
        before_second_end = self._chunk[self._at :].rpartition(_END)[0]
        if any(byte & 0xF0 == midi.NOTE_ON for byte in before_second_end):
            self.problems.append("goes on after its end: that part was not read")

    def _missing_note_offs(self, events: list[Event]) -> list[Event]:
        """End the notes that the damage leaves on, which would sound to the end of the song."""
        held = Counter[tuple[int, int]]()
        for event in events:
            if event.status & 0xF0 in (midi.NOTE_ON, midi.NOTE_OFF):
                key = event.status & 15, event.data[0]
                held[key] = max(0, held[key] + (1 if event.is_note_on else -1))
        return [
            Event(self._tick, self._track, midi.NOTE_OFF | channel, bytes([note, 0]))
            for channel, note in held.elements()
        ]
