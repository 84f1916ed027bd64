"""Parse the bytes of a standard MIDI file (SMF) into events.

A file is a series of *chunks*, each with a name of four letters, a length of four bytes, and that
many bytes of data. The first, "MThd", is the header, and each "MTrk" is a track. In a track, each
event is preceded by the number of ticks since the previous one. The header's *division* gives the
ticks in a beat or, if its top bit is set, the ticks in a frame of timecode. These are the file's
own ticks, which `reader.py` converts to the song's. A *meta event* holds what is not sent to a
synth, such as a tempo or a name.

mido is not used here. It refuses a whole file over one fault, loses the time of a meta event that
it does not know, and has no limit on size. This module reads what it can, and warns of the rest.
"""

from __future__ import annotations

import re
import struct
from collections import Counter
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from ptttl_play import MAX_NOTES, ParseError

from .. import protocol as midi
from ..protocol import META, SYSEX, SYSEX_END

# Types of meta event.
TEXT = 0x01
COPYRIGHT = 0x02
TRACK_NAME = 0x03
LYRIC = 0x05
MARKER = 0x06
CUE_POINT = 0x07
PORT = 0x21
END_OF_TRACK = 0x2F
TEMPO = 0x51
TIME_SIGNATURE = 0x58
KEY_SIGNATURE = 0x59

MICROSECONDS_PER_MINUTE = 60e6  # a file's tempo is in microseconds to a beat
LEGATO_OVERLAP_TICKS = 1  # of the song: notes that overlap by just this much are read as `s=c`

_MAX_EVENTS = 2 * MAX_NOTES
_MAX_WARNINGS = 10
_TOO_LARGE = (
    f"the MIDI file has more than the limit of {MAX_NOTES:,} notes or {_MAX_EVENTS:,} events"
)

_LONGEST_WRAPPER = 4096  # bytes of a RIFF or MacBinary header before the MIDI file's own
_NAME_BYTES = 4  # of a chunk
_CHUNK_PREFIX_BYTES = 8  # its name and its length
_HEADER = struct.Struct(">4sIHHH")  # name, length, type of file, number of tracks, division
_TIMECODE_BIT = 0x8000  # of the division
_TIMECODE_BEAT_SECONDS = 0.5  # such a file has no beats, so we take the default tempo of 120
_END_OF_TRACK_EVENT = bytes([META, END_OF_TRACK, 0])
_LONGEST_SPLIT_SYSEX = 1 << 16  # bytes: joining more packets than this would be slow
_NUMBER_LIMIT = 1 << 28  # a variable-length number has at most four bytes of seven bits

# The start of a track, or of another file's header with its usual length of 6.
# Accepts b"MTrk" and b"MThd\0\0\0\6". Refuses b"MThd is a word".
_KNOWN_CHUNK = re.compile(rb"MTrk|MThd\x00\x00\x00\x06")
# What could be the name of any chunk. Accepts b"XFIH". Refuses padding, such as b"\0\0\0\0".
_CHUNK_NAME = re.compile(rb"[A-Za-z][A-Za-z0-9 ]{3}")

# How many data bytes follow each status byte. Those that are not listed mean nothing in a file.
_DATA_BYTES = {
    **dict.fromkeys(range(0x80, 0xC0), 2),  # note-off, note-on, key pressure and control change
    **dict.fromkeys(range(0xC0, 0xE0), 1),  # program change and channel pressure
    **dict.fromkeys(range(0xE0, 0xF0), 2),  # pitch bend
    0xF1: 1,  # time code
    0xF2: 2,  # song position
    0xF3: 1,  # song select
    0xF6: 0,  # tune request
    **dict.fromkeys((midi.CLOCK, midi.START, midi.CONTINUE, midi.STOP), 0),
    0xFE: 0,  # active sensing
}


class Event(NamedTuple):
    """One event of a file.

    Attributes:
        tick: Its time from the start, in the file's own ticks.
        track: The index of the file's track that holds it.
        status: Its status byte, even where the file leaves that out.
        data: The bytes that follow, without any length. Those of a meta event begin with its type.
            A SysEx message that the file has in several packets is one event.
    """

    tick: int
    track: int
    status: int
    data: bytes

    @property
    def is_note_on(self) -> bool:
        """Whether the event starts a note. A note-on with velocity 0 does not."""
        return self.status & midi.KIND_BITS == midi.NOTE_ON and self.data[1] > 0


class MidiFile(NamedTuple):
    """A parsed file.

    Attributes:
        ticks_per_beat: The file's resolution. With timecode, a beat is taken as half a second.
        uses_timecode: Whether ticks are fractions of a second, so that tempo events do not count.
        events: Those of all tracks, in order of time.
        warnings: Messages for the user about what may be missing or changed.
    """

    ticks_per_beat: float
    uses_timecode: bool
    events: list[Event]
    warnings: list[str]


class _DamagedTrackError(Exception):
    """The rest of a track cannot be read. The message completes "track 2 of the MIDI file ..."."""


