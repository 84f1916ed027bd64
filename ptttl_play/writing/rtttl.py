"""One line of notes for a buzzer: as RTTTL, or in Flipper Music Format."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from ..model.devices import DEVICES, Device, slots_for
from ..model.pitch import letter_of, moved_into_range, name_of, octave_of
from ..model.song import TICKS_PER_BEAT, Note
from ..notation.flipper import HEADER
from .directives import directives
from .fitting import RhythmGrid, fit, with_rests
from .lines import Line, Score
from .simplifying import simplified
from .spelling import Warn, lengths_by_ticks, most_common, writable_name

_LONGEST_USUAL = 32  # not every device takes a shorter one as its default length


class _Melody(NamedTuple):
    length: int
    octave: int
    bpm: int
    words: list[str]


def write_rtttl(score: Score, device: Device | None, warn: Warn) -> str:
    melody = _melody(score, device, _grid(device, most_dots=1), warn)
    name = writable_name(score.song.name, ":", warn, device and device.name_bytes)
    return f"{name}:d={melody.length},o={melody.octave},b={melody.bpm}:{','.join(melody.words)}"


def write_flipper(score: Score, warn: Warn) -> str:
    device = DEVICES["flipper"]
    melody = _melody(score, device, _grid(device, most_dots=4), warn)
    return (
        f"{HEADER}\nVersion: 0\nBPM: {melody.bpm}\nDuration: {melody.length}\n"
        f"Octave: {melody.octave}\nNotes: {', '.join(melody.words).upper()}\n"
    )


def _grid(device: Device | None, most_dots: int) -> RhythmGrid:
    if not device:
        return RhythmGrid()
    values = sorted(range(1, device.shortest + 1), key=int.bit_count) if device.odd_lengths else []
    dots = [Fraction(3, 2) ** count for count in range(most_dots + 1)]
    return RhythmGrid(device.shortest, device.tempos, lengths_by_ticks(values, dots))


def _melody(score: Score, device: Device | None, grid: RhythmGrid, warn: Warn) -> _Melody:
    score = simplified(_top_line(score, warn), warn)
    song, fitted = score.song, fit(score, grid, False, warn)
    bar_ticks = max(1, round(song.meter * fitted.bpm / song.bpm * 2)) * TICKS_PER_BEAT // 2
    notes = [e.note for e in with_rests(fitted.lines[0].entries, fitted.ticks, grid, bar_ticks)]
    if any(note.vibrato for note in notes) or any(directives(song, score.lines, warn)):
        warn("a buzzer's notation has no vibrato and no directives: they are left out")
    if device:
        if fitted.bpm != song.bpm:
            warn(f"the tempo {song.bpm:g} is written as {fitted.bpm}, with note lengths to match")
        notes = _in_memory(_in_range(notes, device, warn), fitted.bpm, device, warn)
    values = (grid.lengths[note.ticks].value for note in notes)
    length = most_common((n for n in values if n <= _LONGEST_USUAL and n.bit_count() == 1), 4)
    octave = most_common((octave_of(note.note) for note in notes if note.note), 5)

    def spelled(note: Note) -> str:
        value, dots = grid.lengths[note.ticks]
        own_octave = octave if note.note is None else octave_of(note.note)
        ending = [str(own_octave) * (own_octave != octave), "." * dots]
        if device and device.dot == "before":
            ending.reverse()
        letter = "p" if note.note is None else letter_of(note.note)
        return "".join([str(value) * (value != length), letter, *ending])

    return _Melody(length, octave, fitted.bpm, [spelled(note) for note in notes])


def _top_line(score: Score, warn: Warn) -> Score:
    if (tracks := sum(line.joins is None for line in score.lines)) > 1:
        raise ValueError(
            f"a buzzer plays one track, and the song has {tracks}: choose with --track"
        )
    if len(score.lines) > 1:
        warn("of notes that sound together, only the first or highest is written")
    track = score.lines[0].track
    return Score(replace(score.song, tracks=(track,)), [Line(track)])


def _in_range(notes: list[Note], device: Device, warn: Warn) -> list[Note]:
    """The whole tune moves by octaves, and then what is still outside."""
    pitches = [note.note for note in notes if note.note is not None]

    def outside(octaves: int) -> int:
        return sum(pitch + 12 * octaves not in device.notes for pitch in pitches)

    octaves = min(range(-8, 9), key=lambda each: (outside(each), abs(each)))
    reach = f"as {device.name} plays {name_of(device.notes[0])} to {name_of(device.notes[-1])}"
    if octaves:
        amount = f"{abs(octaves)} octave{'s' * (abs(octaves) > 1)}"
        warn(f"the tune is moved {'up' if octaves > 0 else 'down'} by {amount}, {reach}")
    if count := outside(octaves):
        warn(f"{count} {'note is' if count == 1 else 'notes are'} moved by octaves, {reach}")
    return [
        note._replace(note=note.note and moved_into_range(note.note + 12 * octaves, device.notes))
        for note in notes
    ]


def _in_memory(notes: list[Note], bpm: int, device: Device, warn: Warn) -> list[Note]:
    if not device.slots:
        return notes
    needs = (slots_for(n.note, float(n.ticks / TICKS_PER_BEAT * 60 / bpm)) for n in notes)
    count = sum(total <= device.slots for total in accumulate(needs))
    if not count:
        raise ValueError(f"even the first note is too long for {device.name}")
    if count < len(notes):
        warn(f"only the first {count} of {len(notes)} notes fit into {device.name}'s memory")
    return notes[:count]
