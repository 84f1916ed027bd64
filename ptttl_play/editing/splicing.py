"""Cut stretches out of songs and string them together, for orders, excerpts, loops and `join`.

A stretch sounds the same wherever it is put, with the tempo, the settings and the controller values
that it had in the song. It keeps its meter and its bar lines too. Only in a song with one meter and
no pickup do the bars simply run on, as most ringtones pay no heed to them.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import repeat, takewhile
from math import inf
from operator import attrgetter
from typing import NamedTuple

from ..model.bars import BarMap, Meter
from ..model.controllers import ControllerChange
from ..model.instrument import Instrument, effective_instrument, gated_ticks
from ..model.keys import NO_KEY, KeySignature, key_at, tidied_keys
from ..model.limits import MAX_NOTES
from ..model.note import Note, slide_between, sounding_ticks
from ..model.sections import Section
from ..model.song import Song, Track, bars_of, note_count, with_source, with_tempos, written_tempos
from ..model.sweeps import NO_CURVES, TEMPO, changes_of, curve_of
from ..model.ticks import TICKS_PER_BEAT, Span, Ticks, exact
from ..model.unchecked import unchecked_replace
from .chords import Entry, notes_of
from .controllers import by_controller, changes_between, closing_changes, in_order
from .curves import spliced_curve, spliced_curves
from .messages import spliced_messages
from .pieces import Piece, pieces_in_turn, with_neighbours_merged, with_value_of_song
from .transposing import transposed_note

_SLIVER_TICKS = TICKS_PER_BEAT // 16  # about 30 ms at 120 beats a minute
_tick_of = attrgetter("tick")


class OrderEntry(NamedTuple):
    """A section's name, and the semitones by which it is moved where an order plays it."""

    name: str
    semitones: int = 0


def section_spans(song: Song) -> list[tuple[str, Span]]:
    """Return the name and the span of each of a song's sections, in the order of playing."""
    end_ticks = [*(section.tick for section in song.sections[1:]), song.ticks]
    return [
        (name, (tick, end)) for (name, tick), end in zip(song.sections, end_ticks, strict=False)
    ]


def section_end(song: Song, name: str, from_tick: Ticks) -> Ticks | None:
    """Return the tick at which a section next ends after `from_tick`, or None if it never does."""
    ends = (end for each, (_, end) in section_spans(song) if each == name and end > from_tick)
    return next(ends, None)


def reordered(song: Song, order: Sequence[OrderEntry]) -> Song:
    """Return a song that plays the sections in this order, after whatever precedes them all.

    If a name occurs several times in `song`, the first is meant. It raises what `spliced` does.
    """
    spans = spans_in_order(song, order)
    lead_in = [0] * (len(spans) - len(order))
    return spliced(song, spans, shifts=lead_in + [entry.semitones for entry in order])


def spans_in_order(song: Song, order: Sequence[OrderEntry]) -> list[Span]:
    """Return the spans that `reordered` plays."""
    span_by_name = dict(reversed(section_spans(song)))
    first_tick = song.sections[0].tick
    lead_in: list[Span] = [(0, first_tick)] if first_tick else []
    return lead_in + [span_by_name[entry.name] for entry in order]


def check_size(song: Song, spans: Sequence[Span], most_notes: int = 0) -> None:
    """Raise a ValueError if a song made of these spans would pass the limit of notes.

    Nothing is copied, so this is quick. Changes of controllers and curves count as notes, and rests
    do not. The tempos, the meters and the keys may each reach that limit too.
    """
    times_played = Counter(spans)

    def count_played(ticks: list[Ticks]) -> int:
        # Changes at the very start are left out, as splicing may drop them.
        return sum(
            times * max(0, bisect_left(ticks, end) - bisect_right(ticks, start))
            for (start, end), times in times_played.items()
        )

    count = 0
    for track in song.tracks:
        for (start, end), times in times_played.items():
            first, after = (bisect_left(track.starts, tick) for tick in (start, end))
            count += times * len(_notes_among(track, first, after))
        count += count_played([change.tick for change in track.controllers])
        for curve in filter(None, track.curves):
            count += count_played([tick for tick, _ in curve]) // 2  # a change is two points
    _check_room(_room_for(song, most_notes) - count)
    for changes in (written_tempos(song), song.meters, song.key_signatures):
        room = max(MAX_NOTES, most_notes) + len(changes)
        _check_room(room - count_played([change.tick for change in changes]))


