"""A timeline's tracks as the lines of notation, each of which has one note at a time."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..model.chords import lines_of
from ..model.instrument import Instrument, settings_that_are_set
from ..model.song import Note, Song, Track
from ..timeline.timeline import Timeline
from .spelling import Warn


class Line(NamedTuple):
    track: Track  # with the caller's transposition and settings written into it
    joins: int | None = None  # the index of its track's first line, if it is not that


class Score(NamedTuple):
    """`song` has the caller's speed in its tempos, and the lines for its tracks."""

    song: Song
    lines: list[Line]


def score_of(timeline: Timeline, warn: Warn) -> Score:
    if timeline.transpose % 1:
        warn("the transposition is rounded to whole semitones")
    lines: list[Line] = []
    for index in timeline.tracks:
        first, *others = lines_of(_as_played(timeline, index))
        lines += [Line(first), *(Line(other, len(lines)) for other in others)]
    song, whole = timeline.song, len(timeline.tracks) == len(timeline.song.tracks) == len(lines)
    tracks = [line.track for line in lines]
    if max(track.starts[-1] for track in tracks) < song.ticks:  # the longest track is left out
        rest = Note(None, song.ticks - tracks[0].starts[-1])
        tracks[0] = replace(tracks[0], notes=(*tracks[0].notes, rest))
        lines[0] = Line(tracks[0])
    tempos = [tempo._replace(bpm=tempo.bpm * timeline.speed) for tempo in song.tempos]
    # If the tracks have other numbers now, unknown directives for them would be wrong.
    unknown = [each for each in song.unknown_directives if whole or not each.startswith("track")]
    played = replace(
        song,
        tracks=tuple(tracks),
        bpm=tempos[0].bpm,
        tempo_changes=tuple(tempos[1:]),
        unknown_directives=tuple(unknown),
    )
    return Score(played, lines)


def _as_played(timeline: Timeline, index: int) -> Track:
    track, override = timeline.song.tracks[index], settings_that_are_set(timeline.overrides[index])

    def scaled(instrument: Instrument) -> Instrument:
        if timeline.volume == 1:
            return instrument
        factor = timeline.volume**0.5 if timeline.song.midi_mix else timeline.volume
        return replace(
            instrument, volume=factor * (1 if instrument.volume is None else instrument.volume)
        )

    def played(note: Note) -> Note:
        assert note.note is not None
        shift = 0 if timeline.instrument_of(index, note).drums else round(timeline.transpose)
        changes = note.instrument and replace(note.instrument, **dict.fromkeys(override))
        if changes and changes.volume is not None:
            changes = scaled(changes)
        return note._replace(note=note.note + shift, instrument=changes)

    known = {note: played(note) for note in track.distinct}
    notes = tuple(known.get(note, note) for note in track.notes)
    return Track(notes, track.name, scaled(timeline.instruments[index]))
