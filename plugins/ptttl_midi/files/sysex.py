"""Apply the System Exclusive (SysEx) messages that change which notes a MIDI file plays.

Those are the resets, the master tuning and the choice of drum channels. Each exists in up to three
standards: General MIDI (GM), and its extensions GS by Roland and XG by Yamaha.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..protocol import DATA_CENTRE, MAX_DATA, fraction_from_centre
from ..translating.routing import DRUMS
from .performance import ChannelRecorder

# A message's first byte says whose it is.
_ROLAND = 0x41
_YAMAHA = 0x43
_UNIVERSAL_NON_REAL_TIME = 0x7E
_UNIVERSAL_REAL_TIME = 0x7F

# The channel of each GS part. Roland numbers the drum channel first.
_GS_CHANNELS = (DRUMS, *range(DRUMS), *range(DRUMS + 1, 16))


def apply_sysex(data: bytes, channels: Sequence[ChannelRecorder]) -> None:
    """Apply one message, given without its leading 0xF0, to the sixteen channels.

    Unknown messages are ignored. So is the second byte, which says which device is meant.
    """
    if not data:
        return
    manufacturer = data[0]
    command = list(data[2:])
    if manufacturer == _UNIVERSAL_NON_REAL_TIME:
        _apply_general_midi_mode(command, channels)
    elif manufacturer == _UNIVERSAL_REAL_TIME:
        _apply_master_tuning(command, channels)
    elif manufacturer == _ROLAND:
        _apply_gs(command, channels)
    elif manufacturer == _YAMAHA:
        _apply_xg(command, channels)


def _apply_general_midi_mode(command: list[int], channels: Sequence[ChannelRecorder]) -> None:
    match command:
        case [0x09, 0x01 | 0x03, *_]:  # General MIDI 1 or 2 on
            _reset(channels, "gm")


def _apply_master_tuning(command: list[int], channels: Sequence[ChannelRecorder]) -> None:
    match command:
        case [0x04, 0x03, low, high, *_] if low <= MAX_DATA and high <= MAX_DATA:  # fine
            for channel in channels:
                channel.master_cents = fraction_from_centre(high, low) * 100
        case [0x04, 0x04, _, value, *_]:  # coarse
            _transpose(channels, value)


def _apply_gs(command: list[int], channels: Sequence[ChannelRecorder]) -> None:
    """Apply a Roland command: 0x42 (GS), 0x12 (set), an address of three bytes, and a value."""
    match command:
        case [0x42, 0x12, 0x40 | 0x00, 0x00, 0x7F, *_]:  # GS reset, or system mode set
            _reset(channels, "gs")
        case [0x42, 0x12, 0x40, 0x00, 0x05, value, *_]:  # master key shift
            _transpose(channels, value)
        case [0x42, 0x12, 0x40, block, 0x15, drum_map, *_] if 0x10 <= block <= 0x1F:  # rhythm part
            channels[_GS_CHANNELS[block - 0x10]].is_drum_part = drum_map > 0


def _apply_xg(command: list[int], channels: Sequence[ChannelRecorder]) -> None:
    """Apply a Yamaha command: 0x4C (XG), an address of three bytes, and a value."""
    match command:
        case [0x4C, 0x00, 0x00, 0x7E | 0x7F, *_]:  # XG on, or reset of all parameters
            _reset(channels, "xg")
        case [0x4C, 0x00, 0x00, 0x06, value, *_]:  # master transpose
            _transpose(channels, value)
        case [0x4C, 0x08, part, 0x07, mode, *_] if part < len(channels):  # part mode
            channels[part].is_drum_part = mode > 0


def _reset(channels: Sequence[ChannelRecorder], standard: str) -> None:
    for channel in channels:
        channel.is_drum_part = channel.number == DRUMS
        channel.master_semitones = 0
        channel.master_cents = 0.0
        # Files for GS or XG often send the General MIDI reset as well, in either order.
        if standard != "gm":
            channel.standard = standard


def _transpose(channels: Sequence[ChannelRecorder], value: int) -> None:
    for channel in channels:
        channel.master_semitones = min(value, MAX_DATA) - DATA_CENTRE
