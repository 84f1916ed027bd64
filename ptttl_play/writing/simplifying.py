"""Remove from a score what other players do not read, with a warning for each kind of loss.

The writers of plain PTTTL, RTTTL and Flipper Music Format do this before they fit the rhythm,
which is the job of `fitting.py`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ..editing.loops import with_loop_spans
from ..model.controllers import PEDALS
from ..model.instrument import (
    Instrument,
    effective_instrument,
    gated_ticks,
    settings_that_are_set,
    without_settings,
)
from ..model.note import Note, Vibrato
from ..model.song import Song, Track, with_notes_changed
from ..model.sweeps import NO_CURVES, curves_that_are_set
from ..model.ticks import exact
from ..model.unchecked import unchecked_replace
from .lines import Line, Score
from .spelling import Warn, writable_pitch

_ONLY_EXTENDED = "only extended PTTTL (--extended) has them"


def with_steady_settings_first(song: Song) -> Song:
    """Move each setting that holds for all the notes of a track to the track's start.

    There a directive can hold it, so `wave=drums, kick, hat` stays a drum track.
    """
    return unchecked_replace(song, tracks=tuple(map(_with_steady_settings_first, song.tracks)))


def _with_steady_settings_first(track: Track) -> Track:
    if not track.changes or None in track.changes:
        return track
    first, *others = (settings_that_are_set(each) for each in filter(None, track.changes))
    steady = {
        key: value for key, value in first.items() if all(each.get(key) == value for each in others)
    }
    track = with_notes_changed(track, lambda note: _without_settings(note, steady))
    return unchecked_replace(track, instrument=track.instrument | Instrument(**steady))


def simplified(score: Score, warn: Warn) -> Score:
    """Return a score without slides, levels, sweeps, settings between notes or fractional vibratos.

    A gate is written out, as a shorter note and a rest.
    """
    if score.song.loops:
        warn("the default number of repeats (l=) is left out: it is not standard")
    song = score.song
    if song.stays:
        warn("the loops of //@ stay are left out: only extended PTTTL (--extended) has them")
        song = with_loop_spans(song, [span for span in song.stays if span[1] == song.ticks])
    lines = []
    for line in score.lines:
        track = _with_opening_controllers(_with_gates_written_out(line.track), line, warn)
        track = _without_curves(track, warn)
        distinct_notes = dict.fromkeys(track.notes)  # not a set, so that warnings keep order
        simple = {note: _simplified_note(note, warn) for note in distinct_notes}
        track = unchecked_replace(track, notes=tuple(simple[note] for note in track.notes))
        lines.append(line._replace(track=track))
    return Score(unchecked_replace(song, tracks=tuple(line.track for line in lines)), lines)


def _without_curves(track: Track, warn: Warn) -> Track:
    """Leave out a track's curves. A swell stays at its highest volume."""
    for key in curves_that_are_set(track.curves):
        warn(f"sweeps and changes of {key} are left out: {_ONLY_EXTENDED}")
    volume = max((value for _, value in track.curves.volume), default=None)
    return unchecked_replace(
        track, instrument=track.instrument | Instrument(volume=volume), curves=NO_CURVES
    )


def _with_gates_written_out(track: Track) -> Track:
    """Shorten each note of a line by its gate, and remove the gates from the line's settings."""
    all_settings = (track.instrument, *filter(None, track.changes))
    if all(settings.gate is None for settings in all_settings):
        return track
    notes = []
    for note in track.notes:
        ticks = note.ticks
        if note.note is not None:
            instrument = effective_instrument(track.instrument, note.instrument)
            ticks = exact(gated_ticks(ticks, instrument))
            note = _without_settings(note, ["gate"])
        notes.append(note._replace(ticks=ticks))
        if ticks < note.ticks:
            notes.append(Note(None, note.ticks - ticks))
    return unchecked_replace(
        track, notes=tuple(notes), instrument=replace(track.instrument, gate=None)
    )


def _without_settings(note: Note, keys: Iterable[str]) -> Note:
    return note._replace(instrument=without_settings(note.instrument, keys))


def _with_opening_controllers(track: Track, line: Line, warn: Warn) -> Track:
    """Keep only the controller values that a directive can hold.

    A pedal that moves later is left out altogether, or it would stay down for the whole song.
    """
    moving_pedals = {change.controller for change in track.controllers if change.tick} & {*PEDALS}
    kept = tuple(
        change
        for change in track.controllers
        if change.tick == 0
        and change.sweep_to is None
        and line.joins is None
        and change.controller not in moving_pedals
    )
    if kept != track.controllers:
        warn(f"controller changes between notes, and sweeps, are left out: {_ONLY_EXTENDED}")
    return unchecked_replace(track, controllers=kept)


def _simplified_note(note: Note, warn: Warn) -> Note:
    if note.note is None:
        return note
    if note.style == "c":
        warn("the continuous style (s=c) is left out: it is not standard")
    if note.slide:
        warn(f"slides are left out: {_ONLY_EXTENDED}")
    if note.level != 1:
        warn(f"the levels of notes are left out: {_ONLY_EXTENDED}")
    if note.instrument:
        warn(f"track settings between notes are left out: {_ONLY_EXTENDED}")
    if note.level == 0:  # without its level, a silent note would be heard
        return Note(None, note.ticks)
    vibrato = note.vibrato
    if vibrato:
        vibrato = Vibrato(rate=max(1, round(vibrato.rate)), depth=max(1, round(vibrato.depth)))
    if vibrato != note.vibrato:
        warn("a vibrato's rate and depth are rounded to whole numbers, as other players need")
    # The style is never written, but fitting needs it to turn staccato into a note and a rest.
    return Note(writable_pitch(note.note, warn), note.ticks, vibrato=vibrato, style=note.style)
