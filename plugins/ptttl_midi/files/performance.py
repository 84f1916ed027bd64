"""Record what is played on one channel of a MIDI file.

A file holds note-ons and note-offs, but a song needs notes with a length. So a `ChannelRecorder`
receives the channel's messages as a synth would, and writes down each note that would be heard.
It also keeps the messages themselves, as a real synth makes more of them than our own can.
All ticks here are the song's, not the file's.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from operator import attrgetter
from typing import NamedTuple

from ptttl_play import ControllerChange

from .. import protocol as midi
from ..translating.routing import DRUMS
from .keyboard import Keyboard, RecordedNote
from .message_log import MessageLog
from .ordering import order_message, stem_of

_MAX_POINTS_PER_NOTE = 512  # a controller that changes more often in one note is thinned out
_PEDAL_DOWN = 64  # the lowest value of a pedal's controller that means "down"

_GM2_DRUM_BANK = 120
_GM2_MELODIC_BANK = 121
_XG_DRUM_BANKS = (126, 127)  # on a GS synth, these hold melodic sounds

_DEFAULT_RPN_VALUES = {  # each as (MSB, LSB)
    midi.RPN_BEND_RANGE: (midi.DEFAULT_BEND_RANGE, 0),  # semitones and cents
    midi.RPN_FINE_TUNING: (midi.DATA_CENTRE, 0),  # fourteen bits, for -100 to 100 cents
    midi.RPN_COARSE_TUNING: (midi.DATA_CENTRE, 0),  # semitones from the centre
}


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

    def reset(self, tick: int) -> None:
        """Go back to the initial value, if the controller has ever been set."""
        if self.is_set_by(tick):
            self.set(tick, self._values[0])

    def is_set_by(self, tick: int) -> bool:
        """Return whether the file has set the controller at or before `tick`."""
        return len(self._ticks) > 1 and self._ticks[1] <= tick

    def value_at(self, tick: int) -> float:
        """Return the value that holds at `tick`."""
        return self._values[bisect_right(self._ticks, tick) - 1]

    def changes_within(self, start_tick: int, end_tick: int) -> bool:
        """Return whether the value changes after `start_tick` and before `end_tick`."""
        following = bisect_right(self._ticks, start_tick)
        return following < len(self._ticks) and self._ticks[following] < end_tick

    def leaves_zero(self, start_tick: int, end_tick: int) -> bool:
        """Return whether the value may be other than 0 at some time in a span."""
        return self.value_at(start_tick) != 0 or self.changes_within(start_tick, end_tick)

    def until(self, end_tick: int) -> list[Point]:
        """Return the value at tick 0, followed by every change before `end_tick`."""
        first, last = bisect_right(self._ticks, 0), bisect_left(self._ticks, end_tick)
        changes = map(Point, self._ticks[first:last], self._values[first:last])
        return [Point(0, self._values[first - 1]), *changes]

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
        port: The port, from 0.
        is_drum_part: Whether a note number picks a drum. SysEx or a bank select can change this.
        standard: "gs" or "xg", once a SysEx reset has said which the file is for.
        master_semitones: The coarse tuning of the whole synth, set by SysEx.
        master_cents: The fine tuning of the whole synth, set by SysEx.
        warnings: Messages for the user, each of which completes "channel 3 ...".
        notes: The notes so far, in order of start.
        volume: The product of the volume (7), the expression (11) and the master volume, up to 1.
        pan: Controller 10, from -1 to 1.
        wheel: The modulation wheel (1), from 0 to 1.
        bend_semitones: The pitch bend, converted with the bend range that was set at the time.
        controllers: The changes of the controllers that a song can have as they are.
        log: The other messages, apart from the notes.
    """

    def __init__(self, number: int, port: int) -> None:
        self.number = number
        self.port = port
        self.standard: str | None = None
        self.warnings: set[str] = set()
        self.notes: list[RecordedNote] = []
        self.volume = ControllerCurve(round(midi.DEFAULT_VOLUME / midi.MAX_DATA, 3))
        self.pan = ControllerCurve(0)
        self.wheel = ControllerCurve(0)
        self.bend_semitones = ControllerCurve(0)
        self.controllers: list[ControllerChange] = []
        self.log = MessageLog(port)
        self._keyboard = Keyboard()
        self._tick = 0
        self._messages_of_tick: list[tuple[int, bytes]] = []
        self._control_status = midi.CONTROL_CHANGE | number
        self._use_defaults()

    def _use_defaults(self) -> None:
        self.is_drum_part = self.number == DRUMS
        self.master_semitones = 0
        self.master_cents = 0.0
        self._master_volume = midi.MAX_DATA
        self._values: dict[int, int] = {}  # of the controllers that are set
        self._kept: dict[int, int] = {}  # the latest of `controllers`
        self._program: int | None = None
        self._bank: tuple[int, ...] | None = None
        self._pending_bank: int | None = None  # it takes effect at the next program change
        self._drums_came_from_bank = False  # if so, any other bank makes the channel melodic
        # The controllers that say what a data entry sets: the RPN's or the NRPN's, if used last.
        self._selectors = midi.RPN_MSB, midi.RPN_LSB
        self._rpn_values = dict(_DEFAULT_RPN_VALUES)

    def receive(self, tick: int, status: int, data: bytes, file_track: int) -> None:
        """Act on one of the channel's messages. Calls must come in order of time."""
        if tick != self._tick:
            self.finish_tick()
            self._tick = tick
        self._messages_of_tick.append((status, data))
        match status & midi.KIND_BITS:
            case midi.NOTE_ON if data[1] > 0:
                self._press_key(data[0], data[1], tick, file_track)
            case midi.NOTE_ON | midi.NOTE_OFF:  # a note-on with velocity 0 is a note-off
                self._keyboard.release(data[0], tick)
            case midi.CONTROL_CHANGE:
                self._control_change(controller=data[0], value=data[1], tick=tick)
            case midi.PITCH_BEND:
                semitones, cents = self._rpn_values[midi.RPN_BEND_RANGE]
                fraction = midi.fraction_from_centre(high=data[1], low=data[0])
                self.bend_semitones.set(tick, round(fraction * (semitones + cents / 100), 2))
                self.log.add(tick, bytes([status, *data]), setting=bytes([status]))
            case midi.PROGRAM_CHANGE:
                self._program, self._bank = data[0] + 1, self._selected_bank()
                self._apply_pending_bank()
                bank = self._as_messages(midi.BANK_CONTROLLERS)
                self.log.add(tick, bank + bytes([status, *data]), setting=bytes([status]))
            case midi.CHANNEL_PRESSURE:
                self.log.add(tick, bytes([status, *data]), "aftertouch", bytes([status]))
            case midi.KEY_PRESSURE:
                note, _ = self._tuned(data[0])
                self.log.add(tick, bytes([status, note, data[1]]), "aftertouch", note_index=1)

    def finish_tick(self) -> None:
        """Record the order of the latest tick's messages. Call this after the file's last event."""
        messages, self._messages_of_tick = self._messages_of_tick, []
        has_note = len(messages) > 1 and self.notes and self.notes[-1].start_tick == self._tick
        if has_note and (data := order_message([stem_of(*each) for each in messages])):
            self.log.add(self._tick, data)

    def reset(self, tick: int) -> None:
        """End the notes and undo every setting, as General MIDI System On does."""
        self._keyboard.silence(tick)
        self._lift_pedals(tick)
        for curve in (self.volume, self.pan, self.wheel, self.bend_semitones):
            curve.reset(tick)
        # A reset is sent first on its tick, so what it alone could undo must not follow it.
        messages = self.log.messages
        first = bisect_left(messages, tick, key=attrgetter("tick"))
        messages[first:] = (each for each in messages[first:] if not each.kind)
        self.controllers += (ControllerChange(tick, each, None) for each in self._kept)
        self.log.undo(tick)
        self._use_defaults()

    def set_master_volume(self, value: int, tick: int) -> None:
        """Set the volume of the whole synth, from 0 to 127."""
        self._master_volume = value
        self._update_volume(tick)

    def _selected_bank(self) -> tuple[int, ...] | None:
        high, low = (self._values.get(each) for each in midi.BANK_CONTROLLERS)
        if low is not None:
            return high or 0, low
        return None if high is None else (high,)

    def _as_messages(self, controllers: tuple[int, ...]) -> bytes:
        """Return a control change for each of some controllers that is set."""
        return b"".join(
            bytes([self._control_status, each, self._values[each]])
            for each in controllers
            if each in self._values
        )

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

    def _press_key(self, key: int, velocity: int, tick: int, file_track: int) -> None:
        note, cents = self._tuned(key)
        program, bank = self._program, self._bank
        last = self.notes[-1] if self.notes else None
        # After a reset, a track cannot go back to having no program or no bank.
        if program is None and last and last.program:
            program = 1
        elif program is None:
            bank = self._selected_bank()
        if bank is None and last and last.bank:
            bank = (0,)
        recorded = RecordedNote(
            tick, note, velocity, program, bank, self.is_drum_part, cents, file_track
        )
        self._keyboard.press(key, recorded)
        self.notes.append(recorded)

    def _tuned(self, key: int) -> tuple[int, float]:
        """Return the note that a key plays, and how many cents it is off."""
        if self.is_drum_part:
            return key, 0.0
        coarse_semitones = self._rpn_values[midi.RPN_COARSE_TUNING][0] - midi.DATA_CENTRE
        note = key + coarse_semitones + self.master_semitones
        if note not in midi.NOTES:
            self.warnings.add("is tuned out of MIDI's range: notes are moved into it by octaves")
            note = midi.into_note_range(note)
        cents = midi.fraction_from_centre(*self._rpn_values[midi.RPN_FINE_TUNING]) * 100
        return note, round(cents + self.master_cents, 2)

    def _control_change(self, controller: int, value: int, tick: int) -> None:
        self._values[controller] = value
        message = bytes([self._control_status, controller, value])
        match controller:
            case midi.VOLUME | midi.EXPRESSION:
                self._update_volume(tick)
            case midi.PAN:
                self.pan.set(tick, round((value - midi.DATA_CENTRE) / midi.DATA_CENTRE, 3))
            case midi.BANK_SELECT:
                self._pending_bank = value
            case midi.BANK_SELECT_LSB:
                pass
            case midi.RPN_MSB | midi.RPN_LSB:
                self._selectors = midi.RPN_MSB, midi.RPN_LSB
            case midi.NRPN_MSB | midi.NRPN_LSB:
                self._selectors = midi.NRPN_MSB, midi.NRPN_LSB
            case midi.PORTAMENTO_CONTROL:  # it names a key, and holds only for the next note
                note, _ = self._tuned(value)
                self.log.add(tick, message[:2] + bytes([note]), "portamento", note_index=2)
                return
            case _ if controller in midi.DATA_CONTROLLERS:
                self._enter_data(message, tick)
                return
            case _ if controller >= midi.ALL_SOUND_OFF:
                self._change_mode(message, tick)
                return
            case _:
                self._keep_controller(controller, value, tick)
                return
        self.log.add(tick, message, setting=message[:2])

    def _update_volume(self, tick: int) -> None:
        volume = self._values.get(midi.VOLUME, midi.DEFAULT_VOLUME)
        expression: float = self._values.get(midi.EXPRESSION, midi.DEFAULT_EXPRESSION)
        expression *= self._master_volume / midi.MAX_DATA
        if midi.VOLUME in self._values or expression < midi.DEFAULT_EXPRESSION:
            self.volume.set(tick, float(f"{volume * expression / midi.MAX_DATA**2:.3g}"))
        else:
            self.volume.reset(tick)

    def _enter_data(self, message: bytes, tick: int) -> None:
        """Set the parameter (RPN or NRPN) that is selected."""
        _, controller, value = message
        high, low = (self._values.get(each, midi.MAX_DATA) for each in self._selectors)
        is_rpn = midi.RPN_MSB in self._selectors
        if (high, low) == midi.RPN_NULL:
            return
        kind = "RPNs" if is_rpn else "NRPNs"
        if is_rpn and (high, low) in self._rpn_values:
            kind = ""
            if controller == midi.DATA_ENTRY_MSB:
                self._rpn_values[high, low] = value, 0
            elif controller == midi.DATA_ENTRY_LSB:
                self._rpn_values[high, low] = self._rpn_values[high, low][0], value
            moves_keys = self._rpn_values[high, low][0] != midi.DATA_CENTRE
            if (high, low) == midi.RPN_COARSE_TUNING and moves_keys and not self.is_drum_part:
                return  # the notes have it already
        data = self._as_messages(self._selectors) + message
        is_relative = controller in (midi.DATA_INCREMENT, midi.DATA_DECREMENT)
        self.log.add(tick, data, kind, setting=b"" if is_relative else data[:-1])

    def _change_mode(self, message: bytes, tick: int) -> None:
        """Act on a *channel mode* message, which is one of the controllers from 120 on."""
        controller = message[1]
        if controller in (midi.ALL_NOTES_OFF, midi.OMNI_OFF, midi.OMNI_ON):
            self._keyboard.release_all(tick)
        elif controller in (midi.ALL_SOUND_OFF, midi.MONO, midi.POLY):
            self._keyboard.silence(tick)
        if controller in (midi.ALL_SOUND_OFF, midi.ALL_NOTES_OFF):
            self.log.add(tick, message)
        elif controller == midi.RESET_CONTROLLERS:
            self.log.add(tick, message, setting=message[:2])
            self._reset_controllers(tick)
        else:  # Omni Off and On are one setting, and so are Mono and Poly
            self.log.add(tick, message, "channel modes", bytes([message[0], controller & ~1]))

    def _reset_controllers(self, tick: int) -> None:
        for each in midi.PERFORMANCE_CONTROLLERS:
            if each in self._kept:
                self._keep_controller(each, midi.CONTROLLER_DEFAULTS[each], tick)
        undone = midi.EXPRESSION, *midi.PARAMETER_CONTROLLERS
        for each in undone:
            self._values.pop(each, None)
        self._selectors = midi.RPN_MSB, midi.RPN_LSB
        self._update_volume(tick)
        self.bend_semitones.reset(tick)
        settings = [bytes([self._control_status, each]) for each in undone]
        settings += (
            bytes([kind | self.number]) for kind in (midi.PITCH_BEND, midi.CHANNEL_PRESSURE)
        )
        self.log.undo(tick, settings)

    def _keep_controller(self, controller: int, value: int, tick: int) -> None:
        if self._kept.get(controller) == value:
            return
        self._kept[controller] = value
        # Controllers are sent before the notes of their tick, which this pedal would then miss.
        is_late = controller == midi.SOSTENUTO and self.notes and self.notes[-1].start_tick == tick
        self.controllers.append(ControllerChange(tick + 1 if is_late else tick, controller, value))
        if controller == midi.MODULATION:
            self.wheel.set(tick, value / midi.MAX_DATA)
        elif controller == midi.SUSTAIN:
            self._keyboard.set_sustain(value >= _PEDAL_DOWN, tick)
        elif controller == midi.SOSTENUTO:
            self._keyboard.set_sostenuto(value >= _PEDAL_DOWN, tick)

    def _lift_pedals(self, tick: int) -> None:
        self._keyboard.set_sustain(False, tick)
        self._keyboard.set_sostenuto(False, tick)
