"""From a plan to timed steps for the wire: the one translation, for ports and for files."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache
from math import ceil, floor, sqrt

from ptttl_play import Part, Plan, Timeline, Voice

from ..protocol import CABLE_BYTES_PER_SECOND, PULSES_PER_BEAT, into_note_range
from .bends import SLOT_SECONDS, Bender, bender, bends, slot_of
from .channel_use import ChannelUse
from .pitch_range import Reach, reach_of
from .routing import DRUMS, Route, Routing, Section
from .steps import (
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
    instant,
)

_BYTE_SECONDS = 1 / 2000  # the pace of what need not hurry: 64% of a DIN cable
_LONGEST_SETUP_SECONDS = 0.3  # of all sixteen channels, at that pace
_NOT_WORTH_STRIKING_SECONDS = 0.02  # left of a note that is entered in the middle


class Translator:
    """For one playback, which takes its channels in `port`."""

    def __init__(
        self, routing: Routing, warn: Callable[[str], None], port: ChannelUse, clock: bool = False
    ) -> None:
        self._routing, self._warn, self._port = routing, warn, port
        self.sends_clock = clock
        self.pace = 1.0  # how much faster than real time the plan's time goes by
        self._routes = lru_cache(8)(self._find_routes)

    def opening(self, plan: Plan) -> list[Step]:
        """The steps that ready the channels, timed so as to end at 0."""
        return [Prepare(time, setup) for time, setup in self._setups_before(plan, 0.0)]

    def reminders(self, plan: Plan, start: float, end: float) -> list[Step]:
        """The set-up again, ahead of each loop so as not to delay its first notes."""
        return [
            Resend(time, setup.channel)
            for loop in plan.loops(start, end + _LONGEST_SETUP_SECONDS)
            for time, setup in self._setups_before(plan, loop)
            if start <= time < end
        ]

    def steps(self, plan: Plan, start: float, end: float, changed: bool = False) -> list[Step]:
        """All from `start` up to `end`. They begin by ending any note that is not in the plan."""
        low = floor(start / SLOT_SECONDS) * SLOT_SECONDS
        high = ceil(end / SLOT_SECONDS) * SLOT_SECONDS
        voices = [each for each in plan.voices(low - 1e-6, high) if self._is_sent(each)]
        pulses = plan.clock(low, high + SLOT_SECONDS, PULSES_PER_BEAT) if self.sends_clock else []
        steps: list[Step] = [Pulse(*pulse) for pulse in pulses]
        used_bytes = Counter(slot_of(pulse.seconds) for pulse in steps)
        benders = self._benders(plan, voices)
        for voice in voices:
            own = benders.get(voice.key)
            used_bytes[slot_of(voice.start)] += 6 if own and own.pitch(voice.start).semitones else 3
            used_bytes[slot_of(voice.end)] += 6 if own else 3
            steps.append(NoteOff(voice.end, voice.key))
            enough_is_left = voice.end - start > _NOT_WORTH_STRIKING_SECONDS
            if instant(voice.start) >= instant(start) or (
                enough_is_left and not voice.instrument.drums
            ):
                steps.append(self._on(voice, max(voice.start, start), own))
        if max(used_bytes.values(), default=0) > CABLE_BYTES_PER_SECOND * SLOT_SECONDS:
            self._warn("in places there are more notes than a MIDI cable can carry in time")
        steps += bends(list(benders.values()), used_bytes, start, end, self.pace, self._warn)
        steps = [step for step in steps if instant(start) <= instant(step.seconds) < instant(end)]
        staying = frozenset(each.key for each in voices if instant(each.end) > instant(start))
        clock_runs = self.sends_clock and any(plan.parts(start, end))
        return in_order([KeepOnly(start, staying, clock_runs, all_notes_off=changed), *steps])

    def _find_routes(self, timeline: Timeline, transpose: float) -> dict[Section, Route]:
        if self._routing.unwanted_drums(timeline):
            self._warn(
                "the drums are left out, as one melodic channel is given for all tracks; "
                "give each track a channel to send them"
            )
        with self._port.lock:
            routes = self._routing.routes(timeline, transpose, self._port.held_by_others(self))
            self._port.take(self, (route.setup.channel for route in routes.values()))
        return routes

    def _routes_around(self, part: Part) -> dict[Section, Route]:
        return self._routes(part.timeline, part.transpose)

    def _route(self, voice: Voice) -> Route:
        return self._routes_around(voice.part)[Section(voice.part.track, voice.written.instrument)]

    def _is_sent(self, voice: Voice) -> bool:
        section = Section(voice.part.track, voice.written.instrument)
        return section in self._routes_around(voice.part) and _level(voice) > 0

    def _setups_before(self, plan: Plan, deadline: float) -> list[tuple[float, Setup]]:
        """Each track's first set-up, with the time to send it so that all are through in time."""
        timed, time = [], deadline
        for part in reversed(list(plan.parts(deadline, deadline + 1e-6))):
            notes = (
                note for note in part.timeline.song.tracks[part.track] if note.note is not None
            )
            first = next(notes, None)
            if first and (
                route := self._routes_around(part).get(Section(part.track, first.instrument))
            ):
                setup = route.setup
                messages = 5 * bool(setup.bend_range) + sum(each is not None for each in setup)
                time -= 3 * messages * _BYTE_SECONDS
                timed.append((time, setup))
        return timed[::-1]

    def _on(self, voice: Voice, time: float, bender: Bender | None) -> NoteOn:
        route, note = self._route(voice), voice.note
        shift = (
            0 if voice.instrument.drums else voice.part.timeline.transpose + voice.part.transpose
        )
        if route.setup.channel == DRUMS:
            note -= round(shift)  # here it picks the drum
        elif abs(shift - round(shift)) > 0.01:
            self._warn("on MIDI, a transposition is rounded to whole semitones")
        note += bender.key_offset if bender else 0
        if note not in range(128):
            self._warn("notes outside MIDI's range are moved into it by octaves")
            note = into_note_range(note)
        velocity = max(1, round(route.velocity * _level(voice)))
        pitch = bender.pitch(time) if bender else Pitch()
        return NoteOn(
            time, voice.key, voice.part.key, route.setup, note, velocity, pitch, time - voice.start
        )

    def _benders(self, plan: Plan, voices: list[Voice]) -> dict[Hashable, Bender]:
        bending = [
            voice
            for voice in voices
            if voice.vibrato or reach_of(voice.written, voice.instrument) != Reach(0, 0)
        ]
        crowded = self._crowded(plan, voices, bending) if bending else set()
        found, track_counts = {}, dict[Hashable, int]()
        for voice in bending:
            if voice.key in crowded:
                self._warn(
                    "a vibrato or slide is left out where it would bend another track's note"
                )
                continue
            if (part := voice.part.key) not in track_counts:
                routes = self._routes_around(voice.part).items()
                track_counts[part] = len({key.track for key, route in routes if route.bends})
            bend_range = self._route(voice).bend_range
            found[voice.key] = bender(voice, bend_range, track_counts[part], self._warn)
        return found

    def _crowded(self, plan: Plan, near: list[Voice], bending: list[Voice]) -> set[Hashable]:
        """Return the keys of the voices that another track overlaps on their channel."""
        # On a shared channel the overlap can lie anywhere in a note, so also outside `near`.
        if shared := [voice for voice in bending if self._route(voice).shared]:
            start, end = min(v.start for v in shared), max(v.end for v in shared)
            around = {v.key: v for v in plan.voices(start, end) if self._is_sent(v)}
            near = list((around | {voice.key: voice for voice in near}).values())
        by_channel = defaultdict(list)
        for voice in near:
            by_channel[self._route(voice).setup.channel].append(voice)
        return {voice.key for voices in by_channel.values() for voice in _overlapping(voices)}


def _overlapping(voices: list[Voice]) -> Iterator[Voice]:
    """Yield the voices that sound at the same time as one of another track."""
    last_ends: dict[Hashable, float] = {}  # of the tracks that are sounding
    alone: list[Voice] = []  # so far; those that still sound are all of one track
    for voice in sorted(voices, key=lambda voice: voice.start):
        now, track = voice.start + 1e-6, voice.part.key
        if voice.end <= now:
            continue
        last_ends = {each: end for each, end in last_ends.items() if end > now}
        last_ends[track] = max(voice.end, last_ends.get(track, now))
        alone = [each for each in alone if each.end > now] + [voice]
        if len(last_ends) > 1:
            yield from alone
            alone = []


def _level(voice: Voice) -> float:
    """A note's loudness is fixed when it is struck, so a fade counts as it stands in its middle.

    A synth's amplitude goes with the square of the velocity, and a written level is of amplitude.
    """
    part = voice.part
    controls = part.level((voice.start + voice.end) / 2) or part.level(voice.end - 1e-6)
    return controls * sqrt(voice.written.level)
