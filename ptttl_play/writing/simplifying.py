"""Leaving out what other players do not read, with a warning for each kind."""

from __future__ import annotations

from dataclasses import replace

from ..model.song import Note, Vibrato
from .lines import Score
from .spelling import Warn, writable_pitch


def simplified(score: Score, warn: Warn) -> Score:
    if score.song.loops:
        warn("the default number of repeats (l=) is left out: it is not standard")
    lines = []
    for line in score.lines:
        plain = {note: _plain(note, warn) for note in dict.fromkeys(line.track.notes)}
        track = replace(line.track, notes=tuple(plain[note] for note in line.track.notes))
        lines.append(line._replace(track=track))
    return Score(replace(score.song, tracks=tuple(line.track for line in lines)), lines)


def _plain(note: Note, warn: Warn) -> Note:
    if note.note is None:
        return note
    if note.style == "c":
        warn("the continuous style (s=c) is left out: it is not standard")
    for has_it, what in (
        (note.slide, "slides"),
        (note.level != 1, "the levels of notes"),
        (note.instrument, "track settings between notes"),
    ):
        if has_it:
            warn(f"{what} are left out: only extended PTTTL (--extended) has them")
    if not note.level:
        return Note(None, note.ticks)
    vibrato = note.vibrato and Vibrato(*(max(1, round(hertz)) for hertz in note.vibrato))
    if vibrato != note.vibrato:
        warn("a vibrato's rate and depth are rounded to whole numbers, as other players need")
    return Note(writable_pitch(note.note, warn), note.ticks, vibrato, note.style)
