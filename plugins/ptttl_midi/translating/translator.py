"""Turn the voices of a plan into timed steps. Live ports and MIDI files both use this.

The caller asks for one *span* of clock time after another, each from a start up to, but not
including, an end. Each answer is a *batch*. A batch does not depend on those before it, so after a
control the caller simply asks again, with the new plan. `SynthState` ignores a step that starts a
note which is already sounding.

A `Translator` works for one port, and `PortTranslators` merges the batches of a playback's ports.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from math import ceil, floor

from ptttl_play import Plan, Voice

from ..protocol import BEND_CENTRE, CABLE_BYTES_PER_SECOND, MESSAGE_BYTES, NOTES, PULSES_PER_BEAT
from .bends import (
    BentVoice,
    bend_voices,
    is_bent_at_its_end,
    is_pitched,
    needs_bend,
    ramp_point,
    ramp_steps,
)
from .budget import SLOT_SECONDS, glide_steps, slot_of
from .channel_state import Leftovers
from .controllers import controller_changes, controller_states
from .hand_overs import hand_overs
from .levels import Levels, is_ever_heard
from .passing import key_steps, message_steps
from .port_routes import Destination, RouteCache, shared_channel_warning
from .routing import DRUMS, Routing
from .setups import opening_steps, patch_steps, resend_steps
from .steps import (
    TOLERANCE_SECONDS,
    KeepOnly,
    LegatoOff,
    Loudness,
    NoteOff,
    NoteOn,
    Pitch,
    PortStep,
    Pulse,
    SetController,
    Step,
    rounded_time,
    sending_order,
)

_SHORTEST_REMAINDER_SECONDS = 0.02  # a note is started in its middle only if more is left of it
_NEGLIGIBLE_SEMITONES = 0.01  # a transposition that is rounded by no more gets no warning
_TAIL_SECONDS = 2.0  # a synth cannot be asked how long its notes take to die away


class Translator:
    """The maker of steps for one port of a playback, or for one file.

    Args:
        routing: The caller's options for channels, programs and so on.
        warn: Called with a message whenever MIDI cannot do what the song asks. Messages repeat.
        port: Where the steps go.
        clock: Whether to make pulses of MIDI clock.

    Attributes:
        port: The value of `port`.
        routes: The routes of the songs so far. They hold their channels until the caller releases
            them.
        pace: How many times faster than real time the plan's clock runs. An output that follows a
            leader keeps this up to date, so that the bends still fit the cable.
    """

    def __init__(
        self, routing: Routing, warn: Callable[[str], None], port: Destination, clock: bool = False
    ) -> None:
        self._warn = warn
        self._sends_clock = clock
        self.port = port
        self.routes = RouteCache(routing, port, warn)
        self.pace = 1.0

    def opening_steps(self, plan: Plan) -> list[Step]:
        """Return the steps that set the channels up. Their times are negative."""
        return opening_steps(plan, self.routes, bool(self.port.channel_use.leftovers))

    def steps(self, plan: Plan, start: float, end: float, changed: bool = False) -> list[Step]:
        """Return the notes, bends, controllers and clock pulses from `start` up to `end`, in order.

        The first step ends any sounding note that is not in `plan`. Pass `changed` if a control has
        just replaced the plan: the first step then also sends All Notes Off, if no note is left.
        """
        # The cable's budget is worked out for whole slots, so look at whole slots and trim later.
        slots_start = floor(start / SLOT_SECONDS) * SLOT_SECONDS - TOLERANCE_SECONDS
        slots_end = ceil(end / SLOT_SECONDS) * SLOT_SECONDS
        voices = self._voices_to_send(plan, slots_start, slots_end)
        pulses = self._pulses(plan, slots_start, slots_end + SLOT_SECONDS)
        bent_voices = self._bent_voices(plan, voices, slots_start, slots_end)
        changes, sweeps = controller_changes(plan, self.routes, slots_start, slots_end)
        ramp_ends, ramps = ramp_steps(voices, self.routes, self._warn)
        levels = Levels(plan, self.routes, voices, slots_start, slots_end)
        level_steps, fades = levels.steps(start)

        used_bytes = _bytes_by_slot(pulses, changes, voices, bent_voices)
        if changed:  # a game may change a volume in every frame
            used_bytes[slot_of(start)] += MESSAGE_BYTES * len(level_steps)
        if max(used_bytes.values(), default=0) > CABLE_BYTES_PER_SECOND * SLOT_SECONDS:
            self._warn("in places there are more notes than a MIDI cable can carry in time")
        glides = [glide for bent in bent_voices.values() if (glide := bent.glide)]
        glides += sweeps + ramps + fades
        steps = [
            *patch_steps(plan, self.routes, start, end, changed),
            *message_steps(plan, self.routes, start, end),
            *key_steps(voices, self.routes, start, end),
            *changes,
            *controller_states(plan, self.routes, start, end),
            *pulses,
            *ramp_ends,
            *level_steps,
            *hand_overs(voices, bent_voices, self.routes),
            *self._note_steps(voices, bent_voices, levels, start),
            *glide_steps(glides, used_bytes, start, end, pace=self.pace, warn=self._warn),
        ]
        self._check_stingers(voices)
        clean_up = self._clean_up(plan, voices, start, end, changed)
        return sorted([clean_up, *_trimmed(steps, start, end)], key=sending_order)

    def tail_seconds(self, plan: Plan) -> float:
        """Return how long after the plan's end a bent note may still be dying away.

        The pitch bend must not be centred until then. The plan must have an end.
        """
        start = plan.end - _TAIL_SECONDS
        voices = self._voices_to_send(plan, start, plan.end)
        bent_voices = self._bent_voices(plan, voices, start, plan.end)
        by_end = sorted(voices, key=lambda voice: voice.end)
        last_voices = {self.routes.route(voice).setup.channel: voice for voice in by_end}
        bent_ends = [
            voice.end
            for voice in last_voices.values()
            if is_bent_at_its_end(voice, bent_voices.get(voice.key), self.routes.route(voice))
        ]
        return max(bent_ends, default=start) - start

    def _clean_up(
        self, plan: Plan, voices: list[Voice], start: float, end: float, changed: bool
    ) -> KeepOnly:
        """Return the step with which a batch begins."""
        parts = list(plan.parts(start, start + TOLERANCE_SECONDS))
        # A note that ends just at `start` is left to its own step, which may make it legato. After
        # a control it is not, as that is how a stop or a seek ends a note.
        ended_by = start + TOLERANCE_SECONDS if changed else start - TOLERANCE_SECONDS
        return KeepOnly(
            start,
            voices=frozenset(voice.key for voice in voices if voice.end > ended_by),
            parts=frozenset(part.key for part in parts if part.silent_from > start),
            clock_runs=self._sends_clock
            and any(not part.is_stinger for part in plan.parts(start, end)),
            all_notes_off=changed,
            centres_bends=changed and not parts,
        )

    def _check_stingers(self, voices: list[Voice]) -> None:
        """Warn where a stinger cannot be kept apart from the music."""
        if not any(voice.part.is_stinger for voice in voices):
            return
        channels: dict[bool, set[int]] = {True: set(), False: set()}  # by `is_stinger`
        for voice in voices:
            channels[voice.part.is_stinger].add(self.routes.route(voice).setup.channel)
        for channel in sorted(channels[True] & channels[False] - {DRUMS}):
            self._warn(shared_channel_warning(channel))

    # Notes and pulses

    def _voices_to_send(self, plan: Plan, start: float, end: float) -> list[Voice]:
        """Return the plan's voices in a span, without those that are left out or silent."""
        return [
            voice
            for voice in plan.voices(start, end)
            if self.routes.sends(voice) and self.routes.velocity(voice) and is_ever_heard(voice)
        ]

    def _pulses(self, plan: Plan, start: float, end: float) -> list[Pulse]:
        if not self._sends_clock:
            return []
        return [Pulse(*pulse) for pulse in plan.clock(start, end, PULSES_PER_BEAT)]

    def _note_steps(
        self,
        voices: list[Voice],
        bent_voices: dict[Hashable, BentVoice],
        levels: Levels,
        start: float,
    ) -> list[Step]:
        """Return a note-off for each voice, and a note-on for each that is worth starting.

        A voice that began before `start` may not be sounding, as after a pause, so it is started
        at `start`. A drum is not started again, as that would be a second hit.
        """
        steps: list[Step] = []
        starts = {(voice.part.key, rounded_time(voice.start)) for voice in voices}
        for voice in voices:
            bent = bent_voices.get(voice.key)
            if (voice.part.key, rounded_time(voice.end)) not in starts:  # a rest follows
                steps.append(NoteOff(voice.end, voice.key, bent.tail_pitch if bent else None))
            elif voice.legato and not voice.instrument.drums:
                steps.append(LegatoOff(voice.end, voice.key))
            else:
                steps.append(NoteOff(voice.end, voice.key))
            steps += bent.key_changes if bent else []
            is_new = rounded_time(voice.start) >= rounded_time(start)
            enough_is_left = voice.end - start > _SHORTEST_REMAINDER_SECONDS
            if is_new or (enough_is_left and not voice.instrument.drums):
                time = max(voice.start, start)
                loudness = levels.loudness(voice, time)
                if loudness.peak:
                    steps.append(self._note_on(voice, time, bent, loudness))
        return steps

    def _note_on(
        self, voice: Voice, clock_seconds: float, bent: BentVoice | None, loudness: Loudness
    ) -> NoteOn:
        route = self.routes.route(voice)
        note = self._note_number(voice, route.setup.channel, bent)
        transpose = ramp = None
        if is_pitched(voice, route):
            assert voice.written.note is not None
            transpose = note - voice.written.note - round(voice.part.timeline.transpose)
            ramp = ramp_point(voice.part, route, clock_seconds)
        return NoteOn(
            seconds=clock_seconds,
            voice=voice.key,
            part=voice.part.key,
            setup=route.setup,
            note=note,
            velocity=self.routes.velocity(voice),
            loudness=loudness,
            pitch=bent.pitch(clock_seconds) if bent else Pitch(),
            age_seconds=clock_seconds - voice.start,
            transpose=transpose,
            ramp=ramp,
        )

    def _note_number(self, voice: Voice, channel: int, bent: BentVoice | None) -> int:
        """Return the MIDI note that a voice is bent from, and warn if its keys are out of range."""
        note = voice.note  # transposed already, unless the song itself makes it a drum
        if not voice.instrument.drums:
            ramp = voice.part.transpose_ramp
            # Only what the key carries is rounded. Pitch bend sends a ramp exactly.
            key_semitones = voice.part.timeline.transpose + (
                ramp.new if ramp.start == ramp.end else 0
            )
            if channel == DRUMS:
                assert voice.written.note is not None
                note = voice.written.note  # on this channel the number picks a drum
            elif abs(key_semitones - round(key_semitones)) > _NEGLIGIBLE_SEMITONES:
                self._warn("on MIDI, a transposition is rounded to whole semitones")
        key_offsets = [strike.key_offset for strike in bent.strikes] if bent else [0]
        if any(note + offset not in NOTES for offset in key_offsets):
            self._warn("notes outside MIDI's range are moved into it by octaves")
        return note

    # Pitch bend

    def _bent_voices(
        self, plan: Plan, voices: list[Voice], start: float, end: float
    ) -> dict[Hashable, BentVoice]:
        """Return, by key, the voices that need pitch bend and have their channel to themselves."""
        bending = [voice for voice in voices if needs_bend(voice, self.routes)]
        if not bending:
            return {}
        overlapped = self._overlapped_keys(plan, voices, bending)
        return bend_voices(voices, overlapped, self.routes, start, end, self._warn)

    def _overlapped_keys(
        self, plan: Plan, voices: list[Voice], bending: list[Voice]
    ) -> set[Hashable]:
        """Return the keys of the voices that another track overlaps on their channel."""
        on_shared_channels = [voice for voice in bending if self.routes.route(voice).shared]
        if on_shared_channels:
            # The overlap can lie anywhere in a note, so look outside this batch as well.
            start = min(voice.start for voice in on_shared_channels)
            end = max(voice.end for voice in on_shared_channels)
            around = self._voices_to_send(plan, start, end)
            voices = list({voice.key: voice for voice in [*around, *voices]}.values())
        by_channel = defaultdict(list)
        for voice in voices:
            by_channel[self.routes.route(voice).setup.channel].append(voice)
        return {voice.key for sharing in by_channel.values() for voice in _overlapping(sharing)}


