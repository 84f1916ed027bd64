"""How far the mixer has come since a stream began, in frames.

Between the ends of probes it is reckoned from the time. Two short probes overlap, so that one is
always there to wait through `mixer.pause`. Each starts where the last one was seen to end, which
can be a buffer out when we look late. A long probe puts such slips right before they add up.

Starting a probe lets other threads run, and the game may stall just then. So a look collects
the ends before it starts any probe, and reads the time anew for each start.
"""

from __future__ import annotations

from math import inf
from time import perf_counter
from typing import NamedTuple

from .gauge import BufferGauge
from .mixer import Mixer
from .probe import Probe

_STEP_FRAMES = 1 << 13  # from the end of one short probe to the end of the other
_LONG_FRAMES = 1 << 19
_FIRST_LONG_FRAMES = 1 << 17
_ASSUMED_BUFFER_FRAMES = 2048  # for the two buffers that it takes to know better
_DEVICE_BUFFERS = 2 / 3  # from the mixing of a buffer to its sound, as measured on PulseAudio
_JITTER_SECONDS = 0.012  # how early a buffer may be mixed, besides a quarter of its length
_SLIP_SECONDS = 0.01  # a smaller difference between two probes is only jitter
_POLL_SECONDS = 0.003  # well under the shortest buffer, or probes are restarted a buffer out
_GAUGE_POLL_SECONDS = 0.0015
_PAUSED_POLL_SECONDS = 0.01


class _Mark(NamedTuple):
    """At `time` on perf_counter, the mixer had just taken all up to `frame`."""

    time: float
    frame: float


