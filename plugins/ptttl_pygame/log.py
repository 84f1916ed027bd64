"""Log what explains music that stutters or is silent: the mixer's set-up, and each late write.

Every line is logged here, at level INFO. To see them, call
`logging.basicConfig(level=logging.INFO)` before the first song is loaded.

A log handler may block, so nothing is logged while `quit_guard.lock` or the renderer's lock is
held. Code that races the mixer only notes a fact in a `StreamLog`, and the player's thread logs it
afterwards.
"""

from __future__ import annotations

import logging
import os
from collections import deque
from typing import Any

import numpy as np

from .bursts import BurstGauge
from .pygame_import import pygame

_log = logging.getLogger(__name__)

_MOST_WAITING_LINES = 100  # the oldest are dropped, if the player's thread gets no time to log them
_SAMPLE_TYPES = {"i": "signed", "u": "unsigned", "f": "float"}  # by numpy's `dtype.kind`

_PUT_OFF = "late write at %.3f s of the playback: a change was put off by %.1f ms"
_START_DELAYED = "late write at %.3f s of the playback: a start or a jump waited for %.1f ms"
_RAN_OUT = "late write at %.3f s of the playback: the music ran out, and went on %.1f ms late"
_CHANNEL_LOST = (
    "the game stopped, took or removed the music's channel %d at %.3f s of the playback: "
    "the music goes on in channel %d"
)


def log_new_mixer(rate: int, dtype: np.dtype[Any], channels: int, *, started_by_us: bool) -> None:
    """Log the versions, the audio driver and the format of a mixer that we begin to use."""
    if not _log.isEnabledFor(logging.INFO):
        return
    _log.info(
        "%s %s, SDL %d.%d.%d, SDL_mixer %d.%d.%d, audio driver %s",
        "pygame-ce" if getattr(pygame, "IS_CE", False) else "pygame",
        pygame.version.ver,
        *pygame.get_sdl_version(),
        *pygame.mixer.get_sdl_mixer_version(),
        _audio_driver(),
    )
    if started_by_us:
        _log.info(
            "started the mixer, asking for pygame's default buffer "
            "(512 frames, unless mixer.pre_init set another)"
        )
    else:
        _log.info("using the game's mixer, with the buffer that the game asked for")
    _log.info(
        "mixer format: %d Hz, %d-bit %s samples, channels: %d",
        rate,
        8 * dtype.itemsize,
        _SAMPLE_TYPES[dtype.kind],
        channels,
    )


def log_silence(error: Exception) -> None:
    """Log that `allow_silence` has taken effect. `error` is the one from `open_mixer`."""
    _log.info("no audio device (%s): playback goes on in silence", error.__cause__ or error)


class StreamLog:
    """What has gone wrong in one stream, noted as it happens and logged later.

    The `note_` methods only append to a queue, so any thread may call them, under any lock. Their
    frames are the stream's music frames. If `late_frames` is 0, nothing is noted.
    """

    def __init__(self, rate: int, bursts: BurstGauge) -> None:
        self._rate = rate
        self._bursts = bursts
        self._waiting: deque[tuple[str, tuple[object, ...]]] = deque(maxlen=_MOST_WAITING_LINES)

    def note_put_off(self, frame: int, late_frames: int) -> None:
        """Note that a change meant for `frame` is heard later. The music keeps its time."""
        self._note_late_write(_PUT_OFF, frame, late_frames)

    def note_start_delayed(self, frame: int, late_frames: int) -> None:
        """Note that the music waited at `frame`, so as not to lose the start of something new."""
        self._note_late_write(_START_DELAYED, frame, late_frames)

    def note_ran_out(self, frame: int, late_frames: int) -> None:
        """Note that the mixer reached the end of the music that was written, which left a gap."""
        self._note_late_write(_RAN_OUT, frame, late_frames)

    def note_channel_lost(self, frame: int, old_index: int | None, new_index: int | None) -> None:
        """Note that the music lost its channel at `frame`, and has been started again."""
        self._waiting.append((_CHANNEL_LOST, (old_index, frame / self._rate, new_index)))

    def flush(self) -> None:
        """Log what has been noted, and a burst's length once it is known. Hold no lock for this."""
        if not self._bursts.is_logged and self._bursts.is_known:
            self._bursts.is_logged = True
            _log.info(
                "measured buffer: the mixer takes a burst of about %.0f ms (%.0f frames) at a time",
                1000 * self._bursts.seconds,
                self._rate * self._bursts.seconds,
            )
        while self._waiting:
            message, arguments = self._waiting.popleft()
            _log.info(message, *arguments)

    def _note_late_write(self, message: str, frame: int, late_frames: int) -> None:
        if late_frames:
            self._waiting.append((message, (frame / self._rate, 1000 * late_frames / self._rate)))


def _audio_driver() -> str:
    """Return the name of SDL's audio driver, such as "pulseaudio", or else "unknown"."""
    try:
        if get_driver := getattr(pygame.mixer, "get_driver", None):  # only pygame-ce has it
            return str(get_driver())
        import ctypes

        # Ask the copy of SDL that pygame has loaded. On Windows that is found by its name, and
        # elsewhere through any module that is linked to it.
        sdl = ctypes.CDLL("SDL2.dll" if os.name == "nt" else pygame.mixer.__file__)
        sdl.SDL_GetCurrentAudioDriver.restype = ctypes.c_char_p
        name: bytes | None = sdl.SDL_GetCurrentAudioDriver()
    except (ImportError, OSError, AttributeError, pygame.error):
        return "unknown"
    return name.decode() if name else "unknown"
