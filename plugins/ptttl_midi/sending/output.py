"""Run one playback on its MIDI ports, by keeping the sender supplied with the coming steps.

The plan is translated into steps in batches of half a second, a little ahead of what is heard. A
pause, a seek or any other control makes a new plan, whose steps replace those that are waiting.
Times are on the output's clock, unless they are called real. Real time is `time.perf_counter`,
which is the same in the sender's process as in ours.
"""

from __future__ import annotations

import logging
import threading
from abc import abstractmethod
from math import ceil, inf
from time import perf_counter

from ptttl_play import Jump, Leader, LedOutput, Output, Plan

from ..protocol import CHANNELS, PULSES_PER_BEAT, seconds_to_take
from ..translating.clock_state import ANNOUNCE_SECONDS, announcements
from ..translating.passed_settings import Settings, changes
from ..translating.setups import PATCH_LOAD_SECONDS
from ..translating.steps import (
    TOLERANCE_SECONDS,
    CatchUp,
    KeepOnly,
    PortStep,
    Resend,
    SelectPatch,
    sending_order,
)
from ..translating.translator import PortTranslators
from .link import Link
from .requests import Begin, Done, Finish, Join, Replace, StandBy

_log = logging.getLogger(__name__)

_TRANSIT_SECONDS = 0.01  # for a change to reach the sender
_FIRST_BATCH_SECONDS = 0.3  # short, as the caller is waiting
_BATCH_SECONDS = 0.5
_TWO_PULSES_SECONDS = 0.25  # holds two clock pulses at any tempo from 20 beats a minute
_SHORTEST_SLEEP_SECONDS = 0.001
_LONGEST_SLEEP_SECONDS = 0.25  # so that we soon notice a sender that has stopped
_BEFORE_A_HOLD = (KeepOnly, CatchUp, SelectPatch, Resend)


class _MidiOutput(Output):
    """The batching that both kinds of output share. A subclass supplies the clock."""

    works_in_background = True
    # How far ahead the sender is supplied. With one more batch, this is also how long the notes go
    # on if our process is suspended.
    _lookahead_seconds = 1.5
    _least_linger_seconds = 0.0

    def __init__(self, link: Link, translators: PortTranslators, latency_seconds: float) -> None:
        self._link = link
        self._translators = translators
        self._latency_seconds = latency_seconds
        # How long before it is heard a change has to be made.
        self._advance_seconds = _TRANSIT_SECONDS + max(-latency_seconds, 0)
        self._has_begun = False
        self._is_closed = False
        self._lock = threading.RLock()  # `feed` may run beside the other methods

    def follow(self, plan: Plan, start: float) -> None:
        with self._lock:
            self._plan = plan
            end = start + _FIRST_BATCH_SECONDS
            self.linger = self._least_linger_seconds
            steps = self._first_batch(start, end)
            if not self._has_begun:
                self._has_begun = True
                steps = [*self._translators.opening_steps(plan), *steps]
                self._begin(setup_seconds=-steps[0].seconds)  # opening steps have negative times
                self._link.tell(Begin(self._translators.leftovers))
            self._send_batch(start, end, steps)

    def earliest(self) -> float:
        # Wait for a running `feed` first, or the result would be stale when `follow` uses it.
        with self._lock:
            return self._earliest()

    def feed(self) -> float:
        """Send the next batch if it is needed, and return the seconds until the next call."""
        self._link.log_late_steps()
        with self._lock:
            if self._is_closed:
                return inf
            self._link.check()
            supplied_until = self._supplied_until
            start = max(supplied_until, self.earliest())  # what is past is skipped, not rushed
            spare_seconds = start - self.earliest() - self._lookahead_seconds
            if spare_seconds > 0:
                # A little longer than is spare, so that the next call does have a batch to send.
                return min(spare_seconds + 0.01, _LONGEST_SLEEP_SECONDS)
            end = start + _BATCH_SECONDS
            self._send_batch(start, end, self._translators.steps(self._plan, start, end))
        if start > supplied_until:
            _log.info("the program was held up: %.3f s to %.3f s is skipped", supplied_until, start)
        return _SHORTEST_SLEEP_SECONDS

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        self._link.mailbox.on_leader_report = None
        leftovers = self._translators.leftovers
        try:
            if not self._link.is_closed:  # otherwise the sender's error has been raised already
                self._link.tell(Finish())
                leftovers = self._link.answer(Done).leftovers
        finally:
            self._translators.release_channels(leftovers)
            self._link.log_late_steps()

    @abstractmethod
    def _earliest(self) -> float:
        """Do the work of `earliest`, with the lock held."""

    @abstractmethod
    def _begin(self, setup_seconds: float) -> None:
        """Start the clock. Setting up the channels takes `setup_seconds` before time 0."""

    @abstractmethod
    def _request(self, start: float, steps: list[PortStep]) -> Replace:
        """Make the request that gives the sender these steps."""

    def _first_batch(self, start: float, end: float) -> list[PortStep]:
        """Return the steps with which a new plan begins."""
        return self._translators.steps(self._plan, start, end, changed=True)

    def _send_batch(self, start: float, end: float, steps: list[PortStep]) -> None:
        self._link.tell(self._request(start, steps))
        self._supplied_until = end
        # Closing centres the pitch bend, so it has to wait for a bent note's tail. After a stop,
        # the plan has ended by the start of its first batch, and nothing waits.
        if start + TOLERANCE_SECONDS < self._plan.end <= end + TOLERANCE_SECONDS:
            tail_seconds = self._translators.tail_seconds(self._plan) * self._translators.pace
            self.linger = self._least_linger_seconds + tail_seconds


