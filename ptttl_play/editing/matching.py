"""Decide which tracks of several songs become one track when the songs are joined.

Tracks with two different names stay apart, as a game may mute one by its name. The exception is
where they would have to share a MIDI channel, on which each would upset the other's controllers.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..model.drums import DRUM_CHANNEL
from ..model.instrument import plays_drums
from ..model.song import Song, Track
from ..model.validation import check_track_count

# What becomes one track: at most one from each song. It maps a song's index to its track's index.
Column = dict[int, int]

_MELODIC_CHANNELS = 15  # MIDI has 16, and one is for drums


class _Label(NamedTuple):
    """What a track is matched by. `channel` is the MIDI channel that it must be on, if any."""

    name: str | None
    channel: int | None


def columns_of(songs: Sequence[Song]) -> list[Column]:
    """Match the songs' tracks by name, then by MIDI channel, and then in order.

    Raises:
        ValueError: That leaves too many tracks.
    """
    columns: list[Column] = []
    labels: list[_Label] = []  # of each column
    track_names = {track.name for song in songs for track in song.tracks}
    for song_index, song in enumerate(songs):
        # `together` names a song's only track after the song, so that name finds it there.
        song_name = song.name if len(song.tracks) == 1 and song.name in track_names else None
        own = [_Label(track.name or song_name, _channel_of(track, song)) for track in song.tracks]
        places = _places_of(own, labels, has_few_channels=song.midi_mix)
        for track_index, label in enumerate(own):
            place = places.get(track_index, len(columns))
            if place == len(columns):
                columns.append({})
                labels.append(label)
            columns[place][song_index] = track_index
            labels[place] = labels[place]._replace(name=labels[place].name or label.name)
        check_track_count(len(columns))
    return columns


def _channel_of(track: Track, song: Song) -> int | None:
    if any(plays_drums(track.instrument, each) for each in track.changes or [None]):
        return DRUM_CHANNEL
    return None if song.dialect == "midi" else track.instrument.channel  # a file's are arbitrary


def _places_of(
    tracks: list[_Label], columns: list[_Label], has_few_channels: bool
) -> dict[int, int]:
    """Return the index of a column for each of one song's tracks that has a match.

    With `has_few_channels`, any two tracks match once the columns would outnumber MIDI's channels.
    """
    places: dict[int, int] = {}
    free = dict(enumerate(columns))

    def needs_too_many_channels(track: _Label, column: _Label) -> bool:
        if not has_few_channels or track.channel != column.channel:
            return False
        new = [each for index, each in enumerate(tracks) if index not in places]
        count = sum(each.channel != DRUM_CHANNEL for each in (*columns, *new))
        return count > _MELODIC_CHANNELS

    for matches in (_have_one_name, _have_one_channel, _match_in_order, needs_too_many_channels):
        for index, track in enumerate(tracks):
            found = (place for place, column in free.items() if matches(track, column))
            if index not in places and (place := next(found, None)) is not None:
                places[index] = place
                del free[place]
    return places


def _have_one_name(track: _Label, column: _Label) -> bool:
    are_alike = (track.channel == DRUM_CHANNEL) == (column.channel == DRUM_CHANNEL)
    return bool(track.name) and track.name == column.name and are_alike


def _have_one_channel(track: _Label, column: _Label) -> bool:
    return bool(track.channel) and track.channel == column.channel


def _match_in_order(track: _Label, column: _Label) -> bool:
    has_drums = DRUM_CHANNEL in (track.channel, column.channel)
    return not (track.name and column.name) and not has_drums