def check_total_size(songs: Iterable[Song]) -> None:
    """Raise a ValueError if these songs together have more notes than one song may have."""
    _check_room(MAX_NOTES - sum(note_count(track) for song in songs for track in song.tracks))


def spliced(
    song: Song,
    spans: Sequence[Span],
    overrides: Sequence[Instrument] = (),
    most_notes: int = 0,
    shifts: Sequence[int] = (),
) -> Song:
    """Return a song that plays these spans of `song` one after another, and loops as a whole.

    `overrides` are the caller's settings for each track, if there are any. `most_notes` raises the
    limit of notes. `shifts` has the semitones by which each span is transposed, if any is.

    Raises:
        ValueError: The result would have too many notes, or one outside MIDI's range.
    """
    check_size(song, spans, most_notes)
    pieces = pieces_in_turn(zip(repeat(song), spans, shifts or repeat(0)))
    new = strung_together(pieces, overrides, _room_for(song, most_notes))
    return new.with_meters(_meters(song, pieces))


def strung_together(
    pieces: Sequence[Piece], overrides: Sequence[Instrument] = (), room: int = MAX_NOTES
) -> Song:
    """Return a song that plays these pieces, and loops as a whole. The caller sets its meters.

    Its name, its other fields and its tracks' opening settings are those of the first piece's song.
    So all the songs must have as many tracks, with the same opening settings and kinds of curve.

    Raises:
        ValueError: There are more notes and controller changes than `room`.
    """
    first = pieces[0].song
    merged = with_neighbours_merged(pieces)
    tracks = []
    for index in range(len(first.tracks)):
        override = overrides[index] if overrides else Instrument()
        track, count = _track(pieces, merged, index, override, room)
        tracks.append(track)
        room -= count
    song = unchecked_replace(
        first,
        tracks=tuple(tracks),
        sections=tuple(_sections(pieces)),
        key_signatures=_keys(pieces),
        loop_tick=0,
        stays=(),
        messages=tuple(spliced_messages(merged, lambda song: song.messages)),
    )
    tempos = with_value_of_song(pieces, lambda song: curve_of(written_tempos(song), song.bpm))
    return with_tempos(song, changes_of(spliced_curve(tempos), TEMPO))


def _track(
    pieces: Sequence[Piece], merged: Sequence[Piece], index: int, override: Instrument, room: int
) -> tuple[Track, int]:
    """Return the track at `index` of the new song, and the number of its notes and changes."""
    notes, count = _notes(merged, index, override, room)
    controllers = _controllers(pieces, index, room - count)
    first = pieces[0].song.tracks[index]
    curves = spliced_curves(pieces, index)
    track = unchecked_replace(first, notes=notes, controllers=controllers, curves=curves)
    voices = _voices(pieces, index, override, room) if first.voices else ()
    messages = tuple(spliced_messages(merged, lambda song: song.tracks[index].messages))
    return with_source(track, voices, messages), count + len(controllers)


def _voices(
    pieces: Sequence[Piece], index: int, override: Instrument, room: int
) -> tuple[Track, ...]:
    """Return the voices of the track at `index`, or none if its songs divide it differently."""

    def of_voices(song: Song) -> Song:
        voices = song.tracks[index].voices
        # A voice is used only for its notes.
        bare = (unchecked_replace(each, controllers=(), curves=NO_CURVES) for each in voices)
        return unchecked_replace(song, tracks=tuple(bare), messages=())

    own = [piece._replace(song=song) for piece, song in with_value_of_song(pieces, of_voices)]
    count, *others = {len(piece.song.tracks) for piece in own}
    return () if others else strung_together(own, [override] * count, room).tracks


