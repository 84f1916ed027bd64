"""Record what is played on one channel of a MIDI file.

A file holds note-ons and note-offs, but a song needs notes with a length. So a `ChannelRecorder`
receives the channel's messages as a synth would, and writes down each note that would be heard.
All ticks here are the song's, not the file's.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

from ptttl_play import ControllerChange

from .. import protocol as midi
from ..translating.routing import DRUMS

_MAX_POINTS_PER_NOTE = 512  # a controller that changes more often in one note is thinned out
_PEDAL_DOWN = 64  # the lowest value of the sustain controller that means "down"

_GM2_DRUM_BANK = 120
_GM2_MELODIC_BANK = 121
_XG_DRUM_BANKS = (126, 127)  # on a GS synth, these hold melodic sounds


@dataclass(slots=True)
class RecordedNote:
    """One note, with the state of its channel at its note-on.

    Attributes:
        start_tick: The time of its note-on.
        note: The MIDI note that is heard, after any coarse tuning.
        velocity: From 1 to 127.
        program: From 1 to 128, or None if the channel has had no program change.
        bank: The values of controllers 0 and 32 at that program change, as in an `Instrument`.
        is_drum: Whether the channel was a drum part.
        cents: The fine tuning.
        end_tick: When both its key and the sustain pedal had been released, or None until then.
        file_track: The index of the file's own track that holds it.
    """

    start_tick: int
    note: int
    velocity: int
    program: int | None
    bank: tuple[int, ...] | None
    is_drum: bool
    cents: float
    end_tick: int | None = None
    file_track: int = 0


class Point(NamedTuple):
    """A controller's value from a given tick on."""

    tick: int
    value: float


class ControllerCurve:
    """The values of a controller through time. It has the value `initial` until it is first set."""

    def __init__(self, initial: float) -> None:
        self._ticks = [-1]  # the initial value comes before any event
        self._values = [initial]

    def set(self, tick: int, value: float) -> None:
        """Record a value. Calls must come in order of time, and the last on one tick wins."""
        is_first = len(self._ticks) == 1  # recorded even if it is no change, for `is_set_by`
        if self._ticks[-1] == tick:
            self._values[-1] = value
        elif is_first or value != self._values[-1]:
            self._ticks.append(tick)
            self._values.append(value)

    def is_set_by(self, tick: int) -> bool:
        """Return whether the file has set the controller at or before `tick`."""
        return len(self._ticks) > 1 and self._ticks[1] <= tick

    def value_at(self, tick: int) -> float:
        """Return the value that holds at `tick`."""
        return self._values[bisect_right(self._ticks, tick) - 1]

    def during(self, start_tick: int, end_tick: int) -> list[Point]:
        """Return the value at `start_tick`, followed by its changes before `end_tick`."""
        first = bisect_right(self._ticks, start_tick)
        last = bisect_left(self._ticks, end_tick)
        stride = 1 + max(0, last - first) // _MAX_POINTS_PER_NOTE
        changes = (Point(self._ticks[i], self._values[i]) for i in range(first, last, stride))
        return [Point(start_tick, self._values[first - 1]), *changes]


