"""One song laid out in playing time, from a start or a seek until the next song or seek."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import floor, inf
from typing import NamedTuple

from ..model.song import TICKS_PER_BEAT
from ..timeline.timeline import Timeline
from .ramp import FULL, Ramp

INSTANT = 1e-9  # times closer than this are the same time, reached by different sums

_MOST_SPEED_CHANGES = 1024  # enough to find a long note's start while they come in every frame


class SpeedChange(NamedTuple):
    playing_seconds: float
    song_seconds: float
    speed: float


class Position(NamedTuple):
    """How often the song has looped, and the seconds into it as it is written."""

    repeat: int
    seconds: float


class Pass(NamedTuple):
    """Part of one time through the song or its loop. Add `offset_seconds` for song seconds."""

    repeat: int
    offset_seconds: float
    entry_seconds: float  # 0, or for a repeat the loop's start
    from_seconds: float
    to_seconds: float


@dataclass(frozen=True)
class Clip:
    key: int
    timeline: Timeline
    loops: int
    start_seconds: float
    speed_changes: tuple[SpeedChange, ...]
    levels: tuple[tuple[Ramp, ...], ...]  # for each track, the ramps whose product is its level
    launch_seconds: float = 0.0  # when the song was started: a seek makes a new clip and keeps this
    tempo_scale: float = 1.0  # on top of the player's speed, to keep to a leader's tempo
    take: int = 0  # the same for songs that follow on from each other with no jump
    count_in_beats: float = 0.0  # of this take, before the song's beat 0
    fade_in: Ramp = FULL
    fade_out: Ramp = FULL
    handover_seconds: float = inf  # when it stops being the current song
    notes_off_seconds: float = inf
    announces_end: bool = True  # as it does not when a seek replaces it
    earlier_repeats: int = 0  # played before a seek made this clip, and not counted in `loops`
    unloaded: bool = False  # the song is over, and only its fade-out is still heard

    @cached_property
    def loop_seconds(self) -> float:
        return self.timeline.duration - self.timeline.loop_start

    @property
    def loop_beats(self) -> float:
        song = self.timeline.song
        return float(song.ticks - song.loop_tick) / TICKS_PER_BEAT

    @cached_property
    def end_seconds(self) -> float:
        """When it has played out, or hands over."""
        if self.loops < 0:
            return self.handover_seconds
        played_out = self.time_of(self.timeline.duration + self.loops * self.loop_seconds)
        return min(self.handover_seconds, played_out)

    @cached_property
    def silent_from(self) -> float:
        """When its last note has died away."""
        if self.end_seconds == self.handover_seconds:
            ringing_until = self.notes_off_seconds + self.timeline.ring_seconds
        elif self.speed_changes[-1].speed == 1:
            ringing_until = self.end_seconds + self.timeline.tail
        else:
            ringing_until = self.end_seconds + self.timeline.ring_seconds
        return min(ringing_until, self.fade_out.silent_from)

    def sounds_after(self, time: float) -> bool:
        # The first two cases spare a long song the work of finding how long its last notes ring.
        if self.fade_out.silent_from <= time:
            return False
        return self.end_seconds > time or self.silent_from > time

    def time_of(self, song_seconds: float) -> float:
        change = self.speed_changes[bisect_right(self._change_song_seconds, song_seconds)]
        return change.playing_seconds + (song_seconds - change.song_seconds) / change.speed

    def song_seconds_at(self, time: float) -> float:
        change = self.speed_changes[bisect_right(self._change_times, time)]
        return change.song_seconds + (time - change.playing_seconds) * change.speed

    def position_at(self, time: float) -> Position:
        song_seconds = self.song_seconds_at(max(time, self.start_seconds))
        repeat = self._repeat_at(song_seconds + INSTANT)
        seconds = max(0.0, song_seconds - repeat * self.loop_seconds)
        return Position(repeat, min(seconds, self.timeline.duration))

    def beats_at(self, time: float) -> float:
        """Counted through the whole take, with every repeat."""
        position = self.position_at(time)
        in_song = self.timeline.ticks(position.seconds) / TICKS_PER_BEAT
        return self.count_in_beats + position.repeat * self.loop_beats + in_song

    def passes(self, start: float, end: float) -> Iterator[Pass]:
        """They are a little wide, so that rounding loses nothing. Callers sort out the edges."""
        start = max(start, self.start_seconds)
        if start > end + INSTANT:
            return
        low, high = self.song_seconds_at(start) - 1e-6, self.song_seconds_at(end) + 1e-6
        for repeat in range(self._repeat_at(low), self._repeat_at(high) + 1):
            offset, entry = repeat * self.loop_seconds, self.timeline.loop_start if repeat else 0.0
            yield Pass(repeat, offset, entry, max(low - offset, entry), high - offset)

    def time_if_played(self, song_seconds: float, start: float, end: float) -> float | None:
        """Its time, if that is from `start` up to `end` and this clip is the current one then."""
        time = self.time_of(song_seconds)
        if not self.start_seconds - INSTANT <= time < self.end_seconds - INSTANT:
            return None
        time = max(time, self.start_seconds)
        return time if start <= time < end else None

    def starting(self, time: float, song_seconds: float, speed: float) -> Clip:
        change = SpeedChange(time, song_seconds, speed * self.tempo_scale)
        return replace(self, start_seconds=time, speed_changes=(change,))

    def at_speed(self, speed: float, time: float) -> Clip:
        time, speed = max(time, self.start_seconds), speed * self.tempo_scale
        if speed == self.speed_changes[-1].speed:
            return self
        change = SpeedChange(time, self.song_seconds_at(time), speed)
        return replace(self, speed_changes=(*self.speed_changes[-_MOST_SPEED_CHANGES:], change))

    def handed_over(self, time: float, notes_off_seconds: float) -> Clip:
        return replace(
            self,
            handover_seconds=min(self.handover_seconds, time),
            notes_off_seconds=min(self.notes_off_seconds, notes_off_seconds),
        )

    def faded(self, time: float, seconds: float, announces_end: bool = True) -> Clip:
        """Fade out from `time` on, unless a fade that is already running ends sooner."""
        end = time + seconds
        if self.fade_out.silent_from <= end:
            return self
        has_ended = self.end_seconds <= max(time, self.start_seconds) + INSTANT
        return replace(
            self.handed_over(end, end),
            fade_out=Ramp(self.fade_out.at(time), 0.0, time, end),
            announces_end=self.announces_end and (announces_end or has_ended),
        )

    def faded_anew(self, time: float, seconds: float) -> Clip:
        """Fade out from `time` on, in place of any fade-out that is running."""
        fade = self.fade_out.towards(0.0, time, seconds)
        return replace(self, fade_out=fade, handover_seconds=fade.end, notes_off_seconds=fade.end)

    def moved_to(self, time: float, position: float, speed: float) -> Clip:
        """Go on from `position` in the song as written, with the repeats that are left at `time`.

        The new clip begins with a first pass, because only a first pass has the intro.
        """
        repeats = self.position_at(time).repeat
        return replace(
            self.starting(time, min(position, self.timeline.duration), speed),
            loops=self.loops if self.loops < 0 else self.loops - repeats,
            earlier_repeats=self.earlier_repeats + repeats,
            count_in_beats=self.count_in_beats + repeats * self.loop_beats,
        )

    @cached_property
    def _change_times(self) -> list[float]:
        return [change.playing_seconds for change in self.speed_changes[1:]]

    @cached_property
    def _change_song_seconds(self) -> list[float]:
        return [change.song_seconds for change in self.speed_changes[1:]]

    def _repeat_at(self, song_seconds: float) -> int:
        repeat = max(0, floor((song_seconds - self.timeline.loop_start) / self.loop_seconds))
        return repeat if self.loops < 0 else min(repeat, self.loops)
