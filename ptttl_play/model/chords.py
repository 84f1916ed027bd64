"""Between a track with chords and lines that have one note at a time."""

from __future__ import annotations

from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from .errors import ParseError
from .instrument import Instrument
from .limits import MAX_TRACKS
from .song import Note, Ticks, Track


class Entry(NamedTuple):
    """A sounding note whose `ticks` are its own length, and the tick at which it starts."""

    tick: Ticks
    note: Note

    @property
    def end_tick(self) -> Ticks:
        return self.tick + self.note.ticks


def entries_of(track: Track) -> list[Entry]:
    return [
        Entry(tick, note._replace(ticks=note.held_ticks or note.ticks, held_ticks=None))
        for tick, note in zip(track.starts, track.notes, strict=False)
        if note.note is not None
    ]


def notes_of(entries: Iterable[Entry], length_ticks: Ticks = 0) -> tuple[Note, ...]:
    """A track's notes, with rests up to `length_ticks`. Of a chord, the top note is first."""
    ordered = sorted(entries, key=lambda entry: (entry.tick, -(entry.note.note or 0)))
    end = Entry(max([length_ticks, *(entry.end_tick for entry in ordered)]), Note(None, 0))
    first_tick = (ordered[0] if ordered else end).tick
    notes = [Note(None, first_tick)] if first_tick else []
    for entry, following in pairwise([*ordered, end]):
        if entry.end_tick > following.tick:
            step = following.tick - entry.tick
            notes.append(entry.note._replace(ticks=step, held_ticks=entry.note.ticks))
        else:
            notes.append(entry.note)
            if silence := following.tick - entry.end_tick:
                notes.append(Note(None, silence))
    return tuple(notes)


def track_of(
    notes: Iterable[tuple[Ticks, Note]],
    ticks: Ticks = 0,
    name: str | None = None,
    instrument: Instrument | None = None,
) -> Track:
    """A track at least `ticks` long, from notes that may overlap, each with its starting tick."""
    entries, sounding = sorted(map(Entry._make, notes), key=lambda e: e.tick), list[Ticks]()
    for entry in entries:
        while sounding and sounding[0] <= entry.tick:
            heappop(sounding)
        heappush(sounding, entry.end_tick)
        if len(sounding) > MAX_TRACKS:  # written down, each of them needs a line
            raise ParseError(f"the song needs more than the limit of {MAX_TRACKS} tracks")
    return Track(notes_of(entries, ticks), name, instrument or Instrument())


def lines_of(track: Track) -> list[Track]:
    """Each note goes to the first line that is free."""
    if not track.has_chords:
        return [track]
    lines: list[list[Entry]] = []
    for entry in entries_of(track):
        line = next((line for line in lines if line[-1].end_tick <= entry.tick), None)
        if line is None:
            lines.append(line := [])
        line.append(entry)
    return [Track(notes_of(line, track.starts[-1]), track.name, track.instrument) for line in lines]
