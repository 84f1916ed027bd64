"""Send steps in time with another device's MIDI clock, for `--follow`.

The leader's pulses are counted here, in the sender, so that a note can leave as soon as its pulse
arrives. The player hears of them a little later, through *reports*: each is a `Leader`, which
holds the leader's latest state.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable
from math import inf
from time import perf_counter

from ptttl_play import Jump, LeaderClock

from .. import protocol as midi
from ..translating.steps import (
    TOLERANCE_SECONDS,
    KeepOnly,
    KeyUp,
    LegatoOff,
    NoteOff,
    NoteOn,
    PassOn,
    PortStep,
    Pulse,
    Resend,
    SetLevels,
    Step,
)
from .inbox import Inbox
from .requests import Answer, Begin, Finish, Join, Received, Replace, Request, StandBy
from .sender import Sender, SendMessage

_SIXTEENTHS_PER_BEAT = 4
_REMEMBERED_NOTES = 1024  # far more than start before the player hears of them


class Follower(Sender):
    """A sender whose clock counts a leader's pulses.

    Its first four arguments are those of `Sender`.

    Args:
        latency_seconds: How much later than the leader to play; below 0, how much earlier.
        virtual_port: The index of the output that is virtual, or None. Its channels' set-up is
            sent again as the leader starts, since a DAW may just have connected.
    """

    def __init__(
        self,
        ports: list[SendMessage],
        inbox: Inbox[Request],
        reply: Callable[[Answer], None],
        check_ports: Callable[[], None],
        *,
        latency_seconds: float,
        virtual_port: int | None,
    ) -> None:
        super().__init__(ports, inbox, reply, check_ports)
        self._clock = LeaderClock(early_seconds=max(-latency_seconds, 0))
        # To play late, we hold the leader's messages back.
        self._delay_seconds = max(latency_seconds, 0)
        self._delayed: deque[Received] = deque()
        self._virtual_port = virtual_port
        self._standby_steps: list[PortStep] = []
        self._jump_number = 0  # of the leader's last jump
        self._last_sent_seconds = -inf  # the clock time of the latest step that was sent
        self._started_voices: deque[Hashable] = deque(maxlen=_REMEMBERED_NOTES)  # since that jump
        self._last_report = self._clock.report

    def _handle(self, request: Request) -> None:
        match request:
            case Received() if self._delay_seconds:
                self._delayed.append(request._replace(time=request.time + self._delay_seconds))
            case Received():
                self._obey_leader(request)
            case StandBy():
                self._standby_steps = request.steps
            case Join():
                self._clock.join()
            case Begin():
                super()._handle(request)
                self._clock.begin()
                self._jump_number = 0
                self._last_sent_seconds = -inf
                self._started_voices.clear()
                self._last_report = self._clock.report
                self._reply(self._last_report)
            case Finish():
                self._standby_steps = []  # or the next Start would play a song that is over
                super()._handle(request)
            case _:
                super()._handle(request)

    def _replace_steps(self, request: Replace) -> None:
        for port, step in request.steps:
            if step.seconds < 0:  # a channel's set-up, which need not wait for the leader
                self._send_paced(port, self._synths[port].messages_for(step, perf_counter()))
        if request.jump != self._jump_number:  # the steps are for a place that the leader has left
            return
        super()._replace_steps(request._replace(steps=self._unsent(request.steps)))

    def _unsent(self, steps: list[PortStep]) -> list[PortStep]:
        """Drop the set-up, and the steps that have been sent already.

        The player hears of pulses late, so its steps can begin in the past. Those that end notes do
        no harm twice. A note that the old plan lacked is played late, with all that goes before it.
        """
        # The tiny margins absorb rounding errors, and keep the steps at time 0.
        steps = [each for each in steps if each.seconds > -1e-9]
        past = [
            each for each in steps if each.seconds <= self._last_sent_seconds + TOLERANCE_SECONDS
        ]
        started = set(self._started_voices)

        def is_missed_note(step: Step) -> bool:
            return isinstance(step, NoteOn) and step.voice not in started

        has_missed_note = any(is_missed_note(each.step) for each in past)

        def is_needed(step: Step) -> bool:
            if isinstance(step, KeepOnly | NoteOff | KeyUp | LegatoOff | SetLevels):
                return True
            if is_missed_note(step):
                return True
            return has_missed_note and not isinstance(step, NoteOn | Pulse | Resend | PassOn)

        return [each for each in past if is_needed(each.step)] + steps[len(past) :]

    def _due_time(self, step: PortStep) -> float:
        return self._clock.due(step.seconds)

    def _send_step(self, port_step: PortStep, due_time: float) -> None:
        self._last_sent_seconds = max(self._last_sent_seconds, port_step.seconds)
        if isinstance(port_step.step, NoteOn):
            self._started_voices.append(port_step.step.voice)
        super()._send_step(port_step, due_time)

    def _between_steps(self) -> float:
        now = perf_counter()
        if self._delayed and self._delayed[0].time <= now:
            self._obey_leader(self._delayed.popleft())
            return now
        if self._clock.silence_time <= now and self._inbox.empty():
            self._clock.fall_silent()
            self._interrupt()
        report = self._clock.report
        if report != self._last_report:
            self._reply(report)
            self._last_report = report
        next_delayed_time = self._delayed[0].time if self._delayed else inf
        return min(self._clock.silence_time, next_delayed_time)

    def _obey_leader(self, received: Received) -> None:
        match received.message:
            case (midi.CLOCK,):
                self._clock.pulse(received.time)
            case (midi.START,):
                self._clock.start()
            case (midi.CONTINUE,):
                self._clock.resume()
            case (midi.STOP,):
                self._clock.stop()
                self._interrupt()
            case (midi.SONG_POSITION, low, high):
                sixteenths = high << 7 | low
                self._clock.locate(sixteenths / _SIXTEENTHS_PER_BEAT)
        jump = self._clock.report.jump
        if jump and jump.number != self._jump_number:
            self._make_jump(jump)
        port = self._virtual_port
        if port is not None and received.message[0] in (midi.START, midi.CONTINUE):
            for channel in midi.CHANNELS:
                resend = Resend(0.0, channel)
                self._send(port, self._synths[port].messages_for(resend, received.time))

    def _interrupt(self) -> None:
        """End the notes. If the leader goes on, the player's next batch starts them again."""
        for port, synth in enumerate(self._synths):
            self._send(port, synth.silence(all_notes_off=True))
        # With a negative latency, steps beyond the next pulse were sent. They are needed again.
        before_next_pulse = self._clock.report.next_pulse_clock - 2 * TOLERANCE_SECONDS
        self._last_sent_seconds = min(self._last_sent_seconds, before_next_pulse)

    def _make_jump(self, jump: Jump) -> None:
        """End the notes, and line up the steps for the leader's new position, if we have them."""
        self._interrupt()
        steps: list[PortStep]
        if jump.beats > 0:
            steps = []  # the player sends them once it hears of the jump
        elif jump.clock == 0 and self._jump_number == 0 and not self._standby_steps:
            steps = list(self._steps)  # a first Start that is very early: these begin the song too
        else:
            steps = self._standby_steps
        self._steps = deque(step.at(step.seconds + jump.clock) for step in steps)
        self._jump_number = jump.number
        self._started_voices.clear()
        self._last_sent_seconds = -inf
