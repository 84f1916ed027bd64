"""The kinds of step: what is to be done on a MIDI port, and when.

In every step, `seconds` is its clock time, and `voice` is the `key` of a Voice. Steps are pickled
on their way to the sending process, so they hold only plain values. A new kind must be added to
`Step` below, and to `SynthState.messages_for`.
"""

from __future__ import annotations

from collections.abc import Hashable
from math import log2, pi, sin
from typing import NamedTuple, get_args

from ..protocol import BEND_CENTRE
from .pitch_range import RangeRule

TOLERANCE_SECONDS = 1e-6  # more than any rounding error in a time, and too short to hear

_HIGHEST_BEND = 2 * BEND_CENTRE - 1


class Patch(NamedTuple):
    """One of a synth's sounds, in the values that are sent. The default chooses none.

    Attributes:
        bank: The values of controllers 0 and 32, or of the first alone, or of neither.
        program: From 0 to 127, or None.
    """

    bank: tuple[int, ...] = ()
    program: int | None = None


class Setup(NamedTuple):
    """A channel's *set-up*: the settings that a track needs on it, which are sent before its notes.

    None means that the track does not set one. All are as they are sent: the channel is 0 to 15,
    the volume and pan are 0 to 127, and the bend range is in semitones. In the copy of a MIDI file,
    whose own program changes keep their places, `sends_patch` is False.
    """

    channel: int
    patch: Patch = Patch()
    volume: int | None = None
    pan: int | None = None
    bend_range: int | None = None
    sends_patch: bool = True


class RelativeVibrato(NamedTuple):
    """A vibrato whose depth is a fraction of the note's frequency. The default is no vibrato."""

    rate_hz: float = 0.0
    depth: float = 0.0
    delay_seconds: float = 0.0

    def semitones(self, age_seconds: float) -> float:
        """Return how far the vibrato moves the pitch, `age_seconds` after the note's start."""
        seconds = max(0.0, age_seconds - self.delay_seconds)
        return 12 * log2(1 + self.depth * sin(2 * pi * self.rate_hz * seconds))


class Pitch(NamedTuple):
    """How far a note is to be bent. The default is no bend.

    The vibrato is added only when the step is sent, so that its rate stays in Hz whatever tempo a
    leader sets.

    Attributes:
        semitones: The distance from the written note, without the vibrato.
        bend_range: The semitones that a full pitch bend gives on the channel.
        vibrato: The vibrato to add.
        key_offset: The semitones from the written note to the key that is played, which leaves the
            rest to the pitch bend.
    """

    semitones: float = 0.0
    bend_range: int = 1
    vibrato: RelativeVibrato = RelativeVibrato()
    key_offset: int = 0

    def bend_value(self, age_seconds: float) -> int:
        """Return the pitch bend to send, from 0 to 16383, `age_seconds` after the note's start."""
        if not self.bend_range:
            return BEND_CENTRE
        semitones = self.semitones - self.key_offset + self.vibrato.semitones(age_seconds)
        fraction = semitones / self.bend_range
        return min(max(round(BEND_CENTRE * (1 + fraction)), 0), _HIGHEST_BEND)


class RampPoint(NamedTuple):
    """Where a ramp of the player's transposition stands, and what one channel needs to follow it.

    Attributes:
        semitones: The transposition at this moment.
        goal: The transposition at the end of the ramp.
        own_bend: The most semitones by which the channel's notes are bent without the ramp.
        own_range: The channel's bend range without the ramp.
        range_rule: What decides whether that range can be widened.
    """

    semitones: float
    goal: float
    own_bend: float
    own_range: int
    range_rule: RangeRule


class Shift(NamedTuple):
    """The part of a ramp that a channel's pitch bend carries. See `bends.py`.

    Attributes:
        semitones: What is added to the notes' own bends.
        own_range: The bend range for which those were worked out.
        bend_range: The range that the channel needs for both together.
        has_fixed_range: Whether the synth has that range without being told.
    """

    semitones: float
    own_range: int
    bend_range: int
    has_fixed_range: bool

    def added_to(self, value: int) -> int:
        """Return the pitch bend to send in place of a note's own `value`."""
        own_semitones = (value / BEND_CENTRE - 1) * self.own_range
        return Pitch(own_semitones + self.semitones, self.bend_range).bend_value(0)


