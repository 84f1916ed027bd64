"""Turn the voices of a plan into timed steps. Live ports and MIDI files both use this.

The caller asks for one span of clock time after another, and each answer is a *batch*. A batch
does not depend on those before it, so after a control the caller simply asks again, with the new
plan. `SynthState` ignores a step that starts a note which is already sounding.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache
from math import ceil, floor, sqrt

from ptttl_play import Part, Plan, Timeline, Voice

from ..protocol import (
    CABLE_BYTES_PER_SECOND,
    MESSAGE_BYTES,
    NOTES,
    PULSES_PER_BEAT,
    into_note_range,
)
from .bends import SLOT_SECONDS, BentVoice, bend_steps, bent_voice, slot_of
from .channel_use import ChannelUse
from .pitch_range import UNBENT, pitch_range_of
from .route_log import RouteLog
from .routing import DRUMS, NoteGroup, Route, Routing, first_note_group
from .steps import (
    TOLERANCE_SECONDS,
    KeepOnly,
    NoteOff,
    NoteOn,
    Pitch,
    Prepare,
    Pulse,
    Resend,
    Setup,
    Step,
    in_order,
    rounded_time,
)

_SETUP_SECONDS_PER_BYTE = 1 / 2000  # set-ups need not hurry, so they take 64% of a DIN cable
_LONGEST_SETUP_SECONDS = 0.3  # enough for all sixteen channels, at that rate
_BEND_RANGE_MESSAGES = 6  # as many as `protocol.bend_range_messages` yields
_SHORTEST_REMAINDER_SECONDS = 0.02  # a note is started in its middle only if more is left of it
_NEGLIGIBLE_SEMITONES = 0.01  # a transposition that is rounded by no more gets no warning
_CACHED_ROUTINGS = 8  # each is for one song at one transposition


class Translator:
    """The maker of steps for one playback or one file.

    Args:
        routing: The caller's options for channels, programs and so on.
        warn: Called with a message whenever MIDI cannot do what the song asks. Messages repeat.
        port: The record of the port's channels. The translator claims those that it uses, with
            itself as the holder, and the caller releases them.
        clock: Whether to make pulses of MIDI clock.

    Attributes:
        sends_clock: The value of `clock`.
        pace: How many times faster than real time the plan's clock runs. An output that follows a
            leader keeps this up to date, so that the bends still fit the cable.
    """

    def __init__(
        self, routing: Routing, warn: Callable[[str], None], port: ChannelUse, clock: bool = False
    ) -> None:
        self._routing = routing
        self._warn = warn
        self._channel_use = port
        self.sends_clock = clock
        self.pace = 1.0
        self._route_log = RouteLog()
        self._cached_routes = lru_cache(_CACHED_ROUTINGS)(self._find_routes)

    def opening_steps(self, plan: Plan) -> list[Step]:
        """Return the steps that set the channels up. Their times are negative, and end at 0."""
        return [Prepare(time, setup) for time, setup in self._setups_before(plan, 0.0)]

    def resend_steps(self, plan: Plan, start: float, end: float) -> list[Step]:
        """Return the steps from `start` up to `end` that send the set-ups again for each loop.

        They are for a DAW that connected late. They come just before the song goes back, so that
        they do not delay the loop's first notes.
        """
        return [
            Resend(time, setup.channel)
            for loop_time in plan.loops(start, end + _LONGEST_SETUP_SECONDS)
            for time, setup in self._setups_before(plan, loop_time)
            if start <= time < end
        ]

    def steps(self, plan: Plan, start: float, end: float, changed: bool = False) -> list[Step]:
        """Return the notes, bends and clock pulses from `start` up to `end`, in order.

        The first step ends any sounding note that is not in `plan`. Pass `changed` if a control has
        just replaced the plan: the first step then also sends All Notes Off, if no note is left.
        """
        # The cable's budget is worked out for whole slots, so look at whole slots and trim later.
        slots_start = floor(start / SLOT_SECONDS) * SLOT_SECONDS
        slots_end = ceil(end / SLOT_SECONDS) * SLOT_SECONDS
        voices = self._voices_to_send(plan, slots_start - TOLERANCE_SECONDS, slots_end)
        pulses = self._pulses(plan, slots_start, slots_end + SLOT_SECONDS)
        bent_voices = self._bent_voices(plan, voices)
        notes = self._note_steps(voices, bent_voices, start)

        used_bytes = _bytes_by_slot(pulses, voices, bent_voices)
        if max(used_bytes.values(), default=0) > CABLE_BYTES_PER_SECOND * SLOT_SECONDS:
            self._warn("in places there are more notes than a MIDI cable can carry in time")
        bends = bend_steps(
            list(bent_voices.values()), used_bytes, start, end, pace=self.pace, warn=self._warn
        )

        steps = _trimmed([*pulses, *notes, *bends], start, end)
        clean_up = KeepOnly(
            start,
            voices=frozenset(
                voice.key for voice in voices if rounded_time(voice.end) > rounded_time(start)
            ),
            clock_runs=self.sends_clock and any(plan.parts(start, end)),
            all_notes_off=changed,
        )
        return in_order([clean_up, *steps])

    # Routes

    def _find_routes(self, timeline: Timeline, transpose: float) -> dict[NoteGroup, Route]:
        """Work out a song's routes, and claim their channels."""
        if self._routing.unwanted_drums(timeline):
            self._warn(
                "the drums are left out, as one melodic channel is given for all tracks; "
                "give each track a channel to send them"
            )
        with self._channel_use.lock:
            taken = self._channel_use.held_by_others(self)
            routes = self._routing.routes(timeline, transpose, taken)
            self._channel_use.claim(self, (route.setup.channel for route in routes.values()))
        self._route_log.describe(timeline, routes)
        return routes

    def _song_routes(self, part: Part) -> dict[NoteGroup, Route]:
        """Return the routes of the whole song that a part belongs to."""
        return self._cached_routes(part.timeline, part.transpose)

    def _route(self, voice: Voice) -> Route:
        return self._song_routes(voice.part)[_note_group(voice)]

    def _setups_before(self, plan: Plan, deadline: float) -> list[tuple[float, Setup]]:
        """Return each track's first set-up, timed so that the last has been sent by `deadline`."""
        timed = []
        time = deadline
        for part in reversed(list(plan.parts(deadline, deadline + TOLERANCE_SECONDS))):
            group = first_note_group(part.timeline, part.track)
            route = self._song_routes(part).get(group) if group else None
            if route:
                time -= MESSAGE_BYTES * _message_count(route.setup) * _SETUP_SECONDS_PER_BYTE
                timed.append((time, route.setup))
        return timed[::-1]

    # Notes and pulses

    def _voices_to_send(self, plan: Plan, start: float, end: float) -> list[Voice]:
        """Return the plan's voices in a span, without those that are left out or silent."""
        return [
            voice
            for voice in plan.voices(start, end)
            if _note_group(voice) in self._song_routes(voice.part) and _velocity_scale(voice) > 0
        ]

    def _pulses(self, plan: Plan, start: float, end: float) -> list[Pulse]:
        if not self.sends_clock:
            return []
        return [Pulse(*pulse) for pulse in plan.clock(start, end, PULSES_PER_BEAT)]

    def _note_steps(
        self, voices: list[Voice], bent_voices: dict[Hashable, BentVoice], start: float
    ) -> list[Step]:
        """Return a note-off for each voice, and a note-on for each that is worth starting.

        A voice that began before `start` may not be sounding, as after a pause, so it is started
        at `start`. A drum is not started again, as that would be a second hit.
        """
        steps: list[Step] = []
        for voice in voices:
            steps.append(NoteOff(voice.end, voice.key))
            is_new = rounded_time(voice.start) >= rounded_time(start)
            enough_is_left = voice.end - start > _SHORTEST_REMAINDER_SECONDS
            if is_new or (enough_is_left and not voice.instrument.drums):
                time = max(voice.start, start)
                steps.append(self._note_on(voice, time, bent_voices.get(voice.key)))
        return steps

    def _note_on(self, voice: Voice, clock_seconds: float, bent: BentVoice | None) -> NoteOn:
        route = self._route(voice)
        return NoteOn(
            seconds=clock_seconds,
            voice=voice.key,
            part=voice.part.key,
            setup=route.setup,
            note=self._note_number(voice, route.setup.channel, bent),
            velocity=max(1, round(route.velocity * _velocity_scale(voice))),  # 0 means note-off
            pitch=bent.pitch(clock_seconds) if bent else Pitch(),
            age_seconds=clock_seconds - voice.start,
        )

    def _note_number(self, voice: Voice, channel: int, bent: BentVoice | None) -> int:
        """Return the MIDI note to send for a voice, from 0 to 127."""
        note = voice.note  # transposed already, unless the song itself makes it a drum
        if not voice.instrument.drums:
            transpose = voice.part.timeline.transpose + voice.part.transpose
            if channel == DRUMS:
                note -= round(transpose)  # on this channel the number picks a drum
            elif abs(transpose - round(transpose)) > _NEGLIGIBLE_SEMITONES:
                self._warn("on MIDI, a transposition is rounded to whole semitones")
        if bent:
            note += bent.note_offset
        if note not in NOTES:
            self._warn("notes outside MIDI's range are moved into it by octaves")
            note = into_note_range(note)
        return note

    # Pitch bend

    def _bent_voices(self, plan: Plan, voices: list[Voice]) -> dict[Hashable, BentVoice]:
        """Return, by key, the voices that need pitch bend and have their channel to themselves."""
        bending = [voice for voice in voices if _needs_bend(voice)]
        if not bending:
            return {}
        overlapped = self._overlapped_keys(plan, voices, bending)
        bent_voices = {}
        track_counts: dict[Hashable, int] = {}  # cached by part, as a song can have many routes
        for voice in bending:
            if voice.key in overlapped:
                self._warn(
                    "a vibrato or slide is left out where it would bend another track's note"
                )
                continue
            part = voice.part
            if part.key not in track_counts:
                track_counts[part.key] = self._count_bending_tracks(part)
            bent_voices[voice.key] = bent_voice(
                voice,
                bend_range=self._route(voice).bend_range,
                bending_tracks=track_counts[part.key],
                warn=self._warn,
            )
        return bent_voices

    def _count_bending_tracks(self, part: Part) -> int:
        return len({group.track for group, route in self._song_routes(part).items() if route.bends})

    def _overlapped_keys(
        self, plan: Plan, voices: list[Voice], bending: list[Voice]
    ) -> set[Hashable]:
        """Return the keys of the voices that another track overlaps on their channel."""
        on_shared_channels = [voice for voice in bending if self._route(voice).shared]
        if on_shared_channels:
            # The overlap can lie anywhere in a note, so look outside this batch as well.
            start = min(voice.start for voice in on_shared_channels)
            end = max(voice.end for voice in on_shared_channels)
            around = self._voices_to_send(plan, start, end)
            voices = list({voice.key: voice for voice in [*around, *voices]}.values())
        by_channel = defaultdict(list)
        for voice in voices:
            by_channel[self._route(voice).setup.channel].append(voice)
        return {voice.key for sharing in by_channel.values() for voice in _overlapping(sharing)}


