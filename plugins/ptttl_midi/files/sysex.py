"""The SysEx messages that change which notes a MIDI file plays: drum parts and master tuning."""

from __future__ import annotations

from collections.abc import Sequence

from ..protocol import share_from_centre
from ..translating.routing import DRUMS
from .performance import Performance

# Roland numbers the parts with the drum channel first.
_GS_CHANNELS = (DRUMS, *range(DRUMS), *range(DRUMS + 1, 16))


def apply_sysex(data: bytes, channels: Sequence[Performance]) -> None:
    """Apply one message, given without its leading 0xF0, to the sixteen channels.

    The second byte of each is a device number. Unknown messages are ignored.
    """
    match [*data[:1], *data[2:9]]:
        case [0x7E, 0x09, 0x01 | 0x03, *_]:  # General MIDI 1 or 2 on
            _reset(channels, "gm")
        case [0x7F, 0x04, 0x03, low, high, *_] if low < 128 and high < 128:  # master fine tuning
            for channel in channels:
                channel.master_cents = share_from_centre(high, low) * 100
        case [0x7F, 0x04, 0x04, _, value, *_]:  # master coarse tuning
            _transpose(channels, value)

        case [0x41, 0x42, 0x12, 0x40 | 0x00, 0x00, 0x7F, *_]:  # Roland GS: reset
            _reset(channels, "gs")
        case [0x41, 0x42, 0x12, 0x40, 0x00, 0x05, value, *_]:  # master key shift
            _transpose(channels, value)
        case [0x41, 0x42, 0x12, 0x40, part, 0x15, drum_map, *_] if part >> 4 == 1:  # rhythm part
            channels[_GS_CHANNELS[part & 15]].is_drum_part = drum_map > 0

        case [0x43, 0x4C, 0x00, 0x00, 0x7E | 0x7F, *_]:  # Yamaha XG: on, or reset
            _reset(channels, "xg")
        case [0x43, 0x4C, 0x00, 0x00, 0x06, value, *_]:  # master transpose
            _transpose(channels, value)
        case [0x43, 0x4C, 0x08, part, 0x07, mode, *_] if part < 16:  # part mode
            channels[part].is_drum_part = mode > 0


def _reset(channels: Sequence[Performance], standard: str) -> None:
    for channel in channels:
        channel.is_drum_part = channel.channel == DRUMS
        channel.master_semitones, channel.master_cents = 0, 0.0
        # Files for GS or XG often send the General MIDI reset as well, in either order.
        if standard != "gm":
            channel.standard = standard


def _transpose(channels: Sequence[Performance], value: int) -> None:
    for channel in channels:
        channel.master_semitones = min(value, 127) - 64
