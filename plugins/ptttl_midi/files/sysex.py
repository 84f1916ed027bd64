"""Record the System Exclusive (SysEx) messages of a MIDI file, and obey those that change notes.

Those are the resets, the master tuning and volume, and the choice of drum channels. Each exists in
up to three standards: General MIDI (GM), and its extensions GS by Roland and XG by Yamaha.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

from .. import protocol as midi
from ..translating.as_written import DRUM_PARTS
from ..translating.routing import DRUMS
from .message_log import MessageLog
from .performance import ChannelRecorder


class Maker(IntEnum):
    """The first byte of a message, which says whose it is."""

    ROLAND = 0x41
    YAMAHA = 0x43
    UNIVERSAL = 0x7F  # for any device, at once


# The channel of each GS part. Roland numbers the drum channel first.
_GS_CHANNELS = (DRUMS, *range(DRUMS), *range(DRUMS + 1, 16))


def receive_sysex(
    tick: int, data: bytes, channels: Sequence[ChannelRecorder], log: MessageLog
) -> None:
    """Apply a message, given without its leading 0xF0, to a port's channels, and add it to `log`.

    One that no MIDI cable could carry is ignored.
    """
    body = data.removesuffix(bytes([midi.SYSEX_END]))
    if not body or not body.isascii():
        return
    message = bytes([midi.SYSEX, *body, midi.SYSEX_END])
    if standard := midi.reset_standard(message):
        for channel in channels:
            channel.reset(tick)
            # Files for GS or XG often send the General MIDI reset as well, in either order.
            if standard != "gm":
                channel.standard = standard
        log.add(tick, message, "SysEx", midi.RESET)
        log.undo(tick)
    elif (semitones := _transposition(body)) is not None:
        for channel in channels:
            channel.master_semitones = semitones
        if not semitones:  # the notes have any other already
            log.add(tick, message, setting=_setting_of(message))
    elif (volume := midi.master_volume_in(message)) is not None:
        for channel in channels:
            channel.set_master_volume(volume, tick)
        log.add(tick, message, "SysEx", _setting_of(message))
    else:
        log.add(tick, message, _apply(body, channels), _setting_of(message))


def _command(body: bytes) -> list[int]:
    """Return a message's bytes without the second, which says which device is meant.

    A GS command goes on with 0x42 (GS), 0x12 (set), an address of three bytes, and a value. An XG
    command has 0x4C (XG), an address of three bytes, and a value.
    """
    return [body[0], *body[2:10]]


def _transposition(body: bytes) -> int | None:
    """Return the semitones by which a message moves all keys, or None if it is no such message."""
    match _command(body):
        case (
            [Maker.UNIVERSAL, 0x04, 0x04, _, value, *_]
            | [Maker.ROLAND, 0x42, 0x12, 0x40, 0x00, 0x05, value, *_]
            | [Maker.YAMAHA, 0x4C, 0x00, 0x00, 0x06, value, *_]
        ):
            return value - midi.DATA_CENTRE
    return None


def _apply(body: bytes, channels: Sequence[ChannelRecorder]) -> str:
    """Obey a message if we know it, and return its `kind`."""
    match _command(body):
        case [Maker.UNIVERSAL, 0x04, 0x03, low, high, *_]:  # master fine tuning
            for channel in channels:
                channel.master_cents = midi.fraction_from_centre(high, low) * 100
        case [Maker.ROLAND, 0x42, 0x12, 0x40, block, 0x15, drum_map, *_] if 0x10 <= block <= 0x1F:
            channels[_GS_CHANNELS[block - 0x10]].is_drum_part = drum_map > 0
            return DRUM_PARTS
        case [Maker.YAMAHA, 0x4C, 0x08, part, 0x07, mode, *_] if part < len(channels):
            channels[part].is_drum_part = mode > 0
            return DRUM_PARTS
    return "SysEx"


def _setting_of(message: bytes) -> bytes:
    """Return the part of a message that says what it sets. If we cannot tell, that is all of it."""
    match _command(message[1:]):
        case [Maker.UNIVERSAL, 0x04, *_] if len(message) == 8:  # the master volume or tuning
            return message[:5]
        case [Maker.ROLAND, 0x42, 0x12, *_] if len(message) == 11:  # one value, and a checksum
            return message[:8]
        case [Maker.YAMAHA, 0x4C, *_] if len(message) == 9:
            return message[:7]
    return message
