"""Combine several songs into one."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from ..model.echo import echo_beats_at_other_tempo, echoes_of
from ..model.instrument import Instrument, effective_instrument
from ..model.note import Note
from ..model.song import Song, with_source
from ..model.ticks import Ticks, exact
from ..model.unchecked import unchecked_replace
from ..model.validation import check_track_count
from .chords import Entry, entries_of, notes_of
from .curves import with_changes_moved
from .loops import with_loops_moved
from .messages import warnings_of_lost_messages
from .sound import on_any_channel, with_common_mix
from .splicing import check_total_size

# A ratio of two float tempos is rounded to a simple fraction, so that ticks stay small numbers.
_MAX_RATIO_DENOMINATOR = 10**6


def together(songs: Sequence[Song]) -> Song:
    """Combine the tracks of several songs into one song, in which each keeps its own timing.

    `songs` must not be empty. The result has the first song's name, settings, tempos and bars, and
    only warnings of its own. Notes that had another tempo get more or fewer ticks, so that they and
    their echoes last as long as before. Only the first song keeps its MIDI messages, as a second
    file's reset would undo the first's settings.

    Raises:
        ValueError: The result would have too many notes or tracks.
    """
    check_track_count(sum(len(song.tracks) for song in songs))
    check_total_size(songs)
    mixed = with_common_mix(songs)
    first = mixed[0]
    tracks = []
    channels_are_taken = False  # each MIDI file counts on having all sixteen
    for index, song in enumerate(mixed):
        convert = _tick_converter(song, first)
        for track in song.tracks:
            entries = []
            for entry in entries_of(track):
                start_tick = convert(entry.tick)
                note = entry.note._replace(ticks=convert(entry.end_tick) - start_tick)
                note = _with_echo_retimed(note, track.instrument, entry.tick, convert)
                entries.append(Entry(start_tick, note))
            name = track.name
            if not name and len(song.tracks) == 1:
                name = song.name
            notes = notes_of(entries, convert(track.starts[-1]))
            moved = with_changes_moved(
                unchecked_replace(track, notes=notes, name=name or None), convert
            )
            if channels_are_taken and songs[index].midi_mix:
                moved = on_any_channel(moved)
            tracks.append(moved if index else with_source(moved, track.voices, track.messages))
        channels_are_taken |= songs[index].midi_mix
    warnings = warnings_of_lost_messages(songs[1:])
    combined = unchecked_replace(first, tracks=tuple(tracks), warnings=warnings)
    return with_loops_moved(combined, first, lambda tick: tick)


def _with_echo_retimed(
    note: Note, track_settings: Instrument, tick: Ticks, convert: Callable[[Ticks], Ticks]
) -> Note:
    """Return the note at `tick` with an echo that comes as many seconds after it as before."""
    if not (track_settings.echo or (note.instrument and note.instrument.echo)):
        return note
    instrument = effective_instrument(track_settings, note.instrument)
    if not (echoes := echoes_of(instrument)):
        return note
    delay_ticks = Fraction(echoes[0].delay_ticks)
    ratio = float((convert(tick + delay_ticks) - convert(tick)) / delay_ticks)
    if ratio == 1:
        return note
    retimed = Instrument(echo_beats=echo_beats_at_other_tempo(instrument, ratio))
    return note._replace(instrument=(note.instrument or Instrument()) | retimed)


def _tick_converter(song: Song, other: Song) -> Callable[[Ticks], Ticks]:
    """Return a function that converts a tick of `song` to the tick of `other` at the same time."""
    if song.tempos == other.tempos:
        return lambda tick: tick
    own, others = _steady_places(song, other.bpm), _steady_places(other, other.bpm)

    def convert(tick: Ticks) -> Ticks:
        place = own[bisect_right(own, tick, key=attrgetter("tick")) - 1]
        steady_tick = place.steady_tick + (tick - place.tick) * place.ratio
        place = others[bisect_right(others, steady_tick, key=attrgetter("steady_tick")) - 1]
        return exact(place.tick + (steady_tick - place.steady_tick) / place.ratio)

    return convert


class _Place(NamedTuple):
    """Where a tempo begins, in its song and at a steady tempo, and the steady one's ratio to it."""

    tick: Ticks
    steady_tick: Ticks
    ratio: Fraction


def _steady_places(song: Song, steady_bpm: float) -> list[_Place]:
    places = [_Place(0, 0, Fraction(1))]
    for tick, bpm in song.tempos:
        last = places[-1]
        ratio = (Fraction(steady_bpm) / Fraction(bpm)).limit_denominator(_MAX_RATIO_DENOMINATOR)
        steady_tick = Fraction(last.steady_tick + (tick - last.tick) * last.ratio)
        places.append(_Place(tick, steady_tick.limit_denominator(_MAX_RATIO_DENOMINATOR), ratio))
    return places[1:]
