"""Fitting a timeline to what strict notation has: one whole tempo, and twelve note lengths."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from math import ceil, floor, log2
from typing import NamedTuple

from ..song import MAX_BPM, MAX_NOTES, MAX_TRACKS, Vibrato, sounding_ticks
from ..timeline import TimedNote, Timeline
from .tokens import STANDARD_LENGTHS

UNITS_PER_BEAT = 16  # a unit is a 64th, half of the shortest note: a dot can leave one over
LENGTHS = {
    units // n: (n, units == 96) for n in STANDARD_LENGTHS for units in (96, 64)
}  # longest first

_SCALES = sorted(
    (2.0**power * factor for power in range(-3, 6) for factor in (1, 1.5, 2 / 3)),
    key=lambda scale: (not log2(scale).is_integer(), abs(log2(scale))),
)


class Placed(NamedTuple):
    start: int  # units
    length: int
    note: int | None = None
    vibrato: Vibrato | None = None


class Fit(NamedTuple):
    bpm: int
    lines: list[tuple[int, list[Placed]]]  # each with the track it comes from
    length: int
    loop: int


def fit(timeline: Timeline, tracks: list[int], spill: bool, warn: Callable[[str], None]) -> Fit:
    """Exactly, if some tempo allows it. `spill` allows more lines than there are tracks."""
    tempos = _tempos(timeline)
    if timeline.duration * max(tempos) / 240 * len(tracks) > MAX_NOTES:
        raise ValueError(f"written out, the song would pass the limit of {MAX_NOTES:,} notes")
    notes = {track: list(timeline.between(track, 0, timeline.duration)) for track in tracks}
    for bpm in (tempo * scale for scale in _SCALES for tempo in tempos[:4]):
        if 1 <= round(bpm) <= MAX_BPM and abs(bpm - round(bpm)) < 1e-9:
            try:
                return _exact(timeline, notes, round(bpm))
            except _Inexact:
                continue
    # The grid is the main tempo's, and nowhere coarser than the song's own 32nd notes.
    bpm = min(ceil(tempos[0] * 2 ** ceil(log2(max(tempos) / tempos[0]) - 1e-9) - 1e-9), MAX_BPM)
    return _quantised(timeline, notes, bpm, spill, warn)


def rests(start: int, end: int, bar: int) -> Iterator[Placed]:
    """Rests from `start` to `end`, broken at bar lines. One unit alone cannot be filled."""
    while end - start > 1:
        room = min(end - start, bar - start % bar)
        if room == 1 or end - start - room == 1:
            room = end - start
        length = next(each for each in LENGTHS if each <= room and room - each != 1)
        yield Placed(start, length)
        start += length


class _Inexact(Exception):
    """The song does not lie on the grid of this tempo."""


def _tempos(timeline: Timeline) -> list[float]:
    """The song's tempos, the one that lasts longest first."""
    song, spans = timeline.song, Counter[float]()
    for (tick, bpm), (until, _) in pairwise([(0, song.bpm), *song.tempo_changes, (song.ticks, 0)]):
        spans[bpm * timeline.speed] += until - tick
    return [bpm for bpm, ticks in spans.most_common() if ticks > 0]


def _exact(timeline: Timeline, notes: dict[int, list[TimedNote]], bpm: int) -> Fit:
    def units(ticks: int) -> int:
        value = timeline.seconds(ticks) * bpm / 60 * UNITS_PER_BEAT
        if abs(value - round(value)) > 1e-6:
            raise _Inexact
        return round(value)

    lines, length = [], units(timeline.song.ticks)
    for track, timed in notes.items():
        written, line, pitches = timeline.song.tracks[track], [], iter(timed)
        for tick, note in zip(written.starts, written.notes, strict=False):
            start, end = units(tick), units(tick + sounding_ticks(note))
            if note.note is not None:
                if end - start not in LENGTHS:
                    raise _Inexact
                line.append(Placed(start, end - start, next(pitches).note, note.vibrato))
            elif end - start in LENGTHS:
                line.append(Placed(start, end - start))  # the author's own rests stay as they are
        ends = [0, *(each.start + each.length for each in line)]
        if any(each.start - end == 1 for each, end in zip(line, ends, strict=False)):
            raise _Inexact
        lines.append((track, line))
    if all(line and length - sum(line[-1][:2]) == 1 for _, line in lines):
        raise _Inexact
    return Fit(bpm, lines, length, units(timeline.song.loop_tick))


def _quantised(
    timeline: Timeline,
    notes: dict[int, list[TimedNote]],
    bpm: int,
    spill: bool,
    warn: Callable[[str], None],
) -> Fit:
    """Each start is rounded from its time in the song, so that errors never add up."""
    per_second = bpm / 60 * UNITS_PER_BEAT

    def units(seconds: float) -> int:
        return 2 * floor(seconds * per_second / 2 + 0.5)

    lines: list[tuple[int, list[Placed]]] = []
    extra: list[tuple[int, list[Placed]]] = []
    counts = Counter[str]()
    for track, timed in notes.items():
        own: list[list[Placed]] = [[]]
        for note in timed:
            start = units(note.start)
            wanted = max(2, units(note.start + note.duration) - start)
            length = next(each for each in LENGTHS if each <= wanted and each != 3)
            line = next((line for line in own if not line or sum(line[-1][:2]) <= start), None)
            if line is None and spill and len(notes) + len(extra) < MAX_TRACKS:
                own.append(line := [])
                extra.append((track, line))
            if line is None:
                counts["left out, as they are too close to the one before"] += 1
                continue
            line.append(Placed(start, length, note.note, note.vibrato))
            off_grid = abs(start - note.start * per_second) > 1e-3
            counts["moved by up to half a 32nd note"] += off_grid
            excess = length - note.duration * per_second
            counts["shortened, as the notation has no ties"] += excess < -1e-3
            counts["lengthened by less than a 32nd note"] += excess > 1e-3
        lines.append((track, own[0]))
    for what, count in counts.items():
        if count:
            warn(f"{count} {'note was' if count == 1 else 'notes were'} {what}")
    if len(_tempos(timeline)) > 1:
        warn(f"the tempo changes are written into the notes' lengths, at b={bpm}")
    lines += extra
    length = max(units(timeline.duration), 2, *(sum(line[-1][:2]) for _, line in lines if line))
    if not +counts and abs(length - timeline.duration * per_second) > 1e-3:
        warn("the song's length was rounded to a 32nd note")
    loop = min(units(timeline.loop_start), length - 2)
    if abs(loop - timeline.loop_start * per_second) > 1e-3:
        warn("the loop's start was moved by up to a 32nd note")
    return Fit(bpm, lines, length, loop)
