"""Convert between MIDI note numbers and letters with octaves. Middle C is `c4`, or 60.

The text of a note is parsed in the `notation` package, which passes its pieces to `note_number`.
"""

from __future__ import annotations

# The tuning reference.
A4_NOTE = 69
A4_HZ = 440

# How far each letter is above C. `h` is the German name for `b`.
SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "h": 11}
MIDI_NOTES = range(128)
NAMED_NOTES = range(12, 120)  # the notes that PTTTL can write: octaves 0 to 8

# Messages and written files both use these names. They have sharps, as devices read no flats.
_NAMES = ("c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b")


def note_number(letter: str, octave: int, accidental: int = 0) -> int:
    """Return the MIDI number of a note. `accidental` is 1 for a sharp, and -1 for a flat."""
    return 12 * (octave + 1) + SEMITONES[letter] + accidental


def letter_of(note: int) -> str:
    """Return the name of a MIDI note without its octave, such as "c" or "c#"."""
    return _NAMES[note % 12]


def octave_of(note: int) -> int:
    """Return the octave of a MIDI note."""
    return note // 12 - 1


def name_of(note: int) -> str:
    """Return the full name of a MIDI note, such as "c#4"."""
    return f"{letter_of(note)}{octave_of(note)}"


def moved_into_range(note: int, pitch_range: range) -> int:
    """Move a MIDI note by as few octaves as possible into `pitch_range`, an octave or wider."""
    if note in pitch_range:
        return note
    lowest, highest = pitch_range[0], pitch_range[-1]
    if note < lowest:
        return lowest + (note - lowest) % 12
    return highest - (highest - note) % 12
