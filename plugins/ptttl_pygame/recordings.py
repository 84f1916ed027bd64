"""Read WAV files and the like, so that a `SoundBank` can play them beside its songs.

pygame decodes the files. Their samples are kept apart from any mixer, so that they can be converted
for a new one, or to another pitch.
"""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ptttl_play import ParseError

from .mixer import Mixer
from .pygame_import import pygame
from .sounds import SilentSound

_SUFFIXES = (".wav", ".ogg", ".flac", ".mp3")


class Recording(NamedTuple):
    """Samples in the format of the mixer that loaded them, and the options to play them with."""

    pcm: bytes = b""
    rate: int = 44100
    dtype: np.dtype[Any] = np.dtype("i2")
    channels: int = 1
    sound_volume: float = 1.0  # the volume that the game had given to its Sound
    volume: float = 1.0
    pan: float = 0.0
    transpose: float = 0.0

    def is_ready_for(self, mixer: Mixer) -> bool:
        """Return whether the mixer can play `pcm` as it is."""
        as_loaded = Recording(self.pcm, mixer.rate, mixer.dtype, mixer.channels, self.sound_volume)
        return self == as_loaded

    def converted(self, mixer: Mixer) -> bytes:
        """Return the samples in a mixer's format. Like a tape, a higher pitch is also faster."""
        samples = np.frombuffer(self.pcm, self.dtype).reshape(-1, self.channels)[:, :2]
        if not len(samples):
            return b""
        if self.dtype.kind != "f":
            half_range = 1 << (8 * self.dtype.itemsize - 1)
            silence = half_range if self.dtype.kind == "u" else 0
            samples = (samples.astype(np.float32) - silence) / half_range
        step = 2 ** (self.transpose / 12) * self.rate / mixer.rate
        times = np.arange(0, len(samples), step)
        left, right = (np.interp(times, np.arange(len(samples)), samples[:, n]) for n in (0, -1))
        if mixer.channels == 1:
            samples = (left + right) / 2
        else:
            samples = np.stack([left * min(1, 1 - self.pan), right * min(1, 1 + self.pan)], axis=1)
        return mixer.to_pcm(samples.astype(np.float32), self.volume).tobytes()


def is_recording(source: object) -> bool:
    """Return whether a source is a Sound, or a path or open file with a name like "hello.ogg"."""
    if isinstance(source, SilentSound) or (pygame.mixer and isinstance(source, pygame.mixer.Sound)):
        return True
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "")
    is_file = isinstance(source, str | os.PathLike) or hasattr(source, "read")
    return is_file and str(name).lower().endswith(_SUFFIXES)


def recordings_in(folder: str | os.PathLike[str]) -> list[Path]:
    """List the recordings in and below a folder, except hidden ones."""
    return [
        path
        for path in sorted(Path(folder).rglob("*"))
        if is_recording(path) and path.is_file()
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]


def read_recording(source: Any, mixer: Mixer | None) -> Recording:
    """Read a source for which `is_recording` holds. With no mixer, the result has no samples.

    Raises:
        OSError: The file cannot be read.
        ParseError: pygame cannot decode it.
    """
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            return read_recording(file, mixer)
    if mixer is None or isinstance(source, SilentSound):
        return Recording()
    sound = source
    if hasattr(source, "read"):
        try:
            sound = pygame.mixer.Sound(file=io.BytesIO(source.read()))
        except pygame.error as error:
            raise ParseError(f"pygame cannot decode this recording: {error}", source.name) from None
    return Recording(sound.get_raw(), mixer.rate, mixer.dtype, mixer.channels, sound.get_volume())