class TimedOutput(_MidiOutput):
    """An output on the computer's own clock. Its first note comes after `wait_seconds`."""

    def __init__(
        self,
        link: Link,
        translators: PortTranslators,
        latency_seconds: float,
        wait_seconds: float,
        sends_clock: bool,
    ) -> None:
        super().__init__(link, translators, latency_seconds)
        # This is for the last note-offs to go out.
        self._least_linger_seconds = _TRANSIT_SECONDS + max(latency_seconds, 0)
        self._sends_clock = sends_clock
        if sends_clock:
            self._advance_seconds += ANNOUNCE_SECONDS
        self._wait_seconds = wait_seconds
        self._origin = 0.0  # the real time at which the clock is at 0
        self._held_at = 0.0  # the clock stands at this time while a synth loads its patches
        self._has_jumped = False  # since the last plan that was not paused
        self._paused_at: float | None = None
        self._passed: dict[int, Settings] = {}  # by port, as of the latest batch

    def now(self) -> float:
        """Return the time that is being heard."""
        return max(self._held_at, perf_counter() - self._origin) if self._has_begun else 0.0

    def jump(self) -> None:
        """Note a seek or a new `play`, after which the channels may need other patches."""
        self._has_jumped = True

    def follow(self, plan: Plan, start: float) -> None:
        """Send the first batch of a new plan."""
        with self._lock:
            super().follow(plan, start)
            if not plan.paused:
                self._paused_at = None
                self._has_jumped = False
            elif self._paused_at is None:
                self._paused_at = start

    def _earliest(self) -> float:
        if not self._has_begun:
            return 0.0
        earliest = max(self._held_at, perf_counter() - self._origin + self._advance_seconds)
        if self._paused_at is not None and self._sends_clock:
            # A pause lasts a whole number of pulses, so that the clock that we send stays even.
            pulses = self._plan.clock(earliest, earliest + _TWO_PULSES_SECONDS, PULSES_PER_BEAT)
            period = pulses[1].time - pulses[0].time if len(pulses) > 1 else 0
            if period:
                return self._paused_at + ceil((earliest - self._paused_at) / period) * period
        return earliest

    def _begin(self, setup_seconds: float) -> None:
        self._origin = perf_counter() + self._wait_seconds + self._advance_seconds + setup_seconds

    def _first_batch(self, start: float, end: float) -> list[PortStep]:
        steps = super()._first_batch(start, end)
        if self._plan.paused:
            return steps
        virtual_port = self._translators.virtual_port
        was_interrupted = self._has_jumped or self._paused_at is not None
        if virtual_port is not None and was_interrupted:
            steps += (PortStep(virtual_port, Resend(start, channel)) for channel in CHANNELS)
        if self._has_jumped and self._translators.uses_patches:
            steps = self._wait_for_patches(start, steps)
        return sorted(steps, key=lambda each: sending_order(each.step))

    def _wait_for_patches(self, start: float, steps: list[PortStep]) -> list[PortStep]:
        """Hold the clock at `start`, and move the steps that change patches ahead of the notes."""
        self._held_at = start
        hold_seconds = PATCH_LOAD_SECONDS + sum(
            seconds_to_take(data)
            for port, step in steps
            if isinstance(step, CatchUp) and step.seconds == start
            for _, data in changes(self._passed.get(port, {}), step.settings, may_reset=True)
            if data
        )
        start_time = perf_counter() + self._advance_seconds + hold_seconds
        self._origin = max(self._origin, start_time - start)
        return [
            each.at(start - hold_seconds)
            if each.seconds == start and isinstance(each.step, _BEFORE_A_HOLD)
            else each
            for each in steps
        ]

    def _request(self, start: float, steps: list[PortStep]) -> Replace:
        self._passed |= {port: step.settings for port, step in steps if isinstance(step, CatchUp)}
        # The steps that load a patch can come before `start`.
        first_seconds = min(start, steps[0].seconds)
        if self._sends_clock:
            steps = sorted(
                [*announcements(steps), *steps], key=lambda each: sending_order(each.step)
            )
        return Replace(self._origin + self._latency_seconds, first_seconds, steps)


