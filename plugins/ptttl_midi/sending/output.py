"""One playback on a MIDI port: it keeps the sender supplied with what is coming."""

from __future__ import annotations

import threading
from abc import abstractmethod
from math import ceil, inf
from time import perf_counter

from ptttl_play import Jump, Leader, LedOutput, Output, Plan

from ..protocol import CHANNELS, PULSES_PER_BEAT
from ..translating.channel_use import ChannelUse
from ..translating.steps import KeepOnly, Resend, Step, in_order
from ..translating.translator import Translator
from .link import Link
from .requests import Begin, Done, Finish, Join, Replace, StandBy

_MARGIN_SECONDS = 0.01  # for a change to reach the sender
_FIRST_BATCH_SECONDS = 0.3  # short, as the caller is waiting
_BATCH_SECONDS = 0.5


class _MidiOutput(Output):
    works_in_background = True
    _ahead_seconds = 1.5

    def __init__(
        self, link: Link, port: ChannelUse, translator: Translator, latency_seconds: float
    ) -> None:
        self._link, self._port, self._translator = link, port, translator
        self._latency_seconds = latency_seconds
        self._notice_seconds = _MARGIN_SECONDS + max(-latency_seconds, 0)
        self._begun = self._closed = False
        self._lock = threading.RLock()  # `feed` may run beside the other methods

    def follow(self, plan: Plan, start: float) -> None:
        with self._lock:
            self._plan, end = plan, start + _FIRST_BATCH_SECONDS
            steps = self._steps(start, end, changed=True)
            if not self._begun:
                self._begun = True
                steps[:0] = self._translator.opening(plan)
                self._begin(lead_in_seconds=-steps[0].seconds)
                self._link.tell(Begin(self._port.programmed))
            self._send(start, end, steps)

    def earliest(self) -> float:
        with self._lock:  # or `follow` would wait for `feed`, and this time would be past by then
            return self._earliest()

    def feed(self) -> float:
        with self._lock:
            if self._closed:
                return inf
            self._link.check()
            start = max(self._sent_until, self.earliest())  # what is past is skipped, not rushed
            spare = start - self.earliest() - self._ahead_seconds
            if spare > 0:
                return min(spare + 0.01, 0.25)
            self._send(start, start + _BATCH_SECONDS, self._steps(start, start + _BATCH_SECONDS))
            return 0.001

    def close(self) -> None:
        with self._lock:
            self._closed = True
        programmed, self._link.mail.on_report = self._port.programmed, None
        try:
            if self._link.close.alive:  # or its error has been raised already
                self._link.tell(Finish())
                programmed = self._link.answer(Done).programmed
        finally:
            self._port.release(self._translator, programmed)

    @abstractmethod
    def _earliest(self) -> float: ...

    @abstractmethod
    def _begin(self, lead_in_seconds: float) -> None:
        """Start the clock. The set-up takes this long."""

    @abstractmethod
    def _request(self, start: float, steps: list[Step]) -> Replace: ...

    def _steps(self, start: float, end: float, changed: bool = False) -> list[Step]:
        steps = self._translator.steps(self._plan, start, end, changed)
        return in_order([*steps, *self._translator.reminders(self._plan, start, end)])

    def _send(self, start: float, end: float, steps: list[Step]) -> None:
        # The next batch replaces this last step. If none comes, as after Ctrl-Z, the notes end.
        self._link.tell(self._request(start, [*steps, KeepOnly(end, all_notes_off=True)]))
        self._sent_until = end


class TimedOutput(_MidiOutput):
    """On our own clock."""

    def __init__(
        self,
        link: Link,
        port: ChannelUse,
        translator: Translator,
        latency_seconds: float,
        wait_seconds: float,
    ) -> None:
        super().__init__(link, port, translator, latency_seconds)
        self.linger = _MARGIN_SECONDS + max(latency_seconds, 0)
        self._wait_seconds = wait_seconds
        self._zero = 0.0  # on perf_counter
        self._jumped = False
        self._paused_at: float | None = None

    def now(self) -> float:
        return max(0.0, perf_counter() - self._zero) if self._begun else 0.0

    def _earliest(self) -> float:
        """A pause lasts a whole number of pulses, so that a clock that we send stays even."""
        time = max(0.0, perf_counter() - self._zero + self._notice_seconds) if self._begun else 0.0
        if self._paused_at is not None and self._translator.sends_clock:
            pulses = self._plan.clock(time, time + 0.25, PULSES_PER_BEAT)
            if len(pulses) > 1 and (period := pulses[1].time - pulses[0].time):
                return self._paused_at + ceil((time - self._paused_at) / period) * period
        return time

    def jump(self) -> None:
        self._jumped = True

    def follow(self, plan: Plan, start: float) -> None:
        with self._lock:
            if not plan.paused:
                self._paused_at = None
            elif self._paused_at is None:
                self._paused_at = start
            super().follow(plan, start)
            self._jumped = plan.paused

    def _begin(self, lead_in_seconds: float) -> None:
        self._zero = perf_counter() + self._wait_seconds + self._notice_seconds + lead_in_seconds

    def _steps(self, start: float, end: float, changed: bool = False) -> list[Step]:
        steps = super()._steps(start, end, changed)
        if changed and self._jumped and not self._plan.paused:
            return in_order([*steps, *(Resend(start, channel) for channel in CHANNELS)])
        return steps

    def _request(self, start: float, steps: list[Step]) -> Replace:
        return Replace(self._zero + self._latency_seconds, start, steps)


class FollowingOutput(_MidiOutput, LedOutput):
    """On a leader's clock. The sender applies the latency."""

    _ahead_seconds = 4.0  # which are less at a fast tempo
    leader = Leader()
    _jump = 0  # the number of the last that the plan knows of

    def _earliest(self) -> float:
        moving = self.leader.pulse_time is not None
        return self.now() + moving * self._notice_seconds * self._translator.pace

    def join(self) -> None:
        self._link.tell(Join())

    def located(self, jump: Jump) -> None:
        self._jump = jump.number

    def stand_by(self, plan: Plan, start: float) -> None:
        end = start + _BATCH_SECONDS
        steps = [*self._translator.steps(plan, start, end), KeepOnly(end, all_notes_off=True)]
        self._link.tell(StandBy([step._replace(seconds=step.seconds - start) for step in steps]))

    def _begin(self, lead_in_seconds: float) -> None:
        self._link.mail.on_report = self._take_report

    def _take_report(self, leader: Leader) -> None:
        self.leader, self._translator.pace = leader, leader.pace
        self.wake()

    def _request(self, start: float, steps: list[Step]) -> Replace:
        return Replace(0.0, start, steps, self._jump)