def _note_group(voice: Voice) -> NoteGroup:
    return NoteGroup(voice.part.track, voice.written.instrument)


def _needs_bend(voice: Voice) -> bool:
    return bool(voice.vibrato) or pitch_range_of(voice.written, voice.instrument) != UNBENT


def _trimmed(steps: list[Step], start: float, end: float) -> list[Step]:
    start, end = rounded_time(start), rounded_time(end)
    return [step for step in steps if start <= rounded_time(step.seconds) < end]


def _message_count(setup: Setup) -> int:
    """Return how many messages it takes to set up a channel that has not been used yet."""
    count = 1  # to centre the pitch bend
    count += sum(value is not None for value in (setup.program, setup.volume, setup.pan))
    if setup.bend_range is not None:
        count += _BEND_RANGE_MESSAGES
    return count


def _bytes_by_slot(
    pulses: list[Pulse], voices: list[Voice], bent_voices: dict[Hashable, BentVoice]
) -> Counter[int]:
    """Count the bytes in each slot that cannot be thinned out: those of pulses and of notes."""
    used = Counter(slot_of(pulse.seconds) for pulse in pulses)  # a pulse is one byte
    for voice in voices:
        start_bytes = end_bytes = MESSAGE_BYTES
        if bent := bent_voices.get(voice.key):
            end_bytes += MESSAGE_BYTES  # the bend is centred after the note-off
            if bent.pitch(voice.start).semitones:
                start_bytes += MESSAGE_BYTES  # a bend comes before the note-on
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


def _velocity_scale(voice: Voice) -> float:
    """Return the factor, from 0 to 1, by which controls and the note's level scale its velocity.

    A velocity cannot change during a note, so the track's level is read at the note's middle. If
    it is 0 there, it is read at the note's end, so that a note is not lost to a late unmute.
    """
    part = voice.part
    middle = (voice.start + voice.end) / 2
    controls = part.level(middle) or part.level(voice.end - TOLERANCE_SECONDS)
    # A written level is an amplitude, and a synth's amplitude goes with the velocity squared.
    return controls * sqrt(voice.written.level)
