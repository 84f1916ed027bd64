"""Who decides how time goes: the player itself, or a device that it follows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from .cues import Cue
from .leader import CLOCK_BPM, Jump, Leader
from .output import LedOutput, Output
from .state import State

Step = Callable[[State], State]


class Correction(NamedTuple):
    """A step that the source of time asks for, at a moment of its choosing."""

    clock: float
    step: Step


class OwnTime:
    def __init__(self, output: Output) -> None:
        self._output = output

    @property
    def leader(self) -> Leader | None:
        return None

    @property
    def moves(self) -> bool:
        """Whether the clock can be expected to go on."""
        return True

    def permit(self, control: str) -> None:
        """Raise a ValueError if this control over time is not the player's."""

    def adapt(self, cue: Cue) -> Cue:
        return cue

    def restart(self, cue: Cue, position: float) -> Step:
        self._output.restart()
        return lambda state: state.restart(cue, position)

    def resume(self) -> Step:
        return State.resume

    def correction(self, state: State) -> Correction | None:
        return None


class LeadersTime(OwnTime):
    def __init__(self, output: LedOutput) -> None:
        self._output: LedOutput = output
        self._jump: Jump | None = None
        self._stood_by: tuple[State, int] | None = None  # and the key of its current clip

    @property
    def leader(self) -> Leader:
        return self._output.leader

    @property
    def moves(self) -> bool:
        return self.leader.pulse_time is not None

    def permit(self, control: str) -> None:
        raise ValueError(f"cannot {control} while following a MIDI clock: do that on the leader")

    def adapt(self, cue: Cue) -> Cue:
        """The song's own tempo is ignored, and it can come in only on the leader's beat."""
        song = cue.timeline.song
        if song.tempo_changes:
            cue = cue._replace(timeline=replace(cue.timeline, song=replace(song, tempo_changes=())))
        when = "beat" if cue.when == "now" else cue.when
        return cue._replace(tempo_scale=CLOCK_BPM / song.bpm, when=when)

    def restart(self, cue: Cue, position: float) -> Step:
        if position:
            self.permit("seek")
        beat = 60 / CLOCK_BPM

        def on_the_next_beat(state: State) -> State:
            origin = self._jump.clock - self._jump.beats * beat if self._jump else 0.0
            clock = state.clock + (origin - state.clock + 1e-9) % beat - 1e-9
            return state.at(clock).restart(self.adapt(cue), 0.0, gap_seconds=0)

        return on_the_next_beat

    def resume(self) -> Step:
        if self.leader.status == "unstarted":
            self._output.join()
        elif self.leader.status != "running":
            self.permit("start")
        return State.resume

    def correction(self, state: State) -> Correction | None:
        leader, clock = self.leader, self._output.now()
        if (jump := leader.jump) and jump != self._jump:
            self._jump = jump
            self._output.located(jump)
            return Correction(jump.clock, lambda state: state.locate(jump.beats))
        last = state.clips[-1]
        if leader.status != "running" and last.end_seconds <= clock + 1e-6 < last.handover_seconds:
            # No pulse may come to carry it past its end.
            return Correction(clock + 1e-6, State.stop)
        current = state, state.playhead(clock).clip.key
        if current != self._stood_by:
            self._stood_by = current
            self._output.stand_by(state.at(clock).locate(0).plan, clock)
        return None


def time_source(output: Output) -> OwnTime:
    return LeadersTime(output) if isinstance(output, LedOutput) else OwnTime(output)