def _notes(
    pieces: Sequence[Piece], index: int, override: Instrument, room: int
) -> tuple[tuple[Note, ...], int]:
    """Return the notes and rests of the track at `index`, and the number of notes among them."""
    cut: dict[object, tuple[tuple[Note, ...], int]] = {}  # so that a repeat is only copied
    notes: list[Note] = []
    count = 0
    for song, (start, end), _, semitones in pieces:
        key = id(song), start, end, semitones
        if key not in cut:
            track = song.tracks[index]
            entries = _entries_between(track, start, end, override, song.dialect == "midi")
            if semitones:
                entries = [
                    Entry(tick, transposed_note(note, track, semitones)) for tick, note in entries
                ]
            cut[key] = notes_of(entries, exact(end - start)), len(entries)
        new, new_count = cut[key]
        count += new_count
        _check_room(room - count)
        if notes and notes[-1].note is None and new[0].note is None:  # two rests become one
            new = Note(None, exact(notes.pop().ticks + new[0].ticks)), *new[1:]
        notes += new
    return tuple(notes), count


def _entries_between(
    track: Track, start_tick: Ticks, end_tick: Ticks, override: Instrument, was_performed: bool
) -> list[Entry]:
    """Return a track's notes in a span, with their ticks counted from its start.

    A note that crosses an edge is cut, except that a drum is not hit again at the start.
    `override`, the caller's settings, is needed because it can make a note a drum.

    `was_performed` is true for a MIDI file, whose notes often overlap a bar line by a *sliver*.
    That much of a cut note is left out, as it would be struck as a note of its own.
    """
    entries = []
    first = bisect_right(track._latest_ends, start_tick)
    for place in _notes_among(track, first, bisect_left(track.starts, end_tick)):
        index = track._note_indexes[place]
        tick, note = track.starts[index], track.notes[index]
        if note.held_ticks is not None:
            note = note._replace(ticks=note.held_ticks, held_ticks=None)
        if tick >= start_tick and tick + note.ticks <= end_tick:
            entries.append(Entry(exact(tick - start_tick), note))
            continue
        instrument = effective_instrument(track.instrument, note.instrument, override)
        piece = _cut(note, instrument, max(0, start_tick - tick), end_tick - tick)
        if not piece or (tick < start_tick and instrument.drums):
            continue
        is_sliver = piece.ticks < min(_SLIVER_TICKS, note.ticks / 2) and not instrument.drums
        if not (was_performed and is_sliver):
            entries.append(Entry(exact(max(0, tick - start_tick)), piece))
    return entries


def _sections(pieces: Sequence[Piece]) -> Iterator[Section]:
    for song, (start, end), offset, _ in pieces:
        first = max(0, bisect_right(song.sections, start, key=_tick_of) - 1)
        for name, tick in song.sections[first : bisect_left(song.sections, end, key=_tick_of)]:
            yield Section(name, exact(offset + max(0, tick - start)))


def _cut(note: Note, instrument: Instrument, from_ticks: Ticks, to_ticks: Ticks) -> Note | None:
    """Return what sounds of a note between two ticks that count from its start, if anything."""
    heard_ticks = gated_ticks(sounding_ticks(note), instrument)
    first = Fraction(from_ticks) / heard_ticks
    last = min(Fraction(1), Fraction(to_ticks) / heard_ticks)
    if first >= last:
        return None
    slide = slide_between(note.slide, float(first), float(last))
    cut = note._replace(ticks=exact(note.ticks * (last - first)), slide=slide)
    if cut.ticks <= to_ticks - from_ticks:
        return cut
    # There is no room for the silence that staccato or a gate puts after the note.
    if instrument.gate is not None:
        cut = cut._replace(instrument=replace(note.instrument or Instrument(), gate=1))
    style = "n" if note.style == "s" or instrument.gate is not None else note.style
    return cut._replace(ticks=exact(heard_ticks * (last - first)), style=style)


