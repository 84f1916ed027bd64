"""Fit a score's rhythm to plain notation, which has one whole-number tempo and few note lengths.

`fit` tries three ways, and takes the first that works:

1. Keep the notes as they are written.
2. Find a tempo at which every note has a standard length. For example, 64th notes at b=100 are 32nd
   notes at b=200. The song then sounds exactly the same.
3. Quantize: round each note to whole steps, and warn of what has changed.

A *step* in this file is the shortest length that can be written, normally a 32nd note. A dotted
step is one and a half steps long, so notes can also start on half steps. But no rest is as short
as half a step, so a gap of that length can never be filled. The *standard* lengths are 1, 2, 4, 8
and so on, with or without a dot. Any other that a device reads, such as 6, is *odd*.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor, isclose, log2, remainder
from typing import NamedTuple

from ..editing.chords import Entry
from ..model.bars import Lines, Meter
from ..model.limits import MAX_BPM, MAX_NOTES, MAX_TRACKS, METERS
from ..model.note import Note, sounding_ticks
from ..model.song import Song, Track, bars_of
from ..model.ticks import TICKS_PER_BEAT, WHOLE_NOTE_TICKS, Ticks
from ..timeline.tempo import TempoMap
from .lines import Line, Score
from .spelling import Length, Warn, lengths_by_ticks

_DOT_FACTORS = (Fraction(1), Fraction(3, 2))  # for no dot and for one
_WHOLE_NOTE_SECONDS_AT_1_BPM = 240

# The factors by which a tempo may be multiplied in the search for an exact fit. The least
# surprising come first: powers of two (1, 1/2, 2, 1/4...), and then those that remove triplets.
_TEMPO_FACTORS = sorted(
    (2.0**power * factor for power in range(-6, 6) for factor in (1, 1.5, 2 / 3)),
    key=lambda factor: (not log2(factor).is_integer(), abs(log2(factor))),
)
_MAX_TEMPOS_TRIED = 4  # the search multiplies only this many of the song's most used tempos
_TRIPLET_SWING_TOLERANCE = 4  # percent: half the distance to the next twelfth of a beat

# Differences up to these are taken for rounding errors in floats.
_TEMPO_TOLERANCE = 1e-9
_HALF_STEP_TOLERANCE = 1e-6
_TICK_TOLERANCE = 0.1


class RhythmGrid:
    """The note lengths and tempos that a notation or a device can write.

    Args:
        shortest: The shortest length, as notation writes it: 32 is a 32nd note.
        tempos: The tempos that are allowed, in rising order.
        odd_lengths: More lengths that are allowed, by ticks, such as `6` for a triplet. They are
            used only if a song can be kept as it is written.

    Attributes:
        step_ticks: The shortest length, in ticks.
        step_name: The shortest length in words, for warnings.
        standard_lengths: The lengths 1, 2, 4... up to `shortest`, plain and dotted, by ticks.
        lengths: The standard and the odd lengths together.
    """

    def __init__(
        self,
        shortest: int = 32,
        tempos: Sequence[int] = range(1, MAX_BPM + 1),
        odd_lengths: dict[Ticks, Length] | None = None,
    ) -> None:
        self.tempos = tempos
        self.step_ticks = WHOLE_NOTE_TICKS // shortest
        self.step_name = "a 32nd note" if shortest == 32 else f"a {shortest}th note"
        powers_of_two = (2**power for power in range(shortest.bit_length()))
        self.standard_lengths = lengths_by_ticks(powers_of_two, _DOT_FACTORS)
        self.lengths = {**(odd_lengths or {}), **self.standard_lengths}
        self._longest_first = sorted(self.standard_lengths, reverse=True)

    def rests(self, start_tick: Ticks, end_tick: Ticks, bar_lines: Lines) -> Iterator[Entry]:
        """Yield rests of standard lengths that fill a gap, split at bar lines where possible.

        Any remainder that is shorter than a step stays unfilled.
        """
        tick = start_tick
        while end_tick - tick >= self.step_ticks:
            ticks_left = end_tick - tick
            ticks_in_bar = min(ticks_left, bar_lines.tick_after(tick) - tick)
            ticks_after_bar = ticks_left - ticks_in_bar
            # The bar line is ignored if the piece on either side of it is too short for a rest.
            too_short = ticks_in_bar < self.step_ticks or 0 < ticks_after_bar < self.step_ticks
            is_off_grid = ticks_in_bar % (self.step_ticks // 2) != 0  # as an excerpt's bar may be
            length = self._longest_within(ticks_left if too_short or is_off_grid else ticks_in_bar)
            yield Entry(tick, Note(None, length))
            tick += length

    def _longest_within(self, ticks: Ticks) -> Ticks:
        """Return the longest standard length that fits in `ticks` and leaves no half step over."""
        half_step = self.step_ticks // 2
        return next(
            length
            for length in self._longest_first
            if length <= ticks and ticks - length != half_step
        )


class FittedLine(NamedTuple):
    """A line of the score, and its notes in ticks at the fitted tempo.

    The entries may include the song's own rests, and may leave gaps. `with_rests` fills those.
    """

    line: Line
    entries: list[Entry]


class FittedScore(NamedTuple):
    """A score at one tempo that can be written. All its ticks are counted at that tempo."""

    bpm: int
    lines: list[FittedLine]
    ticks: Ticks  # the length of the song
    loop_tick: Ticks


class _OffGridError(Exception):
    """The song cannot be written exactly at the tempo that is being tried. `fit` catches this."""


def fit(score: Score, grid: RhythmGrid, warn: Warn, *, may_add_lines: bool) -> FittedScore:
    """Fit a score to a grid: exactly if some tempo allows it, and otherwise by rounding.

    Rounding can make a note overlap the one before it. With `may_add_lines`, such a note goes to an
    extra line. Without it, the note is left out.
    """
    song = score.song
    tempos = tempos_by_use(song)
    refuse_if_too_long(song, tempos, len(score.lines))
    tempo_map = TempoMap(song, speed=1)
    if _can_stay_as_written(score, tempos, grid):
        return _as_written(score)
    for bpm in _tempos_to_try(tempos, grid):
        try:
            return _fit_exactly(score, tempo_map, grid, bpm)
        except _OffGridError:
            continue
    bpm = _tempo_for_quantizing(tempos, song.swing, grid)
    if len(tempos) > 1:
        warn(
            f"plain notation has one tempo, so the tempo changes are written into the notes' "
            f"lengths, at b={bpm}"
        )
    return _Quantizer(tempo_map, grid, bpm).fit(score, warn, may_add_lines=may_add_lines)


def fitted_meters(song: Song, bpm: int, step_ticks: int) -> list[Meter]:
    """Return the meters with which a song's bars last as long as before, at a steady `bpm`.

    What then lies between the places where a note can start is rounded to whole steps.
    """
    tempo_map = TempoMap(song, speed=1)

    def rounded(ticks: float) -> int:
        is_exact = abs(remainder(ticks, step_ticks / 2)) < _TICK_TOLERANCE
        return round(ticks) if is_exact else step_ticks * floor(ticks / step_ticks + 0.5)

    fitted: dict[int, Meter] = {}
    for meter in bars_of(song).meters:
        tick, bar_line = (
            rounded(ticks_at_tempo(each, tempo_map, bpm))
            for each in (meter.tick, meter.tick + meter.pickup_ticks)
        )
        seconds_per_tick = tempo_map.seconds_per_tick_at(tempo_map.seconds(meter.tick))
        stretch = seconds_per_tick * bpm / 60 * TICKS_PER_BEAT
        if not isclose(stretch, 1):
            bar_ticks = max(step_ticks, rounded(meter.bar_ticks * stretch))
            quarter_notes = min(max(bar_ticks / TICKS_PER_BEAT, METERS[0]), METERS[1])
            meter = meter._replace(numerator=quarter_notes, denominator=4)
        fitted[tick] = meter._replace(tick=tick, pickup_ticks=(bar_line - tick) % meter.bar_ticks)
    return list(fitted.values())


def with_rests(
    entries: list[Entry], length_ticks: Ticks, grid: RhythmGrid, bar_lines: Lines
) -> list[Entry]:
    """Return a line's entries with rests in every gap, and at the end up to `length_ticks`."""
    filled: list[Entry] = []
    end_tick: Ticks = 0
    for entry in entries:
        filled += [*grid.rests(end_tick, entry.tick, bar_lines), entry]
        end_tick = entry.end_tick
    return [*filled, *grid.rests(end_tick, length_ticks, bar_lines)]


