"""From any source, and the caller's options, to a timeline."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from ..loading.sources import Readable, load_source
from ..model.arranging import with_loop_repeated
from ..model.instrument import Instrument, Wave
from ..model.song import Song
from .timeline import Timeline

Source: TypeAlias = Song | Timeline | Readable

_Sound = str | Wave | Instrument | None
Waves = _Sound | Sequence[_Sound] | Mapping[int | str, _Sound]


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
    """Lay a song out in seconds.

    `wave` is a wave or an Instrument: one for all tracks, a list by track, or a dict keyed by
    track index or name. `loops` writes the loop out that many more times. With `tracks`, only
    those are played, each as it sounds in the whole song.
    """
    base = source if isinstance(source, Timeline) else _as_written(source)
    if (speed, transpose, volume, loops) == (1, 0, 1, 0) and wave is None and tracks is None:
        return base
    if loops < 0:
        raise ValueError("only live playback can loop forever: give a number of loops")
    played = base.tracks if tracks is None else tuple(sorted({*map(base.track_index, tracks)}))
    if not played:
        raise ValueError("tracks must name at least one track")
    overrides = list(base.overrides)
    for track, sound in _by_track(base, wave):
        overrides[track] |= sound if isinstance(sound, Instrument) else Instrument(sound)
    return Timeline(
        with_loop_repeated(base.song, loops, overrides) if loops else base.song,
        speed * base.speed,
        transpose + base.transpose,
        volume * base.volume,
        tuple(overrides),
        played,
    )


def _as_written(source: Song | Readable) -> Timeline:
    song = source if isinstance(source, Song) else load_source(source)
    count = len(song.tracks)
    return Timeline(song, 1.0, 0, 1.0, (Instrument(),) * count, tuple(range(count)))


def _by_track(timeline: Timeline, wave: Waves) -> list[tuple[int, _Sound]]:
    tracks = range(len(timeline.song.tracks))
    if wave is None:
        return []
    if isinstance(wave, str | Wave | Instrument):
        return [(track, wave) for track in tracks]
    if isinstance(wave, Mapping):
        return [(timeline.track_index(track), sound) for track, sound in wave.items()]
    return list(zip(tracks, wave, strict=False))
