"""Send steps to MIDI ports at their times, and turn all notes off however playback ends."""

from __future__ import annotations

import logging
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import takewhile
from math import inf
from time import perf_counter, sleep

from ptttl_play import DeviceError

from .. import protocol as midi
from ..protocol import Message
from ..translating.steps import Bend, CatchUp, FadeLevels, PortStep, SweepController, rounded_time
from ..translating.synth_state import SynthState
from .inbox import Inbox
from .requests import (
    Answer,
    Begin,
    Done,
    Finish,
    Lateness,
    LateStep,
    Panic,
    Quit,
    Replace,
    Request,
)
from .timing import Accuracy, Waiter

_log = logging.getLogger(__name__)

_LATE_SECONDS = 0.005  # a step that is later than this is reported for the log
_STALE_SECONDS = 0.02  # a step of a bend, a sweep or a fade that is later than this is left out
_RELEASE_SECONDS = 0.3  # for quiet notes to die away before their channel is turned up again

# Checking that the port is still there takes time, so it is done in a gap between steps.
_CHECK_INTERVAL_SECONDS = 0.25
_CHECK_INTERVAL_WHEN_BUSY_SECONDS = 1.0  # if there has been no such gap
_GAP_FOR_A_CHECK_SECONDS = 0.002

# There are hundreds of these steps a second, and each is soon outdated by the next.
_GLIDE_STEPS = (Bend, SweepController, FadeLevels)

SendMessage = Callable[[Message], None]