class Loudness(NamedTuple):
    """The levels that the player's controls give to a note. See `levels.py`.

    Attributes:
        levels: The level of each part on the channel, by its key, as the note starts.
        peak: The highest level that the note will need.
        joins_long_note: Whether it starts while a long note is held on its channel.
        seconds_left: How long it follows the levels. This is 0 for a note that keeps one level.
    """

    levels: dict[Hashable, float]
    peak: float
    joins_long_note: bool = False
    seconds_left: float = 0.0


class KeepOnly(NamedTuple):
    """A step that ends every sounding note but those of `voices`.

    Each batch of steps begins with one, which ends the notes that a control took out of the plan.

    Attributes:
        seconds: The step's clock time.
        voices: The keys of the voices that may go on sounding.
        parts: The keys of the parts that may go on sounding. The pedals of any other are lifted.
        clock_runs: Whether the MIDI clock that we send keeps running. If not, it gets a Stop.
        all_notes_off: Whether to send All Notes Off too, if no note is left sounding.
        centres_bends: Whether to centre every pitch bend, because the music has stopped.
    """

    seconds: float
    voices: frozenset[Hashable] = frozenset()
    parts: frozenset[Hashable] = frozenset()
    clock_runs: bool = False
    all_notes_off: bool = False
    centres_bends: bool = True


class Prepare(NamedTuple):
    """A step that sets a channel up ahead of its first note."""

    seconds: float
    setup: Setup


class SelectPatch(NamedTuple):
    """A step that gives a silent channel the patch of its next note, which needs time to load."""

    seconds: float
    channel: int
    patch: Patch


class SetController(NamedTuple):
    """A step that sets a controller. The value None means that the song no longer sets it."""

    seconds: float
    channel: int
    controller: int
    value: int | None


class SweepController(NamedTuple):
    """A step that sets a controller in the course of a sweep. Like a `Bend`, it can be left out."""

    seconds: float
    channel: int
    controller: int
    value: int | None


class AllControllers(NamedTuple):
    """A step that gives a channel the controller values, by number, that the song has at this time.

    It catches up with the changes that a seek or a loop has skipped, and undoes later ones.
    """

    seconds: float
    channel: int
    values: dict[int, int]


class SetLevels(NamedTuple):
    """A step that gives the notes that are held on a channel the levels of their parts, by key."""

    seconds: float
    channel: int
    levels: dict[Hashable, float]


class FadeLevels(SetLevels):
    """A `SetLevels` in the course of a fade. Like a `Bend`, it can be left out."""


class PassOn(NamedTuple):
    """A step that sends a message of a MIDI file. `data` and `setting` are a `MidiMessage`'s."""

    seconds: float
    data: bytes
    setting: bytes


class CatchUp(NamedTuple):
    """A step that gives the synth the settings that a MIDI file has made by this place.

    Attributes:
        seconds: The step's clock time.
        part: A key that changes at a seek or a new song, but not at a loop.
        settings: The data of each setting that is in force, in the order of the file.
    """

    seconds: float
    part: Hashable
    settings: dict[bytes, bytes]


class KeyUp(NamedTuple):
    """A step that lets go of a voice's key, while a pedal goes on holding its note."""

    seconds: float
    voice: Hashable


class KeyPressure(NamedTuple):
    """A step that sends the aftertouch of a voice's key."""

    seconds: float
    voice: Hashable
    value: int


class Resend(NamedTuple):
    """A step that sends a channel's set-up again, for a DAW that has connected since."""

    seconds: float
    channel: int


class NoteOff(NamedTuple):
    """A step that ends a voice's note, if it is sounding, and leaves its tail at `tail_pitch`.

    The *tail* is what the synth still sounds of a note after its note-off.
    """

    seconds: float
    voice: Hashable
    tail_pitch: Pitch | None = None


class LegatoOff(NamedTuple):
    """A step that ends a voice's note just after the next has begun, for a mono synth to glide."""

    seconds: float
    voice: Hashable


