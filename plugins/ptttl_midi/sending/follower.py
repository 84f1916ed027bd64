"""The sender whose time is a leader's pulses. They are counted here, where the notes are sent."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from math import inf
from time import perf_counter
from typing import Any

from ptttl_play import LeaderClock

from .. import protocol as midi
from ..translating.steps import KeepOnly, NoteOff, Resend, Step
from .inbox import Inbox
from .requests import Answer, Begin, Heard, Join, Replace, Request, StandBy
from .sender import Sender


class Follower(Sender):
    """A `virtual` port gets the set-up again as the leader starts: a DAW may just have connected.

    On a cable that would delay the first notes, so there it is sent as the leader stops.
    """

    def __init__(
        self,
        port: Any,
        inbox: Inbox[Request],
        reply: Callable[[Answer], None],
        check: Callable[[], None],
        latency_seconds: float,
        virtual: bool,
    ) -> None:
        super().__init__(port, inbox, reply, check)
        self._clock = LeaderClock(early_seconds=max(-latency_seconds, 0))
        self._delay_seconds = max(latency_seconds, 0)
        self._delayed: deque[Heard] = deque()
        self._resend_on = (midi.START, midi.CONTINUE) if virtual else (midi.STOP,)
        self._standing_by: list[Step] = []
        self._jump = 0  # the number of the last
        self._sent_seconds = -inf
        self._reported = self._clock.report

    def _handle(self, request: Request) -> None:
        match request:
            case Heard() if self._delay_seconds:
                self._delayed.append(request._replace(time=request.time + self._delay_seconds))
            case Heard():
                self._hear(request)
            case StandBy():
                self._standing_by = request.steps
            case Join():
                self._clock.join()
            case Begin():
                super()._handle(request)
                self._clock.begin()
                self._standing_by, self._jump, self._sent_seconds = [], 0, -inf
                self._reported = self._clock.report
                self._reply(self._reported)
            case _:
                super()._handle(request)

    def _replace(self, request: Replace) -> None:
        for step in request.steps:
            if step.seconds < 0:  # the set-up, which does not wait for the leader
                self._send_paced(self._synth.messages_for(step, perf_counter()))
        if request.jump == self._jump:  # or they are for a position that the leader has left
            # The player hears of pulses late. What has been sent already is not sent again.
            sent = max(self._sent_seconds + 1e-6, -1e-9)
            steps = [
                s for s in request.steps if s.seconds > sent or isinstance(s, KeepOnly | NoteOff)
            ]
            super()._replace(request._replace(steps=steps))

    def _due(self, step: Step) -> float:
        return self._clock.due(step.seconds)

    def _send_step(self, step: Step, due: float) -> None:
        self._sent_seconds = max(self._sent_seconds, step.seconds)
        super()._send_step(step, due)

    def _attend(self) -> float:
        now = perf_counter()
        if self._delayed and self._delayed[0].time <= now:
            self._hear(self._delayed.popleft())
            return now
        if self._clock.silence_time <= now and self._inbox.empty():
            self._clock.fall_silent()
            self._send(self._synth.interrupt())
        if (report := self._clock.report) != self._reported:
            self._reply(report)
            self._reported = report
        return min(self._clock.silence_time, self._delayed[0].time if self._delayed else inf)

    def _hear(self, heard: Heard) -> None:
        match heard.message:
            case (midi.CLOCK,):
                self._clock.pulse(heard.time)
            case (midi.START,):
                self._clock.start()
            case (midi.CONTINUE,):
                self._clock.resume()
            case (midi.STOP,):
                self._clock.stop()
                self._send(self._synth.interrupt())
            case (midi.POSITION, low, high):
                self._clock.locate((high << 7 | low) / 4)
        if (jump := self._clock.report.jump) and jump.number != self._jump:
            self._send(self._synth.silence(all_notes_off=True))
            opening = [] if jump.beats else self._standing_by
            if not (jump.beats or jump.clock or self._jump):  # nothing has moved yet
                opening = list(self._steps)
            self._steps = deque(
                step._replace(seconds=step.seconds + jump.clock) for step in opening
            )
            self._jump, self._sent_seconds = jump.number, -inf
        if heard.message[0] in self._resend_on:
            for channel in midi.CHANNELS:
                self._send(self._synth.messages_for(Resend(0.0, channel), heard.time))
