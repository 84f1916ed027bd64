"""Turn the MIDI clock messages of another device, the leader, into a clock for an output.

This clock counts pulses: on it a beat is always half a second, however long the beat really takes.
So a plan is valid at any tempo, nothing drifts, and no note is skipped or doubled when the tempo
changes.

Two kinds of time occur. Clock time is those counted seconds, and real time is a reading of
`time.perf_counter`. In the public names, `clock` means clock time and `time` means real time.
"""

from __future__ import annotations

from collections import deque
from math import floor, inf
from typing import NamedTuple

from ..model.arguments import checked_arguments

CLOCK_BPM = 120  # the tempo in clock time, whatever the leader's real tempo is
PULSES_PER_BEAT = 24  # fixed by the MIDI standard

_PULSE_CLOCK_SECONDS = 60 / CLOCK_BPM / PULSES_PER_BEAT
_SILENCE_SECONDS = 0.5  # after this long without a pulse, the leader counts as silent
_SMOOTHING_PULSES = 12  # the tempo is the mean over this many intervals
_FASTEST_BPM = 1000  # caps the measured tempo, as delayed pulses can arrive all at once
_ROUNDING_MARGIN_PULSES = 1e-4  # a moment this close before a pulse belongs to that pulse


class Jump(NamedTuple):
    """A move of the leader to another place in the music, by Start or Song Position.

    Attributes:
        number: Counts the jumps of one playback, from 1.
        clock: The clock time at which the jump takes effect, in seconds (see `LeaderClock`).
        beats: Where the leader went, in beats from its start. This is 0 for a Start.
    """

    number: int
    clock: float
    beats: float


class Leader(NamedTuple):
    """A snapshot of the device whose MIDI clock is being followed.

    `Player.leader` and `LeaderClock.report` give one. Most callers need only `status` and `bpm`.

    Attributes:
        status: "waiting" until the leader sends Start, "unstarted" if it sends pulses but has sent
            no Start, "running", "stopped" after a Stop, or "silent" if its pulses have ended
            without a Stop.
        bpm: The leader's tempo in beats per minute, or None until two pulses have come.
        jump: The latest `Jump` of this playback, or None if there has been none.
        next_pulse_clock: The clock time that the next pulse will mark, in seconds (see
            `LeaderClock`).
        pulse_time: When the latest pulse came, on `time.perf_counter`. It is None while the clock
            stands still.
    """

    status: str = "waiting"
    bpm: float | None = None
    jump: Jump | None = None
    next_pulse_clock: float = 0.0
    pulse_time: float | None = None

    @property
    def pace(self) -> float:
        """The seconds of clock time that pass in a real second: 1 at 120 bpm, and 2 at 240."""
        return (self.bpm or CLOCK_BPM) / CLOCK_BPM


def clock_at(leader: Leader, time: float) -> float:
    """Convert real time to clock time.

    The clock runs on from the latest pulse at the leader's tempo, but never passes the pulse that
    has yet to come.
    """
    if leader.pulse_time is None:
        return leader.next_pulse_clock
    since_pulse = (time - leader.pulse_time) * leader.pace
    until_next_pulse = max(0.0, min(_PULSE_CLOCK_SECONDS, _PULSE_CLOCK_SECONDS - since_pulse))
    return leader.next_pulse_clock - until_next_pulse


