"""The names of notes."""

from __future__ import annotations

SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11, "h": 11}
NAMED_NOTES = range(12, 120)  # octaves 0 to 8

_NAMES = ("c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b")


def note_number(letter: str, octave: int, semitones: int = 0) -> int:
    return 12 * (octave + 1) + SEMITONES[letter] + semitones


def letter_of(note: int) -> str:
    """With its sharp."""
    return _NAMES[note % 12]


def octave_of(note: int) -> int:
    return note // 12 - 1


def name_of(note: int) -> str:
    return f"{letter_of(note)}{octave_of(note)}"


def moved_into_range(note: int, into: range) -> int:
    """The nearest octave of a note that is in a range."""
    if note < into.start:
        return into.start + (note - into.start) % 12
    return note if note in into else into[-1] - (into[-1] - note) % 12
