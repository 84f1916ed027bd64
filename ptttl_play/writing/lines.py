"""Turn a timeline into a score, which is what every writer starts from.

A written track has one note or chord at a time, so a track whose notes overlap is split into
several *lines*. Notation also has no place for the caller's options, so the timeline's speed,
transposition, volume and waves are written into the tempos, notes and track settings.
"""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

from ..editing.chords import lines_of
from ..editing.transposing import transposed
from ..model.messages import kinds_of
from ..model.song import Song, Track, lengthened, with_source, without_track_directives
from ..model.unchecked import unchecked_replace
from ..model.validation import check_track_count
from ..timeline.as_played import untransposed_song_of
from ..timeline.timeline import Timeline
from .spelling import Warn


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
    """Return a song of the tracks that a timeline plays, with the caller's options written in.

    It has no MIDI messages. Its notes and tempos may be out of range, as each format has its own.
    """
    if timeline.transpose % 1 != 0:
        warn("the transposition is rounded to whole semitones")
    song = untransposed_song_of(timeline)
    tracks = tuple(with_source(track, voices=(), messages=()) for track in song.tracks)
    song = unchecked_replace(song, tracks=tracks, messages=())
    return transposed(song, round(timeline.transpose), may_leave_range=True)


def warn_of_messages(timeline: Timeline, warn: Warn) -> None:
    """Say in one line which of a MIDI file's events are lost in text."""
    song = timeline.song
    messages = chain(song.messages, *(song.tracks[index].messages for index in timeline.tracks))
    if kinds := kinds_of(messages):
        warn(f"text cannot hold these MIDI events, so they are left out: {kinds}")


def score_of(song: Song, keep_block_chords: bool = False) -> Score:
    """Split a song into lines. With `keep_block_chords`, a chord like `c+e+g` stays in one."""
    lines: list[Line] = []
    last_section_tick = song.sections[-1].tick if song.sections else 0
    for track in song.tracks:
        first, *others = (
            lengthened(line, last_section_tick) for line in lines_of(track, keep_block_chords)
        )
        first = unchecked_replace(first, controllers=track.controllers, curves=track.curves)
        first = lengthened(first, max((change.tick for change in track.controllers), default=0))
        first_index = len(lines)
        lines.append(Line(first))
        lines += [Line(other, joins=first_index) for other in others]
    check_track_count(len(lines))
    if len(lines) > len(song.tracks):
        song = without_track_directives(song)
    return Score(unchecked_replace(song, tracks=tuple(line.track for line in lines)), lines)
