"""The music that has been rendered ahead, kept so that a change of volume needs no synthesis."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


class RenderBuffer:
    """Samples at full volume, for the frames from `first` up to `end`."""

    def __init__(self, blend_frames: int) -> None:
        self.first = 0
        self._samples: Samples = np.zeros(0, np.float32)
        self._rise = np.sin(np.linspace(0, np.pi / 2, blend_frames, dtype=np.float32)) ** 2

    @property
    def end(self) -> int:
        return self.first + len(self._samples)

    def read_from(self, first: int) -> Samples:
        return self._samples[first - self.first :]

    def begin_at(self, first: int, keep_rest: bool = True) -> None:
        """Forget all before frame `first`, and without `keep_rest` all after it too."""
        keeps = keep_rest and self.first <= first
        self._samples = self.read_from(first) if keeps else self._samples[:0]
        self.first = first

    def record(self, first: int, samples: Samples) -> None:
        """Put `samples` in at frame `first`, with a crossfade wherever they meet what is kept."""
        before, there = self._samples[: first - self.first], self.read_from(first)
        after, frames = there[len(samples) :], len(self._rise)
        if len(before) and len(there) >= frames:
            samples[:frames] = self._crossfade(there[:frames], samples[:frames])
        if len(after):
            samples[-frames:] = self._crossfade(samples[-frames:], there[: len(samples)][-frames:])
        self._samples = np.concatenate([part for part in (before, samples, after) if len(part)])

    def _crossfade(self, old: Samples, new: Samples) -> Samples:
        return np.asarray(old + ((new - old).T * self._rise).T)
