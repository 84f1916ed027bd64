"""Work out the messages that bring a synth up to date with a MIDI file, as after a seek.

Settings are held in a dict from a `MidiMessage`'s `setting` to its `data`, in order of sending.
"""

from __future__ import annotations

from .. import protocol as midi

Settings = dict[bytes, bytes]

_CONTROLLER_DEFAULTS = {
    **dict.fromkeys(midi.BANK_CONTROLLERS, 0),
    midi.LOCAL_CONTROL: midi.MAX_DATA,
}
_RPN_DEFAULTS = {
    midi.RPN_BEND_RANGE: midi.DEFAULT_BEND_RANGE,
    midi.RPN_FINE_TUNING: midi.DATA_CENTRE,
    midi.RPN_COARSE_TUNING: midi.DATA_CENTRE,
}


def changes(old: Settings, new: Settings, may_reset: bool) -> list[tuple[bytes, bytes]]:
    """Return the settings to send, each with its data, which is empty for one to be undone.

    Some can be undone only by a reset. With `may_reset`, the song's own is sent again for them.
    """
    undone = [setting for setting in old if setting not in new and setting != midi.RESET]
    reset = new.get(midi.RESET) or old.get(midi.RESET)
    needs_reset = any(default_of(setting) is None for setting in undone)
    if reset and (reset != old.get(midi.RESET) or needs_reset) and (may_reset or not old):
        return list(({midi.RESET: reset} | new).items())
    changed = (
        (setting, data)
        for setting, data in new.items()
        if setting != midi.RESET and old.get(setting) != data
    )
    return [*((setting, b"") for setting in undone if default_of(setting) is not None), *changed]


def default_of(setting: bytes) -> bytes | None:
    """Return the data that undoes a setting, or None if only a reset can.

    It is empty if nothing need be sent, or if `ChannelState` knows what to send.
    """
    status, *rest = setting
    if status == midi.SYSEX:
        value = _default_of_sysex(rest)
        return None if value is None else setting + bytes([*value, midi.SYSEX_END])
    if status & midi.KIND_BITS == midi.CHANNEL_PRESSURE:
        return setting + bytes([0])
    if status & midi.KIND_BITS != midi.CONTROL_CHANGE:
        return b""
    if rest[-1] in midi.DATA_CONTROLLERS:
        default = _RPN_DEFAULTS.get(midi.rpn_of(setting))
        is_high = rest[-1] == midi.DATA_ENTRY_MSB
        return None if default is None else setting + bytes([default if is_high else 0])
    if rest[0] == midi.MONO:
        return bytes([status, midi.POLY, 0])
    return (
        setting + bytes([_CONTROLLER_DEFAULTS[rest[0]]]) if rest[0] in _CONTROLLER_DEFAULTS else b""
    )


def _default_of_sysex(address: list[int]) -> list[int] | None:
    """Return the default of a master volume or tuning, which would spoil whatever comes next."""
    match address:
        case [0x7F, _, 0x04, 0x01]:  # the volume in General MIDI
            return [0x7F, 0x7F]
        case [0x7F, _, 0x04, 0x03 | 0x04]:  # its tuning
            return [0x00, 0x40]
        case [0x41, _, 0x42, 0x12, 0x40, 0x00, 0x04]:  # the volume in GS, and a checksum
            return [0x7F, 0x3D]
        case [0x43, _, 0x4C, 0x00, 0x00, 0x04]:  # the volume in XG
            return [0x7F]
    return None
