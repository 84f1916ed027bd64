"""Lay the repeats of a song's loops out one after another, in song time.

A song is played in *runs*. The first run begins at the song's start. When a run reaches the end of
a loop that has repeats left, it stops there, and the next run begins at that loop's start. So if
the song `a b c d` loops at `b` and at `c`, once each, its runs are `a b`, `b c` and `c d`.

A *position* is a place in the song as it is written. *Song time* counts the repeats as well.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from math import floor, inf
from operator import attrgetter
from typing import NamedTuple

from ..timeline.timeline import Timeline

INSTANT = 1e-9  # seconds: times closer than this differ only by rounding, and count as equal


class Point(NamedTuple):
    """A place in the song as it is written, or a length, both in seconds and in ticks."""

    seconds: float
    ticks: float


class Run(NamedTuple):
    """One unbroken stretch of the song.

    Attributes:
        repeat: How many times the song has gone back to the start of a loop, so 0 in the first run.
        offset: The length of all that has been repeated. Add it to a position to get song time.
        entry: Where the run begins.
        exit: Where the run ends, at the end of a loop or of the song.
    """

    repeat: int
    offset: Point
    entry: Point
    exit: Point


class _Loop(NamedTuple):
    """A loop that is repeated so many `times`.

    `earlier_repeats` counts the repeats of all the loops before it, and `earlier` is their length.
    """

    number: int  # its index in `Song.loop_spans`
    start: Point
    end: Point
    times: float
    earlier_repeats: int
    earlier: Point

    @property
    def length(self) -> Point:
        return Point(self.end.seconds - self.start.seconds, self.end.ticks - self.start.ticks)

    def offset_after(self, count: int) -> Point:
        seconds, ticks = self.length
        return Point(self.earlier.seconds + count * seconds, self.earlier.ticks + count * ticks)


@dataclass(frozen=True)
class Repeats:
    """The runs of one `Clip`.

    Attributes:
        timeline: The song.
        left: For each of the song's loops, how often it has yet to be repeated, or -1 for forever.
        entry_position: Where the clip enters the song. The loops that end by then are not played.
            It is negative if the song waits before it begins.
    """

    timeline: Timeline
    left: tuple[int, ...]
    entry_position: float = 0.0

    @classmethod
    def of(cls, timeline: Timeline, loops: int, entry_position: float = 0.0) -> Repeats:
        """Return the runs of a song in which each loop is repeated `loops` times."""
        song = timeline.song
        return cls(
            timeline, (0 if song.plays_once else loops,) * len(song.loop_spans), entry_position
        )

    @cached_property
    def end_song_seconds(self) -> float:
        """The song time at which the last run ends, or infinity."""
        if any(loop.times == inf for loop in self._loops):
            return inf
        last_run = self.run(sum(int(loop.times) for loop in self._loops))
        return last_run.exit.seconds + last_run.offset.seconds

    def run(self, repeat: int) -> Run:
        """Return the run with this number."""
        loops = self._loops
        if repeat == 0:
            exit = loops[0].end if loops else self._song_end
            return Run(0, offset=Point(0.0, 0.0), entry=self._song_start, exit=exit)
        index = bisect_left(loops, repeat, key=attrgetter("earlier_repeats")) - 1
        loop = loops[index]
        count = repeat - loop.earlier_repeats
        if count < loop.times:
            exit = loop.end
        else:
            exit = loops[index + 1].end if index + 1 < len(loops) else self._song_end
        return Run(repeat, loop.offset_after(count), loop.start, exit)

    def run_at(self, song_seconds: float) -> Run:
        """Return the run that is played at a song time. Past the end, that is the last one."""
        return self._run_at(song_seconds, unit=0)

    def run_at_ticks(self, ticks: float) -> Run:
        """Do the same as `run_at`, for a song time that is in ticks."""
        return self._run_at(ticks, unit=1)

    def moved(self, repeat: int, position: float) -> Repeats:
        """Return the runs that follow a seek or a jump from run number `repeat` to `position`."""
        left = list(self.left)
        for loop in self._loops:
            if loop.times < inf:
                left[loop.number] -= min(max(repeat - loop.earlier_repeats, 0), int(loop.times))
        return Repeats(self.timeline, tuple(left), position)

    def _run_at(self, time: float, unit: int) -> Run:
        """Return the run at a song time, whose `unit` is the index of a field of `Point`."""
        begun = bisect_right(self._loops, time, key=lambda x: x.start[unit] + x.earlier[unit])
        if not begun:
            return self.run(0)
        loop = self._loops[begun - 1]
        count = floor((time - loop.earlier[unit] - loop.start[unit]) / loop.length[unit])
        return self.run(loop.earlier_repeats + int(min(max(count, 0), loop.times)))

    @cached_property
    def _song_start(self) -> Point:
        position = min(0.0, self.entry_position)
        return Point(position, self.timeline.ticks(position))

    @cached_property
    def _song_end(self) -> Point:
        return Point(self.timeline.duration, float(self.timeline.song.ticks))

    @cached_property
    def _loops(self) -> list[_Loop]:
        """The loops that are repeated, in order, as far as the first that is endless."""
        loops: list[_Loop] = []
        earlier_repeats, earlier = 0, Point(0.0, 0.0)
        for index, span in enumerate(self.timeline.song.loop_spans):
            start, end = (Point(self.timeline.seconds(tick), float(tick)) for tick in span)
            # A seek past the end lands on it, and must not end a song that is meant to loop there.
            is_behind = end.seconds <= self.entry_position + INSTANT and end != self._song_end
            count = self.left[index]
            if is_behind or not count:
                continue
            loop = _Loop(index, start, end, inf if count < 0 else count, earlier_repeats, earlier)
            loops.append(loop)
            if count < 0:
                break
            earlier_repeats, earlier = earlier_repeats + count, loop.offset_after(count)
        return loops