def _notes_among(track: Track, first: int, after: int) -> range:
    """Find the sounding notes in `track.notes[first:after]`, as a range of `_note_indexes`."""
    return range(bisect_left(track._note_indexes, first), bisect_left(track._note_indexes, after))


def _room_for(song: Song, most_notes: int) -> int:
    """Return how many notes and controller changes a splice may have: never fewer than the song."""
    own_count = sum(
        len(track) + len(track.controllers) + sum(map(len, track.curves)) for track in song.tracks
    )
    return max(MAX_NOTES, most_notes, own_count)


def _check_room(room: int) -> None:
    if room < 0:
        raise ValueError(
            f"as it is played, the song has more than the limit of {MAX_NOTES:,} notes"
        )


def _keys(pieces: Sequence[Piece]) -> tuple[KeySignature, ...]:
    if not any(piece.song.key_signatures for piece in pieces):
        return ()
    new: list[KeySignature] = []
    for song, (start, end), offset, semitones in pieces:
        keys = song.key_signatures
        opening = key_at(keys, start)
        if new or semitones or opening is not NO_KEY:
            new.append(opening._replace(tick=offset).transposed(semitones))
        first = bisect_right(keys, start, key=_tick_of)
        for key in keys[first : bisect_left(keys, end, key=_tick_of)]:
            new.append(key._replace(tick=exact(offset + key.tick - start)).transposed(semitones))
    return tidied_keys(new, inf)


def _meters(song: Song, pieces: Sequence[Piece]) -> list[Meter]:
    bars = bars_of(song)
    if bars.is_regular:
        return bars.meters
    meters = [meter for each in pieces for meter in bars.meters_between(*each.span, each.offset)]
    return BarMap(meters).meters


def _controllers(pieces: Sequence[Piece], index: int, room: int) -> tuple[ControllerChange, ...]:
    """Return the controller changes of the track at `index`. Each piece states its first values."""
    if not any(piece.song.tracks[index].controllers for piece in pieces):
        return ()
    sources = with_value_of_song(
        pieces, lambda song: (by_controller(song.tracks[index].controllers), song.ticks)
    )
    changes: list[ControllerChange] = []
    for controller in {controller for _, (old, _) in sources for controller in old}:
        unset = [ControllerChange(0, controller, None)]
        new: list[ControllerChange] = []
        for piece, (old, song_ticks) in sources:
            is_last, offset = piece is pieces[-1], piece.offset
            found = _changes_of_span(old.get(controller, unset), piece.span, song_ticks, is_last)
            found = [change._replace(tick=exact(offset + change.tick)) for change in found]
            is_restated = new and new[-1]._replace(closes_section=False) == found[0]
            new += found[1:] if is_restated else found
            _check_room(room - len(changes) - len(new))
        is_steady = all(change.value == new[0].value and not change.sweep_ticks for change in new)
        if not is_steady:
            changes += new
        elif new[0].value is not None:
            changes.append(new[0])
    return in_order(changes)


def _changes_of_span(
    changes: list[ControllerChange], span: Span, song_ticks: Ticks, is_last: bool
) -> list[ControllerChange]:
    """Return one controller's changes in a span, from its opening value to any after the notes."""
    start, end = span
    found = changes_between(changes, start, end)
    # Drop the changes that belong to the section before, but keep one as the opening value.
    at_start = sum(1 for _ in takewhile(lambda change: change.tick == 0, found))
    del found[: min(len(closing_changes(changes, start, song_ticks)), at_start - 1)]
    return found + [
        change._replace(tick=exact(end - start), closes_section=not is_last)
        for change in closing_changes(changes, end, song_ticks)
    ]
