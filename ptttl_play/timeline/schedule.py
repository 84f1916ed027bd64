"""Make a timeline from a song, a file or a string, with options such as speed applied."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from operator import is_not
from typing import TypeAlias

from ..editing.loops import with_loops_repeated
from ..loading.sources import Readable, load_source
from ..model.arguments import checked_arguments, require_iterable
from ..model.instrument import Instrument
from ..model.song import Song
from ..model.unchecked import unchecked_replace
from ..model.wave import Wave
from .timeline import Timeline

# Anything that can be played or saved.
Source: TypeAlias = Song | Timeline | Readable

_TrackSound = str | Wave | Instrument | None
# What `wave=` takes: one sound for all tracks, a list in track order, or a dict by index or name.
Waves = _TrackSound | Sequence[_TrackSound] | Mapping[int | str, _TrackSound]

_NO_OVERRIDES = Instrument()


@checked_arguments
def schedule(
    source: Source,
    speed: float = 1.0,
    transpose: float = 0,
    *,
    wave: Waves = None,
    volume: float = 1.0,
    loops: int = 0,
    tracks: Iterable[int | str] | None = None,
) -> Timeline:
    """Work out the time and pitch of a song's notes, and return them as a `Timeline`.

    If the source is already a timeline, the options are combined with those that it has: speeds
    and volumes are multiplied, and transpositions are added. The ranges apply to the results.

    Args:
        source: A `Song`, a `Timeline`, a path, an open file, bytes or a string. A string that names
            a file is read, and any other string is taken as notation.
        speed: The factor by which the tempo is multiplied: 0.01 to 100. The pitch stays the same.
        transpose: The number of semitones to move the notes up: -127 to 127, fractions allowed.
            Drums are not transposed.
        wave: The name of a wave, a `Wave` or an `Instrument`, which overrides the song's settings.
            Give one for all tracks, a list in track order, or a dict keyed by track index or name.
            None leaves a track as it is, and one wave for all leaves the drums. A list may
            have fewer items than there are tracks, but not more.
        volume: The factor by which the amplitude is multiplied: 0 to 1.
        loops: As in `Player.play`, but the repeats are written out, so it must be 0 or more. The
            song's own default, `Song.loops`, is not used here.
        tracks: A list of the tracks to play, each as an index from 0 or a name. None plays all of
            a song's tracks, or those that a timeline has chosen. Each track keeps the wave and the
            loudness that it has in the whole song.

    Returns:
        The timeline. Its `notes` lists every note with its start, duration and frequency.

    Raises:
        ParseError: The source does not hold exactly one valid song.
        OSError: The file cannot be read.
        ValueError: An option is out of range, or names an unknown wave or track.
        TypeError: The source or an option has the wrong type.
    """
    base = source if isinstance(source, Timeline) else _timeline_as_written(source)
    default_numbers = speed == 1 and transpose == 0 and volume == 1 and loops == 0
    if default_numbers and wave is None and tracks is None:
        return base
    if loops < 0:
        raise ValueError("only live playback can loop forever: give a number of loops")
    if base.song.plays_once:
        loops = 0
    played = base.tracks if tracks is None else _track_indexes(base, tracks)
    if not played:
        raise ValueError("tracks must name at least one track")
    song, overrides = base.song, list(base._overrides)
    if isinstance(wave, str | Wave | Instrument):
        song, instruments = _with_sound_for_all(base, _as_instrument(wave))
    else:
        instruments = _instruments_by_track(base, wave)
    for track, instrument in instruments.items():
        overrides[track] |= instrument
    return Timeline(
        song=with_loops_repeated(song, loops, overrides) if loops else song,
        speed=speed * base.speed,
        transpose=transpose + base.transpose,
        volume=volume * base.volume,
        tracks=played,
        _overrides=tuple(overrides),
        _earlier_bars=base._earlier_bars,
        _unlooped_song=base._unlooped_song or (song if loops else None),
    )


def _timeline_as_written(source: Song | Readable) -> Timeline:
    song = source if isinstance(source, Song) else load_source(source)
    track_count = len(song.tracks)
    return Timeline(
        song=song,
        speed=1.0,
        transpose=0,
        volume=1.0,
        tracks=tuple(range(track_count)),
        _overrides=(_NO_OVERRIDES,) * track_count,
    )


def _track_indexes(timeline: Timeline, tracks: Iterable[int | str]) -> tuple[int, ...]:
    """Turn the `tracks` option into indexes, in order and without duplicates."""
    require_iterable("tracks", tracks, "a list of track indexes or names, such as [0, 'bass']")
    try:
        return tuple(sorted({timeline.track_index(track) for track in tracks}))
    except ValueError:
        if isinstance(tracks, str):  # each of its letters was taken for a name
            raise ValueError(f"tracks must be a list: write [{tracks!r}]") from None
        raise


def _with_sound_for_all(
    timeline: Timeline, sound: Instrument
) -> tuple[Song, dict[int, Instrument]]:
    """Return the song and the overrides with which all notes but the drums get one wave.

    A drum's note only picks the drum, so with a pitched wave it would be a low, wrong tone. An
    override holds for a whole track, so in a track that has drums, the other notes get the wave.
    """
    tracks = list(timeline.song.tracks)
    overrides = dict.fromkeys(range(len(tracks)), sound)
    if sound.wave in (None, "drums"):
        return timeline.song, overrides
    only_wave = Instrument(wave=sound.wave)
    for index, track in enumerate(tracks):
        pitched = {note for note in track.distinct if not timeline.instrument_of(index, note).drums}
        if pitched == track.distinct:
            continue
        overrides[index] = replace(sound, wave=None)
        if pitched:
            changed = {
                note: note._replace(instrument=(note.instrument or Instrument()) | only_wave)
                for note in pitched
            }
            notes = tuple(changed.get(note, note) for note in track)
            tracks[index] = unchecked_replace(track, notes=notes)
    if not any(map(is_not, tracks, timeline.song.tracks)):
        return timeline.song, overrides
    return unchecked_replace(timeline.song, tracks=tuple(tracks)), overrides


def _instruments_by_track(
    timeline: Timeline, wave: Sequence[_TrackSound] | Mapping[int | str, _TrackSound] | None
) -> dict[int, Instrument]:
    """Turn a list or a dict of sounds into an instrument for each track that it is for."""
    tracks = range(len(timeline.song.tracks))
    if wave is None:
        return {}
    if isinstance(wave, Mapping):
        return {timeline.track_index(track): _as_instrument(each) for track, each in wave.items()}
    require_iterable(
        "wave", wave, "a wave's name, a Wave, an Instrument, or a list or dict of them"
    )
    given = {track: _as_instrument(each) for track, each in enumerate(wave) if each is not None}
    if given and max(given) not in tracks:
        raise ValueError(
            f"wave has {max(given) + 1} items, one for each track, "
            f"but the song has only {len(tracks)}"
        )
    return given


def _as_instrument(sound: _TrackSound) -> Instrument:
    return sound if isinstance(sound, Instrument) else Instrument(wave=sound)
