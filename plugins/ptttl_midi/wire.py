"""What is on at the other end of the cable. After any steps, it can turn all of it off."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator
from typing import Any, NamedTuple

Message = tuple[int, ...]
Step = tuple[Any, ...]  # a time, one of the kinds below, and the arguments of that method of Wire

SETUP, KEEP, OFF, PULSE, ON, BEND = range(6)  # in their order at one instant
CENTRE = 8192
USUAL_BEND_RANGE = 2
PULSES_PER_BEAT = 24

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, WHEEL = 0x80, 0x90, 0xB0, 0xC0, 0xE0
POSITION, CLOCK, START, CONTINUE, STOP = 0xF2, 0xF8, 0xFA, 0xFB, 0xFC
VOLUME, PAN, SUSTAIN, ALL_SOUND_OFF, ALL_NOTES_OFF = 7, 10, 64, 120, 123


class Setup(NamedTuple):
    """How a track wants its channel, in the cable's numbers. None leaves the synth as it is."""

    channel: int
    program: int | None = None
    volume: int | None = None
    pan: int | None = None
    bend_range: int | None = None


class Wire:
    def __init__(self) -> None:
        self._held: dict[Hashable, tuple[int, int]] = {}  # voice: channel, note
        self._setups: dict[int, Setup] = {}
        self._wheels: dict[int, int] = {}
        self._played: set[int] = set()  # channels with a note since their last all-notes-off
        self._pulse: tuple[Hashable, int] | None = None  # the last one, while the clock runs
        self._methods: list[Any] = [self.setup, self.keep, self.off, self.pulse, self.on, self.bend]

    def take(self, step: Step) -> Iterator[Message]:
        messages: Iterator[Message] = self._methods[step[1]](*step[2:])
        return messages

    def setup(self, wanted: Setup) -> Iterator[Message]:
        channel = wanted.channel
        had = self._setups.get(channel, Setup(channel))
        if wanted == had and channel in self._setups:
            return
        now = Setup._make(old if new is None else new for old, new in zip(had, wanted, strict=True))
        self._setups[channel] = now
        if now.program is not None and now.program != had.program:
            yield PROGRAM | channel, now.program
        for control, old, new in ((VOLUME, had.volume, now.volume), (PAN, had.pan, now.pan)):
            if new is not None and new != old:
                yield CONTROL | channel, control, new
        if now.bend_range is not None and now.bend_range != had.bend_range:
            yield from _bend_range(channel, now.bend_range)
        yield from self._wheel(channel, CENTRE)

    def on(self, voice: Hashable, setup: Setup, note: int, velocity: int) -> Iterator[Message]:
        if voice in self._held:
            return
        yield from self.setup(setup)
        yield from self._wheel(setup.channel, CENTRE)
        sounding = (setup.channel, note) in self._held.values()
        self._held[voice] = setup.channel, note
        self._played.add(setup.channel)
        if not sounding:
            yield NOTE_ON | setup.channel, note, velocity

    def off(self, voice: Hashable) -> Iterator[Message]:
        held = self._held.pop(voice, None)
        if held and held not in self._held.values():
            yield NOTE_OFF | held[0], held[1], 64
            yield from self._wheel(held[0], CENTRE)

    def bend(self, voice: Hashable, value: int) -> Iterator[Message]:
        """The wheel moves a whole channel, so it answers only to a voice that is alone there."""
        held = self._held.get(voice)
        if held and sum(channel == held[0] for channel, _ in self._held.values()) == 1:
            yield from self._wheel(held[0], value)

    def keep(self, voices: Collection[Hashable], clock: bool, sweep: bool) -> Iterator[Message]:
        """End every other voice. With `sweep`, if none is left, send all-notes-off as well."""
        for voice in [voice for voice in self._held if voice not in voices]:
            yield from self.off(voice)
        if self._pulse and not clock:
            self._pulse = None
            yield (STOP,)
        while sweep and not self._held and self._played:
            yield CONTROL | self._played.pop(), ALL_NOTES_OFF, 0

    def pulse(self, turn: Hashable, number: int) -> Iterator[Message]:
        """A clock. After a jump it goes on at the next 16th: song positions are no finer."""
        if self._pulse == (turn, number):
            return
        if self._pulse and self._pulse != (turn, number - 1):
            self._pulse = None
            yield (STOP,)
        sixteenths, between = divmod(number, PULSES_PER_BEAT // 4)
        if self._pulse or not between:
            if not self._pulse and number:
                yield POSITION, sixteenths & 127, sixteenths >> 7 & 127
            if not self._pulse:
                yield (CONTINUE if number else START,)
            self._pulse = turn, number
        yield (CLOCK,)

    def restore(self) -> Iterator[Message]:
        """Once every note is off: leave the channels as they were found, as far as we can know."""
        for channel, setup in self._setups.items():
            yield WHEEL | channel, 0, CENTRE >> 7
            if setup.bend_range not in (None, USUAL_BEND_RANGE):
                yield from _bend_range(channel, USUAL_BEND_RANGE)
            yield CONTROL | channel, ALL_NOTES_OFF, 0

    def _wheel(self, channel: int, value: int) -> Iterator[Message]:
        if self._wheels.get(channel) != value:
            self._wheels[channel] = value
            yield WHEEL | channel, value & 127, value >> 7


def _bend_range(channel: int, semitones: int) -> Iterator[Message]:
    """RPN 0, and then no RPN, so that a later data entry changes nothing."""
    for control, value in ((101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127)):
        yield CONTROL | channel, control, value


def panic() -> Iterator[Message]:
    """Silence from any state. Some synths ignore all-notes-off, so every key is let go too."""
    for channel in range(16):
        for control in (SUSTAIN, ALL_SOUND_OFF, ALL_NOTES_OFF):
            yield CONTROL | channel, control, 0
        yield WHEEL | channel, 0, CENTRE >> 7
    yield from ((NOTE_OFF | channel, note, 64) for channel in range(16) for note in range(128))
