"""Work out when each waiting song comes in, and turn it into a clip.

A waiting song is a `Cue`. A queued song waits for the end of the song before it, and a transition
waits for a boundary: a place in the old song where it may be left. Moments are in playing time.

A song with a pickup starts early, so that its first downbeat lands on one of the old song's. How
much earlier it starts is its *lead*.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from math import inf
from operator import attrgetter
from typing import NamedTuple

from ..model.song import bars_of
from ..model.ticks import TICKS_PER_BEAT
from ..timeline.timeline import Timeline
from .clip import ROUNDING_MARGIN_SECONDS, ROUNDING_MARGIN_TICKS, Clip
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

    def handover_seconds(self, old: Clip, playing_seconds: float) -> float:
        """Return when this song takes over from the clip `old`, at a given time or later."""
        lead = (
            0.0 if self.keep_position else lead_seconds(self.timeline, self.start_tick, self.when)
        )
        lead_song_seconds = lead * old.tempo_scale / self.tempo_scale
        return boundary_or_end(old, playing_seconds, self.when, lead_song_seconds)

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
            earlier_beats=-float(bars_of(self.timeline.song).pickup_ticks) / TICKS_PER_BEAT,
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
        handover = cue.handover_seconds(old, playing_seconds)
        if handover == inf:
            break
        position = cue.timeline.seconds(cue.start_tick)
        if cue.keep_position:
            position = _position_of_same_beat(old, handover, cue.timeline)
        new = cue.to_clip(handover, position, mix)
        earlier_beats = (
            new.earlier_beats + old.beat_count_at(handover) - new.beat_count_at(handover)
        )
        if cue.fade_seconds:
            old = old.crossfaded(handover, cue.fade_seconds)
        clips[-1] = old.handed_over(handover, notes_off_seconds=handover + cue.fade_seconds)
        clips.append(replace(new, beat_count_key=old.beat_count_key, earlier_beats=earlier_beats))
    return tuple(clips)


def _position_of_same_beat(old: Clip, playing_seconds: float, new: Timeline) -> float:
    """Return the position in `new` of the beat that `old` has reached at a given time.

    Beats are counted from bar 1. If that one is at or past the end of either song, return where
    the new song first loops.
    """
    old_song = old.timeline.song
    old_tick = old.timeline.ticks(old.place_at(playing_seconds).position)
    tick = max(0.0, old_tick - bars_of(old_song).pickup_ticks + bars_of(new.song).pickup_ticks)
    # Half a tick is taken off because, at the end of `old`, rounding may leave a tick just short.
    is_inside_both = old_tick < old_song.ticks - 0.5 and tick < new.song.ticks - 0.5
    return new.seconds(tick) if is_inside_both else new.loop_start


def lead_seconds(timeline: Timeline, tick: float, when: str) -> float:
    """Return the lead of a song that is entered at `tick`, for a boundary of the kind `when`.

    It is the song time to the next bar or beat. The lead is 0 for a song without pickups, whose bar
    lines may mean nothing.
    """
    bars = bars_of(timeline.song)
    if when not in ("bar", "beat") or not bars.has_pickups:
        return 0.0
    line_tick = bars.lines(when).tick_from(tick - ROUNDING_MARGIN_TICKS)
    lead = timeline.seconds(line_tick) - timeline.seconds(tick)
    return lead if lead > ROUNDING_MARGIN_SECONDS else 0.0


def boundary_or_end(
    clip: Clip, playing_seconds: float, when: str, lead_song_seconds: float = 0.0
) -> float:
    """Return what `next_boundary` does, or the time of the clip's end if that comes first."""
    earliest = max(playing_seconds, clip.start_seconds)
    boundary = next_boundary(clip, earliest, when, lead_song_seconds)
    return max(earliest, min(clip.end_seconds, boundary))


def next_boundary(
    clip: Clip, playing_seconds: float, when: str, lead_song_seconds: float = 0.0
) -> float:
    """Find the next boundary `when` that is more than a lead away, and return its time less that.

    The end of a loop or of the song counts as every kind, except that with a pickup on either side
    a real bar or beat is awaited, if one is to come. For "end" (a queued song) the result is
    infinity, so that `boundary_or_end` uses the clip's own end instead.
    """
    if when in ("bar", "beat") and (lead_song_seconds or bars_of(clip.timeline.song).has_pickups):
        line = next_line(clip, clip.song_seconds_at(playing_seconds) + lead_song_seconds, when)
        if line is not None:
            return clip.playing_seconds_at(line - lead_song_seconds)
        when = "loop"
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
        boundary_tick = min(
            boundary_tick, float(bars_of(timeline.song).lines(when).tick_after(tick))
        )
    return clip.playing_seconds_of(place.run, timeline.seconds(boundary_tick))


def next_line(clip: Clip, song_seconds: float, kind: str) -> float | None:
    """Return the song time of the first "bar" or "beat" after a given one.

    It is None if there is none in that run or the next. A run's end counts if it is on a line.
    """
    timeline, repeats = clip.timeline, clip.repeats
    lines = bars_of(timeline.song).lines(kind)
    run = repeats.run_at(song_seconds + INSTANT)
    tick = lines.tick_after(timeline.ticks(song_seconds + INSTANT - run.offset.seconds))
    following = repeats.run_at(run.exit.seconds + run.offset.seconds + INSTANT)
    if tick > run.exit.ticks + ROUNDING_MARGIN_TICKS:
        if following == run:
            return None
        run, tick = following, lines.tick_from(following.entry.ticks - ROUNDING_MARGIN_TICKS)
    is_played = tick < run.exit.ticks + ROUNDING_MARGIN_TICKS
    return timeline.seconds(tick) + run.offset.seconds if is_played else None
