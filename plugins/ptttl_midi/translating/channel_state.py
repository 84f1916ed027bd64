"""Remember how we have set one channel of a synth, and make the messages that change that.

A setting that a song never makes is left as the user has it on the synth. One that we have changed,
and that is no longer wanted, goes back to General MIDI's default, if it has one.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator
from math import inf

from .. import protocol as midi
from ..protocol import Message
from .steps import Patch, Setup, Shift

# A *leftover* is a setting that a playback has left off its default, for the next one to reset. It
# is a channel and a controller's number, or a channel and _PROGRAM.
Leftovers = frozenset[tuple[int, int]]

_PROGRAM = 128  # no controller has this number
_UNKNOWN = -1  # stands for a value that we cannot be sure of. It equals no real one.
_FULL_GAIN = 0.995  # any higher gain rounds to an expression of 127
_FADED_GAIN = 0.5  # from here, a tail that is turned up again would rise by 6 dB

# These would spoil whatever is played next, by hand or by another program. Others, such as a
# filter's, stay where the song has put them, like knobs that were turned.
_RESET_AT_THE_END = (midi.VOLUME, midi.PAN, *midi.PERFORMANCE_CONTROLLERS)


class ChannelState:
    """A record of the patch, controllers and pitch bend that have been sent on one channel.

    The methods return iterators of messages, and the record changes as those are consumed.

    Args:
        number: The channel, from 0.
        leftovers: What earlier playbacks have left on the port.

    Attributes:
        last_part: The key of the part whose notes a pedal may be holding, or None.
        last_carried: The level that the latest note's velocity carried. See `levels.py`.
        last_note_seconds: When that note was sent.
        levels: The latest levels of the parts on the channel.
        gain: The amplitude, from 0 to 1, by which those levels scale the song's own expression.
    """

    def __init__(self, number: int, leftovers: Leftovers) -> None:
        self._number = number
        self.last_part: Hashable = None
        self.last_carried = 1.0
        self.last_note_seconds = -inf
        self.levels: dict[Hashable, float] = {}
        self.gain = 1.0
        self._has_tails = False
        self._setup = Setup(number)
        self._is_set_up_for: Setup | None = None  # None once something may have to be sent again
        self._song_values: dict[int, int] = {}  # the controllers that the song sets at present

        left = {setting for channel, setting in leftovers if channel == number}
        bank = (_UNKNOWN,) * len(left.intersection(midi.BANK_CONTROLLERS))
        self._sent_patch = Patch(bank, _UNKNOWN if _PROGRAM in left else None)
        self._sent_values = dict.fromkeys(sorted(left & midi.CONTROLLER_DEFAULTS.keys()), _UNKNOWN)
        self._sent_bend: int | None = None
        self._sent_range: int | None = None
        self._own_bend = midi.BEND_CENTRE  # what the notes ask for, before any `_shift`
        self._shift: Shift | None = None

        # What the messages of a MIDI file have set takes the place of what the notes ask for.
        self._passed_bend: int | None = None
        self._passed_range: int | None = None
        self._selected: dict[int, int] = {}  # the controllers that select a bank or a parameter
        self._is_patch_early = False  # whether we have sent the patch before the file does

    @property
    def leftovers(self) -> Leftovers:
        """The settings that are off their defaults."""
        bank, program = self._sent_patch
        left = list(midi.BANK_CONTROLLERS[: len(bank)]) if any(bank) else []
        if left or program not in (
            None,
            midi.DEFAULT_PROGRAM,
        ):  # a bank takes effect with a program
            left.append(_PROGRAM)
        for controller, value in self._sent_values.items():
            if value != midi.CONTROLLER_DEFAULTS.get(controller, value):
                left.append(controller)
        return frozenset((self._number, setting) for setting in left)

    @property
    def is_turned_down(self) -> bool:
        """Whether the song's own volume or expression is low, so that a reset would be louder."""
        volume = self._sent_values.get(midi.VOLUME, midi.DEFAULT_VOLUME)
        return volume < midi.DEFAULT_VOLUME or self._own_expression < midi.DEFAULT_EXPRESSION

    def record_note(
        self, part: Hashable, carried: float, levels: dict[Hashable, float], now_seconds: float
    ) -> None:
        """Take note that one of a part's notes is about to start."""
        self.last_part, self.last_carried, self.levels = part, carried, levels
        self.last_note_seconds = now_seconds
        self._has_tails = True

    def set_gain(self, gain: float) -> Iterator[Message]:
        """Turn the channel down through its expression, or with 1, back up."""
        if gain != self.gain:
            self.gain = gain
            yield from self._update([midi.EXPRESSION])

    def cut_tails(self, at_most_gain: float) -> Iterator[Message]:
        """Send All Sound Off if the gain is low, or the tails would come back as it rises."""
        if self._has_tails and self.gain <= at_most_gain:
            self._has_tails = False
            yield midi.CONTROL_CHANGE | self._number, midi.ALL_SOUND_OFF, 0

    def set_up(self, wanted: Setup) -> Iterator[Message]:
        """Give the channel all that it needs before a note."""
        if wanted != self._is_set_up_for:  # the usual note needs nothing, and must not be delayed
            yield from self._change_setup(wanted)
            self._is_set_up_for = wanted

    def select_patch(self, wanted: Patch) -> Iterator[Message]:
        """Send the bank and then the program, if either has to change."""
        sent = self._sent_patch
        if wanted == sent:
            return
        # A MIDI file may have selected a bank for a program that is yet to come.
        is_selected = any(self._selected.get(each) for each in midi.BANK_CONTROLLERS)
        length = len(midi.BANK_CONTROLLERS) if is_selected and not sent.bank else len(sent.bank)
        bank = wanted.bank + (0,) * (length - len(wanted.bank))
        resets_program = wanted.program is None and sent.program is not None
        patch = Patch(bank, midi.DEFAULT_PROGRAM if resets_program else wanted.program)
        if patch != sent:
            self._sent_patch, self._is_patch_early = patch, True
            yield from self._patch_messages()

    def set_controller(self, controller: int, value: int | None) -> Iterator[Message]:
        """Set one of the song's controllers, or with None, stop setting it."""
        if value is None:
            self._song_values.pop(controller, None)
        else:
            self._song_values[controller] = value
        return self._update([controller])

    def set_all_controllers(self, values: dict[int, int]) -> Iterator[Message]:
        """Set these controllers, and stop setting any other."""
        self._song_values = dict(values)
        return self._update(sorted({*values, *self._sent_values}))

    def bend(self, value: int) -> Iterator[Message]:
        """Set the pitch bend, from 0 to 16383. During a ramp of the pitch, its shift is added."""
        self._own_bend, shift = value, self._shift
        if self._passed_bend is not None:
            value = self._passed_bend
            shift = shift and shift._replace(
                own_range=self._passed_range or midi.DEFAULT_BEND_RANGE
            )
        return self._send_bend(shift.added_to(value) if shift else value)

    def pass_on(self, data: bytes) -> Iterator[Message]:
        """Send the `data` of a `MidiMessage`, without any selection that has been made already."""
        *selection, message = (tuple(data[at : at + 3]) for at in range(0, len(data), 3))
        kind = message[0] & midi.KIND_BITS
        if kind == midi.PROGRAM_CHANGE and not self._record_patch(selection, message[1]):
            return
        if any(self._selected.get(controller) != value for _, controller, value in selection):
            yield from map(self._selecting, selection)
        if kind == midi.PITCH_BEND:
            self._passed_bend = message[2] << 7 | message[1]
            yield from self.bend_again()
        elif kind == midi.CONTROL_CHANGE:
            yield self._selecting(message)
            if message[1] == midi.RESET_CONTROLLERS:
                self._record_controller_reset()
            elif message[1] == midi.DATA_ENTRY_MSB and midi.rpn_of(data) == midi.RPN_BEND_RANGE:
                self._sent_range = self._passed_range = message[2]
                yield from self._update_range()
        else:
            yield message

    def take_back(self, setting: bytes) -> Iterator[Message]:
        """Undo a file's bend, bend range or program, so that the notes decide it again."""
        kind = setting[0] & midi.KIND_BITS
        if kind == midi.PITCH_BEND:
            self._passed_bend = None
            yield from self.bend_again()
        elif kind == midi.PROGRAM_CHANGE and not self._is_patch_early:
            self._is_set_up_for = None
            yield from self.select_patch(Patch())
        elif setting[-1] == midi.DATA_ENTRY_MSB and midi.rpn_of(setting) == midi.RPN_BEND_RANGE:
            self._passed_range = self._is_set_up_for = None

    def after_reset(self) -> ChannelState:
        """Return the record of this channel once the whole synth has been reset."""
        fresh = ChannelState(self._number, frozenset())
        fresh._song_values, fresh._sent_bend = self._song_values, midi.BEND_CENTRE
        return fresh

    def set_shift(self, shift: Shift | None) -> Iterator[Message]:
        """Set what a ramp adds to the next `bend`, and send the bend range that this needs."""
        if shift and self._shift and not shift.has_fixed_range:  # narrowing it again can wait
            shift = shift._replace(bend_range=max(shift.bend_range, self._shift.bend_range))
        if shift != self._shift:
            self._shift = shift
            yield from self._update_range()

    def bend_again(self) -> Iterator[Message]:
        """Send the latest bend with the present shift."""
        return self.bend(self._own_bend)

    def centre_bend(self) -> Iterator[Message]:
        """Centre the pitch bend, if we have ever moved it."""
        if self._sent_bend is not None:
            self._own_bend = midi.BEND_CENTRE
            yield from self._send_bend(midi.BEND_CENTRE)

    def lift_pedals(self) -> Iterator[Message]:
        """End the notes that a pedal is holding. The song's next note presses the pedal again."""
        self.last_part = None
        self._is_set_up_for = None
        return self._reset(midi.HOLDING_PEDALS)

    def resend(self) -> Iterator[Message]:
        """Send every setting again, for a listener that has missed them."""
        if _UNKNOWN not in (*self._sent_patch.bank, self._sent_patch.program):
            yield from self._patch_messages()
        self._sent_values = dict.fromkeys(self._sent_values, _UNKNOWN)
        yield from self._update(sorted(self._sent_values))
        if self._sent_range is not None:
            yield from self._send_range(self._sent_range)

    def release(self) -> Iterator[Message]:
        """Reset the pitch bend and its range, and send All Notes Off."""
        yield midi.fourteen_bit_message(midi.PITCH_BEND | self._number, midi.BEND_CENTRE)
        if self._sent_range not in (None, midi.DEFAULT_BEND_RANGE):
            yield from self._send_range(midi.DEFAULT_BEND_RANGE)
        yield midi.CONTROL_CHANGE | self._number, midi.ALL_NOTES_OFF, 0

    def reset_controllers(self) -> Iterator[Message]:
        """Reset the volume, the pan, the modulation wheel, the expression and the pedals."""
        yield from self.cut_tails(at_most_gain=_FADED_GAIN)
        yield from self._reset(_RESET_AT_THE_END)

    @property
    def _own_expression(self) -> int:
        return self._song_values.get(midi.EXPRESSION, midi.DEFAULT_EXPRESSION)

    def _selecting(self, message: Message) -> Message:
        """Record a control change if it selects a bank or a parameter, and return it."""
        _, controller, value = message
        if controller in midi.PARAMETER_CONTROLLERS:
            is_rpn = controller in (midi.RPN_MSB, midi.RPN_LSB)
            for other in (midi.NRPN_MSB, midi.NRPN_LSB) if is_rpn else (midi.RPN_MSB, midi.RPN_LSB):
                self._selected.pop(other, None)
        if controller in (*midi.BANK_CONTROLLERS, *midi.PARAMETER_CONTROLLERS):
            self._selected[controller] = value
        return message

    def _record_patch(self, selection: list[Message], program: int) -> bool:
        """Record a file's program change. Return False if the synth would only load it again."""
        values = {controller: value for _, controller, value in selection}
        bank = tuple(values.get(each, 0) for each in midi.BANK_CONTROLLERS)
        sent = self._sent_patch
        is_loaded = (
            self._is_patch_early and sent.program == program and (*sent.bank, 0, 0)[:2] == bank
        )
        self._sent_patch = Patch(bank if values or sent.bank else (), program)
        self._is_patch_early, self._is_set_up_for = False, None
        return not is_loaded

    def _record_controller_reset(self) -> None:
        for controller in midi.PERFORMANCE_CONTROLLERS:
            self._sent_values.pop(controller, None)
        for controller in midi.PARAMETER_CONTROLLERS:
            self._selected.pop(controller, None)
        self.gain, self._sent_bend, self._is_set_up_for = 1.0, midi.BEND_CENTRE, None

    def _send_range(self, semitones: int) -> Iterator[Message]:
        self._sent_range = semitones
        return map(self._selecting, midi.bend_range_messages(self._number, semitones))

    def _change_setup(self, wanted: Setup) -> Iterator[Message]:
        if wanted.bend_range is None:  # this track never bends, so the channel keeps its range
            wanted = wanted._replace(bend_range=self._setup.bend_range)
        self._setup = wanted
        if wanted.sends_patch:
            yield from self.select_patch(wanted.patch)
        yield from self._update((midi.VOLUME, midi.PAN, *self._song_values))
        yield from self._update_range()
        if self._sent_bend is None:
            yield from self.bend(midi.BEND_CENTRE)

    def _update_range(self) -> Iterator[Message]:
        wanted = self._setup.bend_range if self._passed_range is None else self._passed_range
        if self._shift and not self._shift.has_fixed_range:
            wanted = self._shift.bend_range
        elif wanted is None and self._sent_range is not None:  # only a ramp needed one
            wanted = midi.DEFAULT_BEND_RANGE
        if wanted is not None and wanted != self._sent_range:
            yield from self._send_range(wanted)

    def _send_bend(self, value: int) -> Iterator[Message]:
        if self._sent_bend != value:
            self._sent_bend = value
            yield midi.fourteen_bit_message(midi.PITCH_BEND | self._number, value)

    def _patch_messages(self) -> Iterator[Message]:
        self._is_set_up_for = None
        bank, program = self._sent_patch
        for controller, value in zip(midi.BANK_CONTROLLERS, bank, strict=False):
            yield self._selecting((midi.CONTROL_CHANGE | self._number, controller, value))
        if program is not None:
            # A new patch brings its own knob positions, so the song's are sent again after it.
            self._sent_values |= dict.fromkeys(self._song_values, _UNKNOWN)
            yield midi.PROGRAM_CHANGE | self._number, program

    def _update(self, controllers: Iterable[int]) -> Iterator[Message]:
        """Send each of these controllers that does not have the value that it should have."""
        for controller in controllers:
            value = self._wanted_value(controller)
            if value is not None:
                yield from self._send(controller, value)

    def _wanted_value(self, controller: int) -> int | None:
        """Return the value that a controller should have, or None to leave it alone."""
        if controller == midi.EXPRESSION and self.gain < _FULL_GAIN:
            return round(midi.scaled(self._own_expression, self.gain))
        if controller in self._song_values:
            return self._song_values[controller]
        if controller == midi.VOLUME and self._setup.volume is not None:
            return self._setup.volume
        if controller == midi.PAN and self._setup.pan is not None:
            return self._setup.pan
        return midi.CONTROLLER_DEFAULTS.get(controller) if controller in self._sent_values else None

    def _reset(self, controllers: Collection[int]) -> Iterator[Message]:
        for controller in controllers:
            if controller in self._sent_values:
                yield from self._send(controller, midi.CONTROLLER_DEFAULTS[controller])

    def _send(self, controller: int, value: int) -> Iterator[Message]:
        if self._sent_values.get(controller) != value:
            self._sent_values[controller] = value
            yield midi.CONTROL_CHANGE | self._number, controller, value
