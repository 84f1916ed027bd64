"""PTTTL as its reference parsers read it."""

from __future__ import annotations

from dataclasses import replace

from ..model.pitch import letter_of, octave_of
from ..model.song import TICKS_PER_BEAT, Note
from .blocks import NoteText, format_blocks
from .directives import directives
from .fitting import RhythmGrid, fit, with_rests
from .lines import Score
from .simplifying import simplified
from .spelling import Warn, format_vibrato, most_common, writable_name


def write_ptttl(score: Score, warn: Warn) -> str:
    score, grid = simplified(score, warn), RhythmGrid()
    song, fitted = score.song, fit(score, grid, True, warn)
    steps_in_bar = song.meter * fitted.bpm / song.bpm * TICKS_PER_BEAT / grid.step_ticks
    bar_ticks = max(1, round(steps_in_bar)) * grid.step_ticks
    lines = [with_rests(each.entries, fitted.ticks, grid, bar_ticks) for each in fitted.lines]
    notes = [entry.note for line in lines for entry in line]
    length = most_common((grid.lengths[note.ticks].value for note in notes), 4)
    # One parser takes o=0 for no octave at all.
    octave = most_common((octave_of(note.note) for note in notes if note.note), 5) or 1
    vibrato = most_common((note.vibrato for note in notes if note.vibrato), None)

    def spelled(note: Note) -> str:
        value, dots = grid.lengths[note.ticks]
        pitch = "p" if note.note is None else letter_of(note.note)
        if note.note is not None and octave_of(note.note) != octave:
            pitch += str(octave_of(note.note))
        marks = "." * dots + format_vibrato(note.vibrato, vibrato)
        return str(value) * (value != length) + pitch + marks

    meter = song.meter if fitted.bpm == song.bpm else bar_ticks / TICKS_PER_BEAT
    written = replace(song, meter=meter, loop_tick=fitted.loop_tick)
    head = list(directives(written, [each.line for each in fitted.lines], warn))
    if any(":" in line for line in head):
        warn("a colon in a directive is written as '.', as one parser counts every colon")
    settings = f"d={length}, o={octave}, b={fitted.bpm}"
    if vibrato:
        settings += f", f={vibrato.rate}, v={vibrato.depth}"
    name = writable_name(song.name, ":\n", warn)
    words = [[NoteText(entry.tick, spelled(entry.note)) for entry in line] for line in lines]
    top = [*(line.replace(":", ".") for line in head), f"{name}:", f"{settings}:"]
    return "\n".join([*top, "", format_blocks(words, bar_ticks, may_be_empty=False)])