class LeaderClock:
    """A clock that counts the MIDI clock pulses of another device, the leader.

    Its seconds, called clock time, are not real ones. Each pulse adds 1/48 of a second, so a beat
    of 24 pulses is always half a second. The plans of a `LedOutput` are in this time.

    Call `pulse`, `start`, `resume`, `stop` and `locate` as the leader's messages arrive. Then `due`
    tells when a moment of the plan comes in real time, and `report` is what a `LedOutput` keeps as
    its `leader`. The class opens no port, and is not thread-safe.

    Args:
        early_seconds: How many real seconds early everything is due, from 0, to make up for a slow
            device. Early times are predicted from the tempo so far, as their pulses have not come.
    """

    @checked_arguments
    def __init__(self, early_seconds: float = 0.0) -> None:
        self._early_seconds = early_seconds
        # The real times of the latest pulses, since the last silence.
        self._pulse_times: deque[float] = deque(maxlen=_SMOOTHING_PULSES + 1)
        self._pulse_period: float | None = None  # in real seconds
        self._pulse_in_beat = 0  # the next pulse's number in its beat
        self._pulses_counted = 0  # the pulses that have moved the clock in this playback
        self._leader_runs = False  # unlike `_status`, this outlasts a playback
        self._status = "waiting"
        self._starts_on_next_beat = False
        self._clock_is_running = False  # a pulse has been counted, and the next is expected
        self._jump: Jump | None = None

    @property
    def report(self) -> Leader:
        """A snapshot of the leader's status, tempo and progress."""
        is_unstarted = self._status == "waiting" and bool(self._pulse_times)
        return Leader(
            status="unstarted" if is_unstarted else self._status,
            bpm=60 / PULSES_PER_BEAT / self._pulse_period if self._pulse_period else None,
            jump=self._jump,
            next_pulse_clock=self._pulses_counted * _PULSE_CLOCK_SECONDS,
            pulse_time=self._pulse_times[-1] if self._clock_is_running else None,
        )

    @property
    def silence_time(self) -> float:
        """The time on `time.perf_counter` at which to call `fall_silent`, unless a pulse comes.

        It is half a second after the latest pulse, or infinity if no pulses are coming.
        """
        return self._pulse_times[-1] + _SILENCE_SECONDS if self._pulse_times else inf

    def begin(self) -> None:
        """Set the clock back to 0 for a new playback.

        If the leader is already running, the clock starts on its next beat.
        """
        self._pulses_counted = 0
        self._clock_is_running = False
        self._jump = None
        self._status = "waiting"
        self._starts_on_next_beat = self._leader_runs

    @checked_arguments
    def pulse(self, time: float) -> None:
        """Handle a Timing Clock message: measure the tempo, and move the clock if it has started.

        Args:
            time: When the message arrived, on `time.perf_counter`.
        """
        self._pulse_times.append(time)
        if time > self._pulse_times[0]:
            period = (time - self._pulse_times[0]) / (len(self._pulse_times) - 1)
            self._pulse_period = max(period, 60 / _FASTEST_BPM / PULSES_PER_BEAT)
        if self._starts_on_next_beat and self._pulse_in_beat == 0:
            self.start()
        if self._status != "stopped":
            self._pulse_in_beat = (self._pulse_in_beat + 1) % PULSES_PER_BEAT
        if self._status in ("running", "silent"):
            self._status = "running"
            self._pulses_counted += 1
            self._clock_is_running = True

    def start(self) -> None:
        """Handle a Start message: jump to beat 0, and run from the next pulse."""
        self.locate(0)
        self.resume()

    def resume(self) -> None:
        """Handle a Continue message: run on from the next pulse."""
        self._status = "running"
        self._leader_runs = True
        self._starts_on_next_beat = False

    def stop(self) -> None:
        """Handle a Stop message: halt the clock until `start` or `resume`."""
        self._leader_runs = False
        self._starts_on_next_beat = False
        self._clock_is_running = False
        if self._status != "waiting":
            self._pulse_times.clear()  # many leaders send no pulses now, and that is no slow tempo
            self._status = "stopped"

    @checked_arguments
    def locate(self, beats: float) -> None:
        """Handle a Song Position message, by recording a `Jump`. The clock does not move.

        Args:
            beats: Where the next pulse is, in beats from the leader's start. The message counts
                sixteenth notes, so divide its value by 4.
        """
        number = self._jump.number + 1 if self._jump else 1
        self._jump = Jump(number, self._pulses_counted * _PULSE_CLOCK_SECONDS, beats)
        self._pulse_in_beat = round(beats * PULSES_PER_BEAT) % PULSES_PER_BEAT
        self._clock_is_running = False

    def join(self) -> None:
        """Start on the leader's next beat, though it has sent no Start.

        This does nothing once the clock has started.
        """
        self._starts_on_next_beat = self._status == "waiting"

    def fall_silent(self) -> None:
        """Halt the clock until the next pulse, because the pulses have ended without a Stop.

        Call this at `silence_time`. The gap is then left out of the tempo.
        """
        self._pulse_times.clear()
        if self._clock_is_running:
            self._status = "silent"
            self._clock_is_running = False

    @checked_arguments
    def due(self, clock: float) -> float:
        """Return the real time at which a moment of the plan is due, if that is known yet.

        Args:
            clock: The moment, in seconds of clock time.

        Returns:
            A time on `time.perf_counter`, which may be past. It is infinity while the clock stands
            still, or if the moment must wait for another pulse. Ask again after each pulse.
        """
        if not self._clock_is_running:
            return inf
        period = self._pulse_period or _PULSE_CLOCK_SECONDS
        last_pulse_time = self._pulse_times[-1]
        # Counted from the latest pulse. The first pulse marks clock time 0, hence the 1.
        pulses_ahead = clock / _PULSE_CLOCK_SECONDS - (self._pulses_counted - 1)
        due_time = last_pulse_time + max(pulses_ahead, 0) * period - self._early_seconds
        its_pulse_has_come = floor(pulses_ahead + _ROUNDING_MARGIN_PULSES) <= 0
        cannot_wait_for_pulse = self._early_seconds > 0 and due_time < last_pulse_time + period
        return due_time if its_pulse_has_come or cannot_wait_for_pulse else inf
