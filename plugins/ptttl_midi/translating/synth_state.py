"""Turn steps into MIDI messages, and remember the state in which they leave the synth.

A synth cannot be asked which notes are on, or how its channels are set, so we keep our own record.
With it we send only what changes, and can end every note after any sequence of steps. The notes are
recorded here, each channel's settings in `channel_state.py`, and our clock in `clock_state.py`.

A `voice` here is the key of one note, and a `part` is the key of its track.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from .. import protocol as midi
from ..protocol import Message
from .bends import split_ramp
from .channel_state import ChannelState, Leftovers
from .clock_state import ClockState
from .levels import gain_for, level_to_carry, loudness_to_strike_again
from .passed_settings import Settings, changes, default_of
from .steps import (
    AllControllers,
    Announce,
    Bend,
    CatchUp,
    HandOver,
    KeepOnly,
    KeyPressure,
    KeyUp,
    LegatoOff,
    Loudness,
    NoteOff,
    NoteOn,
    PassOn,
    Pitch,
    Prepare,
    Pulse,
    RampPoint,
    Resend,
    Retune,
    SelectPatch,
    SetController,
    SetLevels,
    Step,
    SweepController,
)


class _SoundingNote(NamedTuple):
    channel: int
    note: int
    key_offset: int
    key: int  # the sum of those two, moved into MIDI's range
    velocity: int
    carried: float  # the level that the velocity includes: see `levels.py`
    was_struck_again: bool  # to make it louder
    part: Hashable
    start_seconds: float  # when its voice began, in the same kind of time as `now_seconds`
    transpose: int | None  # the player's semitones that `note` includes, or None for a drum
    key_is_up: bool = False  # so that only a pedal holds it


class SynthState:
    """A record of what one playback has sent to one port.

    The methods return iterators of messages, and the record changes as those are consumed. So the
    caller must send every message before it asks for more.

    Args:
        leftovers: The settings that earlier playbacks left off their defaults.
    """

    def __init__(self, leftovers: Leftovers = frozenset()) -> None:
        self._sounding: dict[Hashable, _SoundingNote] = {}  # by voice
        self._earlier_leftovers = leftovers
        self._channels: dict[int, ChannelState] = {}  # those that this playback has used
        self._played_channels: set[int] = set()  # with a note since their last All Notes Off
        self._clock = ClockState()
        self._passed: Settings = {}  # by the messages of a MIDI file
        self._caught_up_part: Hashable = None

    @property
    def leftovers(self) -> Leftovers:
        """The settings that this playback or an earlier one has left off their defaults."""
        untouched = (each for each in self._earlier_leftovers if each[0] not in self._channels)
        return frozenset(untouched).union(*(each.leftovers for each in self._channels.values()))

    @property
    def is_turned_down(self) -> bool:
        """Whether a channel is below the default volume, so that a reset would make it louder."""
        return any(channel.is_turned_down for channel in self._channels.values())

    def messages_for(self, step: Step, now_seconds: float) -> Iterator[Message]:
        """Return the messages that carry out a step, which may be none.

        `now_seconds` is when the step is sent: the real time for a port, or the step's own time for
        a file. Vibrato is timed by it, so that its rate does not change with an external tempo.
        """
        match step:
            case NoteOn():
                return self._note_on(step, now_seconds)
            case NoteOff():
                return self._note_off(step.voice, step.tail_pitch)
            case LegatoOff():
                return self._legato_off(step.voice)
            case Pulse():
                return self._clock.pulse(step)
            case Announce():
                return self._clock.announce(step)
            case Bend():
                return self._bend(step, now_seconds)
            case Retune():
                return self._retune(step.channel, step.point)
            case SetLevels():
                return self._set_levels(step.channel, step.levels)
            case HandOver():
                return self._hand_over(step, now_seconds)
            case KeepOnly():
                return self._keep_only(step)
            case Prepare():
                return self._channel(step.setup.channel).set_up(step.setup)
            case SelectPatch():
                return self._select_patch(step)
            case Resend():
                return self._resend(step.channel)
            case SetController() | SweepController():
                return self._channel(step.channel).set_controller(step.controller, step.value)
            case AllControllers():
                return self._channel(step.channel).set_all_controllers(step.values)
            case PassOn():
                return self._pass_on(step.setting, step.data)
            case CatchUp():
                return self._catch_up(step)
            case KeyUp():
                return self._key_up(step.voice)
            case KeyPressure():
                return self._key_pressure(step)

    def silence(self, all_notes_off: bool = False) -> Iterator[Message]:
        """End every note, lift the pedals, centre the bends and stop our clock.

        With `all_notes_off`, send that controller too.
        """
        return self._keep_only(KeepOnly(0.0, all_notes_off=all_notes_off))

    def release_channels(self) -> Iterator[Message]:
        """Reset the pitch bend and the bend range of each channel used, and send All Notes Off.

        This is for the end of a playback, once every note has had its note-off.
        """
        for channel in self._channels.values():
            yield from channel.lift_pedals()
            yield from channel.release()

    def reset_controllers(self) -> Iterator[Message]:
        """Reset the controllers that must not outlast a playback, such as the volume."""
        for channel in self._channels.values():
            yield from channel.reset_controllers()
        for setting in list(self._passed):
            # A bank stays with its program, and `release_channels` has reset the bend range.
            is_bank = setting[0] < midi.SYSEX and setting[-1] in midi.BANK_CONTROLLERS
            is_range = midi.rpn_of(setting) == midi.RPN_BEND_RANGE
            if default_of(setting) and not (is_bank or is_range):
                yield from self._pass_on(setting, b"")

    def _channel(self, number: int) -> ChannelState:
        if number not in self._channels:
            self._channels[number] = ChannelState(number, self._earlier_leftovers)
        return self._channels[number]

    def _pass_on(self, setting: bytes, data: bytes) -> Iterator[Message]:
        """Send a message of a MIDI file, or with no data, undo its setting."""
        if data:
            if setting:
                self._passed[setting] = data
            yield from self._send_passed(data)
        elif setting in self._passed and (default := default_of(setting)) is not None:
            if self._passed.pop(setting) != default and default:
                yield from self._send_passed(default)
            if setting[0] < midi.SYSEX:
                yield from self._channel(setting[0] & midi.CHANNEL_BITS).take_back(setting)

    def _send_passed(self, data: bytes) -> Iterator[Message]:
        if data[0] < midi.SYSEX:
            yield from self._channel(data[0] & midi.CHANNEL_BITS).pass_on(data)
            return
        yield tuple(data)
        if midi.reset_standard(data):
            self._passed, self._earlier_leftovers = {midi.RESET: data}, frozenset()
            self._channels = {number: old.after_reset() for number, old in self._channels.items()}

    def _catch_up(self, step: CatchUp) -> Iterator[Message]:
        may_reset, self._caught_up_part = step.part != self._caught_up_part, step.part
        for setting, data in changes(self._passed, step.settings, may_reset):
            yield from self._pass_on(setting, data)

    def _key_up(self, voice: Hashable) -> Iterator[Message]:
        note = self._sounding.get(voice)
        if note and not note.key_is_up:
            self._sounding[voice] = note._replace(key_is_up=True)
            if not self._parts_holding(note.channel, note.key):
                yield midi.NOTE_OFF | note.channel, note.key, midi.RELEASE_VELOCITY

    def _key_pressure(self, step: KeyPressure) -> Iterator[Message]:
        if note := self._sounding.get(step.voice):
            yield midi.KEY_PRESSURE | note.channel, note.key, step.value

    def _select_patch(self, step: SelectPatch) -> Iterator[Message]:
        if self._is_silent(step.channel):
            yield from self._channel(step.channel).select_patch(step.patch)

    def _resend(self, channel: int) -> Iterator[Message]:
        if channel in self._channels:
            yield from self._channels[channel].resend()

    def _note_on(self, step: NoteOn, now_seconds: float) -> Iterator[Message]:
        number = step.setup.channel
        if step.ramp:  # even if this note is sounding, as a control may have changed the ramp
            yield from self._retune(number, step.ramp)
        sounding = self._sounding.get(step.voice)
        loudness: Loudness | None = step.loudness
        if sounding:
            loudness = loudness_to_strike_again(
                step.loudness, sounding.carried, is_second_time=sounding.was_struck_again
            )
        if not loudness:
            return
        yield from self._note_off(step.voice)
        channel = self._channel(number)
        yield from channel.set_up(step.setup)
        pitch_note, transpose = step.note, step.transpose
        if transpose is not None:
            key_semitones, shift = transpose, None
            if step.ramp:
                key_semitones, shift = split_ramp(step.ramp, self._key_semitones(number, step.ramp))
            yield from channel.set_shift(shift)
            pitch_note, transpose = step.note - transpose + key_semitones, key_semitones
        pitch = step.pitch if self._is_alone_on(number, step.part) else Pitch()  # unbent
        yield from channel.bend(pitch.bend_value(step.age_seconds))
        carried = level_to_carry(
            loudness,
            step.part,
            channel.gain,
            channel.last_carried,
            now_seconds - channel.last_note_seconds,
        )
        notes = [*self._carried_on(number), (step.part, carried)]
        yield from channel.set_gain(gain_for(loudness.levels, notes))
        channel.record_note(step.part, carried, loudness.levels, now_seconds)
        self._played_channels.add(number)
        note = _SoundingNote(
            channel=number,
            note=pitch_note,
            key_offset=pitch.key_offset,
            key=midi.into_note_range(pitch_note + pitch.key_offset),
            velocity=max(1, round(midi.scaled(step.velocity, carried))),  # 0 means note-off
            carried=carried,
            was_struck_again=sounding is not None,
            part=step.part,
            start_seconds=now_seconds - step.age_seconds,
            transpose=transpose,
        )
        yield from self._press(step.voice, note)

    def _hand_over(self, step: HandOver, now_seconds: float) -> Iterator[Message]:
        if step.old_voice not in self._sounding or step.voice in self._sounding:
            return
        old = self._sounding.pop(step.old_voice)
        self._sounding[step.voice] = old._replace(
            note=old.note + step.semitones,
            key_offset=old.key_offset - step.semitones,
            part=step.part,
            # After a transition it is still the same note, so its vibrato runs on.
            start_seconds=now_seconds if step.part == old.part else old.start_seconds,
        )
        self._channels[old.channel].last_part = step.part
        yield from self._bend(Bend(step.seconds, step.voice, step.pitch), now_seconds)

    def _press(self, voice: Hashable, note: _SoundingNote) -> Iterator[Message]:
        holders = self._parts_holding(note.channel, note.key)
        self._sounding[voice] = note
        # A track that repeats its own note starts it again. A unison of two tracks is one note.
        if note.part in holders:
            yield midi.NOTE_OFF | note.channel, note.key, midi.RELEASE_VELOCITY
        if note.part in holders or not holders:
            yield midi.NOTE_ON | note.channel, note.key, note.velocity

    def _note_off(self, voice: Hashable, tail_pitch: Pitch | None = None) -> Iterator[Message]:
        """End a voice. Its note goes on for as long as another voice holds the same one.

        The pitch bend is not centred, as the synth goes on sounding the note while it dies away.
        """
        ended = self._sounding.pop(voice, None)
        if ended and not self._parts_holding(ended.channel, ended.key):
            if not ended.key_is_up:
                yield midi.NOTE_OFF | ended.channel, ended.key, midi.RELEASE_VELOCITY
            if tail_pitch and self._is_silent(ended.channel):
                value = tail_pitch._replace(key_offset=ended.key_offset).bend_value(0)
                yield from self._channels[ended.channel].bend(value)
            if not self._sounding:  # not before, as some synths treat all channels as one
                for channel in self._channels.values():
                    yield from channel.cut_tails(at_most_gain=0)

    def _legato_off(self, voice: Hashable) -> Iterator[Message]:
        """End a voice, and let the note that has just taken its place decide the expression."""
        if ended := self._sounding.get(voice):
            yield from self._note_off(voice)
            yield from self._set_levels(ended.channel, self._channels[ended.channel].levels)

    def _set_levels(self, number: int, levels: dict[Hashable, float]) -> Iterator[Message]:
        if notes := self._carried_on(number):
            self._channels[number].levels = levels
            yield from self._channels[number].set_gain(gain_for(levels, notes))

    def _carried_on(self, channel: int) -> list[tuple[Hashable, float]]:
        notes = self._sounding.values()
        return [(each.part, each.carried) for each in notes if each.channel == channel]

    def _bend(self, step: Bend, now_seconds: float) -> Iterator[Message]:
        """Bend a note, unless another track is sounding on its channel and would be bent too."""
        sounding = self._sounding.get(step.voice)
        if not sounding or not self._is_alone_on(sounding.channel, sounding.part):
            return
        age_seconds = now_seconds - sounding.start_seconds
        yield from self._channels[sounding.channel].bend(step.pitch.bend_value(age_seconds))
        if step.pitch.key_offset != sounding.key_offset:
            yield from self._change_key(
                step.voice, sounding._replace(key_offset=step.pitch.key_offset)
            )

    def _retune(self, number: int, point: RampPoint) -> Iterator[Message]:
        """Bend a channel's notes to a point of a ramp, on other keys if the bend has run out."""
        notes = self._transposed_notes(number)
        if not notes:
            return
        key_semitones, shift = split_ramp(point, self._key_semitones(number, point))
        yield from self._channels[number].set_shift(shift)
        yield from self._channels[number].bend_again()
        for voice, transpose in notes.items():
            if transpose != key_semitones:
                old = self._sounding[voice]
                moved = old._replace(
                    note=old.note - transpose + key_semitones, transpose=key_semitones
                )
                yield from self._change_key(voice, moved)

    def _key_semitones(self, channel: int, point: RampPoint) -> int:
        """Return the transposition of a channel's sounding keys, or else the nearest to `point`."""
        return next(iter(self._transposed_notes(channel).values()), round(point.semitones))

    def _transposed_notes(self, channel: int) -> dict[Hashable, int]:
        """Return the `transpose` of each voice that sounds on a channel, without the drums."""
        return {
            voice: each.transpose
            for voice, each in self._sounding.items()
            if each.channel == channel and each.transpose is not None
        }

    def _change_key(self, voice: Hashable, moved: _SoundingNote) -> Iterator[Message]:
        """Move a sounding voice to the key that the `note` and `key_offset` of `moved` give."""
        # The new key goes down before the old one comes up, so that a mono synth plays legato.
        # Meanwhile the old one is on record under another name, in case the port fails.
        old_voice = (voice, "old key")
        self._sounding[old_voice] = self._sounding[voice]
        key = midi.into_note_range(moved.note + moved.key_offset)
        yield from self._press(voice, moved._replace(key=key, key_is_up=False))
        yield from self._note_off(old_voice)

    def _keep_only(self, step: KeepOnly) -> Iterator[Message]:
        for voice in [voice for voice in self._sounding if voice not in step.voices]:
            channel = self._sounding[voice].channel
            yield from self._note_off(voice)
            if self._is_silent(channel):  # a control has cut the note off, in mid-bend perhaps
                yield from self._channels[channel].lift_pedals()
                yield from self._channels[channel].centre_bend()
        if not step.clock_runs:
            yield from self._clock.stop()
        for state in self._channels.values():
            part_has_gone = state.last_part is not None and state.last_part not in step.parts
            if part_has_gone or not step.parts:
                yield from state.lift_pedals()
            if step.centres_bends:
                yield from state.centre_bend()
        if step.all_notes_off and not self._sounding:
            while self._played_channels:
                yield midi.CONTROL_CHANGE | self._played_channels.pop(), midi.ALL_NOTES_OFF, 0

    def _parts_holding(self, channel: int, key: int) -> set[Hashable]:
        return {
            each.part
            for each in self._sounding.values()
            if each.channel == channel and each.key == key and not each.key_is_up
        }

    def _is_alone_on(self, channel: int, part: Hashable) -> bool:
        return all(each.part == part for each in self._sounding.values() if each.channel == channel)

    def _is_silent(self, channel: int) -> bool:
        return all(each.channel != channel for each in self._sounding.values())
