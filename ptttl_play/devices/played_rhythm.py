"""Round the rhythm of a MIDI file's melody to a few note lengths, so that its text is short.

`fitting.py` keeps every start and end as near as it can. For a MIDI file that gives a text that is
full of tiny rests, as a player lets go of each key a little early. So here a note is judged by its
*spacing*: the time from its start to the start of the next note. The spacing is rounded first, and
then split into the note and as few rests as will do.

No note is left out. Each spacing makes up for the rounding before it, so errors never add up.
"""

from __future__ import annotations

from itertools import pairwise

from ..editing.chords import entries_of
from ..model.note import Note
from ..model.song import Song
from ..model.ticks import WHOLE_NOTE_TICKS, Ticks
from ..model.unchecked import unchecked_replace
from ..timeline.tempo import TempoMap
from ..writing.fitting import RhythmGrid, refuse_if_too_long, tempos_by_use, ticks_at_tempo
from ..writing.spelling import Warn

_EIGHTH_TICKS = WHOLE_NOTE_TICKS // 8
_SIXTEENTH_TICKS = WHOLE_NOTE_TICKS // 16
_TRIPLET_TICKS = tuple(WHOLE_NOTE_TICKS // length for length in (3, 6, 12, 24))
_SLOPPY_TICKS = WHOLE_NOTE_TICKS // 64  # a spacing this near to whole 16th notes is meant as such
_LEAST_SHARE_OF_LAST_NOTE = 0.9  # so that 1.05 beats are a quarter note, and not a dotted one
_EXACT_TICKS = 0.5  # a smaller difference is a rounding error in floats
_SMALL_TEMPO_CHANGE = 0.1  # a tempo within this fraction of the main one counts as the main one


def round_played_rhythm(song: Song, grid: RhythmGrid, warn: Warn) -> tuple[int, list[Note]]:
    """Round a song's rhythm to the grid's lengths, and return its tempo and its notes and rests.

    The song must have one track, with one note at a time. Only the notes' pitches are kept.
    """
    tempos = tempos_by_use(song)
    refuse_if_too_long(song, tempos, line_count=1)
    exact_bpm = _tempo_in_range(tempos[0], grid)
    bpm = min(grid.tempos, key=lambda allowed: abs(allowed - exact_bpm))
    steady = _without_small_tempo_changes(song, main_bpm=tempos[0])
    tempo_map = TempoMap(steady, speed=1)

    def converted(song_tick: Ticks) -> float:
        # With `exact_bpm` and not `bpm`, the song's beats stay on the beats of the text.
        return ticks_at_tempo(song_tick, tempo_map, exact_bpm)

    entries = entries_of(song.tracks[0])
    starts = [converted(tick) for tick in (*(entry.tick for entry in entries), song.ticks)]
    lengths = _Lengths(grid)
    # A song with no notes must still get one rest.
    written_tick: Ticks = max(_in_sixteenths(starts[0]), 0 if entries else _SIXTEENTH_TICKS)
    notes = [Note(None, ticks) for ticks in lengths.rests(written_tick)]
    largest_error = abs(written_tick - starts[0])
    for entry, (start, next_start) in zip(entries, pairwise(starts), strict=True):
        held = converted(entry.end_tick) - start
        if held > lengths.longest + _SIXTEENTH_TICKS:
            warn("notes are cut to a dotted whole note, the longest there is")
        rests: list[Ticks]
        if entry.end_tick == song.ticks:  # it has no spacing to fill, so it needs no rest
            length, rests = lengths.round_last_note(held), []
        else:
            length, rests = lengths.split(lengths.round_spacing(next_start - written_tick), held)
        notes += [Note(entry.note.note, length), *(Note(None, ticks) for ticks in rests)]
        written_tick += length + sum(rests)
        largest_error = max(largest_error, abs(length - held), abs(written_tick - next_start))
    if largest_error > _EXACT_TICKS or bpm != exact_bpm or steady.tempos != song.tempos:
        warn(f"the rhythm is rounded, at b={bpm}")
    return bpm, notes


def _tempo_in_range(bpm: float, grid: RhythmGrid) -> float:
    """Halve or double a tempo until it is between the grid's slowest and fastest."""
    while bpm > grid.tempos[-1]:
        bpm /= 2
    while bpm < grid.tempos[0]:
        bpm *= 2
    return bpm


def _without_small_tempo_changes(song: Song, main_bpm: float) -> Song:
    """Even out a tempo that wavers. Written into the lengths, it would make the rhythm limp."""
    first, *changes = (
        tempo._replace(bpm=main_bpm)
        if abs(tempo.bpm / main_bpm - 1) <= _SMALL_TEMPO_CHANGE
        else tempo
        for tempo in song.tempos
    )
    return unchecked_replace(song, bpm=first.bpm, tempo_changes=tuple(changes))


def _in_sixteenths(ticks: float) -> int:
    return round(ticks / _SIXTEENTH_TICKS) * _SIXTEENTH_TICKS


class _Lengths:
    """The lengths of a grid that a played melody may use, in ticks, and the ways to choose them."""

    def __init__(self, grid: RhythmGrid) -> None:
        triplets = [ticks for ticks in _TRIPLET_TICKS if ticks in grid.lengths]
        self._all = sorted([*grid.standard_lengths, *triplets], reverse=True)
        self.longest = self._all[0]
        self._whole_sixteenths = [ticks for ticks in self._all if ticks % _SIXTEENTH_TICKS == 0]

    def round_last_note(self, held_ticks: float) -> Ticks:
        """Round a note that nothing follows up to whole 16ths, as its key was released early."""
        if abs((single := self._nearest(held_ticks)) - held_ticks) < _EXACT_TICKS:
            return single
        least_ticks = held_ticks * _LEAST_SHARE_OF_LAST_NOTE
        long_enough = (length for length in self._whole_sixteenths if length >= least_ticks)
        return min(long_enough, default=self.longest)

    def round_spacing(self, ticks: float) -> Ticks:
        """Round a spacing to whole 16ths, unless a single length, such as a 32nd, fits better."""
        single, sixteenths = self._nearest(ticks), _in_sixteenths(ticks)
        single_error, sixteenths_error = abs(single - ticks), abs(sixteenths - ticks)
        if sixteenths <= 0 or single_error < _EXACT_TICKS:
            return single
        return sixteenths if sixteenths_error <= max(_SLOPPY_TICKS, single_error) else single

    def split(self, spacing_ticks: Ticks, held_ticks: float) -> tuple[Ticks, list[Ticks]]:
        """Split a rounded spacing into a note that was held for `held_ticks`, and its rests.

        The fewest rests win, and then the length that is nearest to the one that was played.
        """
        if spacing_ticks % _SIXTEENTH_TICKS:  # a triplet, or a very short note
            half = spacing_ticks // 2
            is_staccato = held_ticks <= half and half > _SIXTEENTH_TICKS and half in self._all
            return (half, [half]) if is_staccato else (spacing_ticks, [])
        possible = [length for length in self._whole_sixteenths if length <= spacing_ticks]
        longest_ticks = held_ticks + _shortest_rest(held_ticks) - _EXACT_TICKS
        short_enough = [length for length in possible if length < longest_ticks] or possible[-1:]
        choices = [length for length in short_enough if length > held_ticks / 2] or short_enough[:1]
        splits = [(length, self.rests(spacing_ticks - length)) for length in choices]
        return min(splits, key=lambda split: (len(split[1]), abs(split[0] - held_ticks)))

    def rests(self, ticks: Ticks) -> list[Ticks]:
        """Return the rests that fill a gap, which must be whole 16th notes."""
        rests: list[Ticks] = []
        for length in self._whole_sixteenths:
            count, ticks = divmod(ticks, length)
            rests += [length] * count
        return rests

    def _nearest(self, ticks: float) -> Ticks:
        return min(self._all, key=lambda length: abs(length - ticks))


def _shortest_rest(held_ticks: float) -> float:
    """Return the shortest gap after a note that is a rest, and not just the key's release.

    That is the note's own length, but no less than a 16th note and no more than an eighth. If the
    note lasts an exact number of 16ths, it was typed and not played, so a 16th rest is meant.
    """
    if abs(held_ticks - _in_sixteenths(held_ticks)) < _EXACT_TICKS:
        return _SIXTEENTH_TICKS
    return min(max(held_ticks, _SIXTEENTH_TICKS), _EIGHTH_TICKS)