def refuse_if_too_long(song: Song, tempos: list[float], line_count: int) -> None:
    """Raise a ValueError if a song with these tempos would need too many notes and rests."""
    # Plain notation has no ties, so even a silent line needs about one rest for each whole note.
    seconds = TempoMap(song, speed=1).seconds(song.ticks)
    if seconds * max(tempos) / _WHOLE_NOTE_SECONDS_AT_1_BPM * line_count > MAX_NOTES:
        raise ValueError(
            f"the song is too long to write: it would need more than the limit of "
            f"{MAX_NOTES:,} notes and rests"
        )


def tempos_by_use(song: Song) -> list[float]:
    """Return the song's different tempos, beginning with the one that holds for the most ticks.

    Raises:
        ValueError: The song is empty.
    """
    if not song.ticks:
        raise ValueError("there is nothing to write: the chosen part has no notes or rests")
    ticks_by_bpm = Counter[float]()
    end_ticks = [*(tempo.tick for tempo in song.tempos[1:]), song.ticks]
    for tempo, end_tick in zip(song.tempos, end_ticks, strict=True):
        ticks_by_bpm[tempo.bpm] += ceil(end_tick - tempo.tick)
    return [bpm for bpm, ticks in ticks_by_bpm.most_common() if ticks > 0]


