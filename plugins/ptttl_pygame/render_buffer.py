"""Hold the music that has been rendered ahead, so that a change of volume needs no synthesis."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


class RenderBuffer:
    """Float samples at full volume, for the frames from `first_frame` up to `end_frame`."""

    def __init__(self, crossfade_frames: int) -> None:
        self.first_frame = 0
        self._samples: Samples = np.zeros(0, np.float32)
        self._fade_in = np.sin(np.linspace(0, np.pi / 2, crossfade_frames, dtype=np.float32)) ** 2

    @property
    def end_frame(self) -> int:
        """The frame after the last one in the buffer."""
        return self.first_frame + len(self._samples)

    def read_from(self, first_frame: int) -> Samples:
        """Return a view of the samples from `first_frame` on. It must not precede the buffer."""
        return self._samples[first_frame - self.first_frame :]

    def clear(self, first_frame: int) -> None:
        """Empty the buffer, and make it begin at `first_frame`."""
        self._samples = self._samples[:0]
        self.first_frame = first_frame

    def begin_at(self, first_frame: int) -> None:
        """Drop the samples before `first_frame`. If it lies before the buffer, drop all of them."""
        if first_frame < self.first_frame:
            self.clear(first_frame)
        else:
            self._samples = self.read_from(first_frame)
            self.first_frame = first_frame

    def write(self, first_frame: int, samples: Samples) -> None:
        """Put `samples` in at `first_frame`, with a crossfade where they join older ones.

        `first_frame` must lie in the buffer or at its end, and `samples` must be at least one
        crossfade long. The crossfades are made in `samples` itself.
        """
        fade_frames = len(self._fade_in)
        before = self._samples[: first_frame - self.first_frame]
        old = self.read_from(first_frame)
        replaced = old[: len(samples)]
        after = old[len(samples) :]
        if len(before) and len(old) >= fade_frames:
            samples[:fade_frames] = self._crossfade(old[:fade_frames], samples[:fade_frames])
        if len(after):
            ending = slice(-fade_frames, None)
            samples[ending] = self._crossfade(samples[ending], replaced[ending])
        self._samples = np.concatenate([piece for piece in (before, samples, after) if len(piece)])

    def _crossfade(self, old: Samples, new: Samples) -> Samples:
        # `Ring.crossfade` is the counterpart for the mixer's format. This one stays in float32,
        # and is transposed so that it works on both flat mono samples and stereo rows.
        return np.asarray(old + ((new - old).T * self._fade_in).T)
