"""The game's mixer: its sample format, whether it is still there, and what its streams share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import quit_guard
from .bursts import BurstGauge
from .channels import ChannelPool
from .errors import NoAudioError
from .pygame_import import hint, pygame

_TYPES = {8: "u1", -8: "i1", 16: "u2", -16: "i2"}

_latest: Mixer | None = None


class Mixer:
    """pygame.mixer from one `init` to the next `quit`. Use its channels under `quit_guard.lock`."""

    def __init__(self) -> None:
        self.rate, size, self.channels = self._format = pygame.mixer.get_init()
        filler = pygame.mixer.Sound(buffer=bytes(3360))  # whole frames in any format
        # Float and 32-bit whole numbers are both reported as -32.
        self.dtype = np.dtype(_TYPES.get(size) or np.asarray(filler).dtype)
        self.silence = self.pcm(np.zeros(1, np.float32)).tobytes()  # one frame
        self.bursts = BurstGauge()
        self.pool = ChannelPool()
        self._quits = quit_guard.count

    @property
    def alive(self) -> bool:
        return quit_guard.count == self._quits and pygame.mixer.get_init() == self._format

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


def open_mixer() -> Mixer:
    """The mixer that the game set up, or a new one if there is none."""
    global _latest
    with quit_guard.lock:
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
