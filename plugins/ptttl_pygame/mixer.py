"""The game's mixer: its format, whether it is still there, and channels of our own in it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import quitting
from .errors import NoAudioError
from .library import hint, pygame

_TYPES = {8: "u1", -8: "i1", 16: "u2", -16: "i2"}

_latest: Mixer | None = None


class Mixer:
    """pygame.mixer from one `init` to the next `quit`. Use its channels under `quitting.lock`."""

    def __init__(self) -> None:
        self.rate, size, self.channels = self._format = pygame.mixer.get_init()
        filler = pygame.mixer.Sound(buffer=bytes(3360))  # whole frames in any format
        # Float and 32-bit whole numbers are both reported as -32.
        self.dtype = np.dtype(_TYPES.get(size) or np.asarray(filler).dtype)
        self.silence = self.pcm(np.zeros(1, np.float32)).tobytes()  # one frame
        self.buffer_frames: int | None = None  # once a stream has measured it
        self._quits = quitting.count
        self._count = pygame.mixer.get_num_channels()
        self._added: dict[int, bool] = {}  # our channels, and whether each is in use

    @property
    def alive(self) -> bool:
        return quitting.count == self._quits and pygame.mixer.get_init() == self._format

    def pcm(self, samples: NDArray[np.float32], gain: float = 1.0) -> NDArray[Any]:
        """Mono or stereo samples in the mixer's format. Speakers past the first two are silent."""
        samples = samples.reshape(len(samples), samples.shape[1] if samples.ndim > 1 else 1)
        if samples.shape[1] != self.channels:
            front, samples = samples, np.zeros((len(samples), self.channels), np.float32)
            samples[:, :2] = front
        if self.dtype.kind == "f":
            return samples * np.float32(gain)
        half = 1 << (8 * self.dtype.itemsize - 1)
        samples = samples * np.float32(gain * (half - 1))
        np.rint(samples, out=samples)
        if self.dtype.kind == "u":
            samples += half
        return samples.astype(self.dtype)

    def claim(self) -> int:
        """The index of a channel above the game's own."""
        self._notice_resize()
        index = next(filter(self._is_spare, self._added), self._count)
        if index == self._count:
            self._resize(index + 1)
        self._added[index] = True
        return index

    def release(self, index: int) -> None:
        self._notice_resize()
        if index in self._added:
            self._added[index] = False
        while self._is_spare(self._count - 1):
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
    with quitting.lock:
        if not (_latest and _latest.alive):
            try:
                if not pygame.mixer.get_init():
                    with hint("SDL_NO_SIGNAL_HANDLERS"):  # or SIGTERM would no longer end us
                        pygame.mixer.init()
            except (pygame.error, NotImplementedError) as error:
                raise NoAudioError(
                    f"no audio device could be opened ({error}). Connect one, or write a file "
                    "(-o song.wav); a game can go on without sound with allow_silence=True"
                ) from error
            _latest = Mixer()
        return _latest
