"""Turn a timeline into a score, which is what every writer starts from.

A written track has one note or chord at a time, so a track whose notes overlap is split into
several *lines*. Notation also has no place for the caller's options, so the timeline's speed,
transposition, volume and waves are written into the tempos, notes and track settings.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from ..editing.chords import lines_of
from ..model.instrument import Instrument, settings_that_are_set
from ..model.note import Note
from ..model.song import Song, Track, with_tempos, written_tempos
from ..model.sweeps import Change, steady_value
from ..model.ticks import Ticks
from ..model.unchecked import unchecked_replace
from ..model.validation import check_track_count
from ..timeline.timeline import Timeline, override_of
from .spelling import Warn

NOTHING_TO_WRITE = "there is nothing to write: the song has no notes or rests"


class Line(NamedTuple):
    """One line of notation, which has one note or chord at a time.

    Attributes:
        track: The line's notes, with the name and settings of the track that they come from.
            The first line of a track has its controller changes and its curves.
        joins: None for the first line of a track. For a further line, the index of that first line
            in the score. It is written as `joins=`, so that the parser merges the lines again.
    """

    track: Track
    joins: int | None = None


class Score(NamedTuple):
    """A song that is ready to be written: split into lines, with the caller's options applied.

    Attributes:
        song: The song, with one track for each of `lines`.
        lines: The lines, in the order in which they are written.
    """

    song: Song
    lines: list[Line]


def song_as_played(timeline: Timeline, warn: Warn) -> Song:
    """Return a song of the tracks that a timeline plays, with the caller's options written in."""
    if not timeline.tracks:
        raise ValueError(NOTHING_TO_WRITE)
    if timeline.transpose % 1 != 0:
        warn("the transposition is rounded to whole semitones")
    song = timeline.song
    tracks = [_track_as_played(timeline, index) for index in timeline.tracks]
    # If the song's longest track is not played, a rest keeps the song at its full length.
    if max(track.starts[-1] for track in tracks) < song.ticks:
        tracks[0] = _lengthened(tracks[0], song.ticks)
    tempos = [_faster(change, timeline.speed) for change in written_tempos(song)]
    keys = tuple(key.transposed(round(timeline.transpose)) for key in song.key_signatures)
    played = with_tempos(
        unchecked_replace(song, tracks=tuple(tracks), messages=(), key_signatures=keys), tempos
    )
    return played if len(tracks) == len(song.tracks) else _without_unknown_track_directives(played)


def warn_of_messages(timeline: Timeline, warn: Warn) -> None:
    """Say in one line which of a MIDI file's events are lost in text."""
    song = timeline.song
    messages = chain(song.messages, *(song.tracks[index].messages for index in timeline.tracks))
    if kinds := sorted({message.kind for message in messages if message.kind and message.data}):
        warn(f"text cannot hold these MIDI events, so they are left out: {', '.join(kinds)}")


def score_of(song: Song, keep_block_chords: bool = False) -> Score:
    """Split a song into lines. With `keep_block_chords`, a chord like `c+e+g` stays in one."""
    lines: list[Line] = []
    last_section_tick = song.sections[-1].tick if song.sections else 0
    for track in song.tracks:
        first, *others = (
            _lengthened(line, last_section_tick) for line in lines_of(track, keep_block_chords)
        )
        first = unchecked_replace(first, controllers=track.controllers, curves=track.curves)
        first = _lengthened(first, max((change.tick for change in track.controllers), default=0))
        first_index = len(lines)
        lines.append(Line(first))
        lines += [Line(other, joins=first_index) for other in others]
    check_track_count(len(lines))
    if len(lines) > len(song.tracks):
        song = _without_unknown_track_directives(song)
    return Score(unchecked_replace(song, tracks=tuple(line.track for line in lines)), lines)


def _faster(tempo: Change, speed: float) -> Change:
    value, sweep_to = (bpm and bpm * speed for bpm in (tempo.value, tempo.sweep_to))
    return tempo._replace(value=value, sweep_to=sweep_to)


def _lengthened(track: Track, ticks: Ticks) -> Track:
    missing_ticks = ticks - track.starts[-1]
    if missing_ticks <= 0:
        return track
    return unchecked_replace(track, notes=(*track.notes, Note(None, missing_ticks)))


def _without_unknown_track_directives(song: Song) -> Song:
    """Drop an unknown `//@ track 2 ...`, which could apply to the wrong track if numbers change."""
    kept = (text for text in song.unknown_directives if not text.startswith("track"))
    return unchecked_replace(song, unknown_directives=tuple(kept))


def _track_as_played(timeline: Timeline, index: int) -> Track:
    """Return a track with the timeline's transposition, volume and overrides written into it."""
    track = timeline.song.tracks[index]
    # The caller's settings hold for the whole track, so changes to them between notes are removed.
    cleared = dict.fromkeys(settings_that_are_set(override_of(timeline, index)), None)

    def as_played(note: Note) -> Note:
        assert note.note is not None  # `distinct` has no rests
        shift = 0 if timeline.instrument_of(index, note).drums else round(timeline.transpose)
        changes = note.instrument
        if changes is not None:
            changes = replace(changes, **cleared)
            if changes.volume is not None:
                changes = _with_timeline_volume(changes, timeline)
        return note._replace(note=note.note + shift, instrument=changes)

    replacements = {note: as_played(note) for note in track.distinct}
    notes = tuple(replacements.get(note, note) for note in track.notes)
    instrument = _with_timeline_volume(timeline.instruments[index], timeline)
    curves, factor = timeline.curves[index], _volume_factor(timeline)
    curves = curves._replace(volume=tuple((tick, value * factor) for tick, value in curves.volume))
    return unchecked_replace(track, notes=notes, instrument=instrument, curves=curves)


def _with_timeline_volume(instrument: Instrument, timeline: Timeline) -> Instrument:
    if timeline.volume == 1:
        return instrument
    own_volume = steady_value(instrument, "volume", timeline.song.midi_mix)
    return replace(instrument, volume=_volume_factor(timeline) * own_volume)


def _volume_factor(timeline: Timeline) -> float:
    # In a MIDI mix, the amplitude goes with the square of a track's volume.
    return float(timeline.volume**0.5) if timeline.song.midi_mix else timeline.volume
