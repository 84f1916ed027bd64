"""What the transport asks of a device."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from .leader import Jump, Leader
from .plan import Plan


class Output(ABC):
    """One playback on a device: it supplies the clock, and delivers the plan.

    The player calls `follow` and `feed` one at a time, from any thread, and `now` at any time.

    An output whose work would hold up a game sets `works_in_background`. The player's thread then
    calls `feed` without making other calls wait for it, so the output must be thread-safe. That
    thread also collects the changes of speed, pitch and level, and passes on only the latest.
    """

    linger = 0.0  # seconds that the device needs after the plan's end, before it is closed
    works_in_background = False

    def __init__(self) -> None:
        self._began = time.perf_counter()

    @property
    def gone(self) -> bool:
        """Whether the device was closed by its owner, which ends playback without an error."""
        return False

    def now(self) -> float:
        """The time that is being heard, in seconds from the start."""
        return time.perf_counter() - self._began

    def earliest(self) -> float:
        """The first time at which what is heard can still be changed."""
        return self.now()

    def jump(self) -> None:  # noqa: B027
        """The next plan follows a seek."""

    def restart(self) -> None:
        """The next plan follows a call of `play`."""
        self.jump()

    @abstractmethod
    def follow(self, plan: Plan, start: float) -> None:
        """From `start` on, sound as `plan` says. The first call begins playback, at 0."""

    @abstractmethod
    def feed(self) -> float:
        """Deliver what is due, and return the seconds until the next call."""

    @abstractmethod
    def close(self) -> None:
        """Leave the device silent. Called once, however playback ends."""


class LedOutput(Output):
    """An output whose clock is a LeaderClock: its seconds count another device's pulses."""

    leader: Leader  # the latest report
    wake: Callable[[], None]  # set by the transport, and to be called after each report

    def now(self) -> float:
        return self.leader.clock_at(time.perf_counter())

    @abstractmethod
    def join(self) -> None:
        """Start on the leader's next beat, though it has sent no Start."""

    @abstractmethod
    def located(self, jump: Jump) -> None:
        """The plans from now on take this jump into account."""

    @abstractmethod
    def stand_by(self, plan: Plan, start: float) -> None:
        """A Start would have us go on as `plan` does from `start`. There is no time to ask then."""
