"""The game's mixer: its format, whether it is still there, and channels of our own in it."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptttl_play import DeviceError


@contextmanager
def _hint(name: str) -> Iterator[None]:
    """Switch on one of pygame's or SDL's environment variables for a moment."""
    added = name not in os.environ
    os.environ.setdefault(name, "1")
    try:
        yield
    finally:
        if added:
            os.environ.pop(name, None)


with _hint("PYGAME_HIDE_SUPPORT_PROMPT"):
    import pygame

__all__ = ["Mixer", "NoAudioError", "open_mixer", "pygame"]

_TYPES = {8: "u1", -8: "i1", 16: "u2", -16: "i2"}
_OUT_OF_REACH = 256  # channels past the game's last

_lock = threading.RLock()
_latest: Mixer | None = None


class NoAudioError(DeviceError, pygame.error):
    """Also a pygame.error, as that is what a game already catches."""


class Mixer:
    """pygame.mixer from one `init` to the next `quit`."""

    def __init__(self) -> None:
        self.rate, size, self.channels = self._format = pygame.mixer.get_init()
        filler = pygame.mixer.Sound(buffer=bytes(3360))  # whole frames in any format
        # Float and 32-bit whole numbers are both reported as -32.
        self.dtype = np.dtype(_TYPES.get(size) or np.asarray(filler).dtype)
        self.frame_bytes = self.dtype.itemsize * self.channels
        self.silence = self.pcm(np.zeros(1, np.float32)).tobytes()
        self._count = pygame.mixer.get_num_channels()
        self._added: dict[int, bool] = {}  # our channels, and whether each is in use
        # While mixer.quit runs, get_init still says yes and touching a channel crashes. But quit
        # first drops the sounds of all channels there have ever been, so one is left as a witness.
        # We hold it too: freeing it would let other threads run in the middle of that dropping.
        pygame.mixer.set_num_channels(self._count + _OUT_OF_REACH)
        channel = pygame.mixer.Channel(self._count + _OUT_OF_REACH - 1)
        witness = pygame.mixer.Sound(buffer=b"")
        self._holders = partial(sys.getrefcount, witness)
        filler.set_volume(0)
        channel.play(filler, loops=-1)
        channel.queue(witness)  # the channel takes it on as it closes, cannot play it, and keeps it
        pygame.mixer.set_num_channels(self._count)
        del witness
        self._alone = partial(sys.getrefcount, object())()
        self._witnessed = self._holders() > self._alone  # as it is in every version tried

    @property
    def alive(self) -> bool:
        if self._witnessed:
            return self._holders() > self._alone
        return bool(pygame.mixer.get_init() == self._format)

    def pcm(self, samples: NDArray[np.float32]) -> NDArray[Any]:
        """Mono or stereo samples in the mixer's format. Speakers past the first two are silent."""
        samples = samples.reshape(len(samples), samples.shape[1] if samples.ndim > 1 else 1)
        if samples.shape[1] != self.channels:
            front, samples = samples, np.zeros((len(samples), self.channels), np.float32)
            samples[:, :2] = front
        if self.dtype.kind != "f":
            half = 1 << (8 * self.dtype.itemsize - 1)
            samples = samples * np.float32(half - 1)
            np.rint(samples, out=samples)
            if self.dtype.kind == "u":
                samples += half
        return samples.astype(self.dtype, copy=False)

    def claim(self) -> int:
        """A channel above the game's own."""
        with _lock:
            self._notice_resize()
            index = next(filter(self._is_spare, self._added), self._count)
            if index == self._count:
                self._resize(index + 1)
            self._added[index] = True
            pygame.mixer.Channel(index).set_volume(1.0)
            return index

    def release(self, index: int) -> None:
        with _lock:
            self._notice_resize()
            if index in self._added:
                self._added[index] = False
            while self.alive and self._is_spare(self._count - 1):
                del self._added[self._count - 1]
                self._resize(self._count - 1)

    def _is_spare(self, index: int) -> bool:
        return self._added.get(index) is False and not pygame.mixer.Channel(index).get_busy()

    def _resize(self, count: int) -> None:
        self._count = count
        pygame.mixer.set_num_channels(count)

    def _notice_resize(self) -> None:
        """Once the game has set the number of channels, all of them are its own."""
        if (count := pygame.mixer.get_num_channels()) != self._count:
            self._count, self._added = count, {}


def open_mixer() -> Mixer:
    """The mixer that the game set up, or a new one if there is none."""
    global _latest
    with _lock:
        if not (_latest and _latest.alive):
            try:
                if not pygame.mixer.get_init():
                    with _hint("SDL_NO_SIGNAL_HANDLERS"):  # or SIGTERM would no longer end us
                        pygame.mixer.init()
            except (pygame.error, NotImplementedError) as error:
                raise NoAudioError(
                    f"no audio device could be opened ({error}). Connect one, or write a file "
                    "(-o song.wav); a game can go on without sound with allow_silence=True"
                ) from error
            _latest = Mixer()
        return _latest