class FollowingOutput(_MidiOutput, LedOutput):
    """An output on the MIDI clock of another device, the leader.

    The sender counts the pulses, and applies the latency. On this clock a beat is half a second.
    """

    _lookahead_seconds = 4.0  # eight beats, which pass quickly at a fast tempo
    leader = Leader()
    _has_halted = False  # whether the leader's clock has halted since the last `feed`
    _jump_number = 0  # of the leader's last jump that the plan takes into account

    def feed(self) -> float:
        """Send the next batch if it is needed, and return the seconds until the next call."""
        with self._lock:
            if self._has_halted:
                # The sender has ended its notes. A batch begins by starting those that are held.
                self._has_halted = False
                self._supplied_until = self.earliest()
        return super().feed()

    def join(self) -> None:
        """Have the sender start on the leader's next beat."""
        self._link.tell(Join())

    def located(self, jump: Jump) -> None:
        """Record that the plans from now on take this jump into account."""
        self._jump_number = jump.number

    def stand_by(self, plan: Plan, start: float) -> None:
        """Give the sender the batch to play if the leader sends Start."""
        steps = self._translators.steps(plan, start, start + _BATCH_SECONDS)
        self._link.tell(StandBy([step.at(step.seconds - start) for step in steps]))

    def _earliest(self) -> float:
        if self.leader.pulse_time is None:  # the clock stands still
            return self.now()
        return self.now() + self._advance_seconds * self._translators.pace

    def _begin(self, setup_seconds: float) -> None:
        self._link.mailbox.on_leader_report = self._take_report

    def _take_report(self, leader: Leader) -> None:
        if leader.pulse_time is None and self.leader.pulse_time is not None:
            self._has_halted = True
        self.leader = leader
        self._translators.pace = leader.pace
        self.wake()

    def _request(self, start: float, steps: list[PortStep]) -> Replace:
        return Replace(origin=0.0, start_seconds=start, steps=steps, jump=self._jump_number)
