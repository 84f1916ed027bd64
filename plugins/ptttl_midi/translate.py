"""From a plan to timed steps for the wire: the one translation, for ports and for files."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from math import ceil, floor, log2, pi, sin

from ptttl_play import Plan, Voice

from .routing import Route, Routing, folded
from .wire import BEND, CENTRE, KEEP, OFF, ON, PULSE, PULSES_PER_BEAT, SETUP, Step

BYTE_SECONDS = 1 / 2000  # the pace of what need not hurry: 64% of a DIN cable's 3,125 a second

_SLOT = 0.1  # seconds. In each, bends get the bytes that notes and clocks leave.
_SLOT_BYTES = round(0.62 * 3125 * _SLOT)
_MOST_BENDS = 20  # for one voice in one slot
_BENDS_PER_CYCLE = 4  # fewer would be heard as another rate
_NOT_WORTH_STRIKING = 0.02  # seconds left of a note that is entered in the middle


class Translator:
    def __init__(self, routing: Routing, warn: Callable[[str], None], clock: bool = False) -> None:
        self._routes, self._warn, self._clock = lru_cache(8)(routing.routes), warn, clock

    def route(self, voice: Voice) -> Route:
        part = voice.part
        return self._routes(part.timeline, part.transpose)[part.track]

    def setups(self, plan: Plan) -> list[Step]:
        """The steps that ready the channels, timed so as to end at 0."""
        steps, time = [], 0.0
        for part in reversed(list(plan.parts(0, 1e-6))):
            setup = self._routes(part.timeline, part.transpose)[part.track].setup
            if part.timeline.song.tracks[part.track].distinct:
                messages = 5 * bool(setup.bend_range) + sum(each is not None for each in setup)
                time -= 3 * messages * BYTE_SECONDS
                steps.append((time, SETUP, setup))
        return steps[::-1]

    def steps(self, plan: Plan, start: float, end: float, changed: bool = False) -> list[Step]:
        """All from `start` up to `end`. They begin by ending any note that is not in the plan."""
        low, high = floor(start / _SLOT) * _SLOT, ceil(end / _SLOT) * _SLOT
        voices = [each for each in plan.voices(low - 1e-6, high) if _level(each) > 0]
        pulses = plan.pulses(low, high + _SLOT, PULSES_PER_BEAT) if self._clock else []
        steps: list[Step] = [(time, PULSE, turn, number) for time, turn, number in pulses]
        used = Counter(floor(time / _SLOT) for time, _, _ in pulses)
        for voice in voices:
            used[floor(voice.start / _SLOT + 1e-6)] += 3
            used[floor(voice.end / _SLOT + 1e-6)] += 6 if voice.vibrato else 3
            steps.append((voice.end, OFF, voice.key))
            if voice.start >= start - 1e-9 or voice.end - start > _NOT_WORTH_STRIKING:
                steps.append(self._on(voice, max(voice.start, start)))
        if max(used.values(), default=0) > 3125 * _SLOT:
            self._warn("in places there are more notes than a MIDI cable can carry in time")
        steps += self._bends(plan, voices, used, start, end)
        # Rounded, so that a note's end and the next one's start are one instant, the off first.
        steps = [(round(step[0], 7), *step[1:]) for step in steps]
        start, end = round(start, 7), round(end, 7)
        staying = {voice.key for voice in voices if round(voice.end, 7) > start}
        ticking = self._clock and any(plan.parts(start, end))
        steps = [step for step in steps if start <= step[0] < end]
        steps.append((start, KEEP, staying, ticking, changed))
        return sorted(steps, key=lambda step: step[:2])

    def _on(self, voice: Voice, time: float) -> Step:
        route, note = self.route(voice), folded(voice.note)
        if note != voice.note:
            self._warn("notes outside MIDI's range are moved into it by octaves")
        if abs(12 * log2(voice.frequency / 440) + 69 - voice.note) > 0.01:
            self._warn("on MIDI, a transposition is rounded to whole semitones")
        velocity = max(1, round(route.velocity * _level(voice)))
        return time, ON, voice.key, route.setup, note, velocity

    def _bends(
        self, plan: Plan, voices: list[Voice], used: Counter[int], start: float, end: float
    ) -> Iterator[Step]:
        slots = defaultdict(list)
        for voice in voices:
            if voice.vibrato and self._alone(voice, plan, voices):
                curve = self._curve(voice)
                first, last = max(voice.start, start - _SLOT), min(voice.end, end + _SLOT)
                for slot in range(floor(first / _SLOT), ceil(last / _SLOT)):
                    slots[slot].append((voice, curve))
        for slot, bending in slots.items():
            low, high = slot * _SLOT, (slot + 1) * _SLOT
            spans = [(max(voice.start, low), min(voice.end, high)) for voice, _ in bending]
            demand = sum(last - first for first, last in spans) / _SLOT
            spare = (_SLOT_BYTES - used[slot]) // 3 - len(bending) * (demand < len(bending) - 1e-6)
            count = min(_MOST_BENDS, floor(spare / max(demand, 1e-6)))
            if count < 2:
                self._warn("in places the notes leave too little of the MIDI cable for vibrato")
            for index, ((voice, curve), (first, last)) in enumerate(
                zip(bending, spans, strict=True)
            ):
                for turn in range(count):
                    # The voices take turns, so that a note never waits behind a burst of bends.
                    time = low + (turn + (index + 0.5) / len(bending)) * _SLOT / count
                    if first + 1e-6 < time < last - 1e-6:
                        yield time, BEND, voice.key, curve(time - voice.start)

    def _alone(self, voice: Voice, plan: Plan, near: list[Voice]) -> bool:
        route = self.route(voice)
        for other in plan.voices(voice.start, voice.end) if route.shared else near:
            if (
                min(other.end, voice.end) - max(other.start, voice.start) > 1e-6
                and other.key != voice.key
                and self.route(other).setup.channel == route.setup.channel
            ):
                self._warn("a vibrato is left out where it would bend another note on its channel")
                return False
        return True

    def _curve(self, voice: Voice) -> Callable[[float], int]:
        """The wheel's value at each time into the note."""
        assert voice.vibrato
        rate, depth = voice.vibrato
        reach = self.route(voice).bend_range
        swing = depth / voice.frequency
        if swing > (widest := 1 - 2 ** (-reach / 12)) + 1e-9:
            self._warn(f"a vibrato's depth is limited to the bend range of {reach} semitones")
            swing = widest
        routes = self._routes(voice.part.timeline, voice.part.transpose)
        bends = min(_MOST_BENDS, _SLOT_BYTES / 3 / sum(route.vibrato for route in routes))
        if rate > (fastest := bends / _SLOT / _BENDS_PER_CYCLE):
            self._warn(f"a vibrato's rate is limited to {fastest:.3g} Hz by the MIDI cable")
            rate = fastest

        def value(seconds: float) -> int:
            semitones = 12 * log2(1 + swing * sin(2 * pi * rate * seconds))
            return min(max(round(CENTRE * (1 + semitones / max(reach, 1))), 0), 2 * CENTRE - 1)

        return value


def _level(voice: Voice) -> float:
    """A note's loudness is fixed when it is struck, so a fade counts as it stands in its middle."""
    return voice.part.level((voice.start + voice.end) / 2) or voice.part.level(voice.end - 1e-6)
