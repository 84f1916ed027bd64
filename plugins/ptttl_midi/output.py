"""One playback on a MIDI port: it keeps the sender supplied with what is coming."""

from __future__ import annotations

from time import perf_counter

from ptttl_play import Output, Plan

from .link import Link
from .translate import Translator
from .wire import KEEP, Step

_MARGIN = 0.01  # for a change to reach the sender
_FIRST_BATCH = 0.3  # short, as the caller is waiting
_BATCH = 0.5
_AHEAD = 1.5


class MidiOutput(Output):
    def __init__(self, link: Link, translator: Translator, latency: float) -> None:
        self._link, self._translator, self._latency = link, translator, latency
        self.linger = max(latency, 0) + _MARGIN
        self._zero: float | None = None

    def now(self) -> float:
        return max(0.0, self._clock())

    def earliest(self) -> float:
        return max(0.0, self._clock() + _MARGIN + max(-self._latency, 0))

    def follow(self, plan: Plan, start: float) -> None:
        self._plan = plan
        steps = self._translator.steps(plan, start, start + _FIRST_BATCH, changed=True)
        if self._zero is None:
            steps[:0] = self._translator.setups(plan)
            self._zero = perf_counter() + _MARGIN + max(-self._latency, 0) - steps[0][0]
        self._send(start, start + _FIRST_BATCH, steps)

    def feed(self) -> float:
        self._link.check()
        start = max(self._sent, self.earliest())  # what is past is skipped, not rushed
        spare = start - self.earliest() - _AHEAD
        if spare > 0:
            return min(spare + 0.01, 0.25)
        self._send(start, start + _BATCH, self._translator.steps(self._plan, start, start + _BATCH))
        return 0.001

    def close(self) -> None:
        if self._link.close.alive:  # or its error has been raised already
            self._link.ask("finish")

    def _clock(self) -> float:
        return 0.0 if self._zero is None else perf_counter() - self._zero

    def _send(self, start: float, end: float, steps: list[Step]) -> None:
        assert self._zero is not None
        # The next batch replaces this last step. If none comes, as after Ctrl-Z, the notes end.
        steps.append((end, KEEP, (), False, True))
        self._link.tell("replace", self._zero + self._latency, start, steps)
        self._sent = end
