"""One Sound that loops forever, and is rewritten ahead of the mixer.

A Sound that never ends never needs the interpreter. Nearly all of it is silence, so a game that
stalls for longer than we have rendered hears nothing, rather than the same stretch again.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .library import pygame
from .mixer import Mixer

_SECONDS = 60
_MOST_BYTES = 16 << 20
_LEAST_SECONDS = 8


class Ring:
    """Frames are counted on through every round."""

    def __init__(self, mixer: Mixer) -> None:
        frame_bytes = len(mixer.silence)
        affordable = min(_SECONDS * mixer.rate, _MOST_BYTES // frame_bytes)
        self._length = max(affordable, _LEAST_SECONDS * mixer.rate)
        self.sound = pygame.mixer.Sound(buffer=bytes(self._length * frame_bytes))
        self._frames = np.frombuffer(self.sound, mixer.dtype).reshape(-1, mixer.channels)  # type: ignore[call-overload]
        self._zero = np.frombuffer(mixer.silence, mixer.dtype)[0]
        if self._zero:  # an unsigned format
            self._frames[:] = self._zero

    def read(self, first: int, last: int) -> NDArray[Any]:
        return np.concatenate([*self._pieces(first, last)])

    def write(self, first: int, pcm: NDArray[Any]) -> None:
        for piece in self._pieces(first, first + len(pcm)):
            piece[:], pcm = pcm[: len(piece)], pcm[len(piece) :]

    def erase(self, first: int, last: int) -> None:
        for piece in self._pieces(first, last):
            piece[:] = self._zero

    def blend(
        self, old: NDArray[Any] | None, new: NDArray[Any] | None, frames: int
    ) -> NDArray[Any]:
        """From one to the other, with no corner. None is silence."""
        before, after = (self._zero if pcm is None else pcm[:frames] for pcm in (old, new))
        fall = 0.5 + 0.5 * np.cos(np.arange(frames) * np.pi / frames)
        mixed: NDArray[Any] = after + np.subtract(before, after, dtype=float) * fall[:, None]
        return mixed if self._frames.dtype.kind == "f" else mixed.round()

    def _pieces(self, first: int, last: int) -> Iterator[NDArray[Any]]:
        start, count = first % self._length, min(max(last - first, 0), self._length)
        yield self._frames[start : start + count]
        yield self._frames[: max(0, start + count - self._length)]