def _can_stay_as_written(score: Score, tempos: list[float], grid: RhythmGrid) -> bool:
    """Tell whether the grid has the song's one tempo and all its lengths, odd ones included.

    No rest may need to be added, since rests of standard lengths cannot always fill the gap after
    an odd length. So there must be a single line, and no staccato (written as a note and a rest).
    """
    if len(tempos) > 1 or len(score.lines) > 1:
        return False
    bpm = tempos[0]
    if bpm % 1 != 0 or int(bpm) not in grid.tempos:
        return False
    notes = set(score.lines[0].track)
    return all(note.style != "s" and note.ticks in grid.lengths for note in notes)


def _as_written(score: Score) -> FittedScore:
    song = score.song
    (line,) = score.lines
    entries = list(map(Entry, line.track.starts, line.track.notes))
    return FittedScore(int(song.bpm), [FittedLine(line, entries)], song.ticks, song.loop_tick)


def _tempos_to_try(tempos: list[float], grid: RhythmGrid) -> Iterator[int]:
    """Yield the multiples of the song's main tempos that can be written, the best first."""
    for factor in _TEMPO_FACTORS:
        for tempo in tempos[:_MAX_TEMPOS_TRIED]:
            bpm = tempo * factor
            if abs(bpm - round(bpm)) < _TEMPO_TOLERANCE and round(bpm) in grid.tempos:
                yield round(bpm)


def ticks_at_tempo(tick: Ticks, tempo_map: TempoMap, bpm: float) -> float:
    """Convert a tick of the song to the tick that comes at the same time at a steady `bpm`."""
    return tempo_map.seconds(tick) * bpm / 60 * TICKS_PER_BEAT