class PortTranslators:
    """A translator for each port of a playback, whose steps are merged onto one time line.

    Args:
        translators: The translators, in the order of the sender's ports.
        virtual_port: The index of the port that is virtual, or None. Only there are the set-ups
            sent again, for a DAW that has connected since. A synth would drop a note for them.
    """

    def __init__(self, translators: list[Translator], virtual_port: int | None) -> None:
        self._translators = translators
        self.virtual_port = virtual_port

    @property
    def pace(self) -> float:
        """The value of each `Translator.pace`."""
        return self._translators[0].pace

    @pace.setter
    def pace(self, pace: float) -> None:
        for translator in self._translators:
            translator.pace = pace

    @property
    def uses_patches(self) -> bool:
        """Whether any song so far has chosen a program or a bank."""
        return any(translator.routes.uses_patches for translator in self._translators)

    @property
    def leftovers(self) -> list[Leftovers]:
        """For each port, the settings that earlier playbacks have left off their defaults."""
        return [translator.port.channel_use.leftovers for translator in self._translators]

    def opening_steps(self, plan: Plan) -> list[PortStep]:
        """Return the steps that set up the channels of every port. Their times are negative."""
        return _merged(translator.opening_steps(plan) for translator in self._translators)

    def steps(self, plan: Plan, start: float, end: float, changed: bool = False) -> list[PortStep]:
        """Return a batch for all the ports, in order. See `Translator.steps`.

        It closes with a step that ends every note. The next batch replaces that, so it is sent only
        if no batch comes, as after Ctrl-Z.
        """
        by_port = [translator.steps(plan, start, end, changed) for translator in self._translators]
        if self.virtual_port is not None:
            routes = self._translators[self.virtual_port].routes
            by_port[self.virtual_port] += resend_steps(plan, routes, start, end)
        return _merged([*steps, KeepOnly(end, all_notes_off=True)] for steps in by_port)

    def tail_seconds(self, plan: Plan) -> float:
        """Return the longest `Translator.tail_seconds` of any port."""
        return max(translator.tail_seconds(plan) for translator in self._translators)

    def release_channels(self, leftovers: list[Leftovers]) -> None:
        """Free the playback's channels, and record what it leaves on each port."""
        for translator, left in zip(self._translators, leftovers, strict=True):
            translator.port.channel_use.release(translator.routes, left)


