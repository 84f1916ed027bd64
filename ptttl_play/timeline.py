"""A song in seconds: the one thing that every sink is given."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from . import sources
from .errors import in_range
from .instrument import DRUM_CHANNEL, Instrument, Wave, release_of
from .song import TICKS_PER_BEAT, Song, Vibrato, sounding_ticks, unrolled

_Sound = str | Wave | Instrument | None
Waves = _Sound | Sequence[_Sound] | Mapping[int | str, _Sound]

SPEEDS = (0.01, 100)
TRANSPOSITIONS = (-127, 127)


class TimedNote(NamedTuple):
    """A sounding note. `start` and `duration` are in seconds."""

    track: int
    start: float
    duration: float
    note: int
    frequency: float
    vibrato: Vibrato | None
    legato: bool


class Timeline:
    """Made by `schedule`. Times are worked out from the song's start, when they are asked for."""

    def __init__(
        self,
        song: Song,
        speed: float,
        transpose: float,
        volume: float,
        instruments: tuple[Instrument, ...],
        tracks: tuple[int, ...],
    ) -> None:
        self.song, self.instruments = song, instruments
        self.tracks = tracks  # the indexes of those that are played
        self.speed = in_range("speed", speed, *SPEEDS)
        self.transpose = in_range("transpose", transpose, *TRANSPOSITIONS)
        self.volume = in_range("volume", volume, 0, 1)
        self._notes: tuple[TimedNote, ...] | None = None
        self._tempos = [(0, 0.0, 60 / (song.bpm * speed * TICKS_PER_BEAT))]  # tick, time, tick's
        attoseconds = 0  # whole numbers: a float would drift over many tempo changes
        for tick, bpm in song.tempo_changes:
            last_tick, _, per_tick = self._tempos[-1]
            attoseconds += round((tick - last_tick) * per_tick * 1e18)
            self._tempos.append((tick, attoseconds / 1e18, 60 / (bpm * speed * TICKS_PER_BEAT)))
        self.duration = self.seconds(song.ticks)
        self.loop_start = self.seconds(song.loop_tick)
        self.tail = max(0.0, max(map(self._silent_at, tracks)) - self.duration)

    def __repr__(self) -> str:
        return f"<Timeline {self.song.name!r}, {len(self.instruments)} tracks, {self.duration:g} s>"

    @property
    def notes(self) -> tuple[TimedNote, ...]:
        """Every sounding note, by start and then by track."""
        if self._notes is None:
            notes = [
                note for track in self.tracks for note in self.between(track, 0, self.duration)
            ]
            self._notes = tuple(sorted(notes, key=itemgetter(1)))
        return self._notes

    def between(
        self, track: int, start: float, end: float, transpose: float = 0
    ) -> Iterator[TimedNote]:
        """The notes of `track` that sound at some time from `start` up to `end`."""
        if track not in self.tracks:
            return
        written = self.song.tracks[track]
        starts, seconds = written.starts, self.seconds
        first = max(0, bisect_right(starts, self.ticks(start) - 1) - 1)
        last = min(len(written), bisect_left(starts, self.ticks(end) + 1))
        # On the drum channel a note number picks a drum, so transposing would swap the drums.
        shift = 0 if self.instruments[track].channel == DRUM_CHANNEL else self.transpose + transpose
        whole, new = round(shift), tuple.__new__
        # This loop runs for every note of every rendering, hence the short cuts.
        per_tick = self._tempos[0][2] if len(self._tempos) == 1 else 0
        for tick, note in zip(starts[first:last], written.notes[first:last], strict=True):
            pitch, ticks, vibrato, style = note
            if pitch is None:
                continue
            if style != "n":
                ticks = sounding_ticks(note)
            on = tick * per_tick if per_tick else seconds(tick)
            length = ticks * per_tick if per_tick else seconds(tick + ticks) - on
            if on + length > start and on < end:
                hz = 440 * 2 ** ((pitch + shift - 69) / 12)
                yield new(TimedNote, (track, on, length, pitch + whole, hz, vibrato, style == "c"))

    def seconds(self, ticks: float) -> float:
        """The time of a place in the song."""
        tempos = self._tempos
        at = bisect_right(tempos, ticks, 1, key=itemgetter(0)) - 1 if len(tempos) > 1 else 0
        tick, time, per_tick = tempos[at]
        return time + (ticks - tick) * per_tick

    def ticks(self, seconds: float) -> float:
        """The place in the song at a time."""
        at = bisect_right(self._tempos, seconds, 1, key=itemgetter(1)) - 1
        tick, time, per_tick = self._tempos[at]
        return tick + (seconds - time) / per_tick

    def track_index(self, track: int | str) -> int:
        """The index of a track given by index or by name."""
        return _track_index(self.song, track)

    def _silent_at(self, track: int) -> float:
        written = self.song.tracks[track]
        if not written.distinct:
            return 0.0
        at = next(i for i in reversed(range(len(written))) if written.notes[i].note is not None)
        tick, note = written.starts[at], written.notes[at]
        on, off = self.seconds(tick), self.seconds(tick + sounding_ticks(note))
        gap, release = release_of(self.instruments[track].release, off - on, note.style == "c")
        return off + (release - gap)


def schedule(
    source: sources.Source,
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
    if isinstance(source, Timeline):
        if (speed, transpose, volume, loops) == (1, 0, 1, 0) and wave is tracks is None:
            return source
        song, instruments = source.song, list(source.instruments)
        speed, volume = speed * source.speed, volume * source.volume
        transpose += source.transpose
        played = source.tracks
    else:
        song = sources.song_of(source)
        instruments = [track.instrument for track in song.tracks]
        played = tuple(range(len(song.tracks)))
    if tracks is not None:
        played = tuple(sorted({_track_index(song, track) for track in tracks}))
        if not played:
            raise ValueError("tracks must name at least one track")
    if loops < 0:
        raise ValueError("only live playback can loop forever: give a number of loops")
    for track, sound in _by_track(song, wave):
        instruments[track] |= sound if isinstance(sound, Instrument) else Instrument(sound)
    if loops:
        song = unrolled(song, loops)
    return Timeline(song, speed, transpose, volume, tuple(instruments), played)


def _by_track(song: Song, wave: Waves) -> list[tuple[int, _Sound]]:
    tracks = range(len(song.tracks))
    if wave is None:
        return []
    if isinstance(wave, str | Wave | Instrument):
        return [(track, wave) for track in tracks]
    if isinstance(wave, Mapping):
        return [(_track_index(song, track), sound) for track, sound in wave.items()]
    return list(zip(tracks, wave, strict=False))


def _track_index(song: Song, track: int | str) -> int:
    names = [written.name for written in song.tracks]
    if isinstance(track, str) and track in names:
        return names.index(track)
    if isinstance(track, int) and 0 <= track < len(names):
        return track
    known = "".join(f", {name!r}" for name in names if name)
    raise ValueError(f"no track {track!r}: the song has 0 to {len(names) - 1}{known}")
