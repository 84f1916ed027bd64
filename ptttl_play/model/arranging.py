"""Making one song out of repeats of a song, or out of several."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

from .chords import Entry, entries_of, notes_of
from .instrument import Instrument
from .limits import MAX_NOTES
from .song import Note, Song, TempoChange, Ticks, Track, exact, slide_between


def with_loop_repeated(song: Song, loops: int, overrides: Sequence[Instrument]) -> Song:
    """Write the loop of `song` out `loops` more times.

    `overrides` are the caller's settings for each track, which can turn its notes into drums.
    """
    length, start = song.ticks, song.loop_tick
    if sum(map(len, song.tracks)) * (loops + 1) > 10 * MAX_NOTES:
        raise ValueError(f"{loops} loops would pass the limit of {10 * MAX_NOTES:,} written notes")
    tracks = []
    for track, override in zip(song.tracks, overrides, strict=True):
        padding = (Note(None, length - track.starts[-1]),) * (track.starts[-1] < length)
        again = notes_of(_from(start, track, override), length - start)
        tracks.append(replace(track, notes=track.notes + padding + again * loops))
    changes = song.tempos[1:]
    if changes:
        opening = [tempo.bpm for tempo in song.tempos if tempo.tick <= start][-1]
        inside = [TempoChange(start, opening), *(c for c in changes if start < c.tick < length)]
        for repeat in range(1, loops + 1):
            changes += [TempoChange(c.tick + repeat * (length - start), c.bpm) for c in inside]
    return replace(song, tracks=tuple(tracks), tempo_changes=tuple(changes))


def together(songs: Sequence[Song]) -> Song:
    """The songs as the tracks of one, each at its own tempo. The rest is the first song's."""
    first, tracks = songs[0], []
    for song in songs:
        moved = _at_tempo(song, first.bpm)
        for track in song.tracks:
            entries = [
                Entry(moved(e.tick), e.note._replace(ticks=moved(e.end_tick) - moved(e.tick)))
                for e in entries_of(track)
            ]
            name = track.name or (song.name if len(song.tracks) == 1 else None) or None
            tracks.append(Track(notes_of(entries, moved(track.starts[-1])), name, track.instrument))
    loop_tick = _at_tempo(first, first.bpm)(first.loop_tick)
    return replace(first, tracks=tuple(tracks), tempo_changes=(), loop_tick=loop_tick, warnings=())


def _from(start: Ticks, track: Track, override: Instrument) -> list[Entry]:
    """Return the notes from a tick on, with what is left of those that are held across it."""
    entries = []
    for tick, note in entries_of(track):
        if tick >= start:
            entries.append(Entry(tick - start, note))
        elif (left := tick + note.sounding_ticks - start) > 0:
            instrument = track.instrument | (note.instrument or Instrument()) | override
            if instrument.drums:
                continue
            slide = slide_between(note.slide, float(1 - left / note.sounding_ticks), 1)
            style = note.style.replace("s", "n")
            entries.append(Entry(0, note._replace(ticks=left, style=style, slide=slide)))
    return entries


def _at_tempo(song: Song, bpm: float) -> Callable[[Ticks], Ticks]:
    """From a tick of `song` to the tick that comes at the same time at a steady `bpm`."""
    tempos = song.tempos
    scales = [(Fraction(bpm) / Fraction(tempo.bpm)).limit_denominator(10**6) for tempo in tempos]
    spans = (
        (b.tick - a.tick) * scale for (a, b), scale in zip(pairwise(tempos), scales, strict=False)
    )
    starts = list(accumulate(spans, initial=Fraction(0)))

    def moved(tick: Ticks) -> Ticks:
        index = bisect_right(tempos, tick, key=lambda tempo: tempo.tick) - 1
        return exact(starts[index] + (tick - tempos[index].tick) * scales[index])

    return moved
