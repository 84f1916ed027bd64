"""Songs that wait to be played, and where each one comes in."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from math import floor, inf
from typing import NamedTuple

from ..model.song import TICKS_PER_BEAT
from ..timeline.timeline import Timeline
from .clip import INSTANT, Clip
from .mix import Mix
from .ramp import FULL, Ramp

BOUNDARIES = ("now", "beat", "bar", "loop")

# Each repeat takes some work, so endless repeats of a tiny loop would outrun any computer.
_SHORTEST_ENDLESS_LOOP_SECONDS = 0.001
_MOST_REPEATS_OF_A_SHORTER_LOOP = 1000

new_key = count().__next__


class Cue(NamedTuple):
    """A song that waits for a boundary of the one before it, or for its "end"."""

    timeline: Timeline
    loops: int
    when: str = "end"
    fade_seconds: float = 0.0
    keep_position: bool = False
    tempo_scale: float = 1.0
    key: int = 0  # of its clip

    def clip(self, time: float, position: float, mix: Mix) -> Clip:
        """As the first of a take."""
        clip = Clip(
            key=self.key,
            timeline=self.timeline,
            loops=self.loops,
            start_seconds=time,
            speed_changes=(),
            levels=mix.track_levels(self.timeline),
            launch_seconds=time,
            tempo_scale=self.tempo_scale,
            take=self.key,
            fade_in=Ramp(0.0, 1.0, time, time + self.fade_seconds) if self.fade_seconds else FULL,
        )
        return clip.starting(time, min(position, self.timeline.duration), mix.speed)


def check_loop(timeline: Timeline, loops: int, speed: float) -> None:
    """Raise a ValueError if a song's loop is too short to be repeated `loops` times at `speed`."""
    seconds = (timeline.duration - timeline.loop_start) / speed
    repeats_often = loops < 0 or loops > _MOST_REPEATS_OF_A_SHORTER_LOOP
    if repeats_often and seconds < _SHORTEST_ENDLESS_LOOP_SECONDS:
        raise ValueError(
            f"the loop would last {seconds * 1000:.3g} ms, which is too short to play: a loop of "
            f"under {_SHORTEST_ENDLESS_LOOP_SECONDS * 1000:g} ms can repeat at most "
            f"{_MOST_REPEATS_OF_A_SHORTER_LOOP:,} times"
        )


def chained(started: Iterable[Clip], cues: Iterable[Cue], now: float, mix: Mix) -> tuple[Clip, ...]:
    """The clips that have started, and after them one for each cue whose time will come."""
    clips = list(started)
    for cue in cues:
        old = clips[-1]
        earliest = max(now, old.start_seconds)
        time = max(earliest, min(old.end_seconds, _boundary(old, earliest, cue.when)))
        if time == inf:
            break
        new = cue.clip(time, _same_beat(old, time, cue.timeline) if cue.keep_position else 0.0, mix)
        count_in_beats = old.beats_at(time) - new.beats_at(time)
        if cue.fade_seconds:
            old = old.faded(time, cue.fade_seconds)
        clips[-1] = old.handed_over(time, time + cue.fade_seconds)
        clips.append(replace(new, take=old.take, count_in_beats=count_in_beats))
    return tuple(clips)


def _same_beat(old: Clip, time: float, new: Timeline) -> float:
    """The position in `new` of the beat that `old` has reached, or else of its loop's start."""
    tick = old.timeline.ticks(old.position_at(time).seconds)
    inside = tick < min(old.timeline.song.ticks, new.song.ticks) - 0.5
    return new.seconds(tick) if inside else new.loop_start


def _boundary(clip: Clip, time: float, when: str) -> float:
    """The first boundary of this kind after `time`. The loop's end is a beat and a bar too."""
    if when in ("now", "end"):
        return time if when == "now" else inf
    timeline, position = clip.timeline, clip.position_at(time)
    tick = float(timeline.song.ticks)
    if when != "loop":
        step = TICKS_PER_BEAT * (timeline.song.meter if when == "bar" else 1)
        tick = min(tick, (floor(timeline.ticks(position.seconds + INSTANT) / step) + 1) * step)
    return clip.time_of(timeline.seconds(tick) + position.repeat * clip.loop_seconds)
