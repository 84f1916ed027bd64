"""The events in a standard MIDI file.

mido refuses a whole file over one odd key signature, and needs gigabytes before a limit on notes
could be checked. Here only what matters to the notes is looked at.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ptttl_play import ParseError

from .protocol import NOTE_ON

META = 0xFF
NAME, END, TEMPO, METER = 0x03, 0x2F, 0x51, 0x58

_MOST_NOTES = 1_000_000
_MOST_EVENTS = 3 * _MOST_NOTES

# The tick, the track, the status byte, and then two data bytes, or a meta event's type and data.
Event = tuple[int, int, int, int, "int | bytes"]


class MidiFile(NamedTuple):
    ticks_per_beat: float
    timecode: bool  # ticks are fractions of a second, so tempo events do not count
    events: list[Event]  # in order of time


def read_file(data: bytes) -> MidiFile:
    if data[:4] != b"MThd" or len(data) < 14:
        raise ParseError("this is not a MIDI file, or is damaged: it has no MIDI header")
    size, kind, count, division = struct.unpack_from(">IHHH", data, 4)
    if kind > 1:
        raise ParseError(f"a MIDI file of type {kind} cannot be read: save it as type 0 or 1")
    timecode = division > 0x7FFF
    frames = 256 - (division >> 8)
    per_beat = (29.97 if frames == 29 else frames) * (division & 255) / 2 if timecode else division
    if not per_beat:
        raise ParseError("the MIDI file is damaged: its header gives no ticks to a beat")
    events: list[Event] = []
    at, track, notes = 8 + size, 0, 0
    while track < count:
        start, end = at + 8, at + 8 + int.from_bytes(data[at + 4 : at + 8], "big")
        try:
            if end > len(data):
                raise IndexError
            if data[at : at + 4] == b"MTrk":  # other chunks are to be skipped
                for event in _events(data[start:end], track):
                    events.append(event)
                    notes += event[2] & 0xF0 == NOTE_ON and event[4] != 0
                    if notes > _MOST_NOTES or len(events) > _MOST_EVENTS:
                        raise ParseError(
                            f"the MIDI file has more than the limit of {_MOST_NOTES:,} notes "
                            f"or {_MOST_EVENTS:,} events"
                        )
                track += 1
        except (IndexError, OverflowError) as error:
            cause = "is cut off" if isinstance(error, IndexError) else error
            raise ParseError(f"the MIDI file is damaged: track {track + 1} {cause}") from None
        at = end
    events.sort(key=lambda event: event[0])
    return MidiFile(per_beat, timecode, events)


def _events(data: bytes, track: int) -> Iterator[Event]:
    at = tick = running = 0
    while at < len(data):
        delta, at = _number(data, at) if data[at] > 127 else (data[at], at + 1)
        tick += delta
        status = data[at] if data[at] > 127 else running
        at += data[at] > 127
        if status in (META, 0xF0, 0xF7):
            kind = data[at] if status == META else None
            size, at = _number(data, at + (status == META))
            at += size
            if at > len(data):
                raise IndexError
            if kind in (NAME, END, TEMPO, METER):
                yield tick, track, META, kind, data[at - size : at]
            if kind == END:
                return
        elif 0x80 <= status < 0xF0:
            running, short = status, 0xC0 <= status < 0xE0
            first, second = data[at], 0 if short else data[at + 1]
            if first > 127 or second > 127:
                raise OverflowError(f"has a bad message at its byte {at}")
            at += 2 - short
            yield tick, track, status, first, second
        else:
            raise OverflowError(f"has an unknown message at its byte {at}")


def _number(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 4):
        value = value << 7 | data[end] & 127
        if data[end] < 128:
            return value, end + 1
    raise OverflowError(f"has an overlong number at its byte {at}")