def _fit_exactly(score: Score, tempo_map: TempoMap, grid: RhythmGrid, bpm: int) -> FittedScore:
    """Rewrite a score at `bpm` with no change to its timing, or raise `_OffGridError`."""
    half_step = grid.step_ticks // 2

    def convert(tick: Ticks) -> int:
        half_steps = ticks_at_tempo(tick, tempo_map, bpm) / half_step
        if abs(half_steps - round(half_steps)) > _HALF_STEP_TOLERANCE:
            raise _OffGridError
        return round(half_steps) * half_step

    song_ticks = convert(score.song.ticks)
    lines = []
    for line in score.lines:
        entries = []
        for tick, note in zip(line.track.starts, line.track.notes, strict=False):
            start_tick = convert(tick)
            length = convert(tick + sounding_ticks(note)) - start_tick
            if length in grid.standard_lengths:
                entries.append(Entry(start_tick, note._replace(ticks=length)))
            elif note.note is not None:  # a rest of another length just leaves a gap
                raise _OffGridError
        if half_step in _gaps_before(entries):  # no rest is that short
            raise _OffGridError
        lines.append(FittedLine(line, entries))
    # A line may stop half a step early, as long as another line gives the song its full length.
    if all(song_ticks - _end_tick(line.entries) == half_step for line in lines):
        raise _OffGridError
    return FittedScore(bpm, lines, song_ticks, convert(score.song.loop_tick))


def _gaps_before(entries: list[Entry]) -> Iterator[Ticks]:
    """Yield the length of the gap before each entry, in ticks."""
    if entries:
        yield entries[0].tick
    for entry, following in pairwise(entries):
        yield following.tick - entry.end_tick


def _end_tick(entries: list[Entry]) -> Ticks:
    return entries[-1].end_tick if entries else 0


def _tempo_for_quantizing(tempos: list[float], swing: float, grid: RhythmGrid) -> int:
    """Choose the tempo for a song that cannot be written exactly.

    The most used tempo, `tempos[0]`, is doubled until it is at least the fastest. Most notes then
    still start on a step, and a step is short enough for the fastest passage. The result is halved
    while it is too high for the grid, and then rounded up to a tempo that the grid has.

    With a swing near two thirds, the tempo is multiplied by 1.5 or 3, so that a pair of swung
    eighths becomes a long note and one of half its length.
    """
    main_bpm = tempos[0]
    if abs(swing - 200 / 3) < _TRIPLET_SWING_TOLERANCE:
        main_bpm *= 3 if main_bpm % 2 else 1.5
    doublings = ceil(log2(max(tempos) / tempos[0]) - _TEMPO_TOLERANCE)
    wanted_bpm = main_bpm * 2**doublings
    while wanted_bpm > grid.tempos[-1]:
        wanted_bpm /= 2
    return next(bpm for bpm in grid.tempos if bpm >= wanted_bpm - _TEMPO_TOLERANCE)


