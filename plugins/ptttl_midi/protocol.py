"""Constants of the MIDI 1.0 protocol, and helpers that build its messages.

Channels and programs count from 0 here, as they do in MIDI's bytes. Users count them from 1.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from math import sqrt

Message = tuple[int, ...]  # the bytes of one message: its status byte, and then its data

# Status bytes of channel messages. The low four bits hold the channel: `NOTE_ON | channel`.
NOTE_OFF = 0x80
NOTE_ON = 0x90
KEY_PRESSURE = 0xA0  # aftertouch of one key
CONTROL_CHANGE = 0xB0
PROGRAM_CHANGE = 0xC0
CHANNEL_PRESSURE = 0xD0  # aftertouch of all keys
PITCH_BEND = 0xE0
KIND_BITS = 0xF0
CHANNEL_BITS = 0x0F

# A System Exclusive (SysEx) message has any length, and lies between these two bytes.
SYSEX = 0xF0
SYSEX_END = 0xF7
META = 0xFF  # in a file, the status byte of an event that is not sent to a synth

# Types of meta event that are kept as messages of a song.
CHANNEL_PREFIX = 0x20  # says which channel a track is on
# Real types end at 0x7F. These are our own, and tell the writer how to make an exact copy.
RESOLUTION = 0x80  # the file's ticks to a beat
EXACT_TEMPO = 0x81  # the microseconds of a tempo that was rounded to whole beats a minute
ORDER = 0x82  # see `files/ordering.py`

# Status bytes of the messages that keep two devices in time.
SONG_POSITION = 0xF2  # Song Position Pointer
CLOCK = 0xF8
START = 0xFA
CONTINUE = 0xFB
STOP = 0xFC

# Controller numbers. MSB and LSB are the high and the low seven bits of a value.
BANK_SELECT = 0
MODULATION = 1
DATA_ENTRY_MSB = 6
VOLUME = 7
PAN = 10
EXPRESSION = 11
BANK_SELECT_LSB = 32
DATA_ENTRY_LSB = 38
SUSTAIN = 64
PORTAMENTO = 65
SOSTENUTO = 66
SOFT_PEDAL = 67
HOLD_2 = 69
PORTAMENTO_CONTROL = 84  # the key from which the next note glides
DATA_INCREMENT = 96
DATA_DECREMENT = 97
NRPN_LSB = 98
NRPN_MSB = 99
RPN_LSB = 100
RPN_MSB = 101
ALL_SOUND_OFF = 120
RESET_CONTROLLERS = 121
LOCAL_CONTROL = 122
ALL_NOTES_OFF = 123
OMNI_OFF = 124
OMNI_ON = 125
MONO = 126
POLY = 127

BANK_CONTROLLERS = (BANK_SELECT, BANK_SELECT_LSB)
PARAMETER_CONTROLLERS = (NRPN_LSB, NRPN_MSB, RPN_LSB, RPN_MSB)  # they select what data entry sets
DATA_CONTROLLERS = (DATA_ENTRY_MSB, DATA_ENTRY_LSB, DATA_INCREMENT, DATA_DECREMENT)
HOLDING_PEDALS = (SUSTAIN, SOSTENUTO, HOLD_2)  # while one is down, a note outlasts its note-off

# Registered parameter numbers (RPNs), as (MSB, LSB). One is selected, and then set by data entry.
RPN_BEND_RANGE = (0, 0)
RPN_FINE_TUNING = (0, 1)
RPN_COARSE_TUNING = (0, 2)
RPN_NULL = (127, 127)  # selects no parameter

CHANNELS = range(16)
NOTES = range(128)
MAX_DATA = 127  # a data byte has seven bits
DATA_CENTRE = 64  # a centred pan, or no change of tuning
BEND_CENTRE = 8192  # no bend, in a pitch bend's 0 to 16383
RELEASE_VELOCITY = 64  # what a note-off carries when its velocity is not measured

PULSES_PER_BEAT = 24  # a pulse is one MIDI clock message
PULSES_PER_SIXTEENTH = 6  # a song position counts sixteenth notes
# The MIDI Association asks for this much time between a Start and the first pulse.
TRANSPORT_GAP_SECONDS = 0.001

CABLE_BYTES_PER_SECOND = 3125  # a DIN cable carries 31,250 bits a second, and ten make a byte
UNHURRIED_BYTES_PER_SECOND = 2000  # for setting a synth up: 64% of that
MESSAGE_BYTES = 3  # the size of a note-on, a note-off, a control change or a pitch bend

# The settings with which a General MIDI synth starts.
DEFAULT_PROGRAM = 0
DEFAULT_VOLUME = 100
DEFAULT_PAN = DATA_CENTRE
DEFAULT_EXPRESSION = MAX_DATA
DEFAULT_BEND_RANGE = 2  # semitones each way

# The value of each controller that has a standard one. What any other does is up to the synth.
CONTROLLER_DEFAULTS = {
    MODULATION: 0,
    5: 0,  # portamento time
    VOLUME: DEFAULT_VOLUME,
    8: DATA_CENTRE,  # balance
    PAN: DEFAULT_PAN,
    EXPRESSION: DEFAULT_EXPRESSION,
    **dict.fromkeys(range(SUSTAIN, HOLD_2 + 1), 0),  # the pedals
    **dict.fromkeys(range(71, 79), DATA_CENTRE),  # offsets to the filter, envelope and vibrato
    91: 40,  # reverb
    **dict.fromkeys(range(92, 96), 0),  # chorus and the other effects
}
# Those that the message Reset All Controllers sets back to their defaults.
PERFORMANCE_CONTROLLERS = (MODULATION, EXPRESSION, SUSTAIN, PORTAMENTO, SOSTENUTO, SOFT_PEDAL)

# The `setting` of a `MidiMessage` is the bytes that it begins with, up to its value. All resets
# have this one.
RESET = bytes([SYSEX])
# The SysEx messages that reset a whole synth, by standard. The byte after the maker's says which
# device is meant.
_RESETS = {
    "gm": re.compile(rb"\xF0\x7E.\x09[\x01\x03]", re.DOTALL),  # General MIDI 1 or 2 System On
    "gs": re.compile(rb"\xF0\x41.\x42\x12[\x40\x00]\x00\x7F", re.DOTALL),  # Reset, or Mode Set
    "xg": re.compile(rb"\xF0\x43.\x4C\x00\x00[\x7E\x7F]", re.DOTALL),  # System On, or All Reset
}
_MASTER_VOLUME = re.compile(  # in General MIDI, GS and XG
    rb"\xF0(?:\x7F.\x04\x01.|\x41.\x42\x12\x40\x00\x04|\x43.\x4C\x00\x00\x04)([\x00-\x7F])",
    re.DOTALL,
)
# A synth may miss what comes too soon after SysEx. Makers ask for 50 to 100 ms after a reset.
_RESET_SECONDS = 0.1
_SYSEX_GAP_SECONDS = 0.02


def reset_standard(message: Sequence[int]) -> str | None:
    """Return "gm", "gs" or "xg" if a message resets a synth, and otherwise None."""
    return next((name for name, reset in _RESETS.items() if reset.match(bytes(message))), None)


def master_volume_in(message: Sequence[int]) -> int | None:
    """Return the volume, up to 127, that a message sets for a whole synth, if it sets one."""
    match = _MASTER_VOLUME.match(bytes(message))
    return match[1][0] if match else None


def seconds_to_take(message: Sequence[int]) -> float:
    """Return the time to give a synth for a set-up message, before the next one is sent."""
    seconds = len(message) / UNHURRIED_BYTES_PER_SECOND
    if message[0] == SYSEX:
        seconds += _RESET_SECONDS if reset_standard(message) else _SYSEX_GAP_SECONDS
    return seconds


def rpn_of(messages: bytes) -> tuple[int, int]:
    """Return the registered parameter that some messages begin by selecting, or else RPN_NULL."""
    selects_rpn = len(messages) > 6 and (messages[1], messages[4]) == (RPN_MSB, RPN_LSB)
    is_control = selects_rpn and messages[0] & KIND_BITS == CONTROL_CHANGE
    return (messages[2], messages[5]) if is_control else RPN_NULL


def on_channel(messages: bytes, channel: int) -> bytes:
    """Move some channel messages to another channel."""
    return bytes(byte & KIND_BITS | channel if byte > MAX_DATA else byte for byte in messages)


def fourteen_bit_message(status: int, value: int) -> Message:
    """Build a message whose two data bytes hold one value: a pitch bend or a song position."""
    return status, value & 127, value >> 7 & 127


def fraction_from_centre(high: int, low: int) -> float:
    """Convert the two data bytes of a bend or a fine tuning to a number from -1 to nearly 1."""
    return (high << 7 | low) / BEND_CENTRE - 1


def scaled(value: float, amplitude: float) -> float:
    """Scale a velocity, a volume or an expression so that it multiplies the sound by `amplitude`.

    On a General MIDI synth, the amplitude goes with the square of each of the three.
    """
    return value * sqrt(amplitude)


def hertz_of(note: float) -> float:
    """Return the frequency of a MIDI note number."""
    return float(440 * 2 ** ((note - 69) / 12))


def into_note_range(note: int) -> int:
    """Move a note that is outside 0 to 127 into that range, by as few octaves as possible."""
    if note in NOTES:
        return note
    return note % 12 if note < 0 else 127 - (127 - note) % 12


def bend_range_messages(channel: int, semitones: int) -> Iterator[Message]:
    """Yield the six control changes that set a channel's bend range.

    The last two deselect the parameter, so that a later data entry does not change it.
    """
    yield from _select_rpn(channel, RPN_BEND_RANGE)
    yield CONTROL_CHANGE | channel, DATA_ENTRY_MSB, semitones
    yield CONTROL_CHANGE | channel, DATA_ENTRY_LSB, 0  # cents
    yield from _select_rpn(channel, RPN_NULL)


def _select_rpn(channel: int, rpn: tuple[int, int]) -> Iterator[Message]:
    msb, lsb = rpn
    yield CONTROL_CHANGE | channel, RPN_MSB, msb
    yield CONTROL_CHANGE | channel, RPN_LSB, lsb


def panic() -> Iterator[Message]:
    """Yield the messages that silence a synth, whatever state it is in.

    Some synths ignore All Notes Off, so every note of every channel also gets a note-off.
    """
    for channel in CHANNELS:
        for controller in (*HOLDING_PEDALS, ALL_SOUND_OFF, ALL_NOTES_OFF):
            yield CONTROL_CHANGE | channel, controller, 0
        yield fourteen_bit_message(PITCH_BEND | channel, BEND_CENTRE)
    for channel in CHANNELS:
        for note in NOTES:
            yield NOTE_OFF | channel, note, RELEASE_VELOCITY