class MixerClock:
    """It starts at 0 with the mixer's next buffer. `look` must be called before it is read."""

    def __init__(self, mixer: Mixer) -> None:
        self._mixer = mixer
        self._long, *self._short = Probe(mixer), Probe(mixer), Probe(mixer)
        self._timed_frames, self._timed_seconds = 2.0 * mixer.rate, 2.0  # a device's pace is learnt
        self._mark: _Mark | None = None
        self._restart_due = False
        self._watch_frames = _STEP_FRAMES / 8  # how long before a probe's end we begin to look
        self._long.start(0, _FIRST_LONG_FRAMES)
        self._short[0].start(0, 2 * _STEP_FRAMES)
        self._gauge = BufferGauge(self._short.pop(), mixer.rate)
        self._began = self._looked = perf_counter()

    @property
    def buffer_frames(self) -> int:
        return self._mixer.buffer_frames or self._gauge.frames or _ASSUMED_BUFFER_FRAMES

    @property
    def mixed(self) -> float:
        """It runs on evenly between two buffers, and stands still at a probe that is overdue."""
        return min(self._reckoned(self._looked), self._next_end)

    @property
    def heard(self) -> float:
        if not self._buffer_is_known:
            return 0.0
        return self.mixed - (1 + _DEVICE_BUFFERS) * self.buffer_frames

    @property
    def held_up(self) -> bool:
        """Whether the mixer has stopped taking our sound, as in `mixer.pause`."""
        return (
            self._reckoned(self._looked) > self._next_end + self._margin_frames + _STEP_FRAMES / 2
        )

    def untouched(self, caution: float = 1.0) -> int:
        """The first frame that the mixer will not have taken in a moment."""
        size = self.buffer_frames
        unsure = not self._buffer_is_known
        return (int(self.mixed + caution * self._margin_frames) // size + unsure) * size

    @property
    def seconds_to_next_look(self) -> float:
        """Often only around a probe's end, whose time is wanted."""
        if self.held_up:
            return _PAUSED_POLL_SECONDS
        if not self._gauge.done:
            return _GAUGE_POLL_SECONDS
        if self._restart_due:
            return _POLL_SECONDS
        frames = self._next_end - self._reckoned(self._looked) - self._watch_frames
        return max(frames / self._frames_per_second, _POLL_SECONDS)

    def look(self) -> None:
        now = perf_counter()
        ended = self._collect()
        # One that was started during a pause has run on alone, past another that waits.
        trusted = sorted(end for end in ended.values() if end < self._next_end + _STEP_FRAMES / 2)
        for end in trusted:
            self._reach(end, now, is_long=end == ended.get(self._long))
        if not self._gauge.done:
            self._gauge.look(self._looked, now)
            if self._gauge.done:
                self._mixer.buffer_frames = self._gauge.frames
                self._gauge.probe.end_frame = None
                self._short.append(self._gauge.probe)
        if trusted or self._restart_due or self._next_end == inf:
            self._restart_due = not self._restart_probes()
        self._looked = now

    def unpause(self) -> None:
        for probe in self._all_probes:
            probe.unpause()

    def close(self) -> None:
        for probe in self._all_probes:
            probe.close()

    @property
    def _buffer_is_known(self) -> bool:
        return bool(self._mixer.buffer_frames or self._gauge.frames)

    @property
    def _all_probes(self) -> set[Probe]:
        return {self._long, *self._short, self._gauge.probe}

    @property
    def _next_end(self) -> float:
        return min((probe.end_frame or inf) for probe in (self._long, *self._short))

    @property
    def _margin_frames(self) -> float:
        return _JITTER_SECONDS * self._mixer.rate + self.buffer_frames / 4

    @property
    def _frames_per_second(self) -> float:
        return self._timed_frames / self._timed_seconds

    @property
    def _last_mark(self) -> _Mark:
        if self._mark:
            return self._mark
        if self._gauge.first_buffer_time:
            return _Mark(self._gauge.first_buffer_time, self.buffer_frames)
        return _Mark(self._began, self.buffer_frames / 2)

    def _reckoned(self, time: float) -> float:
        mark = self._last_mark
        return mark.frame + (time - mark.time) * self._frames_per_second

    def _collect(self) -> dict[Probe, int]:
        """The probes that have run out, with their ends. One that the game took tells nothing."""
        ended = {}
        for probe in (self._long, *self._short):
            if probe.end_frame and not probe.playing:
                if probe.kept:
                    ended[probe] = probe.end_frame
                probe.end_frame = None
        return ended

    def _reach(self, frame: int, now: float, is_long: bool) -> None:
        """The mixer has taken `frame` at some time since the last look."""
        last, size = self._last_mark, self.buffer_frames
        expected = last.time + (frame - last.frame) / self._frames_per_second
        time = min(max(expected, self._looked), now)
        slip = frame - self._reckoned(time)
        # A probe that ends before we look tells too little, so we watch a fast mixer for longer.
        self._watch_frames = max(self._margin_frames / 2, 3 * slip, 0.8 * self._watch_frames)
        if is_long:
            # If it is much later than reckoned, there was a pause, and all have waited alike.
            if abs(slip) > _SLIP_SECONDS * self._mixer.rate and slip > -_STEP_FRAMES / 2:
                for probe in self._short:
                    probe.end_frame = (
                        probe.end_frame and probe.end_frame + round(slip / size) * size
                    )
        elif self._mark and abs(slip) < _STEP_FRAMES / 5:
            self._timed_frames += frame - last.frame
            self._timed_seconds += time - last.time
        self._mark = _Mark(time, frame)

    def _restart_probes(self) -> bool:
        """False if some must wait for a better moment."""
        step = max(_STEP_FRAMES, self.buffer_frames)
        for probe in (self._long, *self._short):
            if probe.end_frame:
                continue
            if (first := self._next_buffer()) is None:
                return False
            if probe is self._long:
                probe.start(first, _LONG_FRAMES)
            else:
                overlap = any((other.end_frame or 0) > first for other in self._short)
                probe.start(first, 2 * step if overlap or len(self._short) == 1 else step)
        return True

    def _next_buffer(self) -> int | None:
        """Its first frame, if that is sure: just after a probe's end, or well inside a buffer."""
        size = self.buffer_frames
        index, part = divmod(self._reckoned(perf_counter()) / size, 1)
        first = int(index) * size
        sure = part < 0.75 if first == self._last_mark.frame else 0.4 < part < 0.6
        return first if sure else None
