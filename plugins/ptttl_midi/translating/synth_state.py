"""Turn steps into MIDI messages, and remember the state in which they leave the synth.

A synth cannot be asked which notes are on, or how its channels are set, so we keep our own record.
With it we send only what changes, and can end every note after any sequence of steps.

A `voice` here is the key of one note, and a `part` is the key of its track. "The clock" is the MIDI
clock that we send with `--clock`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from .. import protocol as midi
from ..protocol import Message
from .steps import Bend, KeepOnly, NoteOff, NoteOn, Pitch, Prepare, Pulse, Resend, Setup, Step

# Stands for a program that an earlier playback left. It equals no real one, so a change is sent.
_UNKNOWN_PROGRAM = -1


class _SoundingNote(NamedTuple):
    channel: int
    note: int
    part: Hashable
    start_seconds: float  # when its voice began, in the same kind of time as `now_seconds`


class SynthState:
    """A record of what one playback has sent to a synth.

    The methods return iterators of messages, and the record changes as those are consumed. So the
    caller must send every message before it asks for more.

    Args:
        programmed: The channels that an earlier playback left on a program other than the default.
    """

    def __init__(self, programmed: Iterable[int] = ()) -> None:
        self._sounding: dict[Hashable, _SoundingNote] = {}  # by voice
        self._interrupted: set[Hashable] = set()  # voices that must not be started again
        self._programmed_earlier = set(programmed)  # until we set the channel up
        self._setups: dict[int, Setup] = {}  # by channel
        self._bend_values: dict[int, int] = {}  # by channel
        self._played_channels: set[int] = set()  # with a note since their last All Notes Off
        self._last_pulse: Pulse | None = None  # None before our Start, and after our Stop

    @property
    def programmed(self) -> frozenset[int]:
        """The channels that this playback or an earlier one has left off the default program."""
        own = (
            setup.channel
            for setup in self._setups.values()
            if setup.program not in (None, midi.DEFAULT_PROGRAM)
        )
        return frozenset(self._programmed_earlier.union(own))

    @property
    def is_below_default_volume(self) -> bool:
        """Whether a channel is below the default volume, so that a reset would make it louder."""
        volumes = (setup.volume for setup in self._setups.values())
        return any(volume is not None and volume < midi.DEFAULT_VOLUME for volume in volumes)

    def messages_for(self, step: Step, now_seconds: float) -> Iterator[Message]:
        """Return the messages that carry out a step, which may be none.

        `now_seconds` is when the step is sent: the real time for a port, or the step's own time for
        a file. Vibrato is timed by it, so that its rate does not change with an external tempo.
        """
        match step:
            case KeepOnly():
                return self._keep_only(step)
            case Prepare():
                return self._set_up(step.setup)
            case Resend():
                return self._resend(step.channel)
            case NoteOff():
                self._interrupted.discard(step.voice)
                return self._note_off(step.voice)
            case Pulse():
                return self._pulse(step)
            case NoteOn():
                return self._note_on(step, now_seconds)
            case Bend():
                return self._bend(step, now_seconds)

    def silence(self, all_notes_off: bool = False) -> Iterator[Message]:
        """End every note and stop our clock. With `all_notes_off`, send that controller too."""
        self._interrupted.clear()
        return self._keep_only(KeepOnly(0.0, voices=frozenset(), all_notes_off=all_notes_off))

    def interrupt(self) -> Iterator[Message]:
        """End every note because the device that we follow has stopped, and send All Notes Off.

        These notes do not start again when playback resumes. After `silence` they may.
        """
        self._interrupted.update(self._sounding)
        return self._keep_only(KeepOnly(0.0, voices=frozenset(), all_notes_off=True))

    def release_channels(self) -> Iterator[Message]:
        """Reset the pitch bend and the bend range of each channel used, and send All Notes Off.

        This is for the end of a playback, once every note has had its note-off.
        """
        for channel, setup in self._setups.items():
            yield midi.fourteen_bit_message(midi.PITCH_BEND | channel, midi.BEND_CENTRE)
            if setup.bend_range not in (None, midi.DEFAULT_BEND_RANGE):
                yield from midi.bend_range_messages(channel, midi.DEFAULT_BEND_RANGE)
            yield midi.CONTROL_CHANGE | channel, midi.ALL_NOTES_OFF, 0

    def restore_volume_and_pan(self) -> Iterator[Message]:
        """Set each volume and pan that we changed back to General MIDI's default."""
        for setup in self._setups.values():
            yield from _setup_changes(setup, setup._replace(volume=None, pan=None))

    def _set_up(self, wanted: Setup) -> Iterator[Message]:
        channel = wanted.channel
        program = _UNKNOWN_PROGRAM if channel in self._programmed_earlier else None
        current = self._setups.get(channel, Setup(channel, program))
        if wanted.bend_range is None:  # this track never bends, so the channel keeps its range
            wanted = wanted._replace(bend_range=current.bend_range)
        self._programmed_earlier.discard(channel)
        self._setups[channel] = wanted
        yield from _setup_changes(current, wanted)
        if channel not in self._bend_values:
            yield from self._set_bend(channel, midi.BEND_CENTRE)

    def _resend(self, channel: int) -> Iterator[Message]:
        if channel in self._setups:
            yield from _setup_changes(Setup(channel), self._setups[channel])

    def _note_on(self, step: NoteOn, now_seconds: float) -> Iterator[Message]:
        if step.voice in self._sounding or step.voice in self._interrupted:
            return
        channel = step.setup.channel
        yield from self._set_up(step.setup)
        pitch = step.pitch if self._is_alone_on(channel, step.part) else Pitch()  # unbent
        yield from self._set_bend(channel, pitch.bend_value(step.age_seconds))

        holders = self._parts_holding(channel, step.note)
        self._sounding[step.voice] = _SoundingNote(
            channel, step.note, step.part, start_seconds=now_seconds - step.age_seconds
        )
        self._played_channels.add(channel)
        # A track that repeats its own note starts it again. A unison of two tracks is one note.
        if step.part in holders:
            yield midi.NOTE_OFF | channel, step.note, midi.RELEASE_VELOCITY
        if step.part in holders or not holders:
            yield midi.NOTE_ON | channel, step.note, step.velocity

    def _note_off(self, voice: Hashable) -> Iterator[Message]:
        """End a voice. Its note goes on for as long as another voice holds the same one."""
        ended = self._sounding.pop(voice, None)
        if ended and not self._parts_holding(ended.channel, ended.note):
            yield midi.NOTE_OFF | ended.channel, ended.note, midi.RELEASE_VELOCITY
            if all(other.channel != ended.channel for other in self._sounding.values()):
                yield from self._set_bend(ended.channel, midi.BEND_CENTRE)

    def _bend(self, step: Bend, now_seconds: float) -> Iterator[Message]:
        """Bend a note, unless another track is sounding on its channel and would be bent too."""
        sounding = self._sounding.get(step.voice)
        if sounding and self._is_alone_on(sounding.channel, sounding.part):
            age_seconds = now_seconds - sounding.start_seconds
            yield from self._set_bend(sounding.channel, step.pitch.bend_value(age_seconds))

    def _keep_only(self, step: KeepOnly) -> Iterator[Message]:
        for voice in [voice for voice in self._sounding if voice not in step.voices]:
            yield from self._note_off(voice)
        if not step.clock_runs:
            yield from self._stop_clock()
        if step.all_notes_off and not self._sounding:
            while self._played_channels:
                yield midi.CONTROL_CHANGE | self._played_channels.pop(), midi.ALL_NOTES_OFF, 0

    def _pulse(self, pulse: Pulse) -> Iterator[Message]:
        """Send a clock pulse, after any Stop, Song Position, Start or Continue that it needs.

        The pulses of one `run` are numbered in a row, until a seek. A break in the numbers stops
        the song on the devices that follow us, and `_start_clock` starts it at the new position.
        """
        if last := self._last_pulse:
            same_run = last.run == pulse.run
            if same_run and pulse.number <= last.number:  # it was planned twice, and is sent
                return
            if not same_run or pulse.number != last.number + 1:
                yield from self._stop_clock()
        if self._last_pulse:  # the song is running on those devices
            self._last_pulse = pulse
        elif pulse.run is not None:  # in a pause the pulses go on, but the song stays stopped
            yield from self._start_clock(pulse)
        yield (midi.CLOCK,)

    def _start_clock(self, pulse: Pulse) -> Iterator[Message]:
        """Start the song if `pulse` falls on a sixteenth note, as a song position is no finer."""
        sixteenths, pulses_past = divmod(pulse.number, midi.PULSES_PER_SIXTEENTH)
        if pulses_past:
            return
        if sixteenths:
            yield midi.fourteen_bit_message(midi.SONG_POSITION, sixteenths)
            yield (midi.CONTINUE,)
        else:
            yield (midi.START,)
        self._last_pulse = pulse

    def _stop_clock(self) -> Iterator[Message]:
        if self._last_pulse:
            self._last_pulse = None
            yield (midi.STOP,)

    def _parts_holding(self, channel: int, note: int) -> set[Hashable]:
        return {
            each.part
            for each in self._sounding.values()
            if each.channel == channel and each.note == note
        }

    def _is_alone_on(self, channel: int, part: Hashable) -> bool:
        return all(each.part == part for each in self._sounding.values() if each.channel == channel)

    def _set_bend(self, channel: int, value: int) -> Iterator[Message]:
        if self._bend_values.get(channel) != value:
            self._bend_values[channel] = value
            yield midi.fourteen_bit_message(midi.PITCH_BEND | channel, value)


def _setup_changes(current: Setup, wanted: Setup) -> Iterator[Message]:
    """Yield the messages that take a channel from one set-up to another.

    A program, volume or pan that we had set, and that is no longer wanted, goes back to its
    default. One that we never set is left as the user has it on the synth.
    """
    channel = wanted.channel
    control_change = midi.CONTROL_CHANGE | channel
    for first_bytes, old, new, default in (
        ((midi.PROGRAM_CHANGE | channel,), current.program, wanted.program, midi.DEFAULT_PROGRAM),
        ((control_change, midi.VOLUME), current.volume, wanted.volume, midi.DEFAULT_VOLUME),
        ((control_change, midi.PAN), current.pan, wanted.pan, midi.DEFAULT_PAN),
    ):
        never_set = old is None and new is None
        value = default if new is None else new
        if not never_set and value != old:
            yield (*first_bytes, value)
    if wanted.bend_range not in (None, current.bend_range):
        yield from midi.bend_range_messages(channel, wanted.bend_range)
