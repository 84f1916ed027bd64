"""Write a single melody for a buzzer, as RTTTL or in Flipper Music Format.

The two formats spell notes alike, and differ mainly in their headers. If a device is named, the
melody is also fitted to that device's lengths, tempos, pitch range and memory, which
`model/devices.py` lists.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from ..model.devices import DEVICES, Device, slots_for
from ..model.pitch import letter_of, moved_into_range, name_of, octave_of
from ..model.song import TICKS_PER_BEAT, Note
from ..notation.flipper import HEADER
from .directives import format_directives
from .fitting import RhythmGrid, fit, with_rests
from .lines import Line, Score
from .simplifying import simplified
from .spelling import (
    FALLBACK_LENGTH,
    FALLBACK_OCTAVE,
    Length,
    Warn,
    format_unless_default,
    lengths_by_ticks,
    most_common,
    writable_name,
)

_ALLOWED_DEFAULT_LENGTHS = (1, 2, 4, 8, 16, 32)  # the values of `d=` that every device accepts
_OCTAVE_SHIFTS = range(-8, 9)  # enough to move a note between any two of octaves 0 to 8


class _Melody(NamedTuple):
    """The three settings of a melody, and the text of each of its notes and rests."""

    default_length: int
    default_octave: int
    bpm: int
    note_texts: list[str]


def write_rtttl(score: Score, device: Device | None, warn: Warn) -> str:
    """Return a score of one track as a line of RTTTL, fitted to `device` if there is one."""
    melody = _melody_of(score, device, _grid_for(device, max_dots=1), warn)
    max_bytes = device.max_name_bytes if device else None
    name = writable_name(score.song.name, warn, followed_by=":", max_bytes=max_bytes)
    settings = f"d={melody.default_length},o={melody.default_octave},b={melody.bpm}"
    return f"{name}:{settings}:{','.join(melody.note_texts)}"


def write_flipper(score: Score, warn: Warn) -> str:
    """Return a score of one track as the text of a Flipper Music Format file."""
    device = DEVICES["flipper"]
    melody = _melody_of(score, device, _grid_for(device, max_dots=4), warn)
    return (
        f"{HEADER}\n"
        "Version: 0\n"
        f"BPM: {melody.bpm}\n"
        f"Duration: {melody.default_length}\n"
        f"Octave: {melody.default_octave}\n"
        f"Notes: {', '.join(melody.note_texts).upper()}\n"
    )


def _grid_for(device: Device | None, max_dots: int) -> RhythmGrid:
    """Return the lengths and tempos of a device, or those of standard RTTTL for None.

    `max_dots` is the most dots that a note may have. It is ignored unless the device has
    `odd_lengths`: the other grids allow one dot.
    """
    if device is None:
        return RhythmGrid()
    if not device.odd_lengths:
        return RhythmGrid(device.shortest, device.tempos)
    # Powers of two come first, so that they win where two spellings have the same length.
    values = sorted(range(1, device.shortest + 1), key=int.bit_count)
    # On a Flipper, every further dot multiplies the length by 1.5 again.
    dot_factors = [Fraction(3, 2) ** dots for dots in range(max_dots + 1)]
    return RhythmGrid(device.shortest, device.tempos, lengths_by_ticks(values, dot_factors))


def _melody_of(score: Score, device: Device | None, grid: RhythmGrid, warn: Warn) -> _Melody:
    """Reduce a score to what a buzzer can play, and spell its notes."""
    score = simplified(_first_line_only(score, warn), warn)
    song = score.song
    bpm, notes = _fit_rhythm(score, grid, warn)
    if any(note.vibrato for note in notes) or any(format_directives(song, score.lines, warn)):
        warn("vibrato and directives are left out: only PTTTL has them")
    if song.tracks[0].instrument.drums:
        warn("the drums are written as the notes of their keys, which a buzzer plays as pitches")
    if device:
        if bpm != song.bpm:
            warn(f"the tempo {song.bpm:g} is written as {bpm}, with note lengths to match")
        notes = _fit_pitch_range(notes, device, warn)
        notes = _fit_memory(notes, bpm, device, warn)

    lengths = (grid.lengths[note.ticks].value for note in notes)
    usable_lengths = (length for length in lengths if length in _ALLOWED_DEFAULT_LENGTHS)
    default_length = most_common(usable_lengths, default=FALLBACK_LENGTH)
    octaves = (octave_of(note.note) for note in notes if note.note is not None)
    default_octave = most_common(octaves, default=FALLBACK_OCTAVE)
    dots_before_octave = device is not None and device.dot == "before"

    def format_note(pitch: int | None, length: Length) -> str:
        value = format_unless_default(length.value, default_length)
        dots = "." * length.dots
        if pitch is None:
            return f"{value}p{dots}"
        octave = format_unless_default(octave_of(pitch), default_octave)
        ending = dots + octave if dots_before_octave else octave + dots
        return f"{value}{letter_of(pitch)}{ending}"

    note_texts = [format_note(note.note, grid.lengths[note.ticks]) for note in notes]
    return _Melody(default_length, default_octave, bpm, note_texts)


def _first_line_only(score: Score, warn: Warn) -> Score:
    """Drop the further lines that chords need, and refuse a score that has several tracks."""
    track_count = sum(line.joins is None for line in score.lines)
    if track_count > 1:
        raise ValueError(
            f"RTTTL and Flipper Music Format hold one track, and the song has {track_count}: "
            "choose one with --track (track= in Python)"
        )
    if len(score.lines) > 1:
        warn("chords are left out: where notes overlap, only the first or highest is written")
    track = score.lines[0].track
    return Score(replace(score.song, tracks=(track,)), [Line(track)])


def _fit_rhythm(score: Score, grid: RhythmGrid, warn: Warn) -> tuple[int, list[Note]]:
    """Return the tempo to write, and the notes and rests of the score's one line at that tempo."""
    fitted = fit(score, grid, warn, may_add_lines=False)
    # RTTTL has no bar lines. The bar, at the fitted tempo, only decides where long rests are split.
    half_beats_in_bar = round(score.song.meter * fitted.bpm / score.song.bpm * 2)
    bar_ticks = max(1, half_beats_in_bar) * TICKS_PER_BEAT // 2
    entries = with_rests(fitted.lines[0].entries, fitted.ticks, grid, bar_ticks)
    return fitted.bpm, [entry.note for entry in entries]


