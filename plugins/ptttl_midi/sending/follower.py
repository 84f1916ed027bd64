"""Send steps in time with another device's MIDI clock, for `--follow`.

The leader's pulses are counted here, in the sender, so that a note can leave as soon as its pulse
arrives. The player hears of them a little later, through the follower's reports.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from math import inf
from time import perf_counter
from typing import Any

from ptttl_play import Jump, LeaderClock

from .. import protocol as midi
from ..translating.steps import KeepOnly, NoteOff, Resend, Step
from .inbox import Inbox
from .requests import Answer, Begin, Join, Received, Replace, Request, StandBy
from .sender import Sender

_SIXTEENTHS_PER_BEAT = 4


class Follower(Sender):
    """A sender whose clock counts a leader's pulses.

    Its first four arguments are those of `Sender`.

    Args:
        latency_seconds: How much later than the leader to play; below 0, how much earlier.
        is_virtual: Whether the output is a virtual port. The channels' set-up is then sent again
            as the leader starts, since a DAW may just have connected. On a cable that would delay
            the first notes, so there it is sent again as the leader stops.
    """

    def __init__(
        self,
        port: Any,
        inbox: Inbox[Request],
        reply: Callable[[Answer], None],
        check_ports: Callable[[], None],
        *,
        latency_seconds: float,
        is_virtual: bool,
    ) -> None:
        super().__init__(port, inbox, reply, check_ports)
        self._clock = LeaderClock(early_seconds=max(-latency_seconds, 0))
        # To play late, we hold the leader's messages back.
        self._delay_seconds = max(latency_seconds, 0)
        self._delayed: deque[Received] = deque()
        self._resends_setup_on = (midi.START, midi.CONTINUE) if is_virtual else (midi.STOP,)
        self._standby_steps: list[Step] = []
        self._jump_number = 0  # of the leader's last jump
        self._last_sent_seconds = -inf  # the clock time of the latest step that was sent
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
                self._standby_steps = []
                self._jump_number = 0
                self._last_sent_seconds = -inf
                self._last_report = self._clock.report
                self._reply(self._last_report)
            case _:
                super()._handle(request)

    def _replace_steps(self, request: Replace) -> None:
        for step in request.steps:
            if step.seconds < 0:  # a channel's set-up, which need not wait for the leader
                self._send_paced(self._synth.messages_for(step, perf_counter()))
        if request.jump != self._jump_number:  # the steps are for a place that the leader has left
            return
        # The player hears of pulses late, so it can send steps that have been sent already. Those
        # and the set-up are dropped, except for steps that end notes, which do no harm twice.
        # The tiny margins absorb rounding errors, and keep the steps at time 0.
        done_until = max(self._last_sent_seconds + 1e-6, -1e-9)
        steps = [
            step
            for step in request.steps
            if step.seconds > done_until or isinstance(step, KeepOnly | NoteOff)
        ]
        super()._replace_steps(request._replace(steps=steps))

    def _due_time(self, step: Step) -> float:
        return self._clock.due(step.seconds)

    def _send_step(self, step: Step, due_time: float) -> None:
        self._last_sent_seconds = max(self._last_sent_seconds, step.seconds)
        super()._send_step(step, due_time)

    def _between_steps(self) -> float:
        now = perf_counter()
        if self._delayed and self._delayed[0].time <= now:
            self._obey_leader(self._delayed.popleft())
            return now
        if self._clock.silence_time <= now and self._inbox.empty():
            self._clock.fall_silent()
            self._send(self._synth.interrupt())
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
                self._send(self._synth.interrupt())
            case (midi.SONG_POSITION, low, high):
                sixteenths = high << 7 | low
                self._clock.locate(sixteenths / _SIXTEENTHS_PER_BEAT)
        jump = self._clock.report.jump
        if jump and jump.number != self._jump_number:
            self._make_jump(jump)
        if received.message[0] in self._resends_setup_on:
            for channel in midi.CHANNELS:
                self._send(self._synth.messages_for(Resend(0.0, channel), received.time))

    def _make_jump(self, jump: Jump) -> None:
        """End the notes, and line up the steps for the leader's new position, if we have them."""
        self._send(self._synth.silence(all_notes_off=True))
        steps: list[Step]
        if jump.beats > 0:
            steps = []  # the player sends them once it hears of the jump
        elif jump.clock == 0 and self._jump_number == 0:
            steps = list(self._steps)  # the first Start: the waiting steps begin the song
        else:
            steps = self._standby_steps
        self._steps = deque(step._replace(seconds=step.seconds + jump.clock) for step in steps)
        self._jump_number = jump.number
        self._last_sent_seconds = -inf