class _Quantizer:
    """The rounding of one score to whole steps, with counts of the notes that it changes.

    Each start is rounded from its own time in the song, so that rounding errors never add up.
    """

    def __init__(self, tempo_map: TempoMap, grid: RhythmGrid, bpm: int) -> None:
        self._tempo_map = tempo_map
        self._grid = grid
        self._bpm = bpm
        # The keys are "moved", "shortened", "lengthened" and "dropped".
        self._changed_note_counts = Counter[str]()

    def fit(self, score: Score, warn: Warn, *, may_add_lines: bool) -> FittedScore:
        """Round the notes, the song's length and the start of its loop, and warn of the changes."""
        song = score.song
        step_ticks = self._grid.step_ticks
        lines = self._quantize_lines(score, may_add_lines)
        self._warn_of_changed_notes(warn)

        line_ends = (_end_tick(line.entries) for line in lines)
        song_ticks = max(self._rounded(song.ticks), step_ticks, *line_ends)
        # If any notes were changed, the warnings about them are enough.
        if not self._changed_note_counts and self._is_moved(song.ticks, song_ticks):
            warn(f"the song's length was rounded to {self._grid.step_name}")
        loop_tick = min(self._rounded(song.loop_tick), song_ticks - step_ticks)
        if self._is_moved(song.loop_tick, loop_tick):
            warn(f"the loop's start was moved by up to {self._grid.step_name}")
        return FittedScore(self._bpm, lines, song_ticks, loop_tick)

    def _quantize_lines(self, score: Score, may_add_lines: bool) -> list[FittedLine]:
        """Return the score's own lines, followed by any that were added for overlapping notes."""
        lines: list[FittedLine] = []
        added: list[FittedLine] = []
        for index, line in enumerate(score.lines):
            spare_lines = MAX_TRACKS - len(score.lines) - len(added) if may_add_lines else 0
            own_entries, *overflow = self._quantize_track(line.track, spare_lines)
            lines.append(FittedLine(line, own_entries))
            joining = line._replace(joins=index if line.joins is None else line.joins)
            added += [FittedLine(joining, entries) for entries in overflow]
        return lines + added

    def _quantize_track(self, track: Track, spare_lines: int) -> list[list[Entry]]:
        """Round a track's notes, and put each in the first line that is free when it starts.

        At most `spare_lines` lines are added to the first. A note that finds none free is dropped.
        """
        lines: list[list[Entry]] = [[]]
        for tick, note in zip(track.starts, track.notes, strict=False):
            if note.note is None:
                continue
            start_tick = self._rounded(tick)
            line = next(
                (line for line in lines if not line or line[-1].end_tick <= start_tick), None
            )
            if line is None:
                if len(lines) > spare_lines:
                    self._changed_note_counts["dropped"] += 1
                    continue
                line = []
                lines.append(line)
            end_tick = tick + sounding_ticks(note)
            length = self._writable_length(self._rounded(end_tick) - start_tick)
            line.append(Entry(start_tick, note._replace(ticks=length)))

            if self._is_moved(tick, start_tick):
                self._changed_note_counts["moved"] += 1
            excess_ticks = length - (self._unrounded(end_tick) - self._unrounded(tick))
            if excess_ticks < -_TICK_TOLERANCE:
                self._changed_note_counts["shortened"] += 1
            elif excess_ticks > _TICK_TOLERANCE:
                self._changed_note_counts["lengthened"] += 1
        return lines

    def _writable_length(self, ticks: Ticks) -> Ticks:
        """Round `ticks` down to a standard length of whole steps, but not below one step."""
        step_ticks = self._grid.step_ticks
        limit = max(step_ticks, ticks)
        lengths = self._grid.standard_lengths
        return max(length for length in lengths if length <= limit and length % step_ticks == 0)

    def _warn_of_changed_notes(self, warn: Warn) -> None:
        descriptions = {
            "moved": f"moved by up to half {self._grid.step_name}",
            "shortened": "shortened, as plain notation has no ties",
            "lengthened": f"lengthened by less than {self._grid.step_name}",
            "dropped": "left out for being too close to the note before",
        }
        for change, description in descriptions.items():
            if count := self._changed_note_counts[change]:
                notes_were = "note was" if count == 1 else "notes were"
                warn(f"{count} {notes_were} {description}")

    def _is_moved(self, song_tick: Ticks, fitted_tick: Ticks) -> bool:
        return abs(fitted_tick - self._unrounded(song_tick)) > _TICK_TOLERANCE

    def _unrounded(self, song_tick: Ticks) -> float:
        return ticks_at_tempo(song_tick, self._tempo_map, self._bpm)

    def _rounded(self, song_tick: Ticks) -> int:
        """Convert a tick of the song to the nearest whole step at the fitted tempo, in ticks."""
        step_ticks = self._grid.step_ticks
        return step_ticks * floor(self._unrounded(song_tick) / step_ticks + 0.5)
