"""Combine several songs into one."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

from ..model.controllers import ControllerChange
from ..model.echo import echo_beats_at_other_tempo, echoes_of
from ..model.instrument import Instrument, effective_instrument
from ..model.song import Note, Song, Track
from ..model.ticks import Ticks, exact
from .chords import Entry, entries_of, notes_of
from .loops import with_loops_moved

# A ratio of two float tempos is rounded to a simple fraction, so that ticks stay small numbers.
_MAX_RATIO_DENOMINATOR = 10**6


def together(songs: Sequence[Song]) -> Song:
    """Combine the tracks of several songs into one song, in which each keeps its own timing.

    This is the command's `--together`, and `songs` must not be empty. The result has the first
    song's name and settings, and stays at that song's opening tempo. Notes that had another tempo
    get more or fewer ticks, so that they and their echoes last as long as before.
    """
    first = songs[0]
    tracks = []
    for song in songs:
        convert = _tick_converter(song, first.bpm)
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
            controllers = tuple(_retimed(change, convert) for change in track.controllers)
            tracks.append(Track(notes, name or None, track.instrument, controllers))
    convert = _tick_converter(first, first.bpm)
    combined = replace(
        first,
        tracks=tuple(tracks),
        tempo_changes=(),
        sections=tuple(section._replace(tick=convert(section.tick)) for section in first.sections),
        warnings=(),
    )
    return with_loops_moved(combined, first, convert)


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


def _retimed(change: ControllerChange, convert: Callable[[Ticks], Ticks]) -> ControllerChange:
    tick = convert(change.tick)
    return change._replace(tick=tick, sweep_ticks=convert(change.tick + change.sweep_ticks) - tick)


def _tick_converter(song: Song, bpm: float) -> Callable[[Ticks], Ticks]:
    """Return a function that converts a tick of `song` to a tick at a steady `bpm`.

    Both ticks come the same number of seconds into the song.
    """
    tempos = song.tempos
    ratios = [
        (Fraction(bpm) / Fraction(tempo.bpm)).limit_denominator(_MAX_RATIO_DENOMINATOR)
        for tempo in tempos
    ]
    new_lengths = (
        (following.tick - tempo.tick) * ratio
        for (tempo, following), ratio in zip(pairwise(tempos), ratios, strict=False)
    )
    new_start_ticks = list(accumulate(new_lengths, initial=Fraction(0)))

    def convert(tick: Ticks) -> Ticks:
        index = bisect_right(tempos, tick, key=lambda tempo: tempo.tick) - 1
        return exact(new_start_ticks[index] + (tick - tempos[index].tick) * ratios[index])

    return convert
