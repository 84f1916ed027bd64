"""Define the rules that change when another device, the leader, sets the tempo and the position.

Each playback has a `TimeSource`, which it asks wherever the two cases differ. The base class is for
a player that keeps its own time, and mostly does nothing. `LeaderTimeSource` is for an output that
is led by another device, a `LedOutput`.

Such an output's clock counts the leader's pulses. On it a beat always lasts half a second, which is
the tempo CLOCK_BPM, however long the beat takes in real time. Songs are scaled to that tempo.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..model.song import bars_of
from ..model.ticks import TICKS_PER_BEAT
from ..model.unchecked import unchecked_replace
from .clip import ROUNDING_MARGIN_SECONDS
from .cues import Cue
from .leader import CLOCK_BPM, Jump, Leader
from .output import LedOutput, Output
from .repeats import INSTANT
from .state import State, StateChange
from .stingers import Stinger

_BEAT_CLOCK_SECONDS = 60 / CLOCK_BPM


class Correction(NamedTuple):
    """A change that keeps the playback with its leader, and the clock time at which to make it."""

    clock_seconds: float
    state_change: StateChange


class TimeSource:
    """The rules for a player that keeps its own time, so that every control is allowed."""

    def __init__(self, output: Output) -> None:
        self._output = output

    @property
    def leader(self) -> Leader | None:
        """The latest report on the leader, or None if there is no leader."""
        return None

    @property
    def clock_is_running(self) -> bool:
        """Whether the output's clock can be expected to go on."""
        return True

    def check_allowed(self, control: str) -> None:
        """Raise a ValueError if a leader is in charge of `control`, a verb such as "seek".

        `Player.pause`, `seek` and `set_speed` ask this before they do anything.
        """

    def adapt_cue(self, cue: Cue) -> Cue:
        """Return a cue as it is to be played on this clock."""
        return cue

    def adapt_boundary(self, when: str) -> str:
        """Return the boundary at which a jump or a transition that asks for `when` is made."""
        return when

    def adapt_stinger(self, stinger: Stinger, warn: Callable[[str], None]) -> Stinger:
        """Return a stinger as it is to be played on this clock, and `warn` of any shortfall."""
        return stinger

    def restart(self, cue: Cue, position: float) -> StateChange:
        """Prepare the output for `Player.play` during a playback, and return the change to make."""
        self._output.restart()
        return lambda state: state.restart(cue, position)

    def resume(self) -> StateChange:
        """Return the change to make for `Player.resume`."""
        return State.resume

    def fade_out(self, fade_seconds: float) -> StateChange:
        """Return the change to make for `Player.fadeout`."""
        return lambda state: state.fade_out(fade_seconds)

    def correction(self, state: State) -> Correction | None:
        """Return the change that a leader calls for, if any. Every `Playback.step` asks."""
        return None