class ChannelRecorder:
    """A model of one channel of a synth, which records notes instead of sounding them.

    Attributes:
        number: The channel, from 0.
        is_drum_part: Whether a note number picks a drum. SysEx or a bank select can change this.
        standard: "gs" or "xg", once a SysEx reset has said which the file is for.
        master_semitones: The coarse tuning of the whole synth, set by SysEx.
        master_cents: The fine tuning of the whole synth, set by SysEx.
        warnings: Messages for the user, each of which completes "channel 3 ...".
        notes: The notes so far, in order of start.
        volume: Controller 7, from 0 to 127.
        pan: Controller 10, from 0 to 127.
        expression: Controller 11, from 0 to 127.
        controllers: The changes of the controllers that do not become part of the notes.
        bend_semitones: The pitch bend, converted with the bend range that was set at the time.
    """

    def __init__(self, number: int) -> None:
        self.number = number
        self.is_drum_part = number == DRUMS
        self.standard: str | None = None
        self.master_semitones = 0
        self.master_cents = 0.0

        self.warnings: set[str] = set()
        self.notes: list[RecordedNote] = []
        self.volume = ControllerCurve(midi.DEFAULT_VOLUME)
        self.pan = ControllerCurve(midi.DEFAULT_PAN)
        self.expression = ControllerCurve(midi.DEFAULT_EXPRESSION)
        self.bend_semitones = ControllerCurve(0)
        self.controllers: list[ControllerChange] = []

        self._controller_values: dict[int, int] = {}  # the latest of `controllers`
        self._program: int | None = None
        self._bank: tuple[int, ...] | None = None
        self._selected_bank: tuple[int, ...] | None = None  # for the next program change
        self._pending_bank: int | None = None  # it takes effect at the next program change
        self._drums_came_from_bank = False  # if so, any other bank makes the channel melodic
        self._selected_rpn = midi.RPN_NULL
        self._rpn_values = {  # each as (MSB, LSB)
            midi.RPN_BEND_RANGE: (midi.DEFAULT_BEND_RANGE, 0),  # semitones and cents
            midi.RPN_FINE_TUNING: (midi.DATA_CENTRE, 0),  # fourteen bits, for -100 to 100 cents
            midi.RPN_COARSE_TUNING: (midi.DATA_CENTRE, 0),  # semitones from the centre
        }
        # A file can press a key again before releasing it. A note-off ends the oldest such note.
        self._pressed: dict[int, deque[RecordedNote]] = defaultdict(deque)  # by key
        self._pedal_is_down = False
        self._sustained: dict[int, list[RecordedNote]] = {}  # by key: held by the pedal alone

    def receive(self, tick: int, status: int, data: bytes) -> None:
        """Act on one of the channel's messages. Calls must come in order of time."""
        match status & midi.KIND_BITS:
            case midi.NOTE_ON if data[1] > 0:
                self._press_key(key=data[0], velocity=data[1], tick=tick)
            case midi.NOTE_ON | midi.NOTE_OFF:  # a note-on with velocity 0 is a note-off
                self._release_key(key=data[0], tick=tick)
            case midi.PROGRAM_CHANGE:
                self._program = data[0] + 1
                self._bank = self._selected_bank
                self._apply_pending_bank()
            case midi.PITCH_BEND:
                semitones, cents = self._rpn_values[midi.RPN_BEND_RANGE]
                fraction = midi.fraction_from_centre(high=data[1], low=data[0])
                self.bend_semitones.set(tick, round(fraction * (semitones + cents / 100), 2))
            case midi.CONTROL_CHANGE:
                self._control_change(controller=data[0], value=data[1], tick=tick)

    def _apply_pending_bank(self) -> None:
        """Switch between drums and melody, if a bank select has asked for that."""
        bank = self._pending_bank
        if bank is None:
            return
        self._pending_bank = None
        is_xg_drum_bank = bank in _XG_DRUM_BANKS
        if bank == _GM2_DRUM_BANK or (is_xg_drum_bank and self.standard == "xg"):
            self.is_drum_part = True
            # Many files send bank 0 on channel 10 and mean drums, so there the drums must stay.
            self._drums_came_from_bank = self.number != DRUMS
        elif bank == _GM2_MELODIC_BANK or self._drums_came_from_bank:
            self.is_drum_part = self._drums_came_from_bank = False
        elif is_xg_drum_bank and self.standard is None and not self.is_drum_part:
            self.warnings.add(
                f"uses bank {bank}, which holds drums only in XG: it is played as a melody, "
                "as the file has no XG reset"
            )

    def _press_key(self, key: int, velocity: int, tick: int) -> None:
        for earlier in self._sustained.pop(key, ()):
            earlier.end_tick = tick
        note, cents = (key, 0.0) if self.is_drum_part else self._tuned(key)
        recorded = RecordedNote(
            start_tick=tick,
            note=note,
            velocity=velocity,
            program=self._program,
            bank=self._bank if self._program else self._selected_bank,
            is_drum=self.is_drum_part,
            cents=cents,
        )
        self._pressed[key].append(recorded)
        self.notes.append(recorded)

    def _tuned(self, key: int) -> tuple[int, float]:
        """Return the note that a key plays, and how many cents it is off."""
        coarse_semitones = self._rpn_values[midi.RPN_COARSE_TUNING][0] - midi.DATA_CENTRE
        note = key + coarse_semitones + self.master_semitones
        if note not in midi.NOTES:
            self.warnings.add("is tuned out of MIDI's range: notes are moved into it by octaves")
            note = midi.into_note_range(note)
        cents = midi.fraction_from_centre(*self._rpn_values[midi.RPN_FINE_TUNING]) * 100
        return note, round(cents + self.master_cents, 2)

    def _release_key(self, key: int, tick: int) -> None:
        if not self._pressed[key]:
            return
        recorded = self._pressed[key].popleft()
        was_pressed_again = bool(self._pressed[key])
        if self._pedal_is_down and not was_pressed_again:
            self._sustained.setdefault(key, []).append(recorded)
        else:
            recorded.end_tick = tick

    def _control_change(self, controller: int, value: int, tick: int) -> None:
        rpn = self._selected_rpn
        match controller:
            case midi.VOLUME:
                self.volume.set(tick, value)
            case midi.PAN:
                self.pan.set(tick, value)
            case midi.EXPRESSION:
                self.expression.set(tick, value)
            case midi.SUSTAIN if value >= _PEDAL_DOWN:
                self._pedal_is_down = True
            case midi.SUSTAIN:
                self._release_pedal(tick)
            case midi.BANK_SELECT:
                self._pending_bank = value
                self._selected_bank = (value, *(self._selected_bank or ())[1:])
            case midi.BANK_SELECT_LSB:
                self._selected_bank = (self._selected_bank or (0,))[0], value
            case midi.RPN_MSB:
                self._selected_rpn = value, rpn[1]
            case midi.RPN_LSB:
                self._selected_rpn = rpn[0], value
            case midi.NRPN_MSB | midi.NRPN_LSB:  # the next data entry is for a maker's own setting
                self._selected_rpn = midi.RPN_NULL
            case midi.DATA_ENTRY_MSB if rpn in self._rpn_values:
                self._rpn_values[rpn] = value, 0
            case midi.DATA_ENTRY_LSB if rpn in self._rpn_values:
                self._rpn_values[rpn] = self._rpn_values[rpn][0], value
            case (
                midi.DATA_ENTRY_MSB
                | midi.DATA_ENTRY_LSB
                | midi.DATA_INCREMENT
                | midi.DATA_DECREMENT
            ):
                pass  # for a parameter that we do not know
            case midi.RESET_CONTROLLERS:
                for each in midi.PERFORMANCE_CONTROLLERS:
                    if each in self._controller_values:
                        self._keep_controller(each, midi.CONTROLLER_DEFAULTS[each], tick)
                self.expression.set(tick, midi.DEFAULT_EXPRESSION)
                self.bend_semitones.set(tick, 0)
                self._release_pedal(tick)
            case midi.ALL_NOTES_OFF | midi.OMNI_OFF | midi.OMNI_ON:
                self._release_all_keys(tick)
            case midi.ALL_SOUND_OFF | midi.MONO | midi.POLY:
                self._release_all_keys(tick)
                self._end_sustained_notes(tick)
            case _ if controller < midi.ALL_SOUND_OFF:
                self._keep_controller(controller, value, tick)

    def _keep_controller(self, controller: int, value: int, tick: int) -> None:
        if self._controller_values.get(controller) != value:
            self._controller_values[controller] = value
            self.controllers.append(ControllerChange(tick, controller, value))

    def _release_all_keys(self, tick: int) -> None:
        """Release every key that was pressed before `tick`.

        A note that starts at `tick` is kept: real files send their opening resets just after one.
        """
        for key, notes in self._pressed.items():
            while notes and notes[0].start_tick < tick:
                self._release_key(key, tick)

    def _end_sustained_notes(self, tick: int) -> None:
        for notes in self._sustained.values():
            for recorded in notes:
                recorded.end_tick = tick
        self._sustained.clear()

    def _release_pedal(self, tick: int) -> None:
        self._end_sustained_notes(tick)
        self._pedal_is_down = False
