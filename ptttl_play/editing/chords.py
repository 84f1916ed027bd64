"""Build a track from notes that may overlap, and split a track into lines without chords.

A `Track` stores no start times: each note's `ticks` is the distance to the next note. A note that
lasts beyond the next one's start has its own length in `held_ticks`. So a chord of C and E that
lasts for one beat is:

    Note(64, ticks=0, held_ticks=1920), Note(60, ticks=1920)

That form is awkward to edit, so `entries_of` turns it into *entries*, which are notes with start
ticks, and `notes_of` turns those back. A *line* is a track that has one note at a time, or
one *block chord*: notes that start together, and differ in nothing but their pitch.
"""

from __future__ import annotations

from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import groupby, pairwise
from typing import NamedTuple

from ..model.arguments import checked_arguments
from ..model.controllers import ControllerChange
from ..model.errors import LimitError
from ..model.instrument import Instrument
from ..model.limits import MAX_TRACKS
from ..model.note import Note
from ..model.pitch import NAMED_NOTES
from ..model.song import Track
from ..model.sweeps import NO_CURVES, Curves
from ..model.ticks import Ticks
from ..model.unchecked import unchecked_replace
from ..model.validation import checked_note, checked_ticks, error_about


class Entry(NamedTuple):
    """A note and the tick at which it starts. Here, the note's `ticks` is its own length."""

    tick: Ticks
    note: Note

    @property
    def end_tick(self) -> Ticks:
        """The tick at which the note's written length ends."""
        return self.tick + self.note.ticks


def entries_of(track: Track) -> list[Entry]:
    """Return a track's notes with their start ticks, leaving out the rests."""
    return [
        Entry(tick, note._replace(ticks=note.held_ticks or note.ticks, held_ticks=None))
        for tick, note in zip(track.starts, track.notes, strict=False)
        if note.note is not None
    ]


def notes_of(entries: Iterable[Entry], length_ticks: Ticks = 0) -> tuple[Note, ...]:
    """Turn entries into the notes of a track that is at least `length_ticks` long.

    Rests fill the gaps. The notes of a chord are ordered from the highest down.
    """
    ordered = sorted(entries, key=lambda entry: (entry.tick, -(entry.note.note or 0)))
    end_tick = max([length_ticks, *[tick + note.ticks for tick, note in ordered]])
    ordered.append(Entry(end_tick, Note(None, 0)))  # so that the last note has one to follow it
    first_tick = ordered[0].tick
    notes = [Note(None, first_tick)] if first_tick else []
    for (tick, note), (next_tick, _) in pairwise(ordered):
        gap_ticks = next_tick - tick - note.ticks
        if gap_ticks < 0:  # `_replace` is too slow for every note of a chord
            pitch, held_ticks, *others, _ = note
            notes.append(Note._make((pitch, next_tick - tick, *others, held_ticks)))
        else:
            notes.append(note)
            if gap_ticks:
                notes.append(Note(None, gap_ticks))
    return tuple(notes)


@checked_arguments
def track_of(
    notes: Iterable[tuple[Ticks, Note]],
    ticks: Ticks = 0,
    name: str | None = None,
    instrument: Instrument | None = None,
    controllers: tuple[ControllerChange, ...] = (),
    curves: Curves = NO_CURVES,
) -> Track:
    """Build a `Track` from notes that have start times and may overlap.

    For example, `track_of([(0, Note(60, 1920)), (0, Note(64, 1920))])` is a chord of one beat.

    Args:
        notes: Pairs of a start tick and a `Note`, in any order. Each note's `ticks` is its own
            length. There are `TICKS_PER_BEAT` (1,920) ticks to a beat. Gaps become rests.
        ticks: The least length of the track, in ticks. A shorter track gets a rest at its end.
        name: The track's name, or None.
        instrument: The settings with which the track begins, or None for the defaults.
        controllers: The track's `ControllerChange`s, in order of tick.
        curves: The `Curves` of its settings that move.

    Returns:
        The track, with its notes in the order in which they start.

    Raises:
        ParseError: More than 256 notes sound at once.
        TypeError: An item of `notes` is not a pair, or a value has the wrong type.
        ValueError: A value is out of range. The message names the note that has it.
    """
    empty = Track((), name, instrument or Instrument(), controllers, curves)
    entries = [_entry_from_pair(index, pair) for index, pair in enumerate(notes)]
    end_tick = checked_ticks("ticks", ticks)
    sounding = [entry for entry in entries if entry.note.note is not None]
    if len(sounding) < len(entries):  # a rest can only make the track longer
        end_tick = max(end_tick, *(entry.end_tick for entry in entries))
    in_order = notes_of(sounding, end_tick)
    _check_polyphony(in_order)
    return unchecked_replace(empty, notes=in_order)


