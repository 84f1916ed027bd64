"""Run one playback on a MIDI port, by keeping the sender supplied with the coming steps.

A *step* is one thing to do at a given time, such as starting a note. The plan is translated into
steps in batches of half a second, a little ahead of what is heard. A pause, a seek or any other
command makes a new plan, whose steps replace those that are waiting. Times are on the output's
clock, unless they are called real.
"""

from __future__ import annotations

import logging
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

_log = logging.getLogger(__name__)

_TRANSIT_SECONDS = 0.01  # for a change to reach the sender
_FIRST_BATCH_SECONDS = 0.3  # short, as the caller is waiting
_BATCH_SECONDS = 0.5
_TWO_PULSES_SECONDS = 0.25  # holds two clock pulses at any tempo from 20 beats a minute
_SHORTEST_SLEEP_SECONDS = 0.001
_LONGEST_SLEEP_SECONDS = 0.25  # so that we soon notice a sender that has stopped


class _MidiOutput(Output):
    """The batching that both kinds of output share. A subclass supplies the clock."""

    works_in_background = True
    # How far ahead the sender is supplied. With one more batch, this is also how long the notes go
    # on if our process is suspended.
    _lookahead_seconds = 1.5

    def __init__(
        self, link: Link, channel_use: ChannelUse, translator: Translator, latency_seconds: float
    ) -> None:
        self._link = link
        self._channel_use = channel_use
        self._translator = translator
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
            steps = self._steps(start, end, plan_is_new=True)
            if not self._has_begun:
                self._has_begun = True
                steps = [*self._translator.opening_steps(plan), *steps]
                self._begin(setup_seconds=-steps[0].seconds)  # opening steps have negative times
                self._link.tell(Begin(self._channel_use.programmed))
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
            self._send_batch(start, end, self._steps(start, end))
        if start > supplied_until:
            _log.info("the program was held up: %.3f s to %.3f s is skipped", supplied_until, start)
        return _SHORTEST_SLEEP_SECONDS

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        self._link.mailbox.on_leader_report = None
        programmed = self._channel_use.programmed
        try:
            if not self._link.is_closed:  # otherwise the sender's error has been raised already
                self._link.tell(Finish())
                programmed = self._link.answer(Done).programmed
        finally:
            self._channel_use.release(self._translator, programmed)
            self._link.log_late_steps()

    @abstractmethod
    def _earliest(self) -> float:
        """Do the work of `earliest`, with the lock held."""

    @abstractmethod
    def _begin(self, setup_seconds: float) -> None:
        """Start the clock. Setting up the channels takes `setup_seconds` before time 0."""

    @abstractmethod
    def _request(self, start: float, steps: list[Step]) -> Replace:
        """Make the request that gives the sender these steps."""

    def _steps(self, start: float, end: float, plan_is_new: bool = False) -> list[Step]:
        steps = self._translator.steps(self._plan, start, end, changed=plan_is_new)
        return in_order([*steps, *self._translator.resend_steps(self._plan, start, end)])

    def _send_batch(self, start: float, end: float, steps: list[Step]) -> None:
        # The closing KeepOnly keeps no note. The next batch replaces it, so it ends the notes only
        # if no batch comes, as after Ctrl-Z.
        self._link.tell(self._request(start, [*steps, KeepOnly(end, all_notes_off=True)]))
        self._supplied_until = end


class TimedOutput(_MidiOutput):
    """An output on the computer's own clock. Its first note comes after `wait_seconds`."""

    def __init__(
        self,
        link: Link,
        channel_use: ChannelUse,
        translator: Translator,
        latency_seconds: float,
        wait_seconds: float,
    ) -> None:
        super().__init__(link, channel_use, translator, latency_seconds)
        self.linger = _TRANSIT_SECONDS + max(latency_seconds, 0)  # for the last note-offs to go out
        self._wait_seconds = wait_seconds
        self._origin = 0.0  # the real time at which the clock is at 0
        self._resends_setup = False  # with the next plan, after a seek or a pause
        self._paused_at: float | None = None

    def now(self) -> float:
        """Return the time that is being heard."""
        return max(0.0, perf_counter() - self._origin) if self._has_begun else 0.0

    def jump(self) -> None:
        """Note a seek, after which the channels are set up again."""
        self._resends_setup = True

    def follow(self, plan: Plan, start: float) -> None:
        """Send the first batch of a new plan."""
        with self._lock:
            if not plan.paused:
                self._paused_at = None
            elif self._paused_at is None:
                self._paused_at = start
            super().follow(plan, start)
            self._resends_setup = plan.paused

    def _earliest(self) -> float:
        if not self._has_begun:
            return 0.0
        earliest = max(0.0, perf_counter() - self._origin + self._advance_seconds)
        if self._paused_at is not None and self._translator.sends_clock:
            # A pause lasts a whole number of pulses, so that the clock that we send stays even.
            pulses = self._plan.clock(earliest, earliest + _TWO_PULSES_SECONDS, PULSES_PER_BEAT)
            period = pulses[1].time - pulses[0].time if len(pulses) > 1 else 0
            if period:
                return self._paused_at + ceil((earliest - self._paused_at) / period) * period
        return earliest

    def _begin(self, setup_seconds: float) -> None:
        self._origin = perf_counter() + self._wait_seconds + self._advance_seconds + setup_seconds

    def _steps(self, start: float, end: float, plan_is_new: bool = False) -> list[Step]:
        steps = super()._steps(start, end, plan_is_new)
        if plan_is_new and self._resends_setup and not self._plan.paused:
            return in_order([*steps, *(Resend(start, channel) for channel in CHANNELS)])
        return steps

    def _request(self, start: float, steps: list[Step]) -> Replace:
        return Replace(self._origin + self._latency_seconds, start, steps)


class FollowingOutput(_MidiOutput, LedOutput):
    """An output on the MIDI clock of another device, the leader.

    The sender counts the pulses, and applies the latency. On this clock a beat is half a second.
    """

    _lookahead_seconds = 4.0  # eight beats, which pass quickly at a fast tempo
    leader = Leader()
    _jump_number = 0  # of the leader's last jump that the plan takes into account

    def join(self) -> None:
        """Have the sender start on the leader's next beat."""
        self._link.tell(Join())

    def located(self, jump: Jump) -> None:
        """Record that the plans from now on take this jump into account."""
        self._jump_number = jump.number

    def stand_by(self, plan: Plan, start: float) -> None:
        """Give the sender the batch to play if the leader sends Start."""
        end = start + _BATCH_SECONDS
        steps = [*self._translator.steps(plan, start, end), KeepOnly(end, all_notes_off=True)]
        self._link.tell(StandBy([step._replace(seconds=step.seconds - start) for step in steps]))

    def _earliest(self) -> float:
        if self.leader.pulse_time is None:  # the clock stands still
            return self.now()
        return self.now() + self._advance_seconds * self._translator.pace

    def _begin(self, setup_seconds: float) -> None:
        self._link.mailbox.on_leader_report = self._take_report

    def _take_report(self, leader: Leader) -> None:
        self.leader = leader
        self._translator.pace = leader.pace
        self.wake()

    def _request(self, start: float, steps: list[Step]) -> Replace:
        return Replace(origin=0.0, start_seconds=start, steps=steps, jump=self._jump_number)
