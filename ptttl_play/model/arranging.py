"""Make a new song by repeating a song's loop, or by combining several songs."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, pairwise

from .chords import Entry, entries_of, notes_of
from .controllers import ControllerChange, by_controller, changes_between, in_order
from .echo import echo_beats_at_other_tempo, echoes_of
from .instrument import Instrument, effective_instrument
from .limits import MAX_NOTES
from .song import Note, Song, TempoChange, Ticks, Track, exact
from .splicing import entries_between, sections_of

_MAX_NOTES_WITH_REPEATS = 10 * MAX_NOTES
# A ratio of two float tempos is rounded to a simple fraction, so that ticks stay small numbers.
_MAX_RATIO_DENOMINATOR = 10**6


def with_loop_repeated(song: Song, loops: int, overrides: Sequence[Instrument]) -> Song:
    """Return `song` with its loop written out `loops` more times.

    A note that is sounding at the start of the loop is resumed in each repeat, unless it is a drum.
    `overrides`, the caller's settings for each track, are needed because they can make it a drum.
    """
    song_ticks = song.ticks
    notes_and_changes = sum(len(track) + len(track.controllers) for track in song.tracks)
    if notes_and_changes * (loops + 1) > _MAX_NOTES_WITH_REPEATS:
        raise ValueError(
            f"with {loops} loops, the song would have more than the limit of "
            f"{_MAX_NOTES_WITH_REPEATS:,} notes: give fewer loops"
        )
    tracks = []
    for track, override in zip(song.tracks, overrides, strict=True):
        first_pass = track.notes
        if track.starts[-1] < song_ticks:  # a short track rests until the song repeats
            first_pass += (Note(None, song_ticks - track.starts[-1]),)
        loop_entries = entries_between(track, song.loop_tick, song_ticks, override)
        repeat = notes_of(loop_entries, song_ticks - song.loop_tick)
        controllers = _repeated_controllers(song, track, loops)
        tracks.append(replace(track, notes=first_pass + repeat * loops, controllers=controllers))
        if track.voices:
            voices = replace(song, tracks=track.voices)
            voices = with_loop_repeated(voices, loops, [override] * len(track.voices))
            tracks[-1] = tracks[-1].with_voices(voices.tracks)
    loop = song.loop_tick, song_ticks
    offsets = (song_ticks + repeat * (song_ticks - song.loop_tick) for repeat in range(loops))
    repeats = [(offset, loop) for offset in offsets] if song.sections else []
    return replace(
        song,
        tracks=tuple(tracks),
        tempo_changes=_repeated_tempo_changes(song, loops),
        sections=(*song.sections, *sections_of(song, repeats)),
    )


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
    return replace(
        first,
        tracks=tuple(tracks),
        tempo_changes=(),
        loop_tick=convert(first.loop_tick),
        sections=tuple(section._replace(tick=convert(section.tick)) for section in first.sections),
        warnings=(),
    )


def _repeated_controllers(song: Song, track: Track, loops: int) -> tuple[ControllerChange, ...]:
    """Return a track's controller changes, followed by those of `loops` repeats of the loop."""
    if not track.controllers:
        return ()
    in_loop = []
    for own_changes in by_controller(track.controllers):
        # One tick further, for the changes that come after the last note.
        in_loop += changes_between(own_changes, song.loop_tick, song.ticks + 1)
    changes = list(track.controllers)
    for repeat in range(loops):
        offset_ticks = song.ticks + repeat * (song.ticks - song.loop_tick)
        changes += [change._replace(tick=change.tick + offset_ticks) for change in in_loop]
    return in_order(changes)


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


def _repeated_tempo_changes(song: Song, loops: int) -> tuple[TempoChange, ...]:
    """Return the song's tempo changes, followed by those of `loops` repeats of its loop."""
    changes = song.tempos[1:]
    if not changes:
        return ()
    start_tick, end_tick = song.loop_tick, song.ticks
    bpm_at_start = [tempo.bpm for tempo in song.tempos if tempo.tick <= start_tick][-1]
    in_loop = [TempoChange(start_tick, bpm_at_start)]
    in_loop += [change for change in changes if start_tick < change.tick < end_tick]
    for repeat in range(1, loops + 1):
        offset_ticks = repeat * (end_tick - start_tick)
        changes += [TempoChange(change.tick + offset_ticks, change.bpm) for change in in_loop]
    return tuple(changes)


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
