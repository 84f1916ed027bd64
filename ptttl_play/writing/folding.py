"""Turn a song as it is played back into its written form, with `//@ order` and `//@ swing`.

The parser writes both out, so a `Song` has every section as often as it is played, and its swung
ticks. Each is undone here only if doing it again gives exactly the same song. That need not be so
for a song from a MIDI file, or for an excerpt.
"""

from __future__ import annotations

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

from ..editing.loops import with_loop_spans
from ..editing.splicing import OrderEntry, reordered, section_end, section_spans, spliced
from ..editing.swing import straightened, straightened_tick, swung
from ..model.errors import printable
from ..model.instrument import plays_drums
from ..model.keys import key_at
from ..model.limits import MAX_NAME_LENGTH, MAX_ORDER, MAX_WRITTEN_SHIFT
from ..model.sections import Section
from ..model.song import STRAIGHT, Song
from ..model.ticks import Span, Ticks
from ..model.unchecked import unchecked_replace
from ..notation.ptttl.tokens import is_number
from .spelling import Warn

_MAX_NAME_CHARS = MAX_NAME_LENGTH - 10  # which leaves room for a number after the name


class WrittenForm(NamedTuple):
    """A song in the form in which it is written.

    Attributes:
        song: The song with each section once, and a straight rhythm. It loops as a whole.
        order: The sections as they are played, or nothing if that is as they stand.
        swing: The swing that is to be applied to it.
        loops: For each loop its start, and then its end unless that is the song's. Each is a tick
            or a section.
    """

    song: Song
    order: tuple[OrderEntry, ...] = ()
    swing: float = STRAIGHT
    loops: tuple[tuple[str | Ticks, ...], ...] = ()


def folded(song: Song, warn: Warn) -> WrittenForm:
    """Return the shortest form of a song that is read back as the same song."""
    loop_spans = song.loop_spans
    song = _with_writable_names(with_loop_spans(song, ()), warn)
    names = tuple(section.name for section in song.sections)
    text_song = song
    order: tuple[OrderEntry, ...] = ()
    if len(set(names)) < len(names):
        once_each = reordered(song, [OrderEntry(name) for name in dict.fromkeys(names)])
        entries = _entries_of(song)
        if len(names) <= MAX_ORDER and _plays_as(once_each, entries, song):
            text_song, order = once_each, entries
        else:
            warn("sections that share a name, but not their notes, are numbered")
            text_song = song = unchecked_replace(song, sections=_numbered(song.sections))

    swing = song.swing
    if swing != STRAIGHT:
        straight = straightened(text_song)
        if swung(straight, swing) == text_song:
            text_song = straight
        else:
            swing = STRAIGHT  # the lengths are written in ticks instead
    loops = (_places_of_loop(song, span, swing) for span in loop_spans if span != (0, song.ticks))
    return WrittenForm(text_song, order, swing, tuple(loops))


def _entries_of(song: Song) -> tuple[OrderEntry, ...]:
    """Guess how far each section is transposed from where it first comes, by one of its pitches."""
    first_pitches: dict[str, int] = {}
    entries = []
    for name, span in section_spans(song):
        pitch = _pitch_in(song, span)
        entries.append(OrderEntry(name, pitch - first_pitches.setdefault(name, pitch)))
    return tuple(entries)


def _pitch_in(song: Song, span: Span) -> int:
    """Return the pitch of the last note that starts in a span, in the first track that has one.

    With only drums there, it is the tonic of the key.
    """
    for track in song.tracks:
        first, after = (bisect_left(track.starts, tick) for tick in span)
        for note in reversed(track.notes[first:after]):
            if note.note is not None and not plays_drums(track.instrument, note.instrument):
                return note.note
    return 7 * key_at(song.key_signatures, span[0]).sharps % 12


def _plays_as(once_each: Song, order: tuple[OrderEntry, ...], song: Song) -> bool:
    """Return whether an order turns a song into `song`, however that divides its rests."""
    if any(abs(entry.semitones) > MAX_WRITTEN_SHIFT for entry in order):
        return False
    cuts = dict.fromkeys([0, *(section.tick for section in song.sections), song.ticks])
    try:
        return reordered(once_each, order) == spliced(song, list(pairwise(cuts)))
    except ValueError:  # the guess has moved a note out of range
        return False


def _with_writable_names(song: Song, warn: Warn) -> Song:
    sections = []
    for section in song.sections:
        name = printable(section.name).replace('"', "'").strip()[:_MAX_NAME_CHARS] or "section"
        if name != section.name:
            warn(f"a section's name is written as {name!r}")
        sections.append(Section(name, section.tick))
    return unchecked_replace(song, sections=tuple(sections))


def _numbered(sections: tuple[Section, ...]) -> tuple[Section, ...]:
    """Make the names unique: "verse", "verse 2", "verse 3"."""
    taken = {section.name for section in sections}
    last_numbers: dict[str, int] = {}
    numbered = []
    for name, tick in sections:
        if name in last_numbers:
            while f"{name} {last_numbers[name] + 1}" in taken:
                last_numbers[name] += 1
            name = f"{name} {last_numbers[name] + 1}"
            taken.add(name)
        last_numbers.setdefault(name, 1)
        numbered.append(Section(name, tick))
    return tuple(numbered)


def _places_of_loop(song: Song, span: Span, swing: float) -> tuple[str | Ticks, ...]:
    """Return a loop's start and end for a directive, as names where those read back the same."""
    start, end = span
    first_ticks = dict(reversed(song.sections))
    ticks = span if swing == STRAIGHT else tuple(straightened_tick(song, tick) for tick in span)
    first: str | Ticks = ticks[0]
    last: str | Ticks = ticks[1]
    for name, (section_start, end_tick) in section_spans(song):
        if is_number(name):
            continue
        if section_start == start == first_ticks[name]:
            first = name
        if end_tick == end and section_end(song, name, start) == end:
            last = name
    if end == song.ticks:
        return (first,)
    return (first, last) if isinstance(first, str) and isinstance(last, str) else ticks
