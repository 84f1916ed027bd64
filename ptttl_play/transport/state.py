"""What each control means: pure steps from one state of playback to the next."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from math import floor, inf
from typing import NamedTuple

from ..song import TICKS_PER_BEAT
from ..timeline import Timeline
from .levels import Mix, Ramp
from .plan import Plan
from .run import EVENTS, INSTANT, Event, Run

BOUNDARIES = ("now", "beat", "bar", "loop")

_MOST_ANCHORS = 1024  # enough to place a long note's start while the speed changes every frame
_RESTART_GAP = 0.01  # the old sound gets out of the way, so the new one starts as it is written
_keys = count()


class Cue(NamedTuple):
    """A song that waits for a boundary of the one before it, or for its "end"."""

    timeline: Timeline
    loops: int
    when: str = "end"
    fade: float = 0.0
    keep_position: bool = False
    key: int = 0


@dataclass(frozen=True)
class State:
    """Its times leave out pauses. Each step happens at `time`, which `at` moves on."""

    started: tuple[Run, ...]  # the last is the current song, as it would go on with no cues
    mix: Mix
    volume: Ramp
    cues: tuple[Cue, ...] = ()
    time: float = 0.0
    shift: float = 0.0
    paused: bool = False
    jumped: float = 0.0  # the last jump: the position shows it at once, before it is heard

    @classmethod
    def playing(cls, cue: Cue, position: float, mix: Mix) -> State:
        return cls(
            (_begin(cue, next(_keys), 0.0, position, mix),), mix, Ramp(mix.volume, mix.volume)
        )

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        return self._chained(self.cues)

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.runs, self.volume, self.mix.transpose, self.shift, self.paused)

    def time_at(self, clock: float) -> float:
        return min(clock - self.shift, self.time if self.paused else inf)

    def shown(self, clock: float) -> tuple[Run, float]:
        """The run and the time to report to someone who asks at `clock`."""
        time = max(self.time if self.paused else clock - self.shift, self.jumped)
        begun = [run for run in self.runs if run.begin <= time + INSTANT]
        return (begun or self.runs)[-1], time

    def events(self, start: float, end: float, kinds: Collection[str]) -> list[tuple[float, Event]]:
        found = [each for run in self.runs for each in run.events(start, end, kinds)]
        for index, (time, event) in enumerate(found):
            if event.kind == "note" and self.mix.transpose:
                moved = event._replace(number=round(event.number + self.mix.transpose))
                found[index] = time, moved
        return sorted(found, key=lambda each: (round(each[0], 7), EVENTS.index(each[1].kind)))

    def at(self, clock: float, heard: float = 0.0) -> State:
        """Move on to `clock`, and forget what was over before the time `heard`."""
        time = self.time if self.paused else max(self.time, clock - self.shift)
        due = sum(run.begin <= time + INSTANT for run in self.runs[len(self.started) :])
        *old, current = self._chained(self.cues[:due])
        old = [run for run in old if run.silent_from >= heard and (run.ends or run.cut > run.begin)]
        return replace(self, started=(*old, current), cues=self.cues[due:], time=time)

    def pause(self) -> State:
        return replace(self, paused=True) if self.started[-1].stop > self.time else self

    def resume(self, clock: float) -> State:
        if not self.paused:
            return self
        return replace(self, paused=False, shift=clock - self.time, jumped=self.shown(clock)[1])

    def fade_out(self, seconds: float, ends: bool = True) -> State:
        runs = tuple(_faded(run, self.time, seconds, ends) for run in self.started)
        return replace(self, started=runs, cues=(), jumped=self.jumped if seconds else self.time)

    @property
    def fading_out(self) -> bool:
        return self.time < self.started[-1].fade_out.silent_from < inf

    def leave_fading(self) -> State:
        """The song is over from now on, but its fade is heard to the end."""
        *old, run = self.started
        left = replace(run, leave=min(run.leave, self.time))
        return replace(self, started=(*old, left), jumped=self.time)

    def restart(self, cue: Cue, position: float) -> State:
        last = self.started[-1]
        if self.fading_out and last.leave <= self.time:
            run = _begin(cue, next(_keys), last.cut, position, self.mix)
            return replace(self, started=(*self.started, run), jumped=run.begin)
        run = _begin(cue, next(_keys), self.time + _RESTART_GAP, position, self.mix)
        return self._jump(run)

    def seek(self, position: float) -> State:
        run, time = self.started[-1], max(self.time, self.started[-1].begin)
        if run.stop <= time:
            return self
        place = min(position, run.timeline.duration) + run.locate(time)[0] * run.loop_length
        anchors = ((time, place, self.mix.speed),)
        return self._jump(replace(run, key=next(_keys), begin=time, anchors=anchors))

    def cue(self, cue: Cue, append: bool = False) -> State:
        """A transition goes before the queue and replaces another; so does a song not appended."""
        queued = tuple(each for each in self.cues if each.when == "end")
        cue = cue._replace(key=next(_keys))
        if cue.when != "end":
            return replace(self, cues=(cue, *queued))
        kept = self.cues if append else self.cues[: len(self.cues) - len(queued)]
        return replace(self, cues=(*kept, cue))

    def remix(self, mix: Mix, fade: float) -> State:
        def moved(ramp: Ramp, level: float) -> Ramp:
            return ramp if ramp.new == level else ramp.towards(level, self.time, fade)

        runs = []
        for run in self.started:
            anchors, time = run.anchors, max(self.time, run.begin)
            if mix.speed != anchors[-1][2]:
                anchors = (*anchors[-_MOST_ANCHORS:], (time, run.place(time), mix.speed))
            levels = tuple(map(moved, run.levels, mix.track_levels(run.timeline)))
            runs.append(replace(run, anchors=anchors, levels=levels))
        return replace(self, started=tuple(runs), mix=mix, volume=moved(self.volume, mix.volume))

    def _jump(self, run: Run) -> State:
        left = self.fade_out(0, ends=False).started
        return replace(self, started=(*left, run), jumped=run.begin)

    def _chained(self, cues: tuple[Cue, ...]) -> tuple[Run, ...]:
        runs = list(self.started)
        for cue in cues:
            old = runs[-1]
            earliest = max(self.time, old.begin)
            time = max(earliest, min(old.stop, _boundary(old, earliest, cue.when)))
            if time == inf:
                break
            position = 0.0
            if cue.keep_position:
                tick = old.timeline.ticks(old.locate(time)[1])
                inside = tick < min(old.timeline.song.ticks, cue.timeline.song.ticks) - 0.5
                position = cue.timeline.seconds(tick) if inside else cue.timeline.loop_start
            if cue.fade:
                old = _faded(old, time, cue.fade, True)
            runs[-1] = replace(old, leave=min(old.leave, time), cut=min(old.cut, time + cue.fade))
            runs.append(_begin(cue, cue.key, time, position, self.mix))
        return tuple(runs)


def _begin(cue: Cue, key: int, time: float, position: float, mix: Mix) -> Run:
    levels = tuple(Ramp(level, level) for level in mix.track_levels(cue.timeline))
    anchors = ((time, min(position, cue.timeline.duration), mix.speed),)
    fade_in = Ramp(0.0, 1.0, time, time + cue.fade) if cue.fade else Ramp()
    return Run(key, cue.timeline, cue.loops, time, time, anchors, levels, fade_in)


def _faded(run: Run, time: float, seconds: float, ends: bool) -> Run:
    end = time + seconds
    if run.fade_out.silent_from <= end:
        return run
    return replace(
        run,
        fade_out=run.fade_out.towards(0.0, time, seconds),
        leave=min(run.leave, end),
        cut=min(run.cut, end),
        ends=run.ends and (ends or run.stop <= time),
    )


def _boundary(run: Run, time: float, when: str) -> float:
    """The first boundary of this kind after `time`. The loop's end is a beat and a bar too."""
    if when in ("now", "end"):
        return time if when == "now" else inf
    timeline = run.timeline
    turn, position = run.locate(time)
    tick: float = timeline.song.ticks
    if when != "loop":
        step = TICKS_PER_BEAT * (timeline.song.meter if when == "bar" else 1)
        tick = min(tick, (floor(timeline.ticks(position + INSTANT) / step) + 1) * step)
    return run.time(timeline.seconds(tick) + turn * run.loop_length)
