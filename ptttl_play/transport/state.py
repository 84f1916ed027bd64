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
from .mix import Mix, MixChange
from .plan import Plan

_RESTART_GAP_SECONDS = 0.01  # the old sound gets out of the way, so the new one starts as written


class Playhead(NamedTuple):
    clip: Clip
    time: float

    @property
    def position(self) -> Position:
        return self.clip.position_at(self.time)

    @property
    def is_under_way(self) -> bool:
        return self.time < self.clip.end_seconds - INSTANT


@dataclass(frozen=True)
class State:
    """Each step happens at `clock`, which `at` moves on."""

    started: tuple[Clip, ...]  # the last is the current song, as it would go on with no cues
    mix: Mix
    cues: tuple[Cue, ...] = ()
    clock: float = 0.0
    time: float = 0.0
    paused_seconds: float = 0.0  # in the pauses that are over
    paused: bool = False
    jump_seconds: float = 0.0  # of the last jump: the playhead shows it before it is heard

    @classmethod
    def playing(cls, cue: Cue, position: float, mix: Mix) -> State:
        return cls((cue._replace(key=new_key()).clip(0.0, position, mix),), mix)

    @cached_property
    def clips(self) -> tuple[Clip, ...]:
        return chained(self.started, self.cues, self.time, self.mix)

    @cached_property
    def plan(self) -> Plan:
        paused_at = self.time if self.paused else None
        return Plan(self.clips, self.mix.volume, self.mix.transpose, self.paused_seconds, paused_at)

    @property
    def under_way(self) -> bool:
        """Whether the current song has yet to end."""
        return Playhead(self.started[-1], max(self.time, self.jump_seconds)).is_under_way

    def time_at(self, clock: float) -> float:
        return min(clock - self.paused_seconds, self.time if self.paused else inf)

    def playhead(self, clock: float) -> Playhead:
        """What to report to someone who asks at `clock`."""
        time = max(self.time if self.paused else clock - self.paused_seconds, self.jump_seconds)
        # A song that was stopped before its start has been the current one all the same.
        begun = [c for c in self.clips if min(c.start_seconds, c.end_seconds) <= time + INSTANT]
        return Playhead((begun or self.clips)[-1], time)

    def cues_after(self, clip: Clip) -> tuple[Cue, ...]:
        """Return the songs that still wait while `clip` plays."""
        keys = [cue.key for cue in self.cues]
        return self.cues[keys.index(clip.key) + 1 :] if clip.key in keys else self.cues

    def events(self, start: float, end: float, kinds: Collection[str]) -> list[TimedEvent]:
        transpose = self.mix.transpose
        found = [e for clip in self.clips for e in events_of(clip, start, end, kinds, transpose)]
        return sorted(found, key=lambda e: (round(e.time, 7), EVENTS.index(e.event.kind)))

    def at(self, clock: float, heard_seconds: float = 0.0) -> State:
        """Move on to `clock`, and forget what was over before `heard_seconds`."""
        time = self.time if self.paused else max(self.time, clock - self.paused_seconds)
        # A song that is about to be restarted counts as begun, and so does one that replaces it.
        begun = max(time, self.jump_seconds) + INSTANT
        due = sum(clip.start_seconds <= begun for clip in self.clips[len(self.started) :])
        *earlier, current = chained(self.started, self.cues[:due], self.time, self.mix)
        kept = [
            clip
            for clip in earlier
            if clip.silent_from >= heard_seconds
            and (clip.announces_end or clip.notes_off_seconds > clip.start_seconds)
        ]
        return replace(self, started=(*kept, current), cues=self.cues[due:], clock=clock, time=time)

    def pause(self) -> State:
        return replace(self, paused=True) if self.under_way else self

    def resume(self) -> State:
        if not self.paused:
            return self
        return replace(
            self,
            paused=False,
            paused_seconds=self.clock - self.time,
            jump_seconds=self.playhead(self.clock).time,
        )

    def stop(self) -> State:
        clips = tuple(clip.faded(self.time, 0) for clip in self.started)
        return replace(self.resume(), started=clips, cues=(), jump_seconds=self.time)

    def fade_out(self, seconds: float) -> State:
        """Fade the current song out. Earlier songs that still sound are silent by then too."""
        if self.paused or not seconds:
            return self.stop()
        clips = [clip.faded(self.time, seconds) for clip in self.started]
        if self.under_way:
            clips[-1] = self.started[-1].faded_anew(self.time, seconds)
        return replace(self, started=tuple(clips), cues=())

    def unload(self, let_fade_finish: bool) -> State:
        """End the song and forget the tracks' levels. A fade-out may be heard to its end."""
        *earlier, current = self.started
        is_fading = self.under_way and current.fade_out.new == 0
        if let_fade_finish and is_fading and not self.paused and current.start_seconds <= self.time:
            clips = (*earlier, current.handed_over(self.time, inf))
            started = tuple(replace(clip, unloaded=True) for clip in clips)
        else:
            started = self._cut_off()
        mix = self.mix.without_track_levels()
        return replace(self.resume(), started=started, mix=mix, cues=(), jump_seconds=self.time)

    def restart(
        self, cue: Cue, position: float, gap_seconds: float = _RESTART_GAP_SECONDS
    ) -> State:
        """Play `cue` in place of the current song. It waits for an unloaded song to fade out."""
        fade_ends = [clip.notes_off_seconds for clip in self.started if clip.unloaded]
        fade_end = max(fade_ends, default=-inf)
        waits = fade_end > self.time
        mix = self.mix if self.under_way or waits else self.mix.with_fades_finished()
        start = fade_end if waits else self.time + gap_seconds
        clip = cue._replace(key=new_key()).clip(start, position, mix)
        return replace(
            self.resume(),
            started=(*self._cut_off(), clip),
            mix=mix,
            cues=self._queue,
            jump_seconds=start,
        )

    def seek(self, position: float) -> State:
        """Move the current song to `position`. Its fades and the songs that wait are kept."""
        *earlier, clip = self.started
        time = max(self.time, clip.start_seconds)
        if clip.end_seconds <= time:
            return self
        key = new_key()
        moved = replace(clip.moved_to(time, position, self.mix.speed), key=key, take=key)
        ended = clip.faded(self.time, 0, announces_end=False)
        state = replace(self, started=(*earlier, ended, moved), jump_seconds=time)
        is_over = state.clips[-1].end_seconds <= time + INSTANT
        return state.resume() if is_over else state  # or the pause would hold nothing for ever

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
        is_past_count_in = beats > 0 and 0 <= clip.count_in_beats <= beats
        count_in = clip.count_in_beats if is_past_count_in else 0.0
        song_seconds = clip.timeline.seconds((beats - count_in) * TICKS_PER_BEAT)
        moved = clip.starting(self.clock, song_seconds, self.mix.speed)
        state = replace(self, time=self.clock)
        started = (*state._cut_off(), replace(moved, count_in_beats=count_in))
        return replace(state, started=started, cues=cues, jump_seconds=self.clock)

    def cue(self, cue: Cue, append: bool = False) -> State:
        """Add a song that waits. A transition replaces another, and goes before the queue.

        A queued song replaces the queue, unless it is to be appended.
        """
        cue = cue._replace(key=new_key())
        if cue.when != "end":
            return replace(self, cues=(cue, *self._queue))
        transition = tuple(each for each in self.cues if each.when != "end")
        return replace(self, cues=(*(self.cues if append else transition), cue))

    def remix(self, change: MixChange) -> State:
        """Apply a control of speed, pitch or level. An unloaded song keeps its tracks' levels."""
        mix = change(self.mix, self.time)
        clips = []
        for clip in self.started:
            levels = clip.levels if clip.unloaded else mix.track_levels(clip.timeline)
            clips.append(replace(clip.at_speed(mix.speed, self.time), levels=levels))
        return replace(self, started=tuple(clips), mix=mix)

    @property
    def _queue(self) -> tuple[Cue, ...]:
        return tuple(cue for cue in self.cues if cue.when == "end")

    def _cut_off(self) -> tuple[Clip, ...]:
        """Return the clips silenced now, with no "end" event. Unloaded ones finish their fade."""
        return tuple(
            clip if clip.unloaded else clip.faded(self.time, 0, announces_end=False)
            for clip in self.started
        )
