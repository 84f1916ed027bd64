"""Work out which part of its track's curves a voice follows, and when.

A voice follows the curves while it is held, and goes on doing so while it rings and echoes. But a
step belongs to the notes that are held across it or come after it, and so does a loop or a jump.
The tail of an earlier note keeps the value that it had. Otherwise, in `volume=1>0, c, volume=1, d`,
the `c` would come back at full level.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, floor, inf, log2
from operator import itemgetter

from ..model.curve import Curve, between, step_times, value_at, value_before
from ..model.sweeps import Curves, is_in_octaves
from ..model.ticks import TICKS_PER_BEAT, Ticks, from_float
from .clip import ROUNDING_MARGIN_TICKS
from .parts import Part, Passage, Voice

_STEP_SECONDS = 0.015  # a step inside a note takes this long, or it would click
# Where the tempo moves, a straight line in ticks is bent in time. Pieces this long stand in for it.
_PIECE_TICKS = TICKS_PER_BEAT // 4

_Tick = Ticks | float
_Span = tuple[_Tick, _Tick]
_Point = tuple[_Tick, float]


@dataclass(frozen=True, order=True)
class Movement:
    """The stretch of its track's curves that a voice follows. Many voices have the same one.

    Attributes:
        key: The clip, the track and the repeat.
        spans: For each of the `Curves`, the first and the last tick that is followed. Outside them,
            the curve holds its value.
        passage: Converts between ticks and clock time.
    """

    key: tuple[int, int, int]
    spans: tuple[_Span, ...]
    passage: Passage = field(compare=False)

    def curve(self, key: str, start: float, end: float) -> Curve:
        """Return a curve in clock time that is right from `start` to `end`, or () if there is none.

        A cutoff is log2 of its Hz. Two spans give exactly the same values where they overlap.
        """
        passage, index = self.passage, Curves._fields.index(key)
        curve = passage.part.timeline.curves[passage.part.track][index]
        if not curve:
            return ()
        from_tick, to_tick = (
            passage.tick_at(start - _STEP_SECONDS),
            passage.tick_at(end + _STEP_SECONDS),
        )
        # Go back three points: the two of a step whose line leads here, and the one before them.
        before = bisect_left(curve, from_tick, key=itemgetter(0)) - 3
        after = bisect_right(curve, to_tick, key=itemgetter(0))
        lowest, highest = self.spans[index]
        first = min(max(curve[before][0] if before >= 0 else 0, lowest), highest)
        last = min(
            max(curve[after][0] if after < len(curve) else curve[-1][0] + 1, lowest), highest
        )
        in_octaves = is_in_octaves(key)
        points: list[_Point]
        if first < last:
            points = between(curve, first, last, in_octaves)
        else:
            value = value_before if first == highest else value_at
            points = [(first, value(curve, first, in_octaves))]
        if in_octaves:
            points = [(tick, log2(hz)) for tick, hz in points]
        if passage.part.timeline.song.tempo_changes or len(passage.part._clip.speed_changes) > 1:
            points = _in_pieces(points, from_tick, to_tick)
        return _without_steps([(passage.time_at(tick), value) for tick, value in points])


class Movements:
    """A finder of the `Movement`s of one part's voices. `steps` is from `steps_of`."""

    def __init__(self, part: Part, steps: list[list[Ticks]]) -> None:
        self._part = part
        self._steps = steps
        self._runs: dict[int, tuple[Passage, _Tick, _Tick]] = {}

    def of(self, voice: Voice) -> Movement:
        """Return the stretch of the curves that a voice follows."""
        if voice._repeat not in self._runs:
            self._runs[voice._repeat] = self._run(voice._repeat)
        passage, entry_tick, exit_tick = self._runs[voice._repeat]
        timed, timeline = voice._timed, self._part.timeline
        start_tick = max(voice.tick, entry_tick) + ROUNDING_MARGIN_TICKS
        end_tick = timeline.ticks(timed.start + timed.duration) - ROUNDING_MARGIN_TICKS
        spans = []
        for steps in self._steps:
            before, after = bisect_right(steps, start_tick), bisect_left(steps, end_tick)
            first = max(steps[before - 1] if before else 0.0, entry_tick)
            spans.append(
                (first, max(first, min(steps[after] if after < len(steps) else inf, exit_tick)))
            )
        return Movement(
            (self._part._clip.key, self._part.track, voice._repeat), tuple(spans), passage
        )

    def _run(self, repeat: int) -> tuple[Passage, _Tick, _Tick]:
        """Return a passage for a run (see `repeats.py`), and its first and last tick."""
        part, clip = self._part, self._part._clip
        run = clip.repeats.run(repeat)
        passage = Passage(part, -inf, inf, run.offset.seconds)
        is_last = run.exit.seconds + run.offset.seconds == clip.repeats.end_song_seconds
        exit_tick = inf if is_last else from_float(run.exit.ticks)
        if clip.notes_off_seconds < inf:
            left_tick = passage.tick_at(clip.notes_off_seconds + part._paused_seconds)
            exit_tick = min(exit_tick, left_tick - ROUNDING_MARGIN_TICKS)
        return passage, from_float(run.entry.ticks), exit_tick


def steps_of(curves: Curves) -> list[list[Ticks]]:
    """Return the ticks of each curve's steps."""
    return [step_times(curve) for curve in curves]


def heard_span(part: Part, end: float) -> tuple[float, float]:
    """Return when a part's song begins, and when it falls silent unless that is after `end`."""
    clip, paused_seconds = part._clip, part._paused_seconds
    is_over = clip.end_seconds + paused_seconds < end  # `silent_from` can be slow to work out
    return (
        clip.start_seconds + paused_seconds,
        clip.silent_from + paused_seconds if is_over else inf,
    )


def _in_pieces(points: list[_Point], from_tick: float, to_tick: float) -> list[_Point]:
    """Add points on a fixed grid, where a curve has none, around a span of ticks."""
    taken = {tick for tick, _ in points}
    first = floor(max(from_tick, points[0][0]) / _PIECE_TICKS)
    last = ceil(min(to_tick, points[-1][0]) / _PIECE_TICKS)
    grid = (number * _PIECE_TICKS for number in range(first, last + 1))
    more = [(tick, value_at(points, tick)) for tick in grid if tick not in taken]
    return sorted([*points, *more], key=itemgetter(0))


def _without_steps(points: list[tuple[float, float]]) -> Curve:
    """Turn each step into a short line, which ends by the next step at the latest."""
    ends = {
        time: min(time + _STEP_SECONDS, next_time)
        for time, next_time in pairwise([*step_times(points), inf])
    }
    smooth = points[:1]
    for time, value in points[1:]:
        if time > smooth[-1][0]:
            smooth.append((time, value))
        if time == smooth[-1][0] and time in ends:
            end = ends.pop(time)
            smooth.append((end, value_before(points, end)))
    return smooth