def _merged(steps_by_port: Iterable[list[Step]]) -> list[PortStep]:
    """Merge the ports' steps, so that notes that are due together follow each other directly."""
    steps = [PortStep(port, step) for port, steps in enumerate(steps_by_port) for step in steps]
    return sorted(steps, key=lambda each: sending_order(each.step))


def _trimmed(steps: list[Step], start: float, end: float) -> list[Step]:
    start, end = rounded_time(start), rounded_time(end)
    return [step for step in steps if start <= rounded_time(step.seconds) < end]


def _bytes_by_slot(
    pulses: list[Pulse],
    changes: list[SetController],
    voices: list[Voice],
    bent_voices: dict[Hashable, BentVoice],
) -> Counter[int]:
    """Count the bytes in each slot that cannot be thinned out."""
    used = Counter(slot_of(pulse.seconds) for pulse in pulses)  # a pulse is one byte
    for change in changes:
        used[slot_of(change.seconds)] += MESSAGE_BYTES
    for voice in voices:
        start_bytes = end_bytes = MESSAGE_BYTES
        if bent := bent_voices.get(voice.key):
            end_bytes += MESSAGE_BYTES  # a bend for the tail, or for the next note
            if bent.pitch(voice.start).bend_value(0) != BEND_CENTRE:
                start_bytes += MESSAGE_BYTES  # a bend comes before the note-on
            for change_of_key in bent.key_changes:
                used[slot_of(change_of_key.seconds)] += 3 * MESSAGE_BYTES  # a bend, an on, an off
        used[slot_of(voice.start)] += start_bytes
        used[slot_of(voice.end)] += end_bytes
    return used


def _overlapping(voices: list[Voice]) -> Iterator[Voice]:
    """Yield the voices that sound at the same time as one of another track."""
    ends_by_part: dict[Hashable, float] = {}  # when each part that is sounding falls silent
    alone: list[Voice] = []  # the sounding voices that have not been overlapped so far
    for voice in sorted(voices, key=lambda voice: voice.start):
        now = voice.start + TOLERANCE_SECONDS
        if voice.end <= now:
            continue
        part = voice.part.key
        ends_by_part = {each: end for each, end in ends_by_part.items() if end > now}
        ends_by_part[part] = max(voice.end, ends_by_part.get(part, now))
        alone = [each for each in alone if each.end > now] + [voice]
        if len(ends_by_part) > 1:
            yield from alone
            alone = []
