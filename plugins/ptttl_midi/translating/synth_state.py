"""What is on at the other end of the cable. After any steps, it can turn all of it off."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from .. import protocol as midi
from ..protocol import Message
from .steps import Bend, KeepOnly, NoteOff, NoteOn, Pitch, Prepare, Pulse, Resend, Setup, Step

_SOME_PROGRAM = -1  # one of ours, from an earlier playback


class _Held(NamedTuple):
    channel: int
    note: int
    part: Hashable
    struck_seconds: float


class SynthState:
    """`programmed` are the channels on which an earlier playback has left a program."""

    def __init__(self, programmed: Iterable[int] = ()) -> None:
        self._held: dict[Hashable, _Held] = {}  # by voice
        self._interrupted: set[Hashable] = set()  # voices that are not to be struck again
        self._inherited = set(programmed)
        self._setups: dict[int, Setup] = {}
        self._wheels: dict[int, int] = {}
        self._played: set[int] = set()  # channels with a note since their last all-notes-off
        self._pulse: Pulse | None = None  # the last one, while the clock runs

    @property
    def programmed(self) -> frozenset[int]:
        """The channels that are left on a program of ours."""
        own = (setup.channel for setup in self._setups.values() if setup.program)
        return frozenset(self._inherited.union(own))

    @property
    def turned_down(self) -> bool:
        """Whether `restore` makes some channel louder."""
        volumes = (setup.volume for setup in self._setups.values())
        return any(volume is not None and volume < midi.USUAL_VOLUME for volume in volumes)

    def messages_for(self, step: Step, now_seconds: float) -> Iterator[Message]:
        """The messages for a step. A vibrato goes by `now_seconds`, whatever the tempo does."""
        match step:
            case KeepOnly():
                return self._keep(step)
            case Prepare():
                return self._set_up(step.setup)
            case Resend():
                return self._resend(step.channel)
            case NoteOff():
                self._interrupted.discard(step.voice)
                return self._off(step.voice)
            case Pulse():
                return self._clock(step)
            case NoteOn():
                return self._on(step, now_seconds)
            case Bend():
                return self._bend(step, now_seconds)

    def silence(self, all_notes_off: bool = False) -> Iterator[Message]:
        """End every note, and the clock."""
        self._interrupted.clear()
        return self._keep(KeepOnly(0.0, all_notes_off=all_notes_off))

    def interrupt(self) -> Iterator[Message]:
        """The same, and what is left of those notes is not played when time goes on."""
        self._interrupted.update(self._held)
        return self._keep(KeepOnly(0.0, all_notes_off=True))

    def release_channels(self) -> Iterator[Message]:
        """Once every note is off: centre the wheels, and give them their usual range."""
        for channel, setup in self._setups.items():
            yield midi.fourteen_bits(midi.WHEEL | channel, midi.WHEEL_CENTRE)
            if setup.bend_range not in (None, midi.USUAL_BEND_RANGE):
                yield from midi.bend_range(channel, midi.USUAL_BEND_RANGE)
            yield midi.CONTROL | channel, midi.ALL_NOTES_OFF, 0

    def restore(self) -> Iterator[Message]:
        """Put back each volume and pan that was changed."""
        for setup in self._setups.values():
            yield from _changes(setup, setup._replace(volume=None, pan=None))

    def _set_up(self, wanted: Setup) -> Iterator[Message]:
        channel = wanted.channel
        program = _SOME_PROGRAM if channel in self._inherited else None
        had = self._setups.get(channel, Setup(channel, program))
        if wanted.bend_range is None:  # a range does no harm to a track that never bends
            wanted = wanted._replace(bend_range=had.bend_range)
        self._inherited.discard(channel)
        self._setups[channel] = wanted
        yield from _changes(had, wanted)
        if channel not in self._wheels:
            yield from self._wheel(channel, midi.WHEEL_CENTRE)

    def _resend(self, channel: int) -> Iterator[Message]:
        if channel in self._setups:
            yield from _changes(Setup(channel), self._setups[channel])

    def _on(self, step: NoteOn, now_seconds: float) -> Iterator[Message]:
        if step.voice in self._held or step.voice in self._interrupted:
            return
        channel = step.setup.channel
        yield from self._set_up(step.setup)
        pitch = step.pitch if self._has_to_itself(channel, step.part) else Pitch()
        yield from self._wheel(channel, pitch.wheel(step.age_seconds))
        holders = {held.part for held in self._holders(channel, step.note)}
        self._held[step.voice] = _Held(
            channel, step.note, step.part, now_seconds - step.age_seconds
        )
        self._played.add(channel)
        # A track strikes its own key again. A unison with another track is one note.
        if step.part in holders:
            yield midi.NOTE_OFF | channel, step.note, 64
        if step.part in holders or not holders:
            yield midi.NOTE_ON | channel, step.note, step.velocity

    def _off(self, voice: Hashable) -> Iterator[Message]:
        held = self._held.pop(voice, None)
        if held and not self._holders(held.channel, held.note):
            yield midi.NOTE_OFF | held.channel, held.note, 64
            if all(other.channel != held.channel for other in self._held.values()):
                yield from self._wheel(held.channel, midi.WHEEL_CENTRE)

    def _bend(self, step: Bend, now_seconds: float) -> Iterator[Message]:
        """The wheel moves a whole channel, so it answers only to a track that is alone there."""
        held = self._held.get(step.voice)
        if held and self._has_to_itself(held.channel, held.part):
            yield from self._wheel(
                held.channel, step.pitch.wheel(now_seconds - held.struck_seconds)
            )

    def _keep(self, step: KeepOnly) -> Iterator[Message]:
        for voice in [voice for voice in self._held if voice not in step.voices]:
            yield from self._off(voice)
        if not step.clock_runs:
            yield from self._stop_clock()
        while step.all_notes_off and not self._held and self._played:
            yield midi.CONTROL | self._played.pop(), midi.ALL_NOTES_OFF, 0

    def _clock(self, pulse: Pulse) -> Iterator[Message]:
        """After a jump it goes on at the next 16th: song positions are no finer."""
        if last := self._pulse:
            if last.take == pulse.take and pulse.number <= last.number:  # it was planned twice
                return
            if (last.take, last.number + 1) != (pulse.take, pulse.number):
                yield from self._stop_clock()
        if pulse.take is None:
            yield (midi.CLOCK,)
            return
        sixteenths, between = divmod(pulse.number, midi.PULSES_PER_SIXTEENTH)
        if not self._pulse and not between:
            if sixteenths:
                yield midi.fourteen_bits(midi.POSITION, sixteenths)
            yield (midi.CONTINUE if sixteenths else midi.START,)
        if self._pulse or not between:
            self._pulse = pulse
        yield (midi.CLOCK,)

    def _stop_clock(self) -> Iterator[Message]:
        if self._pulse:
            self._pulse = None
            yield (midi.STOP,)

    def _holders(self, channel: int, note: int) -> list[_Held]:
        return [
            held for held in self._held.values() if (held.channel, held.note) == (channel, note)
        ]

    def _has_to_itself(self, channel: int, part: Hashable) -> bool:
        return all(held.part == part for held in self._held.values() if held.channel == channel)

    def _wheel(self, channel: int, value: int) -> Iterator[Message]:
        if self._wheels.get(channel) != value:
            self._wheels[channel] = value
            yield midi.fourteen_bits(midi.WHEEL | channel, value)


def _changes(had: Setup, wanted: Setup) -> Iterator[Message]:
    """What we had set and is no longer wanted goes back. What we never set is left alone."""
    channel = wanted.channel
    for start, old, new, usual in (
        ((midi.PROGRAM | channel,), had.program, wanted.program, midi.USUAL_PROGRAM),
        ((midi.CONTROL | channel, midi.VOLUME), had.volume, wanted.volume, midi.USUAL_VOLUME),
        ((midi.CONTROL | channel, midi.PAN), had.pan, wanted.pan, midi.USUAL_PAN),
    ):
        value = usual if new is None else new
        if old != new and old != value:
            yield (*start, value)
    if wanted.bend_range not in (None, had.bend_range):
        yield from midi.bend_range(channel, wanted.bend_range)
