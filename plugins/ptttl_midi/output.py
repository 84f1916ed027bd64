"""One playback on a MIDI port: it keeps the sender supplied with what is coming."""

from __future__ import annotations

from time import perf_counter

from ptttl_play import Output, Plan

from .link import Link
from .protocol import CHANNELS
from .requests import Begin, Done, Finish, Replace
from .sharing import PortUse
from .steps import Keep, Resend, Step, in_order
from .translate import Translator

_MARGIN_SECONDS = 0.01  # for a change to reach the sender
_FIRST_BATCH_SECONDS = 0.3  # short, as the caller is waiting
_BATCH_SECONDS = 0.5
_AHEAD_SECONDS = 1.5


class MidiOutput(Output):
    def __init__(
        self,
        link: Link,
        port: PortUse,
        translator: Translator,
        latency_seconds: float,
        wait_seconds: float,
    ) -> None:
        self._link, self._port, self._translator = link, port, translator
        self._latency_seconds, self._wait_seconds = latency_seconds, wait_seconds
        self._notice_seconds = _MARGIN_SECONDS + max(-latency_seconds, 0)
        self.linger = _MARGIN_SECONDS + max(latency_seconds, 0)
        self._zero: float | None = None  # on perf_counter
        self._jumped = False

    def now(self) -> float:
        return max(0.0, self._clock())

    def earliest(self) -> float:
        return max(0.0, self._clock() + self._notice_seconds)

    def jump(self) -> None:
        self._jumped = True

    def follow(self, plan: Plan, start: float) -> None:
        self._plan, end = plan, start + _FIRST_BATCH_SECONDS
        steps = self._steps(start, end, changed=True)
        if self._zero is None:
            steps[:0] = self._translator.opening(plan)
            lead_in = self._wait_seconds + self._notice_seconds - steps[0].seconds
            self._zero = perf_counter() + lead_in
            self._link.tell(Begin(self._port.programmed))
        elif self._jumped and not plan.paused:
            steps = in_order([*steps, *(Resend(start, channel) for channel in CHANNELS)])
        self._jumped = plan.paused
        self._send(start, end, steps)

    def feed(self) -> float:
        self._link.check()
        start = max(self._sent_until, self.earliest())  # what is past is skipped, not rushed
        spare = start - self.earliest() - _AHEAD_SECONDS
        if spare > 0:
            return min(spare + 0.01, 0.25)
        self._send(start, start + _BATCH_SECONDS, self._steps(start, start + _BATCH_SECONDS))
        return 0.001

    def close(self) -> None:
        programmed = self._port.programmed
        try:
            if self._link.close.alive:  # or its error has been raised already
                self._link.tell(Finish())
                programmed = self._link.answer(Done).programmed
        finally:
            self._port.leave(self._translator, programmed)

    def _clock(self) -> float:
        return 0.0 if self._zero is None else perf_counter() - self._zero

    def _steps(self, start: float, end: float, changed: bool = False) -> list[Step]:
        steps = self._translator.steps(self._plan, start, end, changed)
        return in_order([*steps, *self._translator.reminders(self._plan, start, end)])

    def _send(self, start: float, end: float, steps: list[Step]) -> None:
        assert self._zero is not None
        # The next batch replaces this last step. If none comes, as after Ctrl-Z, the notes end.
        steps.append(Keep(end, all_notes_off=True))
        self._link.tell(Replace(self._zero + self._latency_seconds, start, steps))
        self._sent_until = end