def read_file(data: bytes) -> MidiFile:
    """Read every track that is there, whatever the header says of their number.

    Raises:
        ParseError: If the header is missing or unusable, or there are too many notes or events.
    """
    data = _without_wrapper(data)
    if not data.startswith(b"MThd") or len(data) < _HEADER.size:
        raise ParseError("this is not a MIDI file, or is damaged: it has no MIDI header")
    _, header_length, file_type, stated_tracks, division = _HEADER.unpack_from(data)
    if file_type > 1:
        raise ParseError(f"a MIDI file of type {file_type} cannot be read: save it as type 0 or 1")
    uses_timecode = bool(division & _TIMECODE_BIT)
    ticks_per_beat: float = division
    if uses_timecode:
        ticks_per_beat = _timecode_ticks_per_second(division) * _TIMECODE_BEAT_SECONDS
    if not ticks_per_beat:
        raise ParseError("the MIDI file is damaged: its header gives no ticks to a beat")

    # A header that claims to be longer than usual is not believed, or a track could be skipped.
    header_end = min(_CHUNK_PREFIX_BYTES + header_length, _HEADER.size)
    events, warnings = _read_tracks(data, header_end, stated_tracks)
    if len(events) > MAX_NOTES and sum(event.is_note_on for event in events) > MAX_NOTES:
        raise ParseError(_TOO_LARGE)
    excess = len(warnings) - _MAX_WARNINGS
    if excess > 0:
        warnings[_MAX_WARNINGS:] = [f"{excess:,} more warnings are left out"]
    events.sort(key=attrgetter("tick"))
    return MidiFile(ticks_per_beat, uses_timecode, events, warnings)


def _without_wrapper(data: bytes) -> bytes:
    header_start = data.find(b"MThd", 0, _LONGEST_WRAPPER)
    return data[header_start:] if header_start > 0 else data


def _timecode_ticks_per_second(division: int) -> float:
    """Decode a division, whose bytes are the negated frame rate and the ticks in a frame."""
    high_byte, ticks_per_frame = divmod(division, 256)
    frames = 256 - high_byte
    frames_per_second = 29.97 if frames == 29 else frames  # 29 stands for drop-frame timecode
    return frames_per_second * ticks_per_frame


def _read_tracks(data: bytes, offset: int, stated_tracks: int) -> tuple[list[Event], list[str]]:
    """Return the events of all tracks from `offset` on, one track after another, and warnings."""
    events: list[Event] = []
    warnings: list[str] = []
    count = 0
    for chunk, is_whole in _track_chunks(data, offset, warnings):
        reader = _TrackReader(chunk, track=count)
        events += reader.read(is_whole, max_events=_MAX_EVENTS - len(events))
        count += 1
        warnings += [f"track {count} of the MIDI file {problem}" for problem in reader.problems]
    if count < stated_tracks:
        warnings.append(f"the MIDI file should have {stated_tracks} tracks, and has only {count}")
    return events, warnings


def _track_chunks(data: bytes, offset: int, warnings: list[str]) -> Iterator[tuple[bytes, bool]]:
    """Yield each track's bytes, and whether the track has its full stated length.

    Tracks are searched for, as real files have pad bytes between them, and wrong lengths.
    """
    while True:
        match = _KNOWN_CHUNK.search(data, _skip_unknown_chunks(data, offset))
        if not match:
            return
        if match[0] != b"MTrk":
            warnings.append("a second MIDI file follows the first, and was not read")
            return
        start = match.start() + _CHUNK_PREFIX_BYTES
        stated_end = _stated_end(data, match.start())
        end = _real_end(data, start, stated_end)
        yield data[start:end], end >= stated_end
        offset = end


def _stated_end(data: bytes, chunk_start: int) -> int:
    """Return the offset at which a chunk ends, according to its own length."""
    data_start = chunk_start + _CHUNK_PREFIX_BYTES
    return data_start + int.from_bytes(data[chunk_start + _NAME_BYTES : data_start], "big")


def _real_end(data: bytes, start: int, stated_end: int) -> int:
    """Return the offset at which a track ends.

    Its length is believed if it leads to an End of Track event or to the next track. If it leads
    elsewhere, such as into a note, the track runs up to the next one or to the end of the file.
    """
    if stated_end <= len(data):
        has_end_event = data.endswith(_END_OF_TRACK_EVENT, start, stated_end)
        if has_end_event or _KNOWN_CHUNK.match(data, stated_end):
            return stated_end
    following = _KNOWN_CHUNK.search(data, start)
    return following.start() if following else len(data)


def _skip_unknown_chunks(data: bytes, offset: int) -> int:
    """Return the offset after any chunks of other kinds, whose data might contain "MTrk".

    Bytes count as such a chunk only if its length leads to another chunk, or to the file's end.
    """
    while _CHUNK_NAME.match(data, offset) and not _KNOWN_CHUNK.match(data, offset):
        end = _stated_end(data, offset)
        if not _CHUNK_NAME.match(data, end) and end != len(data):
            break
        offset = end
    return offset


