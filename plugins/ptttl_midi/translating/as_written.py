"""Choose which messages of a song from a MIDI file are sent as they were written.

Such a song has some things twice. A pitch bend, for example, is a slide in the notes, for our own
synth and for text, and is also among the track's `messages`. The messages are exact, so they are
sent, unless an option changes that *aspect* of the track, or another track shares its channel. Then
the aspect is worked out from the notes, as for any song. What belongs to no aspect is always sent.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from enum import Flag, auto
from operator import attrgetter
from typing import NamedTuple

from ptttl_play import ControllerChange, Instrument, MidiMessage, Timeline, Track

from .. import protocol as midi


class Aspects(Flag):
    """The things that a channel's messages can decide in place of its notes."""

    NONE = 0
    PATCH = auto()
    VOLUME = auto()
    PAN = auto()
    PITCH = auto()
    CHANNEL = auto()  # the expression, the master volume, and what would end another track's notes
    ALL = PATCH | VOLUME | PAN | PITCH | CHANNEL


_SETTINGS_OF_ASPECTS = {
    Aspects.PATCH: ("program", "bank"),
    Aspects.VOLUME: ("volume",),
    Aspects.PAN: ("pan",),
    Aspects.PITCH: ("detune", "arpeggio"),
}
_CONTROLLER_ASPECTS = {
    **dict.fromkeys(midi.BANK_CONTROLLERS, Aspects.PATCH),
    midi.VOLUME: Aspects.VOLUME,
    midi.PAN: Aspects.PAN,
    **dict.fromkeys((midi.EXPRESSION, *range(midi.ALL_SOUND_OFF, 128)), Aspects.CHANNEL),
}
DRUM_PARTS = "the channels of drum parts"  # the `kind` of the SysEx that chooses them

_FOR_ONE_KEY = (midi.NOTE_OFF, midi.KEY_PRESSURE)
_CHANNEL_PREFIX = bytes([midi.META, midi.CHANNEL_PREFIX])


class AsWritten(NamedTuple):
    """The messages of one song for one port, on the channels that they are sent on.

    Attributes:
        messages: Those that are passed on, in order.
        indexes: For each setting, where its messages are in `messages`.
        controllers: By channel, the plain controllers, which are sent as a song's own are.
        for_keys: By track and note, the note-offs under a pedal and the aftertouch of single keys.
    """

    messages: list[MidiMessage]
    indexes: dict[bytes, list[int]]
    controllers: dict[int, list[ControllerChange]]
    for_keys: dict[tuple[int, int], list[MidiMessage]]


NOTHING_AS_WRITTEN = AsWritten([], {}, {}, {})


def port_and_channel_of(track: Track) -> tuple[int, int | None]:
    """Return the port and the channel that a track had in its MIDI file, or else 0 and None."""
    prefixes = (each for each in track.messages if each.setting == _CHANNEL_PREFIX and each.data)
    return next(((each.port, each.data[-1]) for each in prefixes), (0, None))


def aspects_of(
    timeline: Timeline, instruments: Collection[tuple[tuple[int, Instrument | None], Instrument]]
) -> Aspects:
    """Return the aspects of a channel that are sent as written.

    `instruments` pairs each `NoteGroup` on the channel with its settings after all options.
    """
    tracks = {index: timeline.song.tracks[index] for (index, _), _ in instruments}
    if not all(track.messages for track in tracks.values()):
        return Aspects.NONE
    # The melody and the drums of one channel are two tracks, with the same messages.
    if len(tracks) > 1 and len({tuple(_for_the_channel(track)) for track in tracks.values()}) > 1:
        return Aspects.NONE
    aspects = Aspects.ALL
    for (index, changes), played in instruments:
        written = tracks[index].instrument | (changes or Instrument())
        curves = tracks[index].curves, timeline.curves[index]
        for aspect, keys in _SETTINGS_OF_ASPECTS.items():
            for old, new in ((written, played), curves):
                if any(getattr(old, key, None) != getattr(new, key, None) for key in keys):
                    aspects &= ~aspect
    return aspects


def without_split_master_volume(
    timeline: Timeline, by_channel: dict[int, Aspects]
) -> dict[int, Aspects]:
    """Return the channels' aspects, changed so that a master volume is applied exactly once.

    A track's volume has the master volume in it, and the message would turn down every channel. So
    if one channel's level is worked out from its track, all must be.
    """
    if all(Aspects.CHANNEL in each for each in by_channel.values()):
        return by_channel
    if not any(map(_turns_synth_down, timeline.song.messages)):
        return by_channel
    levels = Aspects.VOLUME | Aspects.CHANNEL
    return {channel: aspects & ~levels for channel, aspects in by_channel.items()}


