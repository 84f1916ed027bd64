"""Fitting a score to what plain notation has: one whole tempo, and a few note lengths."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil, floor, log2
from typing import NamedTuple

from ..model.chords import Entry
from ..model.limits import MAX_BPM, MAX_NOTES, MAX_TRACKS
from ..model.song import TICKS_PER_BEAT, Note, Song, Ticks, Track
from ..timeline.tempo import TempoMap
from .lines import Line, Score
from .spelling import Length, Warn, lengths_by_ticks

_ONE_DOT = (Fraction(1), Fraction(3, 2))
# By which the tempo may be multiplied, the least surprising first.
_SCALES = sorted(
    (2.0**power * factor for power in range(-6, 6) for factor in (1, 1.5, 2 / 3)),
    key=lambda scale: (not log2(scale).is_integer(), abs(log2(scale))),
)


class RhythmGrid:
    """The lengths and tempos that can be written. `odd` lengths are kept, and never made."""

    def __init__(
        self,
        shortest: int = 32,
        tempos: Sequence[int] = range(1, MAX_BPM + 1),
        odd: dict[Ticks, Length] | None = None,
    ) -> None:
        self.tempos, self.name = tempos, f"a {shortest}{'nd' if shortest == 32 else 'th'} note"
        self.step_ticks = 4 * TICKS_PER_BEAT // shortest
        self.even = lengths_by_ticks((1 << n for n in range(shortest.bit_length())), _ONE_DOT)
        self.lengths = {**(odd or {}), **self.even}
        self._longest_first = sorted(self.even, reverse=True)

    def longest_within(self, ticks: Ticks) -> Ticks:
        """Half a step is never left over, as nothing could fill it."""
        half = self.step_ticks // 2
        return next(each for each in self._longest_first if each <= ticks and ticks - each != half)

    def rests(self, start: Ticks, end: Ticks, bar_ticks: Ticks) -> Iterator[Entry]:
        """From `start` to `end`, broken at bar lines."""
        while end - start >= self.step_ticks:
            room = min(end - start, bar_ticks - start % bar_ticks)
            if room < self.step_ticks or 0 < end - start - room < self.step_ticks:
                room = end - start
            yield Entry(start, Note(None, length := self.longest_within(room)))
            start += length


class FittedLine(NamedTuple):
    line: Line
    entries: list[Entry]  # in ticks at the new tempo; the author's own rests are among them


class FittedScore(NamedTuple):
    bpm: int
    lines: list[FittedLine]
    ticks: Ticks
    loop_tick: Ticks


class _Inexact(Exception):
    """The song does not lie on the grid of this tempo."""


def fit(score: Score, grid: RhythmGrid, more_lines: bool, warn: Warn) -> FittedScore:
    """Exactly, if some tempo allows it. With `more_lines`, a note with no room gets a new line."""
    song, tempos = score.song, _tempos(score.song)
    tempo_map = TempoMap(song, 1)
    if tempo_map.seconds(song.ticks) * max(tempos) / 240 * len(score.lines) > MAX_NOTES:
        raise ValueError(f"written out, the song would pass the limit of {MAX_NOTES:,} notes")
    same_tempo = len(tempos) == 1 and tempos[0] % 1 == 0 and int(tempos[0]) in grid.tempos
    if same_tempo and (as_written := _as_written(score, grid)):
        return as_written
    for bpm in (tempo * scale for scale in _SCALES for tempo in tempos[:4]):
        if abs(bpm - round(bpm)) < 1e-9 and round(bpm) in grid.tempos:
            try:
                return _exact(score, tempo_map, grid, round(bpm))
            except _Inexact:
                continue
    # The grid is the main tempo's, and nowhere coarser than the song's own shortest notes.
    wanted = tempos[0] * 2 ** ceil(log2(max(tempos) / tempos[0]) - 1e-9)
    while wanted > grid.tempos[-1]:
        wanted /= 2
    bpm = next(tempo for tempo in grid.tempos if tempo >= wanted - 1e-9)
    if len(tempos) > 1:
        warn(f"the tempo changes are written into the notes' lengths, at b={bpm}")
    return _Quantiser(tempo_map, grid, bpm).fit(score, more_lines, warn)


def _tempos(song: Song) -> list[float]:
    """The one that lasts longest is first."""
    spans = Counter[float]()
    for tempo, until in zip(
        song.tempos, [*(t.tick for t in song.tempos[1:]), song.ticks], strict=True
    ):
        spans[tempo.bpm] += ceil(until - tempo.tick)
    return [bpm for bpm, ticks in spans.most_common() if ticks > 0]


def _as_written(score: Score, grid: RhythmGrid) -> FittedScore | None:
    """For a single line, which needs no rests to be added, and so may have odd lengths."""
    track = score.lines[0].track
    if len(score.lines) > 1 or any(
        n.style == "s" or n.ticks not in grid.lengths for n in set(track)
    ):
        return None
    entries = list(map(Entry, track.starts, track.notes))
    song = score.song
    return FittedScore(
        int(song.bpm), [FittedLine(score.lines[0], entries)], song.ticks, song.loop_tick
    )


def _exact(score: Score, tempo_map: TempoMap, grid: RhythmGrid, bpm: int) -> FittedScore:
    half = grid.step_ticks // 2

    def moved(tick: Ticks) -> int:
        halves = tempo_map.seconds(tick) * bpm / 60 * TICKS_PER_BEAT / half
        if abs(halves - round(halves)) > 1e-6:
            raise _Inexact
        return round(halves) * half

    lines, ticks = [], moved(score.song.ticks)
    for line in score.lines:
        entries = []
        for tick, note in zip(line.track.starts, line.track.notes, strict=False):
            start = moved(tick)
            if (length := moved(tick + note.sounding_ticks) - start) in grid.even:
                entries.append(Entry(start, note._replace(ticks=length)))
            elif note.note is not None:
                raise _Inexact
        if any(
            b.tick - a.end_tick == half for a, b in pairwise([Entry(0, Note(None, 0)), *entries])
        ):
            raise _Inexact
        lines.append(FittedLine(line, entries))
    if all(ticks - (each.entries[-1].end_tick if each.entries else 0) == half for each in lines):
        raise _Inexact
    return FittedScore(bpm, lines, ticks, moved(score.song.loop_tick))


class _Quantiser:
    """Each start is rounded from its time in the song, so that errors never add up."""

    def __init__(self, tempo_map: TempoMap, grid: RhythmGrid, bpm: int) -> None:
        self._tempo_map, self._grid, self._bpm = tempo_map, grid, bpm
        self._counts = Counter[str]()

    def fit(self, score: Score, more_lines: bool, warn: Warn) -> FittedScore:
        lines, extra = [], list[FittedLine]()
        for index, line in enumerate(score.lines):
            room = MAX_TRACKS - len(score.lines) - len(extra) if more_lines else 0
            own, *others = self._entries(line.track, room)
            lines.append(FittedLine(line, own))
            joined = line._replace(joins=index if line.joins is None else line.joins)
            extra += [FittedLine(joined, entries) for entries in others]
        lines += extra
        for what, count in (+self._counts).items():
            warn(f"{count} {'note was' if count == 1 else 'notes were'} {what}")
        song, step = score.song, self._grid.step_ticks
        ends = (each.entries[-1].end_tick for each in lines if each.entries)
        ticks = max(self._rounded(song.ticks), step, *ends)
        if not +self._counts and abs(ticks - self._moved(song.ticks)) > 0.1:
            warn(f"the song's length was rounded to {self._grid.name}")
        loop_tick = min(self._rounded(song.loop_tick), ticks - step)
        if abs(loop_tick - self._moved(song.loop_tick)) > 0.1:
            warn(f"the loop's start was moved by up to {self._grid.name}")
        return FittedScore(self._bpm, lines, ticks, loop_tick)

    def _entries(self, track: Track, spare_lines: int) -> list[list[Entry]]:
        lines: list[list[Entry]] = [[]]
        step, name = self._grid.step_ticks, self._grid.name
        for tick, note in zip(track.starts, track.notes, strict=False):
            if note.note is None:
                continue
            start, end_tick = self._rounded(tick), tick + note.sounding_ticks
            wanted = max(step, self._rounded(end_tick) - start)
            length = max(each for each in self._grid.even if each <= wanted and not each % step)
            line = next((line for line in lines if not line or line[-1].end_tick <= start), None)
            if line is None and len(lines) <= spare_lines:
                lines.append(line := [])
            if line is None:
                self._counts["left out, as they are too close to the one before"] += 1
                continue
            line.append(Entry(start, note._replace(ticks=length)))
            excess = length - (self._moved(end_tick) - self._moved(tick))
            self._counts[f"moved by up to half {name}"] += abs(start - self._moved(tick)) > 0.1
            self._counts["shortened, as plain notation has no ties"] += excess < -0.1
            self._counts[f"lengthened by less than {name}"] += excess > 0.1
        return lines

    def _moved(self, tick: Ticks) -> float:
        return self._tempo_map.seconds(tick) * self._bpm / 60 * TICKS_PER_BEAT

    def _rounded(self, tick: Ticks) -> int:
        step = self._grid.step_ticks
        return step * floor(self._moved(tick) / step + 0.5)


def with_rests(
    entries: list[Entry], ticks: Ticks, grid: RhythmGrid, bar_ticks: Ticks
) -> list[Entry]:
    filled: list[Entry] = []
    end: Ticks = 0
    for entry in entries:
        filled += [*grid.rests(end, entry.tick, bar_ticks), entry]
        end = entry.end_tick
    return [*filled, *grid.rests(end, ticks, bar_ticks)]
