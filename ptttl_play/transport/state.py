"""What each control means: pure steps from one state of playback to the next."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

from ..model.song import TICKS_PER_BEAT
from .clip import INSTANT, Clip, Position
from .cues import Cue, chained, new_key
from .events import EVENTS, TimedEvent, events_of
from .mix import Mix
from .plan import Plan
from .ramp import Ramp

_RESTART_GAP_SECONDS = 0.01  # the old sound gets out of the way, so the new one starts as written


class Playhead(NamedTuple):
    clip: Clip
    time: float

    @property
    def position(self) -> Position:
        return self.clip.position_at(self.time)


@dataclass(frozen=True)
class State:
    """Each step happens at `clock`, which `at` moves on."""

    started: tuple[Clip, ...]  # the last is the current song, as it would go on with no cues
    mix: Mix
    volume: Ramp
    cues: tuple[Cue, ...] = ()
    clock: float = 0.0
    time: float = 0.0
    paused_seconds: float = 0.0  # in the pauses that are over
    paused: bool = False
    jump_seconds: float = 0.0  # of the last jump: the playhead shows it before it is heard

    @classmethod
    def playing(cls, cue: Cue, position: float, mix: Mix, volume: float) -> State:
        return cls(
            (cue._replace(key=new_key()).clip(0.0, position, mix),), mix, Ramp(volume, volume)
        )

    @cached_property
    def clips(self) -> tuple[Clip, ...]:
        return chained(self.started, self.cues, self.time, self.mix)

    @cached_property
    def plan(self) -> Plan:
        paused_at = self.time if self.paused else None
        return Plan(self.clips, self.volume, self.mix.transpose, self.paused_seconds, paused_at)

    @property
    def fading_out(self) -> bool:
        return self.time < self.started[-1].fade_out.silent_from < inf

    def time_at(self, clock: float) -> float:
        return min(clock - self.paused_seconds, self.time if self.paused else inf)

    def playhead(self, clock: float) -> Playhead:
        """What to report to someone who asks at `clock`."""
        time = max(self.time if self.paused else clock - self.paused_seconds, self.jump_seconds)
        begun = [clip for clip in self.clips if clip.start_seconds <= time + INSTANT]
        return Playhead((begun or self.clips)[-1], time)

    def events(self, start: float, end: float, kinds: Collection[str]) -> list[TimedEvent]:
        transpose = self.mix.transpose
        found = [e for clip in self.clips for e in events_of(clip, start, end, kinds, transpose)]
        return sorted(found, key=lambda e: (round(e.time, 7), EVENTS.index(e.event.kind)))

    def at(self, clock: float, heard_seconds: float = 0.0) -> State:
        """Move on to `clock`, and forget what was over before `heard_seconds`."""
        time = self.time if self.paused else max(self.time, clock - self.paused_seconds)
        due = sum(clip.start_seconds <= time + INSTANT for clip in self.clips[len(self.started) :])
        *earlier, current = chained(self.started, self.cues[:due], self.time, self.mix)
        kept = [
            clip
            for clip in earlier
            if clip.silent_from >= heard_seconds
            and (clip.announces_end or clip.notes_off_seconds > clip.start_seconds)
        ]
        return replace(self, started=(*kept, current), cues=self.cues[due:], clock=clock, time=time)

    def pause(self) -> State:
        return replace(self, paused=True) if self.started[-1].end_seconds > self.time else self

    def resume(self) -> State:
        if not self.paused:
            return self
        return replace(
            self,
            paused=False,
            paused_seconds=self.clock - self.time,
            jump_seconds=self.playhead(self.clock).time,
        )

    def stop(self, announces_end: bool = True) -> State:
        clips = tuple(clip.faded(self.time, 0, announces_end) for clip in self.started)
        return replace(self.resume(), started=clips, cues=(), jump_seconds=self.time)

    def fade_out(self, seconds: float) -> State:
        if self.paused or not seconds:
            return self.stop()
        clips = tuple(clip.faded(self.time, seconds) for clip in self.started)
        return replace(self, started=clips, cues=())

    def let_fade_finish(self) -> State:
        """The song is over from now on, but its fade-out is heard to the end."""
        *earlier, current = self.started
        fading = current.handed_over(self.time, inf)
        return replace(self, started=(*earlier, fading), jump_seconds=self.time)

    def restart(
        self, cue: Cue, position: float, mix: Mix, gap_seconds: float = _RESTART_GAP_SECONDS
    ) -> State:
        current, cue = self.started[-1], cue._replace(key=new_key())
        state = replace(self.resume(), mix=mix)
        if self.fading_out and current.handover_seconds <= self.time:
            clip = cue.clip(current.notes_off_seconds, position, mix)
            return replace(state, started=(*self.started, clip), jump_seconds=clip.start_seconds)
        return state._jump(cue.clip(self.time + gap_seconds, position, mix))

    def seek(self, position: float) -> State:
        clip = self.started[-1]
        time = max(self.time, clip.start_seconds)
        if clip.end_seconds <= time:
            return self
        earlier_repeats = clip.position_at(time).repeat * clip.loop_seconds
        song_seconds = min(position, clip.timeline.duration) + earlier_repeats
        moved = clip.starting(time, song_seconds, self.mix.speed)
        return self._jump(replace(moved, key=(key := new_key()), take=key))

    def locate(self, beats: float) -> State:
        """Go to a leader's position, which counts repeats. A transition that waits happens now.

        The song's tempo must be steady. Its clip keeps its key, so the same step gives the same
        voices whenever it is taken.
        """
        clip, cues = self.started[-1], self.cues
        if cues and cues[0].when != "end":
            clip, cues = cues[0]._replace(fade_seconds=0).clip(self.clock, 0, self.mix), cues[1:]
        elif clip.handover_seconds < inf:  # it was stopped, or is fading out
            return self
        beats *= clip.timeline.speed * self.mix.speed
        count_in = clip.count_in_beats if 0 < beats >= clip.count_in_beats >= 0 else 0.0
        song_seconds = clip.timeline.seconds((beats - count_in) * TICKS_PER_BEAT)
        moved = clip.starting(self.clock, song_seconds, self.mix.speed)
        state = replace(self, time=self.clock)._jump(replace(moved, count_in_beats=count_in))
        return replace(state, cues=cues)

    def cue(self, cue: Cue, append: bool = False) -> State:
        """A transition goes before the queue and replaces another; so does a song not appended."""
        queued = tuple(each for each in self.cues if each.when == "end")
        cue = cue._replace(key=new_key())
        if cue.when != "end":
            return replace(self, cues=(cue, *queued))
        kept = self.cues if append else self.cues[: len(self.cues) - len(queued)]
        return replace(self, cues=(*kept, cue))

    def set_volume(self, volume: float, fade_seconds: float) -> State:
        return replace(self, volume=self.volume.towards(volume, self.time, fade_seconds))

    def remix(self, mix: Mix, fade_seconds: float) -> State:
        clips = []
        for clip in self.started:
            wanted = zip(clip.levels, mix.track_levels(clip.timeline), strict=True)
            levels = tuple(ramp.towards(level, self.time, fade_seconds) for ramp, level in wanted)
            clips.append(replace(clip.at_speed(mix.speed, self.time), levels=levels))
        return replace(self, started=tuple(clips), mix=mix)

    def _jump(self, clip: Clip) -> State:
        ended = tuple(each.faded(self.time, 0, announces_end=False) for each in self.started)
        return replace(self, started=(*ended, clip), cues=(), jump_seconds=clip.start_seconds)