def lines_of(track: Track, keep_block_chords: bool = False) -> list[Track]:
    """Split a track into lines: tracks that have one note, or one block chord, at a time.

    Each goes to the first line that is free when it starts.
    """
    if not track.has_chords:
        return [track]
    entries = entries_of(track)
    groups = _block_chords(entries) if keep_block_chords else [[entry] for entry in entries]
    lines: list[list[Entry]] = []
    for group in groups:
        for line in lines:
            if line[-1].end_tick <= group[0].tick:
                line += group
                break
        else:
            lines.append(group)
    if len(lines) == 1:
        return [track]  # with its rests divided as they were
    bare = unchecked_replace(track, controllers=(), curves=NO_CURVES)
    return [unchecked_replace(bare, notes=notes_of(line, track.starts[-1])) for line in lines]


def _block_chords(entries: Iterable[Entry]) -> list[list[Entry]]:
    """Group entries, which must be in order of start, into block chords and single notes."""
    groups: list[list[Entry]] = []
    for _, together in groupby(entries, key=lambda entry: entry.tick):
        by_shape: dict[Note, list[Entry]] = {}
        for entry in together:
            shape = entry.note._replace(note=None)
            group = by_shape.get(shape, [])
            is_new_pitch = all(other.note.note != entry.note.note for other in group)
            if group and is_new_pitch and _has_names(entry.note):
                group.append(entry)
            else:
                groups.append([entry])
                if _has_names(entry.note):
                    by_shape[shape] = groups[-1]
    return groups


def _has_names(note: Note) -> bool:
    """Return whether notation has a name for every pitch that a note passes through."""
    assert note.note is not None
    offsets = [0, *(round(point.semitones) for point in note.slide)]
    return all(note.note + offset in NAMED_NOTES for offset in offsets)


def _entry_from_pair(index: int, pair: tuple[Ticks, Note]) -> Entry:
    try:
        tick, note = pair
    except (TypeError, ValueError):
        raise TypeError(
            "notes must be pairs of a start tick and a Note, such as (0, Note(60, 1920))"
        ) from None
    note = checked_note(index, note)
    if note.held_ticks is not None:  # it comes from a chord in another track
        note = note._replace(ticks=note.held_ticks, held_ticks=None)
    try:
        return Entry(checked_ticks("its start", tick), note)
    except (TypeError, ValueError) as error:
        raise error_about(f"notes[{index}]", error) from None


def _check_polyphony(notes: Iterable[Note]) -> None:
    """Refuse more than MAX_TRACKS notes at once, since in notation each needs its own track."""
    end_ticks: list[Ticks] = []  # a heap of the ends of the notes that are still sounding
    tick: Ticks = 0
    for note in notes:
        while end_ticks and end_ticks[0] <= tick:
            heappop(end_ticks)
        if len(end_ticks) >= MAX_TRACKS and note.note is not None:
            raise LimitError(
                f"the song needs more than the limit of {MAX_TRACKS} tracks, "
                "because so many notes sound at once"
            )
        if note.held_ticks:
            heappush(end_ticks, tick + note.held_ticks)
        tick += note.ticks
