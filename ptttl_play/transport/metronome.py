"""Even divisions of a clip's beats."""

from __future__ import annotations

from collections.abc import Iterator
from math import ceil, floor
from typing import NamedTuple

from ..model.song import TICKS_PER_BEAT
from .clip import Clip

_EDGE = 1e-6  # of a division


class Click(NamedTuple):
    time: float
    repeat: int
    number: int


def song_clicks(clip: Clip, start: float, end: float, beats: float) -> Iterator[Click]:
    """One every so many `beats` of the song. They are numbered anew in each repeat."""
    return _clicks(clip, start, end, beats, counting_on=False)


def take_clicks(clip: Clip, start: float, end: float, beats: float) -> Iterator[Click]:
    """One every so many `beats` of the take. They stay even through loops and changes of song."""
    return _clicks(clip, start, end, beats, counting_on=True)


def idle_times(clip: Clip, paused_at: float, start: float, end: float, beats: float) -> list[float]:
    """The clicks that would come if the take went on at the tempo of `paused_at`."""
    tick = clip.timeline.ticks(clip.position_at(paused_at).seconds)
    beat_seconds = (clip.timeline.seconds(tick + 0.5) - clip.timeline.seconds(tick)) * 2
    period = beat_seconds * TICKS_PER_BEAT * beats / clip.speed_changes[-1].speed
    done = clip.beats_at(paused_at) / beats
    first, last = (ceil(done + max(0, at - paused_at) / period - _EDGE) for at in (start, end))
    return [paused_at + (number - done) * period for number in range(first, last)]


def _clicks(
    clip: Clip, start: float, end: float, beats: float, counting_on: bool
) -> Iterator[Click]:
    timeline, song, step_ticks = clip.timeline, clip.timeline.song, beats * TICKS_PER_BEAT
    for each in clip.passes(start, min(end, clip.end_seconds)):
        before = (clip.count_in_beats + each.repeat * clip.loop_beats) / beats * counting_on
        entry_tick = song.loop_tick if each.repeat else 0
        first = max(
            floor(before + timeline.ticks(each.from_seconds) / step_ticks),
            ceil(before + entry_tick / step_ticks - _EDGE),
        )
        last = min(
            ceil(before + timeline.ticks(each.to_seconds) / step_ticks) + 1,
            ceil(before + song.ticks / step_ticks - _EDGE),
        )
        for number in range(first, last):
            song_seconds = timeline.seconds((number - before) * step_ticks) + each.offset_seconds
            if (time := clip.time_if_played(song_seconds, start, end)) is not None:
                yield Click(time, each.repeat, number)