class Sender:
    """Plays the steps that it is given, timed by the computer's own clock.

    It alone knows which notes are on, so no fault in the player can leave one stuck.

    Args:
        ports: For each output, the function that sends it a message.
        inbox: Where the player's requests arrive.
        reply: Takes each answer to the player.
        check_ports: Raises a DeviceError if a port has gone. It is called regularly.
    """

    def __init__(
        self,
        ports: list[SendMessage],
        inbox: Inbox[Request],
        reply: Callable[[Answer], None],
        check_ports: Callable[[], None],
    ) -> None:
        self._ports = ports
        self._inbox = inbox
        self._reply = reply
        self._check_ports = check_ports
        self._waiter = Waiter(inbox)
        self._synths = [SynthState() for _ in ports]
        self._steps: deque[PortStep] = deque()
        self._origin = 0.0  # the real time at which the steps' clock was at 0
        self._clock_ready_times = [-inf for _ in ports]
        self._last_check_time = perf_counter()
        self._reports_lateness = _log.isEnabledFor(logging.INFO)
        self._late_steps: list[LateStep] = []

    def serve(self) -> None:
        """Play and obey requests until one is Quit. However this ends, the notes are turned off."""
        try:
            while not isinstance(request := self._play_until_request(), Quit):
                self._handle(request)
        finally:
            with suppress(Exception):  # a failed port may be why we are here
                self._finish()

    def _handle(self, request: Request) -> None:
        match request:
            case Begin():
                self._synths = [SynthState(leftovers) for leftovers in request.leftovers]
            case Replace():
                self._replace_steps(request)
            case Finish():
                self._reply(self._finish())
            case Panic():
                for port in range(len(self._ports)):
                    self._send_paced(port, midi.panic())
                    self._check_ports()
                self._reply(Done(leftovers=[]))

    def _replace_steps(self, request: Replace) -> None:
        start = rounded_time(request.start_seconds)
        while self._steps and rounded_time(self._steps[-1].seconds) >= start:
            self._steps.pop()
        self._origin = request.origin
        early = list(takewhile(lambda step: rounded_time(step.seconds) < start, request.steps))
        for step in early:
            insort(self._steps, step, key=lambda each: each.seconds)
        self._steps += request.steps[len(early) :]

    def _due_time(self, step: PortStep) -> float:
        """Return the real time at which to send a step."""
        return self._origin + step.seconds

    def _between_steps(self) -> float:
        """Do a subclass's other work, and return the real time by which to be called again."""
        return inf

    def _play_until_request(self) -> Request:
        while True:
            due_time = self._due_time(self._steps[0]) if self._steps else inf
            late_seconds = perf_counter() - due_time
            # When we are far behind, a waiting request goes first: it may replace the backlog.
            request_goes_first = late_seconds >= _STALE_SECONDS and not self._inbox.empty()
            if late_seconds >= 0 and not request_goes_first:
                self._send_step(self._steps.popleft(), due_time)
                self._check_every(_CHECK_INTERVAL_WHEN_BUSY_SECONDS)
                continue
            request = self._wait(due_time)
            if request is not None:
                return request

    def _wait(self, step_due_time: float) -> Request | None:
        """Wait for the next step or port check and return None, or return an earlier request."""
        deadline = min(step_due_time, self._between_steps())
        if deadline - perf_counter() > _GAP_FOR_A_CHECK_SECONDS:
            self._check_every(_CHECK_INTERVAL_SECONDS)
        if deadline - perf_counter() > _CHECK_INTERVAL_SECONDS:
            return self._waiter.wait(perf_counter() + _CHECK_INTERVAL_SECONDS / 2, Accuracy.ANY)
        is_rough = deadline == step_due_time and isinstance(self._steps[0].step, _GLIDE_STEPS)
        return self._waiter.wait(deadline, Accuracy.ROUGH if is_rough else Accuracy.EXACT)

    def _send_step(self, port_step: PortStep, due_time: float) -> None:
        port, step = port_step
        late_seconds = perf_counter() - due_time
        is_dropped = isinstance(step, _GLIDE_STEPS) and late_seconds >= _STALE_SECONDS
        messages = []
        if not is_dropped:
            # One at a time, so that if the port fails, the unsent note-offs are still owed.
            for message in self._synths[port].messages_for(step, due_time):
                if message[0] >= midi.SONG_POSITION:
                    self._send_clock_message(port, message)
                else:
                    self._ports[port](message)
                # Other SysEx keeps the timing that its file gave it.
                is_slow = message[0] == midi.SYSEX and (
                    isinstance(step, CatchUp) or midi.reset_standard(message)
                )
                if is_slow:
                    self._sleep_until(perf_counter() + midi.seconds_to_take(message))
                messages.append(message)
        is_worth_reporting = late_seconds > _LATE_SECONDS and (messages or is_dropped)
        if self._reports_lateness and is_worth_reporting:
            # Only noted for now: logging here would make the next step later still.
            self._late_steps.append(LateStep(step.seconds, late_seconds, messages))

    def _send_clock_message(self, port: int, message: Message) -> None:
        """Send a message of our clock, once the port's devices have had time for the one before.

        This waits only if a Start could not be sent early, as when we follow a clock ourselves.
        """
        if (seconds_early := self._clock_ready_times[port] - perf_counter()) > 0:
            sleep(seconds_early)
        self._ports[port](message)
        if message[0] in (midi.SONG_POSITION, midi.START, midi.CONTINUE):
            cable_seconds = len(message) / midi.CABLE_BYTES_PER_SECOND
            ready_time = perf_counter() + cable_seconds + midi.TRANSPORT_GAP_SECONDS
            self._clock_ready_times[port] = ready_time

    def _finish(self) -> Done:
        """End the notes, and reset the bends, volumes and pans that we changed.

        If a port fails, the others are still left silent before its error is raised.
        """
        working = dict(enumerate(self._synths))
        synths, self._synths = self._synths, [SynthState() for _ in self._ports]
        self._steps.clear()
        errors = []

        def on_each_port(send: Callable[[int, SynthState], None]) -> None:
            for port, synth in list(working.items()):
                try:
                    send(port, synth)
                except DeviceError as error:
                    errors.append(error)
                    del working[port]

        on_each_port(lambda port, synth: self._send(port, synth.silence()))
        on_each_port(lambda port, synth: self._send_paced(port, synth.release_channels()))
        if any(synth.is_turned_down for synth in working.values()):
            sleep(_RELEASE_SECONDS)
        on_each_port(lambda port, synth: self._send_paced(port, synth.reset_controllers()))
        if errors:
            raise errors[0]
        self._report_late_steps()
        return Done([synth.leftovers for synth in synths])

    def _send(self, port: int, messages: Iterable[Message]) -> None:
        for message in messages:
            self._ports[port](message)

    def _send_paced(self, port: int, messages: Iterable[Message]) -> None:
        """Send messages slowly enough for a cable to carry them."""
        due_time = perf_counter()
        for message in messages:
            self._ports[port](message)
            due_time += midi.seconds_to_take(message)  # so that sleeps that overrun do not add up
            self._sleep_until(due_time)

    def _sleep_until(self, real_time: float) -> None:
        """Sleep, and keep checking the ports if that takes long, as after a large SysEx."""
        while (seconds := real_time - perf_counter()) > _CHECK_INTERVAL_SECONDS:
            sleep(_CHECK_INTERVAL_SECONDS)
            self._check_ports()
        if seconds > 0:
            sleep(seconds)

    def _check_every(self, interval_seconds: float) -> None:
        """Check the ports and report late steps, unless that was done within the interval."""
        if perf_counter() - self._last_check_time > interval_seconds:
            self._last_check_time = perf_counter()
            self._report_late_steps()
            self._check_ports()

    def _report_late_steps(self) -> None:
        if self._late_steps:
            self._reply(Lateness(self._late_steps))
            self._late_steps = []
