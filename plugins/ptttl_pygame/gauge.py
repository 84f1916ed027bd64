"""Finding the size of the mixer's buffer, which pygame does not tell."""

from __future__ import annotations

from math import log2
from statistics import median

from .probe import SHORTEST_FRAMES, Probe

STALL_SECONDS = 0.03  # if our thread is away for longer, the game has stalled
_INTERVALS = 7
_SMALLEST_FRAMES, _LARGEST_FRAMES = 256, 16384


class BufferGauge:
    """The shortest probes, played back to back, end one buffer apart."""

    def __init__(self, probe: Probe, rate: int) -> None:
        self.first_buffer_time: float | None = None
        self.probe, self._rate = probe, rate
        self._intervals: list[float] = []
        self._ended: float | None = None
        self._spoiled = False
        probe.start(0, SHORTEST_FRAMES)

    @property
    def done(self) -> bool:
        return len(self._intervals) >= _INTERVALS

    @property
    def frames(self) -> int | None:
        """The best guess so far. pygame makes it a power of two."""
        if not self._intervals:
            return None
        power = round(log2(max(median(self._intervals) * self._rate, _SMALLEST_FRAMES)))
        return min(1 << power, _LARGEST_FRAMES)

    def look(self, looked: float, now: float) -> None:
        if self.probe.playing:
            return
        prompt = now - looked < STALL_SECONDS  # a stall spoils an interval
        if prompt and self._ended is not None:
            self._intervals.append(now - self._ended)
        elif prompt and not (self._spoiled or self._intervals):
            self.first_buffer_time = now
        self._ended, self._spoiled = (now, self._spoiled) if prompt else (None, True)
        if not self.done:
            self.probe.start(0, SHORTEST_FRAMES)