class _TrackReader:
    """A parser for one track. After `read`, `problems` says what may be missing or changed."""

    def __init__(self, chunk: bytes, track: int) -> None:
        self._chunk = chunk
        self._track = track
        self._offset = 0
        self._tick = 0  # of the last event that was read whole
        # An event with no status byte repeats the last. By the standard, SysEx and meta events
        # cancel this "running status", but real files go on using it.
        self._running_status: int | None = None
        self._was_clipped = False
        self._open_sysex: int | None = None  # the index of a SysEx event that lacks its end
        self.problems: list[str] = []

    def read(self, is_whole: bool, max_events: int) -> list[Event]:
        """Return the track's events, up to its end or to any damage.

        A track that is not whole counts as cut off, unless its End of Track event is there.
        """
        events: list[Event] = []
        try:
            # In a track that is not whole, we read on until `_read_bytes` reports the cut.
            while self._offset < len(self._chunk) or not is_whole:
                event = self._read_event()
                status = event.status
                if status in (SYSEX, SYSEX_END):
                    self._add_packet(event, events)
                else:
                    events.append(event)
                if len(events) > max_events:
                    raise ParseError(_TOO_LARGE)
                if status == META and event.data[0] == END_OF_TRACK:
                    self._check_what_follows_the_end()
                    break
        except _DamagedTrackError as damage:
            self.problems.append(f"{damage}: notes may be missing from there on")
            events += self._missing_note_offs(events)
        if self._was_clipped:
            self.problems.append("has values above 127: they are read as 127")
        return events

    def _add_packet(self, packet: Event, events: list[Event]) -> None:
        """Add a packet of SysEx to `events`.

        One with the status 0xF7 continues an unfinished message, or else holds raw bytes to send.
        """
        index = len(events)
        if packet.status == SYSEX_END and packet.data[:1] == bytes([SYSEX]):
            events.append(packet._replace(status=SYSEX, data=packet.data[1:]))
        elif packet.status == SYSEX_END and self._open_sysex is not None:
            index = self._open_sysex
            events[index] = events[index]._replace(data=events[index].data + packet.data)
        else:
            events.append(packet)
        _, _, status, data = events[index]
        is_open = status == SYSEX and data[-1:] != bytes([SYSEX_END])
        self._open_sysex = index if is_open and len(data) < _LONGEST_SPLIT_SYSEX else None

    def _read_event(self) -> Event:
        tick = self._tick + self._read_number()
        status = self._read_byte()
        if status <= midi.MAX_DATA:  # not a status after all, but the first data byte
            if self._running_status is None:
                raise _DamagedTrackError("has data that belongs to no message")
            status = self._running_status
            self._offset -= 1
        elif status < SYSEX:
            self._running_status = status

        if status == META:
            meta_type = self._read_bytes(1)
            data = meta_type + self._read_bytes(self._read_number())
        elif status in (SYSEX, SYSEX_END):
            data = self._read_bytes(self._read_number())
        elif status in _DATA_BYTES:
            data = self._read_bytes(_DATA_BYTES[status])
            if not data.isascii():  # a fast way to ask whether any byte is above 127
                data = bytes(min(byte, midi.MAX_DATA) for byte in data)
                self._was_clipped = True
        else:
            raise _DamagedTrackError(f"has the unknown status byte 0x{status:02X}")
        self._tick = tick
        return Event(tick, self._track, status, data)

    def _read_byte(self) -> int:
        try:
            byte = self._chunk[self._offset]
        except IndexError:
            raise _DamagedTrackError("is cut off") from None
        self._offset += 1
        return byte

    def _read_bytes(self, count: int) -> bytes:
        data = self._chunk[self._offset : self._offset + count]
        if len(data) < count:
            raise _DamagedTrackError("is cut off")
        self._offset += count
        return data

    def _read_number(self) -> int:
        """Read a variable-length number: seven bits a byte, with the top bit set if more follow."""
        value = 0
        while (byte := self._read_byte()) & 0x80:
            value = (value | (byte & 0x7F)) << 7
            if value >= _NUMBER_LIMIT:
                raise _DamagedTrackError("has an impossibly large time or length")
        return value | byte

    def _check_what_follows_the_end(self) -> None:
        """Report an End of Track that came too early.

        Padding after the end is harmless. A note-on's status byte and then a second End of Track
        mean that music was lost.
        """
        before_second_end = self._chunk[self._offset :].rpartition(_END_OF_TRACK_EVENT)[0]
        if any(byte & midi.KIND_BITS == midi.NOTE_ON for byte in before_second_end):
            self.problems.append("goes on after its end: that part was not read")

    def _missing_note_offs(self, events: list[Event]) -> list[Event]:
        """End the notes that the damage leaves on, which would sound to the end of the song."""
        held: Counter[tuple[int, int]] = Counter()  # by channel and note
        for event in events:
            if event.status & midi.KIND_BITS in (midi.NOTE_ON, midi.NOTE_OFF):
                key = event.status & midi.CHANNEL_BITS, event.data[0]
                if event.is_note_on:
                    held[key] += 1
                else:
                    held[key] = max(0, held[key] - 1)
        return [
            Event(self._tick, self._track, midi.NOTE_OFF | channel, bytes([note, 0]))
            for channel, note in held.elements()
        ]
