"""Time that comes from another device's clock pulses.

Its seconds are counted pulses: a beat is always half a second, however long it really takes. So a
plan holds at any tempo, nothing drifts, and no note is skipped or doubled when the tempo changes.
"""

from __future__ import annotations

from collections import deque
from math import floor, inf
from typing import NamedTuple

CLOCK_BPM = 120
PULSES_PER_BEAT = 24

_PULSE_SECONDS = 60 / CLOCK_BPM / PULSES_PER_BEAT
_SILENCE_SECONDS = 0.5  # without a pulse, after which the leader counts as silent
_SMOOTHING_PULSES = 12
_FASTEST_BPM = 1000  # pulses that come faster were held up on their way, and tell no tempo


class Jump(NamedTuple):
    """The leader went to `beats`, when our clock stood at `clock`. Each has a new `number`."""

    number: int
    clock: float
    beats: float


class Leader(NamedTuple):
    """How things stand with the device that we follow.

    `status` is "waiting" for Start, "unstarted" if pulses come all the same, "running", "stopped",
    or "silent" if the pulses have ended with no Stop.
    """

    status: str = "waiting"
    bpm: float | None = None
    jump: Jump | None = None  # the last
    next_pulse_clock: float = 0.0
    pulse_time: float | None = None  # of the last one on perf_counter, while the clock moves

    @property
    def pace(self) -> float:
        """The clock's seconds in a real one."""
        return (self.bpm or CLOCK_BPM) / CLOCK_BPM

    def clock_at(self, time: float) -> float:
        """It never passes the pulse that has yet to come."""
        if self.pulse_time is None:
            return self.next_pulse_clock
        gone = (time - self.pulse_time) * self.pace
        return self.next_pulse_clock - max(0.0, min(_PULSE_SECONDS, _PULSE_SECONDS - gone))


class LeaderClock:
    """Is told what the leader sends, and tells when a moment of the plan is due.

    With `early_seconds` everything is due that much before its pulse, as far as that is foreseen.
    """

    def __init__(self, early_seconds: float = 0.0) -> None:
        self._early_seconds = early_seconds
        self._times: deque[float] = deque(maxlen=_SMOOTHING_PULSES + 1)  # of unbroken pulses
        self._period: float | None = None
        self._phase = 0  # the next pulse's number in its beat
        self._leader_runs = False
        self._status = "waiting"
        self._joining = False
        self._counted = 0
        self._moving = False  # a pulse has been counted, and the next is expected
        self._jump: Jump | None = None

    @property
    def report(self) -> Leader:
        status = "unstarted" if self._status == "waiting" and self._times else self._status
        bpm = 60 / PULSES_PER_BEAT / self._period if self._period else None
        pulse_time = self._times[-1] if self._moving else None
        return Leader(status, bpm, self._jump, self._counted * _PULSE_SECONDS, pulse_time)

    @property
    def silence_time(self) -> float:
        """When to call `fall_silent`, unless a pulse comes first."""
        return self._times[-1] + _SILENCE_SECONDS if self._times else inf

    def begin(self) -> None:
        """A new playback: time is 0 again. If the leader is under way, we join it."""
        self._counted, self._moving, self._jump = 0, False, None
        self._status, self._joining = "waiting", self._leader_runs

    def pulse(self, time: float) -> None:
        self._times.append(time)
        if time > self._times[0]:
            period = (time - self._times[0]) / (len(self._times) - 1)
            self._period = max(period, 60 / _FASTEST_BPM / PULSES_PER_BEAT)
        if self._joining and self._phase == 0:
            self.start()
        if self._status != "stopped":
            self._phase = (self._phase + 1) % PULSES_PER_BEAT
        if self._status in ("running", "silent"):
            self._status, self._counted, self._moving = "running", self._counted + 1, True

    def start(self) -> None:
        """The next pulse is beat 0."""
        self.locate(0)
        self.resume()

    def resume(self) -> None:
        self._status, self._leader_runs, self._joining = "running", True, False

    def stop(self) -> None:
        self._leader_runs = self._joining = self._moving = False
        if self._status != "waiting":
            self._status = "stopped"

    def locate(self, beats: float) -> None:
        """The next pulse is at `beats`."""
        number = self._jump.number + 1 if self._jump else 1
        self._jump = Jump(number, self._counted * _PULSE_SECONDS, beats)
        self._phase, self._moving = round(beats * PULSES_PER_BEAT) % PULSES_PER_BEAT, False

    def join(self) -> None:
        self._joining = self._status == "waiting"

    def fall_silent(self) -> None:
        self._times.clear()
        if self._moving:
            self._status, self._moving = "silent", False

    def due(self, clock: float) -> float:
        """The real time of a moment of the plan, or infinity until its pulse has come."""
        if not self._moving:
            return inf
        period, last = self._period or _PULSE_SECONDS, self._times[-1]
        pulses_on = clock / _PULSE_SECONDS - (self._counted - 1)
        time = last + max(pulses_on, 0) * period - self._early_seconds
        foreseen = self._early_seconds > 0 and time < last + period
        return time if floor(pulses_on + 1e-4) <= 0 or foreseen else inf
