"""Lay one song out in playing time, with its repeats, changes of speed and fades.

A clip converts between three kinds of time. Playing time becomes song time by way of the speed, and
song time becomes a position by taking away the repeats so far. In this file a moment is in playing
time, unless its name says `song_seconds` or `position`.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, sqrt
from typing import NamedTuple

from ..model.ticks import TICKS_PER_BEAT
from ..timeline.timeline import Timeline, ringing_of
from .ramp import FULL, Ramp, towards, zero_from
from .repeats import INSTANT, Repeats, Run

ROUNDING_MARGIN_SECONDS = 1e-6  # safely more than any rounding error, and too short to be heard
ROUNDING_MARGIN_TICKS = 1e-4  # likewise

# A clip forgets older changes of speed. This many still reach back to the start of a long note,
# even if a game changes the speed in every frame.
_MOST_SPEED_CHANGES = 1024


class SpeedChange(NamedTuple):
    """The moment from which a clip plays at `speed`, in both playing time and song time.

    In a ramp, the speed then grows by `acceleration` in each second, until the next change.
    """

    playing_seconds: float
    song_seconds: float
    speed: float
    acceleration: float = 0.0


class Place(NamedTuple):
    """A place in a clip: the run that it is in, and the position in the song."""

    run: Run
    position: float


class RunSpan(NamedTuple):
    """The piece of a span of time that falls within one run, between two positions."""

    run: Run
    from_position: float
    to_position: float


@dataclass(frozen=True)
class Clip:
    """One song as it is being played, from a start, a seek or a jump until the next one.

    A clip is immutable: the methods that change it return a new one. All its moments are in playing
    time.

    A clip also keeps a *beat count*, which runs on through loops and from one song to the next.
    MIDI clock and Song Position are based on it. It is 0 at the first song's bar 1, or at a
    leader's Start. A pickup then waits for the end of the leader's bar, at negative positions.

    Attributes:
        key: Identifies the clip from one plan to the next.
        timeline: The song.
        repeats: The repeats of its loops.
        start_seconds: When this clip begins.
        speed_changes: The speed at the start and each change since, oldest first. The last may be
            the end of a ramp, and lie ahead. A clip with very many keeps only the latest.
        levels: For each track, the ramps whose product is its level.
        first_start_seconds: When the song was started. A seek makes a new clip, but keeps this.
        tempo_scale: A factor on the player's speed, which fits the song to a leader's tempo.
        beat_count_key: Equal for clips that share one unbroken beat count. A seek or a `play`
            gives a new key.
        earlier_beats: The beat count at this song's tick 0.
        fade_in: The level of the whole clip as it comes in.
        fade_out: The level of the whole clip as it goes out.
        earlier_fade_out: A fade-out that runs until `fade_out` takes over in a crossfade. The two
            are multiplied, so this one is scaled to end at 1.
        handover_seconds: When a stop, a fade-out or the next song takes over, so that this is no
            longer the current song. It may still be heard after that, in a crossfade.
        notes_off_seconds: When any notes still held are released. No note starts after this.
        announces_end: Whether there is an "end" event. A seek, a jump or a restart has none.
        earlier_repeats: The repeats played before a seek made this clip. `repeats` leaves them out.
        unloaded: Whether the song was unloaded, so that only its fade-out is still heard.
        is_stinger: Whether it is played over the music, and so is never the current song.
        duck: For a stinger, the music's level while it plays.
        duck_from: For a stinger, the level at which earlier ones have left the music at its start.
    """

    key: int
    timeline: Timeline
    repeats: Repeats
    start_seconds: float
    speed_changes: tuple[SpeedChange, ...]
    levels: tuple[tuple[Ramp, ...], ...]
    first_start_seconds: float = 0.0
    tempo_scale: float = 1.0
    beat_count_key: int = 0
    earlier_beats: float = 0.0
    fade_in: Ramp = FULL
    fade_out: Ramp = FULL
    earlier_fade_out: Ramp = FULL
    handover_seconds: float = inf
    notes_off_seconds: float = inf
    announces_end: bool = True
    earlier_repeats: int = 0
    unloaded: bool = False
    is_stinger: bool = False
    duck: float = 1.0
    duck_from: float = 1.0

    # Its length and its end

    @property
    def loops(self) -> int:
        """The most repeats that any loop has left, or -1 for forever."""
        return max(self.repeats.left)

    @cached_property
    def end_seconds(self) -> float:
        """The time at which the song ends or the clip hands over, or infinity."""
        if self.repeats.end_song_seconds == inf:
            return self.handover_seconds
        return min(self.handover_seconds, self.playing_seconds_at(self.repeats.end_song_seconds))

    @cached_property
    def silent_from(self) -> float:
        """The time by which the last note has died away, or infinity."""
        # `Timeline.tail` is exact, but only for a song that plays to its end at a speed of 1.
        if self.end_seconds == self.handover_seconds:
            ringing_until = self._latest_ringing(self.notes_off_seconds)
        elif self._ends_as_written:
            ringing_until = self.end_seconds + self.timeline.tail
        else:
            ringing_until = self._latest_ringing(self.end_seconds)
        return min(ringing_until, zero_from(self.fade_out))

    def sounds_after(self, playing_seconds: float) -> bool:
        """Return whether the clip can still be heard after a given time."""
        # `self.silent_from` is tested last, as it is slow to work out for a long song.
        if zero_from(self.fade_out) <= playing_seconds:
            return False
        return self.end_seconds > playing_seconds or self.silent_from > playing_seconds

    def is_continued_by(self, later: Clip) -> bool:
        """Return whether a later clip is this same song, going on after one or more jumps."""
        return (
            later.timeline is self.timeline
            and later.beat_count_key == self.beat_count_key
            and later.first_start_seconds == self.first_start_seconds
        )

    # From one kind of time to another

    def playing_seconds_at(self, song_seconds: float) -> float:
        """Convert song time to playing time."""
        change = self.speed_changes[bisect_right(self._change_song_seconds, song_seconds)]
        covered = song_seconds - change.song_seconds
        mean_speed = change.speed
        if change.acceleration and covered > 0:
            final_speed = sqrt(max(0.0, change.speed**2 + 2 * change.acceleration * covered))
            mean_speed = (change.speed + final_speed) / 2
        return change.playing_seconds + covered / mean_speed

    def song_seconds_at(self, playing_seconds: float) -> float:
        """Convert playing time to song time."""
        change = self.speed_changes[bisect_right(self._change_playing_seconds, playing_seconds)]
        elapsed = playing_seconds - change.playing_seconds
        mean_speed = change.speed
        if change.acceleration and elapsed > 0:
            mean_speed += change.acceleration * elapsed / 2
        return change.song_seconds + elapsed * mean_speed

    def speed_at(self, playing_seconds: float) -> float:
        """Return the seconds of song time that pass in a second, at a given time."""
        change = self.speed_changes[bisect_right(self._change_playing_seconds, playing_seconds)]
        elapsed = max(0.0, playing_seconds - change.playing_seconds)
        return change.speed + change.acceleration * elapsed

    def place_at(self, playing_seconds: float) -> Place:
        """Return the run and the position at a given time, or at the clip's start if later."""
        song_seconds = self.song_seconds_at(max(playing_seconds, self.start_seconds))
        run = self.repeats.run_at(song_seconds + INSTANT)
        position = max(min(0.0, run.entry.seconds), song_seconds - run.offset.seconds)
        return Place(run, min(position, self.timeline.duration))

    def beat_count_at(self, playing_seconds: float) -> float:
        """Return the beats up to a given time, including those of earlier repeats and songs."""
        return self.beat_count_of(*self.place_at(playing_seconds))

    def beat_count_of(self, run: Run, position: float) -> float:
        """Return the beat count at a position in one run."""
        ticks = run.offset.ticks + self.timeline.ticks(position)
        return self.earlier_beats + ticks / TICKS_PER_BEAT

    def playing_seconds_of_beat(self, beat_count: float) -> float:
        """Return the time at which the beat count has a given value."""
        ticks = (beat_count - self.earlier_beats) * TICKS_PER_BEAT
        run = self.repeats.run_at_ticks(ticks)
        return self.playing_seconds_of(run, self.timeline.seconds(ticks - run.offset.ticks))

    def playing_seconds_of(self, run: Run, position: float) -> float:
        """Return the time at which one run reaches a position."""
        return self.playing_seconds_at(position + run.offset.seconds)

    def run_spans(self, start: float, end: float) -> Iterator[RunSpan]:
        """Split a span of playing time into one piece for each run that it touches.

        The pieces are a little too wide, so that rounding loses nothing, but they hold nothing that
        lies at or past the exit of their run. The caller must drop what lies outside the span, for
        example with `playing_seconds_if_within`.
        """
        start = max(start, self.start_seconds)
        if start > end + INSTANT:
            return
        from_song_seconds = self.song_seconds_at(start) - ROUNDING_MARGIN_SECONDS
        to_song_seconds = self.song_seconds_at(end) + ROUNDING_MARGIN_SECONDS
        first, last = map(self.repeats.run_at, (from_song_seconds, to_song_seconds))
        for repeat in range(first.repeat, last.repeat + 1):
            run = first if repeat == first.repeat else self.repeats.run(repeat)
            from_position = max(from_song_seconds - run.offset.seconds, run.entry.seconds)
            to_position = min(to_song_seconds - run.offset.seconds, run.exit.seconds - INSTANT)
            yield RunSpan(run, from_position, to_position)

    def playing_seconds_if_within(
        self, run: Run, position: float, start: float, end: float
    ) -> float | None:
        """Return the time at which one run reaches a position, if that is from `start` up to `end`.

        Returns None if it does not, or if this clip is not the current song at that time.
        """
        playing_seconds = self.playing_seconds_of(run, position)
        if not self.start_seconds - INSTANT <= playing_seconds < self.end_seconds - INSTANT:
            return None
        playing_seconds = max(playing_seconds, self.start_seconds)
        return playing_seconds if start <= playing_seconds < end else None

    # Changed copies

    def starting_at(self, playing_seconds: float, song_seconds: float, speed: Ramp) -> Clip:
        """Return a copy that begins at `playing_seconds`, from `song_seconds` into the song."""
        changes = self._changes_for(speed, playing_seconds, song_seconds)
        return replace(self, start_seconds=playing_seconds, speed_changes=changes)

    def with_speed(self, speed: Ramp, playing_seconds: float) -> Clip:
        """Return a copy that plays at the player's new `speed` from a given time on."""
        playing_seconds = max(playing_seconds, self.start_seconds)
        past_count = bisect_left(
            self.speed_changes, playing_seconds, key=lambda each: each.playing_seconds
        )
        past = self.speed_changes[:past_count][-_MOST_SPEED_CHANGES:]
        coming = self._changes_for(speed, playing_seconds, self.song_seconds_at(playing_seconds))
        return replace(self, speed_changes=past + coming)

    def handed_over(self, handover_seconds: float, notes_off_seconds: float) -> Clip:
        """Return a copy that hands over, and releases its notes, no later than these times."""
        return replace(
            self,
            handover_seconds=min(self.handover_seconds, handover_seconds),
            notes_off_seconds=min(self.notes_off_seconds, notes_off_seconds),
        )

    def faded_out(
        self, playing_seconds: float, fade_seconds: float, *, announces_end: bool = True
    ) -> Clip:
        """Return a copy that fades out from a given time, unless a running fade ends sooner.

        A fade of 0 seconds is a stop. `announces_end=False` drops the "end" event, unless the song
        has already ended by then.
        """
        fade_end = playing_seconds + fade_seconds
        if zero_from(self.fade_out) <= fade_end:
            return self
        has_ended = self.end_seconds <= max(playing_seconds, self.start_seconds) + INSTANT
        level = self.fade_out.at(playing_seconds)
        return replace(
            self.handed_over(fade_end, notes_off_seconds=fade_end),
            fade_out=Ramp(old=level, new=0.0, start=playing_seconds, end=fade_end),
            announces_end=self.announces_end and (announces_end or has_ended),
        )

    def crossfaded(self, handover_seconds: float, fade_seconds: float) -> Clip:
        """Return a copy that fades out from a later time. Until then, a running fade goes on."""
        faded = self.faded_out(handover_seconds, fade_seconds)
        running = self.fade_out
        if faded is self or running.new or running.start >= handover_seconds:
            return faded
        factor = running.old / faded.fade_out.old
        return replace(faded, earlier_fade_out=Ramp(factor, 1.0, running.start, handover_seconds))

    def with_fade_out_replaced(self, playing_seconds: float, fade_seconds: float) -> Clip:
        """Return a copy that fades out from a given time, even if a running fade ends sooner."""
        fade = towards(self.fade_out, 0.0, playing_seconds, fade_seconds)
        return replace(self, fade_out=fade, handover_seconds=fade.end, notes_off_seconds=fade.end)

    def moved_to(self, playing_seconds: float, position: float, speed: Ramp, run: Run) -> Clip:
        """Return a copy that leaves `run` for `position` at a given time, with the repeats left.

        The copy counts its runs from 0 again, because only the first includes the song's start.
        """
        return replace(
            self.starting_at(playing_seconds, min(position, self.timeline.duration), speed),
            repeats=self.repeats.moved(run.repeat, position),
            earlier_repeats=self.earlier_repeats + run.repeat,
            earlier_beats=self.beat_count_of(run, position=0.0),
        )

    # These two leave out the first speed, so that bisecting gives an index into `speed_changes`.

    @cached_property
    def _change_playing_seconds(self) -> list[float]:
        return [change.playing_seconds for change in self.speed_changes[1:]]

    @cached_property
    def _change_song_seconds(self) -> list[float]:
        return [change.song_seconds for change in self.speed_changes[1:]]

    @property
    def _ends_as_written(self) -> bool:
        """Whether the last notes and their echoes are timed just as in the timeline."""
        last_change = self.speed_changes[-1]
        ring_seconds = ringing_of(self.timeline).longest_seconds
        is_steady = len(self.speed_changes) == 1 or (
            last_change.playing_seconds <= self.end_seconds - ring_seconds
        )
        return is_steady and last_change.speed == 1

    def _changes_for(
        self, speed: Ramp, playing_seconds: float, song_seconds: float
    ) -> tuple[SpeedChange, ...]:
        """Return the changes that follow the player's `speed` from a given moment on."""
        goal = speed.new * self.tempo_scale
        ramp_seconds = speed.end - playing_seconds
        if ramp_seconds < INSTANT:
            return (SpeedChange(playing_seconds, song_seconds, goal),)
        present = speed.at(playing_seconds) * self.tempo_scale
        return (
            SpeedChange(playing_seconds, song_seconds, present, (goal - present) / ramp_seconds),
            SpeedChange(speed.end, song_seconds + ramp_seconds * (present + goal) / 2, goal),
        )

    def _latest_ringing(self, notes_end_seconds: float) -> float:
        """Return when notes that end at a given time, and their echoes, have surely died away."""
        ringing = ringing_of(self.timeline)
        echo_song_seconds = max(ringing.echo_seconds)
        if echo_song_seconds and notes_end_seconds < inf:
            song_seconds = self.song_seconds_at(notes_end_seconds) + echo_song_seconds
            notes_end_seconds = self.playing_seconds_at(song_seconds)
        return notes_end_seconds + ringing.release_seconds
