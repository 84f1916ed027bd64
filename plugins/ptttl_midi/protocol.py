"""MIDI's own numbers, and the runs of messages that it prescribes."""

from __future__ import annotations

from collections.abc import Iterator

Message = tuple[int, ...]  # its bytes

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, WHEEL = 0x80, 0x90, 0xB0, 0xC0, 0xE0
POSITION, CLOCK, START, CONTINUE, STOP = 0xF2, 0xF8, 0xFA, 0xFB, 0xFC
BANK, DATA, VOLUME, PAN, EXPRESSION, DATA_LOW, SUSTAIN = 0, 6, 7, 10, 11, 38, 64
NRPN_LOW, NRPN_HIGH, RPN_LOW, RPN_HIGH = 98, 99, 100, 101
ALL_SOUND_OFF, RESET_CONTROLLERS, ALL_NOTES_OFF = 120, 121, 123
OMNI_OFF, OMNI_ON, MONO, POLY = 124, 125, 126, 127

CHANNELS = range(16)
WHEEL_CENTRE = 8192
PULSES_PER_BEAT = 24
PULSES_PER_SIXTEENTH = 6  # a song position counts sixteenths
CABLE_BYTES_PER_SECOND = 3125

# How a General MIDI synth starts.
USUAL_PROGRAM, USUAL_VOLUME, USUAL_PAN, USUAL_BEND_RANGE = 0, 100, 64, 2


def fourteen_bits(status: int, value: int) -> Message:
    return status, value & 127, value >> 7 & 127


def share_from_centre(high: int, low: int) -> float:
    """Convert the two data bytes of a bend or a fine tuning to a number from -1 to nearly 1."""
    return (high << 7 | low) / WHEEL_CENTRE - 1


def into_note_range(note: int) -> int:
    """Move a note that is outside 0 to 127 into that range, by as few octaves as possible."""
    return note % 12 if note < 0 else 127 - (127 - note) % 12


def bend_range(channel: int, semitones: int) -> Iterator[Message]:
    """RPN 0, and then no RPN, so that a later data entry changes nothing."""
    for control, value in ((101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127)):
        yield CONTROL | channel, control, value


def panic() -> Iterator[Message]:
    """Silence from any state. Some synths ignore all-notes-off, so every key is let go too."""
    for channel in CHANNELS:
        for control in (SUSTAIN, ALL_SOUND_OFF, ALL_NOTES_OFF):
            yield CONTROL | channel, control, 0
        yield fourteen_bits(WHEEL | channel, WHEEL_CENTRE)
    yield from ((NOTE_OFF | channel, note, 64) for channel in CHANNELS for note in range(128))