class HandOver(NamedTuple):
    """A step that lets the next voice keep the key that `old_voice` holds, with no new note-on.

    Attributes:
        seconds: The step's clock time.
        old_voice: The key of the voice that ends. If it is not sounding, nothing happens.
        voice: The key of the next voice.
        part: The key of that voice's part.
        semitones: How far its written note is above the old one's.
        pitch: The bend with which it starts.
    """

    seconds: float
    old_voice: Hashable
    voice: Hashable
    part: Hashable
    semitones: int
    pitch: Pitch


class Pulse(NamedTuple):
    """A step that sends one pulse of MIDI clock.

    Attributes:
        seconds: The step's clock time.
        run: A key that stays the same until a seek or a new `play`. In a pause it is None.
        number: The pulse's place in its run, from which the song position is worked out.
    """

    seconds: float
    run: Hashable
    number: int


class Announce(NamedTuple):
    """A step that sends Song Position, Start or Continue ahead of a clock pulse.

    It does nothing if the devices that follow us are already playing from the right place.

    Attributes:
        seconds: The step's clock time, which is a little before the pulse's.
        pulse: The pulse, which falls on a sixteenth note.
        starts: Whether to send Start or Continue. Otherwise only the Song Position is sent.
    """

    seconds: float
    pulse: Pulse
    starts: bool


class NoteOn(NamedTuple):
    """A step that starts a voice's note, unless it is sounding already.

    Attributes:
        seconds: The step's clock time.
        voice: The voice's key.
        part: The key of the voice's part, which tells one track's chord from two tracks' notes.
        setup: The channel, and the settings that it must have before the note starts.
        note: The MIDI note number, before `pitch.key_offset` is added. It may be out of range.
        velocity: Its velocity before the controls turn it down, up to 127.
        loudness: The levels that the controls give it.
        pitch: The bend with which the note starts.
        age_seconds: The time since the voice's start. It is 0 unless the note starts late.
        transpose: The semitones of the player's transposition that `note` includes. It is None for
            a drum.
        ramp: Where a ramp of that transposition stands, or None if it was last set at once.
    """

    seconds: float
    voice: Hashable
    part: Hashable
    setup: Setup
    note: int
    velocity: float
    loudness: Loudness
    pitch: Pitch
    age_seconds: float
    transpose: int | None = None
    ramp: RampPoint | None = None


class Retune(NamedTuple):
    """A step that moves all the sounding notes of a channel along a ramp of the transposition."""

    seconds: float
    channel: int
    point: RampPoint


class Bend(NamedTuple):
    """A step that changes the pitch of a sounding note, on another key if `pitch` says so."""

    seconds: float
    voice: Hashable
    pitch: Pitch


# Steps that fall on the same instant are sent in this order. A `HandOver` has to come before the
# `KeepOnly` of its batch, which would end the old voice.
Step = (
    HandOver
    | KeepOnly
    | SetLevels
    | NoteOff
    | CatchUp
    | PassOn
    | Prepare
    | SelectPatch
    | Resend
    | SetController
    | AllControllers
    | KeyUp
    | Announce
    | Pulse
    | NoteOn
    | LegatoOff
    | KeyPressure
    | Bend
    | Retune
    | SweepController
    | FadeLevels
)
_RANKS = {kind: rank for rank, kind in enumerate(get_args(Step))}


class PortStep(NamedTuple):
    """A step, and the index of the port that it is for, among those that the sender has open."""

    port: int
    step: Step

    @property
    def seconds(self) -> float:
        """The step's clock time."""
        return self.step.seconds

    def at(self, seconds: float) -> PortStep:
        """Return the same step at another time."""
        return PortStep(self.port, self.step._replace(seconds=seconds))


def rounded_time(seconds: float) -> float:
    """Round a time for comparison, so that a note's end equals the next note's start."""
    return round(seconds, 7)


def sending_order(step: Step) -> tuple[float, int]:
    """Return the key that sorts steps into the order of sending: by time, and then by kind."""
    return rounded_time(step.seconds), _RANKS[type(step)]
