"""The events in a standard MIDI file, read by mido.

Ours is only what mido cannot do. It has no limits, and needs gigabytes before a count could be
checked. And it refuses a whole file over a RIFF wrapper, an unknown chunk, padding after a track,
or one odd meta event, such as a key signature with twelve sharps.
"""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import mido

from ptttl_play import MAX_NOTES, ParseError

_MOST_EVENTS = 2 * MAX_NOTES
_TOO_MANY = (
    f"the MIDI file has more than the limit of {MAX_NOTES:,} notes or {_MOST_EVENTS:,} events"
)
_HIGH_BYTES = bytes(range(128, 256))
_ONE_TRACK = b"MThd" + struct.pack(">IHHH", 6, 0, 1, 1) + b"MTrk"
_END_OF_TRACK = b"\xff\x2f\x00"
_MOST_REPAIRS = 32


class Event(NamedTuple):
    tick: int
    track: int
    message: Any  # a mido message


class MidiFile(NamedTuple):
    ticks_per_beat: float
    timecode: bool  # ticks are fractions of a second, so tempo events do not count
    events: list[Event]  # in order of time


def read_file(data: bytes) -> MidiFile:
    if data[:4] == b"RIFF":
        data = data[max(data.find(b"MThd"), 0) :]
    if data[:4] != b"MThd" or len(data) < 14:
        raise ParseError("this is not a MIDI file, or is damaged: it has no MIDI header")
    size, kind, count, division = struct.unpack_from(">IHHH", data, 4)
    if kind > 1:
        raise ParseError(f"a MIDI file of type {kind} cannot be read: save it as type 0 or 1")
    timecode, frames = division > 0x7FFF, 256 - (division >> 8)
    per_beat = (29.97 if frames == 29 else frames) * (division & 255) / 2 if timecode else division
    if not per_beat:
        raise ParseError("the MIDI file is damaged: its header gives no ticks to a beat")
    chunks = list(_track_chunks(data, 8 + size, count))
    # A note's message has three bytes below 128: the last of its time, its key and its velocity.
    if sum(len(chunk.translate(None, _HIGH_BYTES)) for chunk in chunks) > 3 * _MOST_EVENTS:
        raise ParseError(_TOO_MANY)
    events = [event for track, chunk in enumerate(chunks) for event in _events(chunk, track)]
    if sum(e.message.type == "note_on" and e.message.velocity > 0 for e in events) > MAX_NOTES:
        raise ParseError(_TOO_MANY)
    return MidiFile(per_beat, timecode, sorted(events, key=lambda event: event.tick))


def _track_chunks(data: bytes, at: int, count: int) -> Iterator[bytes]:
    track = 0
    while track < count:
        start, end = at + 8, at + 8 + int.from_bytes(data[at + 4 : at + 8], "big")
        if end > len(data):
            raise ParseError(f"the MIDI file is damaged: track {track + 1} is cut off")
        if data[at : at + 4] == b"MTrk":
            yield data[start:end]
            track += 1
        at = end


def _events(chunk: bytes, track: int) -> Iterator[Event]:
    tick = 0
    for message in _messages(chunk, track):
        if message.time >= 1 << 28:
            raise ParseError(f"the MIDI file is damaged: track {track + 1} has an overlong number")
        tick += message.time
        yield Event(tick, track, message)
        if message.type == "end_of_track":
            return


def _messages(chunk: bytes, track: int) -> Any:
    if re.search(rb"[\x80-\xff]{2000}", chunk):  # mido takes quadratic time over such a number
        raise ParseError(f"the MIDI file is damaged: track {track + 1} has an overlong number")
    for _ in range(_MOST_REPAIRS):
        file = io.BytesIO(_ONE_TRACK + struct.pack(">I", len(chunk)) + chunk)
        try:
            return mido.MidiFile(file=file, clip=True).tracks[0]
        except Exception as error:  # mido has no error of its own for a bad file
            cause = "is cut off" if isinstance(error, EOFError) else f"has a bad message ({error})"
            repaired = _repaired(chunk, file.tell() - len(_ONE_TRACK) - 4)
        if repaired == chunk:
            break
        chunk = repaired
    raise ParseError(f"the MIDI file is damaged: track {track + 1} {cause}")


def _repaired(chunk: bytes, failed_at: int) -> bytes:
    """Without what follows its end, or with the meta event that mido stopped at made harmless."""
    for size in range(min(16, failed_at - 2)):
        event = chunk[failed_at - size - 3 : failed_at]
        if event[0] == 0xFF and event[2] == size and event[1] not in (0x2F, 0x7F):
            return chunk.replace(event, b"\xff\x7f" + event[2:])
    end = chunk.rfind(_END_OF_TRACK, 0, failed_at)
    return chunk if end < 0 else chunk[: end + len(_END_OF_TRACK)]