def as_written(
    timeline: Timeline,
    of_song: Iterable[MidiMessage],
    channels: Mapping[int, tuple[tuple[int, ...], Aspects]],
    is_live: bool,
) -> AsWritten:
    """Gather a song's messages for a port.

    Args:
        timeline: The song.
        of_song: Those of `Song.messages` that are for the port.
        channels: For each channel that has tracks, their indexes and the aspects to send.
        is_live: Whether they go to a synth, and not to a file.
    """
    common = Aspects.ALL
    for _, aspects in channels.values():
        common &= aspects
    messages = [
        each
        for each in of_song
        if _channel_of(each) not in channels and (_is_sysex(each) or _channel_of(each) is not None)
        if not _is_sysex(each) or _aspect_of(each) in common
    ]
    for_keys = defaultdict[tuple[int, int], list[MidiMessage]](list)
    for channel, (indexes, aspects) in channels.items():
        for index in indexes:
            track = timeline.song.tracks[index]
            for each in track.messages:
                if _status_of(each) & midi.KIND_BITS in _FOR_ONE_KEY:
                    for_keys[index, each.data[1]].append(each)
            if index == indexes[0] or not aspects:
                chosen = (each for each in _for_the_channel(track) if _aspect_of(each) in aspects)
                messages += (_transposed(_moved(each, channel), timeline) for each in chosen)
    messages.sort(key=attrgetter("tick"))
    if is_live:
        messages = list(_for_a_synth(messages, timeline))

    found = AsWritten([], {}, {}, dict(for_keys))
    for each in messages:
        if _is_plain_controller(each):
            change = ControllerChange(
                each.tick, each.setting[1], each.data[2] if each.data else None
            )
            found.controllers.setdefault(each.setting[0] & midi.CHANNEL_BITS, []).append(change)
            continue
        if each.setting:
            found.indexes.setdefault(each.setting, []).append(len(found.messages))
        found.messages.append(each)
    return found


def _for_a_synth(messages: list[MidiMessage], timeline: Timeline) -> Iterator[MidiMessage]:
    """Move the *opening*, the settings before the first note, to the tick -1.

    They are then in force wherever the song is entered, so they are sent ahead of time, and not
    again when it loops. A reset after the last note has begun is left out for the same reason.
    """
    note_ticks = [
        tick
        for track in timeline.song.tracks
        for tick, note in zip(track.starts, track.notes, strict=False)
        if note.note is not None
    ]
    first_tick, last_tick = min(note_ticks, default=0), max(note_ticks, default=0)
    opening = {each.setting: each for each in messages if each.setting and each.tick <= first_tick}
    in_order = (each for each in messages if opening.get(each.setting) is each)
    yield from (each._replace(tick=-1) for each in in_order)
    for each in messages:
        is_closing_reset = each.setting == midi.RESET and each.tick > last_tick
        if not (each.setting and each.tick <= first_tick) and not is_closing_reset:
            yield each


def _status_of(message: MidiMessage) -> int:
    return (message.data or message.setting)[0]


def _is_sysex(message: MidiMessage) -> bool:
    return _status_of(message) == midi.SYSEX


def _channel_of(message: MidiMessage) -> int | None:
    status = _status_of(message)
    return status & midi.CHANNEL_BITS if status < midi.SYSEX else None


def _for_the_channel(track: Track) -> Iterator[MidiMessage]:
    for each in track.messages:
        status = _status_of(each)
        if status < midi.SYSEX and status & midi.KIND_BITS not in _FOR_ONE_KEY:
            yield each


def _moved(message: MidiMessage, channel: int) -> MidiMessage:
    if _channel_of(message) == channel:
        return message
    data, setting = (midi.on_channel(each, channel) for each in (message.data, message.setting))
    return message._replace(data=data, setting=setting)


def _transposed(message: MidiMessage, timeline: Timeline) -> MidiMessage:
    """Move the key that a message names, as a portamento control does, along with the notes."""
    if message.note_index is None:
        return message
    data = bytearray(message.data)
    data[message.note_index] = midi.into_note_range(
        data[message.note_index] + round(timeline.transpose)
    )
    return message._replace(data=bytes(data))


def _is_plain_controller(message: MidiMessage) -> bool:
    """Return whether a message sets a controller that does not select or reset anything."""
    if len(message.setting) != 2 or message.setting[0] & midi.KIND_BITS != midi.CONTROL_CHANGE:
        return False
    selectors = *midi.BANK_CONTROLLERS, *midi.PARAMETER_CONTROLLERS, *midi.DATA_CONTROLLERS
    return message.setting[1] < midi.ALL_SOUND_OFF and message.setting[1] not in selectors


def _turns_synth_down(message: MidiMessage) -> bool:
    return midi.master_volume_in(message.data) not in (None, midi.MAX_DATA)


def _aspect_of(message: MidiMessage) -> Aspects:
    if _turns_synth_down(message):
        return Aspects.CHANNEL
    status, *rest = message.setting or message.data
    kind = status & midi.KIND_BITS
    is_master_tuning = status == midi.SYSEX and rest[:1] + rest[2:] == [0x7F, 0x04, 0x03]
    is_tuning = midi.rpn_of(message.setting) in (midi.RPN_BEND_RANGE, midi.RPN_FINE_TUNING)
    if kind == midi.PITCH_BEND or is_tuning or is_master_tuning:
        return Aspects.PITCH
    if kind == midi.CONTROL_CHANGE:
        return _CONTROLLER_ASPECTS.get(rest[0], Aspects.NONE)
    return Aspects.PATCH if kind == midi.PROGRAM_CHANGE else Aspects.NONE
