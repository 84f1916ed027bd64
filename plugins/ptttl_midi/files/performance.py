"""What is played on one channel of a MIDI file: its keys, its pedal and its controllers."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

from .. import protocol as midi
from ..translating.routing import DRUMS

_MOST_POINTS = 512  # of a controller in one note: more are thinned

# Registered parameters (RPNs), by their two bytes.
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _NO_PARAMETER = (0, 0), (0, 1), (0, 2), (127, 127)
_GM2_DRUM_BANK, _GM2_MELODIC_BANK = 120, 121
_XG_DRUM_BANKS = (126, 127)  # on a GS synth, these hold melodic sounds


@dataclass(slots=True)
class Struck:
    start_tick: int
    note: int
    velocity: int
    program: int | None
    is_drum: bool
    cents: float  # the fine tuning; the coarse tuning is in `note`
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
    """One channel of a synth, which keeps the notes that it is sent."""

    def __init__(self, channel: int) -> None:
        self.channel = channel  # from 0

        # SysEx messages set these.
        self.is_drum_part = channel == DRUMS
        self.standard: str | None = None  # "gs" or "xg"
        self.master_semitones, self.master_cents = 0, 0.0

        self.warnings: set[str] = set()
        self.notes: list[Struck] = []
        self.volume, self.pan = Curve(midi.USUAL_VOLUME), Curve(midi.USUAL_PAN)
        self.expression, self.semitones = Curve(127), Curve(0)
        self._program: int | None = None
        self._bank: int | None = None  # it takes effect at the next program change
        self._has_drum_bank = False
        self._parameter = _NO_PARAMETER
        self._values = {
            _BEND_RANGE: (midi.USUAL_BEND_RANGE, 0),  # semitones and cents
            _FINE_TUNING: (64, 0),  # fourteen bits, from -100 to 100 cents
            _COARSE_TUNING: (64, 0),  # semitones from 64
        }
        self._down: dict[int, deque[Struck]] = defaultdict(deque)
        self._ringing: dict[int, list[Struck]] | None = None  # while the pedal is down

    def take(self, tick: int, status: int, data: bytes) -> None:
        """Play one of the channel's messages."""
        match status & 0xF0:
            case midi.NOTE_ON if data[1]:
                self._strike(data[0], data[1], tick)
            case midi.NOTE_ON | midi.NOTE_OFF:
                self._lift(data[0], tick)
            case midi.PROGRAM:
                self._program = data[0] + 1
                self._select_bank()
            case midi.WHEEL:
                semitones, cents = self._values[_BEND_RANGE]
                share = midi.share_from_centre(high=data[1], low=data[0])
                self.semitones.set(tick, round(share * (semitones + cents / 100), 2))
            case midi.CONTROL:
                self._control(data[0], data[1], tick)

    def _select_bank(self) -> None:
        bank, self._bank = self._bank, None
        is_xg_drums = bank in _XG_DRUM_BANKS
        if bank == _GM2_DRUM_BANK or (is_xg_drums and self.standard == "xg"):
            # Many files send bank 0 on channel 10 and mean drums, so that does not undo it there.
            self.is_drum_part, self._has_drum_bank = True, self.channel != DRUMS
        elif bank == _GM2_MELODIC_BANK or (bank is not None and self._has_drum_bank):
            self.is_drum_part = self._has_drum_bank = False
        elif is_xg_drums and self.standard is None and not self.is_drum_part:
            self.warnings.add(
                f"uses bank {bank}, which holds drums only in XG: it is played as a melody, "
                "as the file has no XG reset"
            )

    def _strike(self, key: int, velocity: int, tick: int) -> None:
        for earlier in (self._ringing or {}).pop(key, ()):
            earlier.end_tick = tick
        note, cents = (key, 0.0) if self.is_drum_part else self._tuned(key)
        struck = Struck(tick, note, velocity, self._program, self.is_drum_part, cents)
        self._down[key].append(struck)
        self.notes.append(struck)

    def _tuned(self, key: int) -> tuple[int, float]:
        """Return the note that a key plays, and how many cents it is off."""
        note = key + self._values[_COARSE_TUNING][0] - 64 + self.master_semitones
        if note not in range(128):
            self.warnings.add("is tuned out of MIDI's range: notes are moved into it by octaves")
            note = midi.into_note_range(note)
        cents = midi.share_from_centre(*self._values[_FINE_TUNING]) * 100
        return note, round(cents + self.master_cents, 2)

    def _lift(self, key: int, tick: int) -> None:
        if self._down[key]:
            struck = self._down[key].popleft()
            if self._ringing is None or self._down[key]:
                struck.end_tick = tick
            else:
                self._ringing.setdefault(key, []).append(struck)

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
            case midi.BANK:
                self._bank = value
            case midi.RPN_HIGH:
                self._parameter = value, self._parameter[1]
            case midi.RPN_LOW:
                self._parameter = self._parameter[0], value
            case midi.NRPN_HIGH | midi.NRPN_LOW:
                self._parameter = _NO_PARAMETER
            case midi.DATA if self._parameter in self._values:
                self._values[self._parameter] = value, 0
            case midi.DATA_LOW if self._parameter in self._values:
                self._values[self._parameter] = self._values[self._parameter][0], value
            case midi.RESET_CONTROLLERS:
                self.expression.set(tick, 127)
                self.semitones.set(tick, 0)
                self._release_pedal(tick)
            case midi.ALL_NOTES_OFF | midi.OMNI_OFF | midi.OMNI_ON:
                self._lift_all(tick)
            case midi.ALL_SOUND_OFF | midi.MONO | midi.POLY:
                self._lift_all(tick)
                self._damp(tick)

    def _lift_all(self, tick: int) -> None:
        """Release every key that was pressed before `tick`.

        A note that starts on that very tick stays, as real files put their set-up after it.
        """
        for key, held in self._down.items():
            while held and held[0].start_tick < tick:
                self._lift(key, tick)

    def _damp(self, tick: int) -> None:
        """End the notes that only the pedal holds."""
        while self._ringing:
            for struck in self._ringing.popitem()[1]:
                struck.end_tick = tick

    def _release_pedal(self, tick: int) -> None:
        self._damp(tick)
        self._ringing = None
