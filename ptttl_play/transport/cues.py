"""Work out when each waiting song comes in, and turn it into a clip.

A waiting song is a `Cue`. A queued song waits for the end of the song before it, and a transition
waits for a boundary: a place in the old song where it may be left. Moments are in playing time.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from math import floor, inf
from operator import attrgetter
from typing import NamedTuple

from ..model.ticks import TICKS_PER_BEAT
from ..timeline.timeline import Timeline
from .clip import Clip
from .mix import Mix
from .ramp import FULL, Ramp
from .repeats import INSTANT, Repeats

BOUNDARIES = ("now", "beat", "bar", "section", "loop")  # the choices for a control's `at`

# Each repeat takes some work, so endless repeats of a tiny loop would outrun any computer.
_SHORTEST_ENDLESS_LOOP_SECONDS = 0.001
_MAX_TINY_LOOP_REPEATS = 1000

new_clip_key = count().__next__  # each call returns a number that no clip has had


class Cue(NamedTuple):
    """A song that waits to be played.

    Attributes:
        timeline: The song.
        loops: As in `Player.play`, but never None.
        when: "end" for a queued song, or one of `BOUNDARIES` for a transition.
        fade_seconds: The length of its fade-in, and of the fade-out of the song before it.
        start_tick: The place at which a transition enters it.
        keep_position: Whether it enters at the beat that the song before it has reached.
        tempo_scale: The `tempo_scale` that its clip will have.
        key: The `key` that its clip will have.
    """

    timeline: Timeline
    loops: int
    when: str = "end"
    fade_seconds: float = 0.0
    start_tick: float = 0
    keep_position: bool = False
    tempo_scale: float = 1.0
    key: int = 0

    @property
    def is_transition(self) -> bool:
        """Whether this is a transition, rather than a queued song."""
        return self.when != "end"

    def to_clip(self, playing_seconds: float, position: float, mix: Mix) -> Clip:
        """Return a clip that starts at a given time and position, with a beat count of its own."""
        fade_in = FULL
        if self.fade_seconds:
            fade_end = playing_seconds + self.fade_seconds
            fade_in = Ramp(old=0.0, new=1.0, start=playing_seconds, end=fade_end)
        clip = Clip(
            key=self.key,
            timeline=self.timeline,
            repeats=Repeats.of(self.timeline, self.loops, position),
            start_seconds=playing_seconds,
            speed_changes=(),
            levels=mix.track_levels(self.timeline),
            first_start_seconds=playing_seconds,
            tempo_scale=self.tempo_scale,
            beat_count_key=self.key,
            fade_in=fade_in,
        )
        return clip.starting_at(playing_seconds, min(position, self.timeline.duration), mix.speed)


def is_tiny_loop(timeline: Timeline, speed: float) -> bool:
    """Return whether a song's loop is too short to be repeated without limit at `speed`."""
    return timeline._shortest_loop_seconds / speed < _SHORTEST_ENDLESS_LOOP_SECONDS


def check_loop(timeline: Timeline, loops: int, speed: float) -> None:
    """Raise a ValueError if a song's loop is too short to be repeated `loops` times at `speed`."""
    seconds = timeline._shortest_loop_seconds / speed
    repeats_often = loops < 0 or loops > _MAX_TINY_LOOP_REPEATS
    if repeats_often and is_tiny_loop(timeline, speed):
        raise ValueError(
            f"the loop would last {seconds * 1000:.3g} ms, which is too short to play: a loop of "
            f"under {_SHORTEST_ENDLESS_LOOP_SECONDS * 1000:g} ms can repeat at most "
            f"{_MAX_TINY_LOOP_REPEATS:,} times"
        )


def chain_clips(
    started: Iterable[Clip], cues: Iterable[Cue], playing_seconds: float, mix: Mix
) -> tuple[Clip, ...]:
    """Return the clips that have started, followed by a clip for each cue.

    Each clip hands over to the next, no earlier than `playing_seconds`. Cues that wait behind an
    endless song get no clip.
    """
    clips = list(started)
    for cue in cues:
        old = clips[-1]
        handover = boundary_or_end(old, playing_seconds, cue.when)
        if handover == inf:
            break
        position = cue.timeline.seconds(cue.start_tick)
        if cue.keep_position:
            position = _position_of_same_beat(old, handover, cue.timeline)
        new = cue.to_clip(handover, position, mix)
        earlier_beats = old.beat_count_at(handover) - new.beat_count_at(handover)
        if cue.fade_seconds:
            old = old.crossfaded(handover, cue.fade_seconds)
        clips[-1] = old.handed_over(handover, notes_off_seconds=handover + cue.fade_seconds)
        clips.append(replace(new, beat_count_key=old.beat_count_key, earlier_beats=earlier_beats))
    return tuple(clips)


def _position_of_same_beat(old: Clip, playing_seconds: float, new: Timeline) -> float:
    """Return the position in `new` of the beat that `old` has reached at a given time.

    If that beat is at or past the end of either song, return where the new song first loops.
    """
    tick = old.timeline.ticks(old.place_at(playing_seconds).position)
    # Half a tick is taken off because, at the end of `old`, rounding may leave `tick` just short.
    is_inside_both = tick < min(old.timeline.song.ticks, new.song.ticks) - 0.5
    return new.seconds(tick) if is_inside_both else new.loop_start


def boundary_or_end(clip: Clip, playing_seconds: float, when: str) -> float:
    """Return the time of a clip's next boundary, or of its end if that comes first."""
    earliest = max(playing_seconds, clip.start_seconds)
    return max(earliest, min(clip.end_seconds, next_boundary(clip, earliest, when)))


def next_boundary(clip: Clip, playing_seconds: float, when: str) -> float:
    """Return the time of the first boundary of the kind `when` after a given time.

    The end of a loop or of the song counts as every kind. For "end" (a queued song) the result is
    infinity, so that `boundary_or_end` uses the clip's own end instead.
    """
    if when == "now":
        return playing_seconds
    if when == "end":
        return inf
    timeline = clip.timeline
    place = clip.place_at(playing_seconds)
    tick = timeline.ticks(place.position + INSTANT)
    loop_ends = (float(end) for _, end in timeline.song.loop_spans if end > tick)
    boundary_tick = min(next(loop_ends, inf), place.run.exit.ticks)
    if when == "section":
        sections = timeline.song.sections
        following = bisect_right(sections, tick, key=attrgetter("tick"))
        if following < len(sections):
            boundary_tick = min(boundary_tick, float(sections[following].tick))
    elif when != "loop":
        ticks_apart = TICKS_PER_BEAT * (timeline.song.meter if when == "bar" else 1)
        passed = floor(tick / ticks_apart)
        boundary_tick = min(boundary_tick, (passed + 1) * ticks_apart)
    return clip.playing_seconds_of(place.run, timeline.seconds(boundary_tick))
