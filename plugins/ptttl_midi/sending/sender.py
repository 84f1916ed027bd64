"""Sending steps at their times. It alone knows which notes are on, and always ends them."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from time import perf_counter, sleep
from typing import Any

import mido

from ..protocol import Message, panic
from ..translating.steps import Bend, Step, instant
from ..translating.synth_state import SynthState
from .inbox import Inbox
from .requests import Answer, Begin, Done, Finish, Panic, Quit, Replace, Request
from .timing import Accuracy, Waiter

_STALE_SECONDS = 0.02  # a bend that is later than this is left out
_PACE_SECONDS = 0.0015  # for each message that need not hurry: 64% of a DIN cable
_CHECK_SECONDS = 0.25  # between two looks at whether the port is still there
_LULL_SECONDS = 0.002  # such a look fits into this
_RELEASE_SECONDS = 0.3  # for quiet notes to die away before their channel is turned up again


class Sender:
    """`check` raises if the port has gone, and tells the watchdog that we have not hung."""

    def __init__(
        self,
        port: Any,
        inbox: Inbox[Request],
        reply: Callable[[Answer], None],
        check: Callable[[], None],
    ) -> None:
        self._port, self._inbox, self._reply, self._check = port, inbox, reply, check
        self._waiter = Waiter(inbox)
        self._synth = SynthState()
        self._steps: deque[Step] = deque()
        self._origin = 0.0
        self._checked = perf_counter()

    def serve(self) -> None:
        """Until told to quit. However it ends, the notes are turned off."""
        try:
            while not isinstance(request := self._play_until_asked(), Quit):
                self._handle(request)
        finally:
            with suppress(Exception):  # the port may be why we are here
                self._finish()

    def _handle(self, request: Request) -> None:
        match request:
            case Begin():
                self._synth = SynthState(request.programmed)
            case Replace():
                self._replace(request)
            case Finish():
                self._reply(self._finish())
            case Panic():
                self._send_paced(panic())
                self._reply(Done(frozenset()))

    def _replace(self, request: Replace) -> None:
        start = instant(request.start_seconds)
        while self._steps and instant(self._steps[-1].seconds) >= start:
            self._steps.pop()
        self._origin = request.origin
        self._steps += request.steps

    def _due(self, step: Step) -> float:
        """On perf_counter."""
        return self._origin + step.seconds

    def _attend(self) -> float:
        """Called whenever no step is due. Returns when to be called again at the latest."""
        return inf

    def _play_until_asked(self) -> Request:
        while True:
            due = self._due(self._steps[0]) if self._steps else inf
            late = perf_counter() - due
            # When we are far behind, what is waiting in the inbox may replace the backlog.
            if late >= 0 and (late < _STALE_SECONDS or self._inbox.empty()):
                self._send_step(self._steps.popleft(), due)
                self._check_after(4 * _CHECK_SECONDS)
            elif (request := self._wait(due)) is not None:
                return request

    def _wait(self, step_due: float) -> Request | None:
        until = min(step_due, self._attend())
        if until - perf_counter() > _LULL_SECONDS:
            self._check_after(_CHECK_SECONDS)
        if until - perf_counter() > _CHECK_SECONDS:
            return self._waiter.wait(perf_counter() + _CHECK_SECONDS / 2, Accuracy.ANY)
        bending = until == step_due and isinstance(self._steps[0], Bend)
        return self._waiter.wait(until, Accuracy.ROUGH if bending else Accuracy.EXACT)

    def _send_step(self, step: Step, due: float) -> None:
        if not isinstance(step, Bend) or perf_counter() - due < _STALE_SECONDS:
            self._send(self._synth.messages_for(step, due))

    def _finish(self) -> Done:
        synth, self._synth = self._synth, SynthState()
        self._steps.clear()
        self._send(synth.silence())
        self._send_paced(synth.release_channels())
        if synth.turned_down:
            sleep(_RELEASE_SECONDS)
        self._send_paced(synth.restore())
        return Done(synth.programmed)

    def _send(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self._port.send(mido.Message.from_bytes(message))

    def _send_paced(self, messages: Iterable[Message]) -> None:
        """Each is timed from the first, so sleeps that overrun do not add up."""
        began = perf_counter()
        for count, message in enumerate(messages, 1):
            self._send([message])
            if (ahead := began + count * _PACE_SECONDS - perf_counter()) > 0:
                sleep(ahead)
            self._check_after(4 * _CHECK_SECONDS)

    def _check_after(self, seconds: float) -> None:
        if perf_counter() - self._checked > seconds:
            self._checked = perf_counter()
            self._check()
