"""One stretch of playing one song, laid out in time.

A *place* is seconds into the song with its loops written out. A *time* is seconds of playback.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass
from math import ceil, floor, inf, prod
from operator import itemgetter
from typing import NamedTuple

from ..instrument import Instrument, release_of
from ..song import TICKS_PER_BEAT, Vibrato
from ..timeline import Timeline
from .levels import Ramp

EVENTS = ("end", "loop", "bar", "beat", "note")  # in their order at one instant
INSTANT = 1e-9  # times closer than this are the same time, reached by different sums


class Event(NamedTuple):
    """Something that is heard now. `number` counts beats, bars or repeats, or is a MIDI note."""

    kind: str
    position: float
    beat: float
    number: int
    track: int | None = None


class Voice(NamedTuple):
    """A note as it is to be played. `key` stays the same for it when the plan changes."""

    part: Part
    key: Hashable
    start: float
    end: float
    note: int
    frequency: float
    vibrato: Vibrato | None
    legato: bool


class Part(NamedTuple):
    """One track of one run. Its times are on the output's clock, `shift` later than the run's."""

    run: Run
    track: int
    ramps: tuple[Ramp, ...]
    transpose: float
    shift: float

    @property
    def timeline(self) -> Timeline:
        return self.run.timeline

    @property
    def instrument(self) -> Instrument:
        return self.run.timeline.instruments[self.track]

    @property
    def silent_from(self) -> float:
        """When a fade or a mute has silenced it."""
        return min(ramp.silent_from for ramp in self.ramps) + self.shift

    def level(self, time: float) -> float:
        """What the volume controls, mutes and fades come to, from 0 to 1."""
        return self.timeline.volume * prod(ramp.at(time - self.shift) for ramp in self.ramps)

    def voices(self, start: float, end: float) -> Iterator[Voice]:
        """The notes that are held at some time from `start` up to `end`."""
        run, shift = self.run, self.shift
        begin, cut, time = run.begin, run.cut, run.time
        start, end = start - shift, min(end, self.silent_from) - shift
        steady = len(run.anchors) == 1  # the usual case, worth working out in line
        origin, known, speed = run.anchors[0]
        for turn, offset, low, high in run.turns(max(start, begin), min(end, cut)):
            first = max(begin, time(run.timeline.loop_start + offset)) if turn else begin
            notes = run.timeline.between(self.track, low, high, self.transpose)
            for track, at, length, note, frequency, vibrato, legato in notes:
                on = origin + (at + offset - known) / speed if steady else time(at + offset)
                off = on + length / speed if steady else time(at + length + offset)
                on, off = (on if on > first else first), (off if off < cut else cut)
                if off - on > INSTANT and off > start and on < end:
                    key = (run.key, turn, track, at, note)
                    voice = self, key, on + shift, off + shift, note, frequency, vibrato, legato
                    yield tuple.__new__(Voice, voice)


@dataclass(frozen=True)
class Run:
    key: int
    timeline: Timeline
    loops: int
    begin: float
    since: float  # when the song was started: a seek begins a new run and keeps this
    anchors: tuple[tuple[float, float, float], ...]  # time, place, and the speed from there on
    levels: tuple[Ramp, ...]  # by track
    fade_in: Ramp = Ramp()  # noqa: RUF009
    fade_out: Ramp = Ramp()  # noqa: RUF009
    leave: float = inf  # when it stops being the current song
    cut: float = inf  # when its notes are let go
    ends: bool = True  # whether leaving it is the song's end, as it is not for a seek

    @property
    def loop_length(self) -> float:
        return self.timeline.duration - self.timeline.loop_start

    @property
    def stop(self) -> float:
        """When it runs out or is left."""
        if self.loops < 0:
            return self.leave
        return min(self.leave, self.time(self.timeline.duration + self.loops * self.loop_length))

    @property
    def silent_from(self) -> float:
        """When its last release has died away."""
        release = max(release_of(each.release, 1, True)[1] for each in self.timeline.instruments)
        last = self.cut if self.stop == self.leave else self.stop
        return min(last + release, self.fade_out.silent_from)

    def time(self, place: float) -> float:
        anchors = self.anchors
        at = bisect_right(anchors, place, 1, key=itemgetter(1)) - 1 if len(anchors) > 1 else 0
        time, known, speed = anchors[at]
        return time + (place - known) / speed

    def place(self, time: float) -> float:
        at = bisect_right(self.anchors, time, 1, key=itemgetter(0)) - 1
        known, place, speed = self.anchors[at]
        return place + (time - known) * speed

    def locate(self, time: float) -> tuple[int, float]:
        """How many times the song has looped, and the position in it."""
        place = self.place(max(time, self.begin))
        turn = self._turn(place + INSTANT)
        return turn, min(max(0.0, place - turn * self.loop_length), self.timeline.duration)

    def _turn(self, place: float) -> int:
        turn = max(0, floor((place - self.timeline.loop_start) / self.loop_length))
        return turn if self.loops < 0 else min(turn, self.loops)

    def turns(self, start: float, end: float) -> Iterator[tuple[int, float, float, float]]:
        """Each turn of the loop between two times: its place, and the part of the song it plays.

        The parts are a little wide, so that rounding loses nothing. Callers sort out the edges.
        """
        if start > end + INSTANT:
            return
        low, high = self.place(start) - 1e-6, self.place(end) + 1e-6
        for turn in range(self._turn(low), self._turn(high) + 1):
            offset = turn * self.loop_length
            first = self.timeline.loop_start if turn else 0.0
            yield turn, offset, max(low - offset, first), high - offset

    def grid(self, start: float, end: float, step: float) -> Iterator[tuple[float, int, int]]:
        """The time, turn and number of each multiple of `step` ticks, from `start` up to `end`."""
        timeline, song = self.timeline, self.timeline.song
        for turn, offset, low, high in self.turns(max(start, self.begin), min(end, self.stop)):
            first = max(floor(timeline.ticks(low) / step), ceil(song.loop_tick / step) * bool(turn))
            last = min(ceil(timeline.ticks(high) / step) + 1, ceil(song.ticks / step))
            for number in range(first, last):
                time = self._within(timeline.seconds(number * step) + offset, start, end)
                if time is not None:
                    yield time, turn, number

    def events(self, start: float, end: float, kinds: Collection[str]) -> list[tuple[float, Event]]:
        """The events from `start` up to `end`, each with its time."""
        found: list[tuple[float | None, str, int, int | None]] = []
        for kind, beats in (("beat", 1), ("bar", self.timeline.song.meter)):
            if kind in kinds:
                marks = self.grid(start, end, beats * TICKS_PER_BEAT)
                found += [(time, kind, number, None) for time, _, number in marks]
        for turn, offset, low, high in self.turns(max(start, self.begin), min(end, self.stop)):
            first = self.timeline.loop_start if turn else 0.0
            if turn and "loop" in kinds:
                found.append((self._within(first + offset, start, end), "loop", turn, None))
            for track, level in enumerate(self.levels if "note" in kinds else ()):
                for note in self.timeline.between(track, low, high):
                    time = self._within(max(note.start, first) + offset, start, end)
                    if time is not None and time < level.silent_from:
                        found.append((time, "note", note.note, track))
        if "end" in kinds and self.ends and start <= self.stop < end:
            found.append((self.stop, "end", self.locate(self.stop)[0], None))
        events = []
        for time, kind, number, where in found:
            if time is not None:
                position = self.locate(time)[1]
                beat = round(self.timeline.ticks(position) / TICKS_PER_BEAT, 6)
                events.append((time, Event(kind, position, beat, number, where)))
        return events

    def _within(self, place: float, start: float, end: float) -> float | None:
        """The time of a place, if this run plays it from `start` up to `end`."""
        time = self.time(place)
        if not self.begin - INSTANT <= time < self.stop - INSTANT:
            return None
        time = max(time, self.begin)
        return time if start <= time < end else None