class LeaderTimeSource(TimeSource):
    """The rules for a player that follows a leader, which alone may pause, seek or set a tempo."""

    def __init__(self, output: LedOutput) -> None:
        self._output: LedOutput = output
        self._last_jump: Jump | None = None  # the latest that has been passed on as a correction
        # What the latest plan for `stand_by` depended on.
        self._standing_by_for: tuple[State, int, float | None] | None = None

    @property
    def leader(self) -> Leader:
        """The latest report on the leader."""
        return self._output.leader

    @property
    def clock_is_running(self) -> bool:
        """Whether the leader's pulses are moving the clock."""
        return self.leader.pulse_time is not None

    def check_allowed(self, control: str) -> None:
        """Raise a ValueError, because the leader is in charge of `control`."""
        raise _refusal(control)

    def adapt_cue(self, cue: Cue) -> Cue:
        """Return a cue that ignores its song's own tempo, and comes in on a beat of the leader."""
        song = cue.timeline.song
        if song.tempo_changes:
            steady_song = unchecked_replace(song, tempo_changes=())
            cue = cue._replace(timeline=replace(cue.timeline, song=steady_song))
        return cue._replace(tempo_scale=CLOCK_BPM / song.bpm, when=self.adapt_boundary(cue.when))

    def adapt_boundary(self, when: str) -> str:
        """Return "beat" in place of "now", so that the music stays on the leader's beats."""
        return "beat" if when == "now" else when

    def adapt_stinger(self, stinger: Stinger, warn: Callable[[str], None]) -> Stinger:
        """Return a stinger that has its own tempo for as long as the leader's stays the same."""
        if self.leader.status != "running":
            warn("a stinger waits for the leader's clock to run, and may then be off its tempo")
        return stinger._replace(tempo_scale=1 / self.leader.pace)

    def restart(self, cue: Cue, position: float) -> StateChange:
        """Return a change that starts `cue` from its beginning, with its beats on the leader's."""
        if position:
            raise _refusal("seek")

        def restart_on_next_beat(state: State) -> State:
            state = state.advanced_to(self._next_beat(state.clock_seconds))
            leader_beat_ticks = TICKS_PER_BEAT * cue.timeline.speed * state.mix.speed.new
            wait_ticks = -bars_of(cue.timeline.song).pickup_ticks % leader_beat_ticks
            position = cue.timeline.seconds(-wait_ticks)
            return state.restart(self.adapt_cue(cue), position, gap_seconds=0)

        return restart_on_next_beat

    def resume(self) -> StateChange:
        """Join a leader that sends pulses but no Start.

        Raise a ValueError if the leader is "waiting", "stopped" or "silent", as only it can start.
        """
        if self.leader.status == "unstarted":
            self._output.join()
        elif self.leader.status != "running":
            raise _refusal("start")
        return State.resume

    def fade_out(self, fade_seconds: float) -> StateChange:
        """Return a fade-out, or as in a pause, a stop if the leader is not running."""
        return super().fade_out(fade_seconds if self.leader.status == "running" else 0)

    def correction(self, state: State) -> Correction | None:
        """Return a jump if the leader has made one, or a stop if it has halted at the music's end.

        Otherwise keep the output ready for a Start, and return None.
        """
        leader = self.leader
        clock_seconds = self._output.now()
        jump = leader.jump
        if jump and jump != self._last_jump:
            self._last_jump = jump
            self._output.located(jump)  # tells it that our plans now take the jump into account
            return Correction(jump.clock, lambda state: state.locate(jump.beats))
        last_clip = state.clips[-1]
        just_after = clock_seconds + ROUNDING_MARGIN_SECONDS
        is_at_end = last_clip.end_seconds <= just_after
        was_stopped = last_clip.handover_seconds <= just_after  # `stop` sets this time
        if leader.status != "running" and is_at_end and not was_stopped:
            # No pulse may ever come to carry the clock past the end.
            return Correction(just_after, State.stop)
        self._stand_by_for_start(state, clock_seconds)
        return None

    def _next_beat(self, clock_seconds: float) -> float:
        """Return the clock time of the leader's first beat at or after `clock_seconds`."""
        jump = self._last_jump
        beat_zero = jump.clock - jump.beats * _BEAT_CLOCK_SECONDS if jump else 0.0
        # INSTANT stops a rounding error from delaying a time that is on the beat by a whole beat.
        return clock_seconds + (beat_zero - clock_seconds + INSTANT) % _BEAT_CLOCK_SECONDS - INSTANT

    def _stand_by_for_start(self, state: State, clock_seconds: float) -> None:
        """Give the output the plan that would follow a Start, if that plan has changed."""
        # The plan goes stale as fades and stingers move on. A Start nearly always follows a Stop,
        # so the plan is made again whenever the clock halts.
        halted_at = None if self.clock_is_running else clock_seconds
        current = state, state.playhead(clock_seconds).clip.key, halted_at
        if current != self._standing_by_for:
            self._standing_by_for = current
            after_start = state.advanced_to(clock_seconds).locate(leader_beats=0)
            self._output.stand_by(after_start.plan, clock_seconds)


def _refusal(control: str) -> ValueError:
    return ValueError(f"cannot {control} while following a MIDI clock: do that on the leader")


def time_source_for(output: Output) -> TimeSource:
    """Return the kind of time source that an output needs."""
    return LeaderTimeSource(output) if isinstance(output, LedOutput) else TimeSource(output)
