"""What is played on one channel of a MIDI file: its keys, its pedal and its controllers."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import protocol as midi

_MOST_POINTS = 512  # of a controller in one note: more are thinned


@dataclass(slots=True)
class Struck:
    start_tick: int
    note: int
    velocity: int
    program: int | None
    end_tick: int | None = None


class Point(NamedTuple):
    tick: int
    value: float


class Curve:
    """A controller through time. `initial` holds until it is first set."""

    def __init__(self, initial: float) -> None:
        self._ticks, self._values = [-1], [initial]

    def set(self, tick: int, value: float) -> None:
        if self._ticks[-1] == tick:
            self._values[-1] = value
        elif value != self._values[-1] or len(self._ticks) == 1:
            self._ticks.append(tick)
            self._values.append(value)

    def is_set_by(self, tick: int) -> bool:
        return len(self._ticks) > 1 and self._ticks[1] <= tick

    def during(self, start_tick: int, end_tick: int) -> list[Point]:
        """Its value at the start, and its changes before the end."""
        first, last = bisect_right(self._ticks, start_tick), bisect_left(self._ticks, end_tick)
        changes = range(first, last, 1 + max(0, last - first) // _MOST_POINTS)
        opening = Point(start_tick, self._values[first - 1])
        return [opening, *(Point(self._ticks[i], self._values[i]) for i in changes)]


class Performance:
    def __init__(self) -> None:
        self.notes: list[Struck] = []
        self.volume, self.pan = Curve(midi.USUAL_VOLUME), Curve(midi.USUAL_PAN)
        self.expression, self.semitones = Curve(127), Curve(0)
        self._program: int | None = None
        self._bend_range = midi.USUAL_BEND_RANGE
        self._parameter = {midi.RPN_HIGH: 127, midi.RPN_LOW: 127}
        self._down: dict[int, deque[Struck]] = defaultdict(deque)
        self._ringing: dict[int, list[Struck]] | None = None  # while the pedal is down

    def take(self, tick: int, message: Any) -> None:
        match message.type:
            case "note_on" if message.velocity:
                self._strike(Struck(tick, message.note, message.velocity, self._program))
            case "note_on" | "note_off":
                self._lift(message.note, tick)
            case "program_change":
                self._program = message.program + 1
            case "pitchwheel":
                self.semitones.set(
                    tick, round(message.pitch / midi.WHEEL_CENTRE * self._bend_range, 2)
                )
            case "control_change":
                self._control(message.control, message.value, tick)

    def _strike(self, struck: Struck) -> None:
        for earlier in (self._ringing or {}).pop(struck.note, ()):
            earlier.end_tick = struck.start_tick
        self._down[struck.note].append(struck)
        self.notes.append(struck)

    def _lift(self, note: int, tick: int) -> None:
        if self._down[note]:
            struck = self._down[note].popleft()
            if self._ringing is None or self._down[note]:
                struck.end_tick = tick
            else:
                self._ringing.setdefault(note, []).append(struck)

    def _control(self, number: int, value: int, tick: int) -> None:
        match number:
            case midi.VOLUME:
                self.volume.set(tick, value)
            case midi.PAN:
                self.pan.set(tick, value)
            case midi.EXPRESSION:
                self.expression.set(tick, value)
            case midi.SUSTAIN if value >= 64:
                self._ringing = self._ringing or {}
            case midi.SUSTAIN:
                self._release_pedal(tick)
            case midi.RPN_HIGH | midi.RPN_LOW:
                self._parameter[number] = value
            case midi.NRPN_HIGH | midi.NRPN_LOW:
                self._parameter = dict.fromkeys(self._parameter, 127)
            case midi.DATA if not any(self._parameter.values()):
                self._bend_range = value
            case midi.RESET_CONTROLLERS:
                self.expression.set(tick, 127)
                self.semitones.set(tick, 0)
                self._release_pedal(tick)
            case midi.ALL_NOTES_OFF:
                for note, held in self._down.items():
                    while held:
                        self._lift(note, tick)

    def _release_pedal(self, tick: int) -> None:
        for notes in (self._ringing or {}).values():
            for struck in notes:
                struck.end_tick = tick
        self._ringing = None