def _fit_pitch_range(notes: list[Note], device: Device, warn: Warn) -> list[Note]:
    """Move notes by octaves into the device's pitch range.

    First the whole tune moves to where most of it fits, which keeps its shape. Then each note that
    is still outside moves by itself.
    """
    pitches = [note.note for note in notes if note.note is not None]

    def count_outside(octaves: int) -> int:
        return sum(pitch + 12 * octaves not in device.notes for pitch in pitches)

    octaves = min(_OCTAVE_SHIFTS, key=lambda shift: (count_outside(shift), abs(shift)))
    reason = f"as {device.name} plays {name_of(device.notes[0])} to {name_of(device.notes[-1])}"
    if octaves:
        direction = "up" if octaves > 0 else "down"
        amount = "1 octave" if abs(octaves) == 1 else f"{abs(octaves)} octaves"
        warn(f"the tune is moved {direction} by {amount}, {reason}")
    if count := count_outside(octaves):
        notes_are = "note is" if count == 1 else "notes are"
        warn(f"{count} {notes_are} moved by octaves, {reason}")

    def moved(note: Note) -> Note:
        if note.note is None:
            return note
        return note._replace(note=moved_into_range(note.note + 12 * octaves, device.notes))

    return [moved(note) for note in notes]


def _fit_memory(notes: list[Note], bpm: int, device: Device, warn: Warn) -> list[Note]:
    """Cut off the notes for which the device has no memory."""
    if not device.slots:
        return notes
    slots_needed = (
        slots_for(note.note, seconds=float(note.ticks / TICKS_PER_BEAT * 60 / bpm))
        for note in notes
    )
    count = sum(total <= device.slots for total in accumulate(slots_needed))
    if count == 0:
        raise ValueError(f"even the first note is too long for {device.name}'s memory: shorten it")
    if count < len(notes):
        warn(f"only the first {count} of {len(notes)} notes fit into {device.name}'s memory")
    return notes[:count]
